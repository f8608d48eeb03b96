"""What is known of one signature or document timestamp."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from sigkit.audit.history import Signing
from sigkit.pki.envelopes.reading import Envelope
from sigkit.pki.trust.paths import Path
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding, Severity
from sigkit.rules.words import quoted

if TYPE_CHECKING:
    from sigkit.pki.lists.holding import Qualification


@dataclass(frozen=True)
class Proof:
    """A trusted timestamp, with the path of its authority."""

    time: datetime
    path: Path


@dataclass(frozen=True)
class Assessment:
    signing: Signing
    envelope: Envelope | None = None
    tokens: tuple[Envelope, ...] = ()  # its own timestamps that match it
    intact: bool = False
    trusted: bool = False
    path: Path | None = None
    proof: Proof | None = None  # of when a signature existed; for a document timestamp, itself
    assumed: datetime | None = None  # the time as of which its signer was judged, if the user chose it
    qualification: "Qualification | None" = None
    profile: str | None = None
    findings: tuple[Finding, ...] = ()
    fetched: Evidence = Evidence()  # what servers said of it

    @property
    def name(self) -> str:
        return quoted(self.signing.record.field)

    @property
    def signer(self) -> Certificate | None:
        return self.envelope.certificate if self.envelope else None

    @property
    def claimed_time(self) -> datetime | None:
        return self.signing.record.claimed_time or (self.envelope.time if self.envelope else None)

    @property
    def revision(self) -> int:
        return self.signing.record.revision

    def noting(self, rule: str, severity: Severity, message: str, *, undecided: bool = False) -> "Assessment":
        field = self.signing.record.field
        return self.finding(Finding(rule, severity, message, field, field, self.revision, undecided))

    def finding(self, *findings: Finding) -> "Assessment":
        return replace(self, findings=(*self.findings, *findings))
