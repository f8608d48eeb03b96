"""The errors that sigkit raises. Each says what went wrong and, where it can, what to do next."""

from collections.abc import Iterable

from sigkit.rules.findings import Finding, errors_in

__all__ = ["InputError", "Refused", "SigkitError", "Undecided"]


class SigkitError(Exception):
    """The base of all of them. `findings` has the details, and `status` is the exit code of the command."""

    status = 2
    findings: tuple[Finding, ...] = ()

    def __init__(self, message: str, findings: Iterable[Finding] = ()) -> None:
        super().__init__(message)
        self.findings = tuple(findings) or (Finding("input", "error", message),)

    def __str__(self) -> str:
        headline = str(self.args[0])
        details = [f"  {error.rule}: {error.message}" for error in errors_in(self.findings)]
        return headline if self.findings[0].message == headline else "\n".join([headline, *details])


class InputError(SigkitError):
    """A file, an option or a password is wrong or unreadable, or the output cannot be written."""


class Refused(SigkitError):
    """A rule forbids what was asked. `findings` lists every unmet one."""

    status = 1


class Undecided(SigkitError):
    """A timestamp or revocation service gave no usable answer, or the signer is not trusted."""

    status = 3
