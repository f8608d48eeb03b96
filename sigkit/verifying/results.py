"""What verifying returns."""

from dataclasses import dataclass
from datetime import datetime

from sigkit.basics.results import Result
from sigkit.rules.changes import Change, FieldValue
from sigkit.rules.findings import Check, status_of


@dataclass(frozen=True, kw_only=True)
class CertificateInfo:
    """`serial` and the SHA-256 `fingerprint` are in hexadecimal."""

    subject: str
    issuer: str
    serial: str
    not_before: datetime
    not_after: datetime
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class SignatureInfo:
    """`time` is a trusted timestamp's if `time_proven`, and otherwise only the signer's claim.

    `qualified` and the keys after it say what trusted lists tell of the certificate. They are None where none does.
    """

    field: str
    revision: int
    intact: bool
    trusted: bool
    signer: str | None
    chain: tuple[str, ...]
    time: datetime | None
    time_proven: bool
    reason: str | None
    location: str | None
    subfilter: str
    digest: str | None
    profile: str | None
    certifies: bool
    permission: str | None
    locked_fields: tuple[str, ...]
    checks: tuple[Check, ...]
    certificates: tuple[CertificateInfo, ...] = ()  # the signer's first
    time_assumed: datetime | None = None
    qualified: bool | None = None
    kind: str | None = None  # "signature" or "seal"
    qualified_device: bool | None = None
    provider: str | None = None
    country: str | None = None


@dataclass(frozen=True, kw_only=True)
class TimestampInfo:
    """A document timestamp."""

    field: str
    revision: int
    intact: bool
    trusted: bool
    authority: str | None
    time: datetime | None


@dataclass(frozen=True, kw_only=True)
class LockedField:
    """A field with its value when `signature` locked it, and now."""

    field: str
    signature: str
    then: FieldValue
    now: FieldValue


@dataclass(frozen=True, kw_only=True)
class Report(Result):
    """The verdict on a file. Act on `ok`: a signature can be intact and trusted in a file that was tampered with."""

    signatures: tuple[SignatureInfo, ...] = ()
    timestamps: tuple[TimestampInfo, ...] = ()
    changes: tuple[Change, ...] = ()
    locked: tuple[LockedField, ...] = ()
    state: str = "broken"  # this and the next four are as in `Progress`
    waiting_for: tuple[str, ...] = ()
    next: tuple[str, ...] = ()
    required_empty: tuple[str, ...] = ()
    blocked: tuple[str, ...] = ()

    @property
    def status(self) -> int:
        """The exit code: 0 valid, 1 invalid, 3 undecided."""
        return status_of(self.findings)


@dataclass(frozen=True, kw_only=True)
class Progress(Result):
    """Where a document stands. `state` is "waiting", "complete", "broken" or "undecided".

    `waiting_for` has the signatures that are still due, and `next` those that may be made now. `blocked` has what is
    due but can never be signed or filled any more.
    """

    state: str
    signed: tuple[str, ...]
    waiting_for: tuple[str, ...]
    next: tuple[str, ...]
    required_empty: tuple[str, ...]
    blocked: tuple[str, ...]

    @property
    def status(self) -> int:
        """The exit code: 0 waiting or complete, 1 broken, 3 undecided."""
        return status_of(self.findings)
