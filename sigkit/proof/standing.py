"""Which certificates of a path are revoked, by the file's data and by what servers say."""

from dataclasses import replace
from datetime import datetime

from sigkit.pki.trust.paths import Path
from sigkit.pki.trust.revocation import Status, evidence_of
from sigkit.proof.assessment import Assessment
from sigkit.proof.trusting import Trust
from sigkit.rules.evidence import Evidence
from sigkit.rules.words import listed, quoted


def revocations(
    item: Assessment, trust: Trust, path: Path, evidence: Evidence, moment: datetime
) -> tuple[Assessment, list[Status]]:
    """The revoked ones, earliest first. Those of which nothing is known are noted."""
    known = trust.known(path, evidence, moment)
    asked = trust.asked(path) or known
    item = replace(item, fetched=item.fetched | evidence_of(path, asked))
    unknown = [new for old, new in zip(known, asked, strict=True) if old.unknown and new.unknown]
    names = listed((quoted(status.certificate.name) for status in unknown), "or")
    if unknown and trust.network:
        message = f"It could not be learnt whether {names} is revoked: {unknown[0].unknown}."
        item = item.noting("signature.revocation-unknown", "error", message, undecided=True)
    elif unknown and path is item.path:
        message = f"The file does not show whether {names} is revoked, and no server was asked."
        item = item.noting("signature.revocation-unknown", "info", message)
    revoked = (status for status in (*known, *asked) if status.revoked)
    return item, sorted(revoked, key=lambda status: status.revoked or moment)
