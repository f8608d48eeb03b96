"""What every verb returns. The `--json` output is the same object."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from datetime import UTC, datetime
from typing import Any

from sigkit.errors import SigkitError
from sigkit.rules.findings import Finding, status_of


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


def with_result(error: SigkitError, result: Result) -> SigkitError:
    """Keeps what had been worked out before a refusal, for the command and for batches to show."""
    vars(error)["partial_result"] = result
    return error


def result_of(error: SigkitError, file: str | None) -> Result:
    result: Result = vars(error).get("partial_result", Result(file=None))
    return replace(result, file=file, findings=error.findings)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {part.name: _plain(getattr(value, part.name)) for part in fields(value) if part.name != "data"}
    if isinstance(value, tuple | list):
        return [_plain(member) for member in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
    return str(value) if isinstance(value, str) else value
