"""The options of a verification, checked and loaded."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal

from sigkit.basics.inputs import Secret
from sigkit.errors import InputError
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.anchors import Anchors
from sigkit.pki.trust.certificates import load_certificates
from sigkit.rules.certificate import Certificate
from sigkit.rules.words import quoted
from sigkit.templates.terms import Terms


@dataclass(frozen=True)
class VerifyOptions:
    anchors: Anchors
    chain: tuple[Certificate, ...]
    at: datetime | Literal["claimed"] | None
    require_revocation: bool
    terms: Terms
    online: bool
    strict: bool
    compare_pages: bool
    allow_weak: bool
    network: NetworkOptions
    password: Secret

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "VerifyOptions":
        """From the keywords of `verify`."""
        network = NetworkOptions.of(options)
        if network.offline and options.get("online"):
            raise InputError("Give --online or --offline, not both.")
        return cls(
            anchors=Anchors.of(options),
            chain=load_certificates(options.get("chain") or ()),
            at=_moment(options.get("at")),
            require_revocation=options.get("require_revocation", False),
            terms=Terms.of(options),
            online=options.get("online", False),
            strict=options.get("strict", False),
            compare_pages=options.get("compare_pages", False),
            allow_weak=options.get("allow_weak", False),
            network=network,
            password=options.get("password"),
        )


def _moment(given: datetime | date | str | None) -> datetime | Literal["claimed"] | None:
    """A day stands for its start, and a time without a zone is in UTC."""
    if given is None:
        return None
    if (text := str(given).strip()).lower() == "claimed":
        return "claimed"
    try:
        moment = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f'--at takes "claimed", or a time like 2024-05-31 or 2024-05-31T14:00+02:00, not {quoted(text)}.'
        ) from None
