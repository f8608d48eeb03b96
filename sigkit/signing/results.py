"""What signing returns."""

from dataclasses import dataclass, replace

from sigkit.basics.results import Result
from sigkit.rules.findings import Check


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
