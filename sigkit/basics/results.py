"""What the verbs return. The `--json` output is these same objects."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from datetime import UTC, datetime
from typing import Any

from sigkit.errors import SigkitError
from sigkit.rules.changes import Change, FieldValue, Place
from sigkit.rules.findings import Check, Finding, status_of


@dataclass(frozen=True, kw_only=True)
class Result:
    """`file` and `output` are paths where there were any. Without an output, `data` holds the new document."""

    file: str | None
    findings: tuple[Finding, ...] = ()
    output: str | None = None
    data: bytes = field(default=b"", repr=False)

    @property
    def ok(self) -> bool:
        return status_of(self.findings) == 0

    def __bool__(self) -> bool:
        """So that `if verify(...)` cannot pass an invalid file."""
        return self.ok

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"file": self.file, "ok": self.ok, **_plain(self)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a signature is made, once the field's wishes and the signer's have been put together."""

    subfilter: str
    digest: str
    certify: str | None
    lock_document: bool
    tsa: str | None
    revocation_info: bool
    profile: str | None


@dataclass(frozen=True, kw_only=True)
class SignResult(Result):
    """`checks` has each of the field's constraints, met or not."""

    field: str
    signer: str
    settings: Settings
    checks: tuple[Check, ...] = ()

    def __post_init__(self) -> None:
        """A service that was only recommended may have failed after its check was made."""
        lost = {"sv.timestamp": not self.settings.tsa, "sv.revinfo": not self.settings.revocation_info}
        checks = (
            replace(check, met=False, found="none could be had") if check.met and lost.get(check.rule) else check
            for check in self.checks
        )
        object.__setattr__(self, "checks", tuple(checks))


@dataclass(frozen=True, kw_only=True)
class SignatureInfo:
    """`time` is a trusted timestamp's if `time_proven`, and otherwise only the signer's claim."""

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

    @property
    def status(self) -> int:
        """The exit code: 0 valid, 1 invalid, 3 undecided."""
        return status_of(self.findings)


@dataclass(frozen=True, kw_only=True)
class FieldInfo:
    """`rules` has a signature field's constraints and lock in plain words."""

    name: str
    type: str
    label: str | None
    value: FieldValue
    options: tuple[str, ...]
    places: tuple[Place, ...]
    required: bool
    read_only: bool
    signed: bool
    locked_by: str | None
    rules: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Inspection(Result):
    """What a file says of itself. Nothing in it has been verified."""

    pages: int
    revisions: int
    encrypted: bool
    permission: str | None
    fields: tuple[FieldInfo, ...]
    template: str | None = None


def result_of(error: SigkitError, file: str | None) -> Result:
    return replace(
        error._result if isinstance(error._result, Result) else Result(file=None), file=file, findings=error.findings
    )


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {part.name: _plain(getattr(value, part.name)) for part in fields(value) if part.name != "data"}
    if isinstance(value, tuple | list):
        return [_plain(member) for member in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
    return str(value) if isinstance(value, str) else value
