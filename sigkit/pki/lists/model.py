"""What is kept of a checked list. Structs, because thousands of them are loaded on every run."""

import hashlib
from datetime import datetime
from typing import Literal

from msgspec import Struct

from sigkit.rules.certificate import Name, name_key

EU = "EU"  # the territory of the list of lists

# TS 119 612 5.5.4 and annex J. Before eIDAS a service was supervised or accredited; since then it is granted.
_BEFORE_EIDAS = ("undersupervision", "supervisionincessation", "accredited")
_APPROVED = ("granted", *_BEFORE_EIDAS)
_RECOGNISED = (*_APPROVED, "recognisedatnationallevel", "setbynationallaw")
_STATUSES_THAT_COUNT: dict[str, dict[str, tuple[str, ...]]] = {
    "signing": {"CA/QC": _APPROVED},
    "timestamping": {"TSA/QTST": _APPROVED}
    | dict.fromkeys(("TSA", "TSA/TSS-QC", "TSA/TSS-AdESQCandQES"), _BEFORE_EIDAS),
    "answering": {f"Certstatus/{kind}": _RECOGNISED for kind in ("OCSP", "OCSP/QC", "CRL", "CRL/QC")},
}


class Criterion(Struct, frozen=True):
    """TS 119 612 5.5.9.2.2. The first three kinds combine `parts`; the others ask for all of `values`."""

    kind: Literal["all", "atLeastOne", "none", "policies", "usages", "barred usages", "purposes", "attributes"]
    values: tuple[str, ...] = ()
    parts: "tuple[Criterion, ...]" = ()


class Qualifiers(Struct, frozen=True):
    names: tuple[str, ...]
    criterion: Criterion


class Period(Struct, frozen=True):
    """A service from `start` until its next period. `kinds`, if any, are the only kinds of certificate it covers."""

    start: datetime
    type: str
    status: str
    kinds: tuple[str, ...] = ()
    qualifiers: tuple[Qualifiers, ...] = ()
    understood: bool = True

    def is_for(self, purpose: str) -> bool:
        return self.type in _STATUSES_THAT_COUNT[purpose]

    def counts_for(self, purpose: str) -> bool:
        return self.understood and self.status in _STATUSES_THAT_COUNT[purpose].get(self.type, ())


class Service(Struct, frozen=True):
    """`certificates` pairs each with the digest of its subject. The newest period is first."""

    provider: str
    country: str
    certificates: tuple[tuple[bytes, bytes], ...]
    periods: tuple[Period, ...]

    def at(self, moment: datetime) -> Period | None:
        return next((period for period in self.periods if period.start <= moment), None)


class TrustedList(Struct, frozen=True):
    """A closed list has no next update."""

    country: str
    sequence: int
    issued: datetime
    next_update: datetime | None
    services: tuple[Service, ...] = ()

    def is_older_than(self, other: "TrustedList") -> bool:
        return self.sequence < other.sequence or self.issued < other.issued

    def is_overdue(self, now: datetime) -> bool:
        return self.next_update is not None and self.next_update < now


class Gap(Struct, frozen=True):
    """A list that is not held. It `failed` if it was there and did not pass."""

    country: str
    reason: str
    failed: bool


class Held(Struct, frozen=True):
    """`anchor` tells which certificates the list of lists was checked against."""

    lists: tuple[TrustedList, ...]
    gaps: tuple[Gap, ...] = ()
    anchor: str = ""
    fetched: datetime | None = None
    signed_by: tuple[bytes, ...] = ()  # the signer of that list
    next_signers: tuple[bytes, ...] = ()  # who may sign later editions


class ListError(Exception):
    """A clause that says why a list is not used."""


def name_digest(name: Name) -> bytes:
    return hashlib.sha256(ascii(sorted(name_key(name))).encode()).digest()[:16]


def title_of(country: str) -> str:
    return "the EU's list of lists" if country == EU else f"the trusted list of {country}"
