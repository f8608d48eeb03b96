"""The options of a signing, checked and put in their plain form."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from sigkit.basics.inputs import Secret, choose, read_bytes, valid_text
from sigkit.errors import InputError
from sigkit.pki.http import Credentials
from sigkit.pki.network_options import NetworkOptions, parse_tsa
from sigkit.pki.trust.anchors import Anchors
from sigkit.rules.changes import Box
from sigkit.rules.locks import PERMISSION_LEVELS
from sigkit.rules.policy import PROFILES
from sigkit.rules.seed_values.model import CADES, DIGESTS, SIGNING_SUBFILTERS
from sigkit.signing.appearance import Appearance
from sigkit.signing.clock import zone_named
from sigkit.templates.terms import Terms

if TYPE_CHECKING:
    from sigkit.basics.given import Given


@dataclass(frozen=True, kw_only=True)
class SignOptions:
    """None means that the user left the choice open."""

    field: str | None
    values: Mapping[str, "Given"]
    force_read_only: bool
    time_zone: tzinfo
    terms: Terms
    create: bool
    page: int
    box: Box | None
    certify: int | None
    lock_document: bool | None
    attestation: str | None
    reason: str | None
    location: str | None
    digest: str | None
    subfilter: str | None
    allow_weak: bool
    tsa: str | None
    revocation_info: bool
    profile: str | None
    trust: Anchors
    appearance: Appearance
    network: NetworkOptions
    tsa_auth: Credentials | None = dataclasses.field(repr=False)
    password: Secret = dataclasses.field(repr=False)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "SignOptions":
        """From the keywords of `sign`."""

        def word(key: str, known: Iterable[str]) -> str | None:
            return None if (given := options.get(key)) is None else choose(str(given), known, key)

        def text(key: str) -> str | None:
            return valid_text(str(options.get(key) or ""), f"The {key}") or None

        box, page, certify = options.get("box"), options.get("page"), word("certify", PERMISSION_LEVELS)
        profile, subfilter = word("profile", PROFILES), word("subfilter", SIGNING_SUBFILTERS)
        terms = Terms.of(options)
        profile = profile or (terms.process.profile if terms.process else None)
        if (box or page) and not options.get("create"):
            raise InputError("--page and --box place a new field, so they need --create.")
        if not isinstance(page, int | None):
            raise InputError("The page must be a whole number.")
        if box and (len(box) != 4 or not all(isinstance(edge, int | float) and math.isfinite(edge) for edge in box)):
            raise InputError("The box must be four numbers.")
        if profile and subfilter not in (None, CADES):
            raise InputError(f"A PAdES profile needs the subfilter {CADES}.")
        tsa, tsa_auth = parse_tsa(options.get("tsa"), options.get("tsa_auth"))
        return cls(
            field=text("field"),
            values=_values(options.get("values")),
            force_read_only=options.get("force_read_only", False),
            time_zone=zone_named(options.get("time_zone")),
            terms=terms,
            create=options.get("create", False),
            page=1 if page is None else page,
            box=box,
            certify=PERMISSION_LEVELS[certify] if certify else None,
            lock_document=options.get("lock_document"),
            attestation=text("attestation"),
            reason=text("reason"),
            location=text("location"),
            digest=word("digest", DIGESTS),
            subfilter=CADES if profile else subfilter,
            allow_weak=options.get("allow_weak", False),
            tsa=tsa,
            revocation_info=options.get("revocation_info", False),
            profile=profile,
            trust=Anchors.of(options),
            appearance=_appearance(options),
            network=NetworkOptions.of(options),
            tsa_auth=tsa_auth,
            password=options.get("password"),
        )


def _values(given: Mapping[str, "Given"] | None) -> dict[str, "Given"]:
    if given is None or given == {}:
        return {}
    from sigkit.values.setting import checked_values

    return checked_values(given)


def _appearance(options: Mapping[str, Any]) -> Appearance:
    given = options.get("appearance") or Appearance()
    appearance = given if isinstance(given, Appearance) else Appearance.load(given)
    image, font = options.get("image") or appearance.image, options.get("font") or appearance.font
    return replace(appearance, image=image and read_bytes(image, "image"), font=font and read_bytes(font, "font"))
