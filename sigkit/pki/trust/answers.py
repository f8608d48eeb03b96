"""What one CRL or OCSP response says of one certificate, and the parts that both kinds share."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from asn1crypto import parser, x509

import sigkit.pki.pyhanko_calls  # noqa: F401  (lets asn1crypto compare any name)
from sigkit.pki.envelopes.checking import Unsupported, is_signed_by
from sigkit.pki.envelopes.der import MALFORMED, members
from sigkit.rules.certificate import Certificate, in_utc

CLOCK_TOLERANCE = timedelta(minutes=5)
HOLD = "certificate_hold"
# RFC 5280 4.2.1.13. A certificate is good only if the answers together cover them all.
ALL_REASONS = frozenset(
    {
        "key_compromise", "ca_compromise", "affiliation_changed", "superseded", "cessation_of_operation", HOLD,
        "privilege_withdrawn", "aa_compromise",
    }
)  # fmt: skip
_HARMLESS = ("unspecified", "affiliation_changed", "superseded", "cessation_of_operation")
_WITHOUT_NEXT_UPDATE = timedelta(minutes=30)


class SetAside(Exception):
    """A clause that says why an answer is not believed."""


@dataclass(frozen=True)
class Revocation:
    time: datetime
    reason: str | None

    @property
    def is_harmless(self) -> bool:
        """RFC 3161 4: the key was only retired. With no reason given, it may have been stolen."""
        return self.reason in _HARMLESS

    @property
    def is_compromise(self) -> bool:
        return self.reason in ("key_compromise", "ca_compromise")


@dataclass(frozen=True)
class Answer:
    issued: datetime
    next_update: datetime | None
    revocation: Revocation | None = None
    reasons: frozenset[str] = ALL_REASONS
    is_delta: bool = False
    keeps_expired_since: datetime | None = None

    @property
    def good_until(self) -> datetime:
        return self.next_update or self.issued + _WITHOUT_NEXT_UPDATE

    def lifts(self, hold: "Answer") -> bool:
        return HOLD in self.reasons and (self.issued, self.is_delta) > (hold.issued, hold.is_delta)


@dataclass(frozen=True, eq=False)
class Signed:
    """The signed part of a CRL or an OCSP response."""

    data: bytes
    algorithm: Any
    signature: bytes


@lru_cache(maxsize=256)
def bears_signature(signed: Signed, signer: Certificate) -> bool:
    try:
        return is_signed_by(signer.asn1.public_key, signed.algorithm, signed.data, signed.signature)
    except Unsupported as error:
        raise SetAside(f"cannot be checked, as {error}") from None


def time_or_none(value: Any) -> datetime | None:
    return None if value is None or value.native is None else in_utc(value.native)


def extensions_in(extensions: Any) -> dict[str, bytes]:
    """Their values stay unparsed, so that a sloppy one spoils no other."""
    return {
        extension["extn_id"].dotted: parser.parse(members(extension.dump())[-1])[4] for extension in extensions or ()
    }


def unknown_critical(extensions: Any, known: Iterable[str]) -> str | None:
    critical = {extension["extn_id"].dotted for extension in extensions or () if extension["critical"].native}
    return min(critical.difference(known), default=None)


def name_id(name: x509.Name) -> str:
    """Equal for names that RFC 5280 7.1 calls the same."""
    return _name_id(name.chosen.dump())


@lru_cache(maxsize=1024)
def _name_id(der: bytes) -> str:
    try:
        return str(x509.Name.load(der).hashable)
    except MALFORMED:
        return der.hex()  # it equals only itself
