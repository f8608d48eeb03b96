"""What rules report, and the verdict that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Finding:
    """One thing that a rule has to say. `undecided` marks an error that more trust or a working service could lift."""

    rule: str
    severity: Severity
    message: str
    field: str | None = None
    signature: str | None = None
    revision: int | None = None
    undecided: bool = False


@dataclass(frozen=True)
class Check:
    """One constraint held against one signature: what was asked for, and what was found."""

    rule: str
    required: bool
    wanted: str
    found: str
    met: bool


def errors_in(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]


def is_broken(findings: Iterable[Finding], field: str | None = None) -> bool:
    """A signature that only cannot be checked is not intact either, but nothing says that it is broken."""
    return any(finding.rule == "signature.integrity" and field in (None, finding.field) for finding in findings)


def status_of(findings: Iterable[Finding]) -> int:
    """0 if all is well, 1 if a rule says no, 3 if every error is one of not knowing."""
    errors = errors_in(findings)
    if not errors:
        return 0
    return 3 if all(error.undecided for error in errors) else 1
