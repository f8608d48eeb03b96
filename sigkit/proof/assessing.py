"""What can be proven of each signature and timestamp: that it is intact, who made it, when, and for how long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import or_

from sigkit.audit.history import History
from sigkit.pdf.file.document import Document
from sigkit.pdf.form.dss import read_dss
from sigkit.pki.envelopes.reading import Envelope
from sigkit.pki.trust.anchors import Anchors
from sigkit.pki.trust.paths import NoPath, chains_to
from sigkit.pki.trust.trusting import Trust
from sigkit.proof.assessment import Assessment
from sigkit.proof.integrity import check_integrity
from sigkit.proof.signer import check_signer, moment_of
from sigkit.proof.timing import later_than, prove_time, prove_timestamps, read_tokens
from sigkit.rules.certificate import parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.locks import closes_document
from sigkit.rules.policy import Signed
from sigkit.rules.seed_values.model import CADES, Facts


@dataclass(frozen=True)
class Assessed:
    signatures: list[Assessment]
    timestamps: list[Assessment]
    trust: Trust
    stored: Evidence  # the DSS as it is now

    @property
    def all(self) -> list[Assessment]:
        return sorted([*self.signatures, *self.timestamps], key=lambda item: item.revision)

    @property
    def signed(self) -> list[Signed]:
        return [
            Signed(
                item.signing.record.field,
                item.revision,
                item.profile,
                item.signer,
                item.qualification.qualified if item.qualification else None,
            )
            for item in self.signatures
        ]

    @property
    def list_findings(self) -> list[Finding]:
        """Of the lists that were relied on, or of all if a signer was found on none."""
        if not (lists := self.trust.anchors.lists) or not self.signatures:
            return []
        if any(item.path is None for item in self.signatures):
            return lists.findings(None)
        proofs = filter(None, (item.proof for item in self.all))
        used = [
            *(item.qualification for item in self.signatures),
            *(lists.qualification(one.path.validated, one.time, "timestamping") for one in proofs),
        ]
        countries = {one.country for one in used if one and one.country}
        return lists.findings(countries) if countries else []


def assess(document: Document, history: History, trust: Trust) -> Assessed:
    """The file's own certificates join those of `trust`."""
    stored = read_dss(document.current)
    evidence = stored | history.evidence  # removing a revocation from the DSS does not undo it
    known, given = (
        (*filter(None, map(parse_certificate, evidence.certificates)),),
        (*trust.pool, *trust.anchors.timestamping),
    )
    items = [check_integrity(document.source, signing, (*known, *given)) for signing in history.signings]
    known = (*(certificate for item in items if item.envelope for certificate in item.envelope.certificates), *known)
    items = [read_tokens(item, (*known, *given)) for item in items]
    envelopes = [envelope for item in items for envelope in (item.envelope, *item.tokens) if envelope]
    trust = trust.with_file([*known, *(one for envelope in envelopes for one in envelope.certificates)])
    evidence = reduce(or_, (envelope.archive for envelope in envelopes), evidence)
    timestamps = prove_timestamps([item for item in items if item.signing.record.is_timestamp], trust, evidence)
    signatures = []
    for item in items:
        if item.signing.record.is_timestamp:
            continue
        if envelope := item.envelope:
            item = prove_time(item, timestamps, trust, evidence)
            item = check_signer(item, envelope, trust, evidence)
            item = replace(item, profile=_profile(item, envelope, timestamps, trust, stored))
        signatures.append(item)
    return Assessed(signatures, timestamps, trust, stored)


def _profile(
    item: Assessment, envelope: Envelope, timestamps: Sequence[Assessment], trust: Trust, stored: Evidence
) -> str | None:
    """ETSI EN 319 142-1 6.3. Only trusted timestamps count, and only data that is in the file."""
    path, proof, record = item.path, item.proof, item.signing.record
    if not item.intact or record.subfilter != CADES or envelope.baseline_faults:
        return None
    if record.claimed_time is None or record.certificates:  # it needs M, and must not have Cert
        return None
    if not proof or not path or item.assumed:
        return "B-T" if proof else "B-B"

    def is_complete(evidence: Evidence) -> bool:
        evidence |= envelope.archive
        of_authority = trust.covers(proof.path.certificates[0], evidence, proof.time, "timestamping")
        return of_authority and trust.covers(envelope.certificate, evidence, proof.time)

    if any(stamp.proof is not proof and is_complete(stamp.signing.evidence) for stamp in later_than(item, timestamps)):
        return "B-LTA"
    return "B-LT" if is_complete(stored) else "B-T"


def facts_of(assessed: Assessed, item: Assessment, envelope: Envelope, *, with_revocation: bool) -> Facts:
    record, trust = item.signing.record, assessed.trust
    moment = moment_of(item, trust)
    return Facts(
        certificate=envelope.certificate,
        chains_to=partial(chains_to, envelope.certificate, trust.candidates, moment),
        signing=False,
        filter=record.filter,
        subfilter=record.subfilter,
        digest=envelope.digests[0],
        reason=record.reason,
        attestation=record.attestation,
        certifies=record.certifies,
        locks_document=any(map(closes_document, record.locks)),
        timestamp=bool(envelope.tokens) or record.is_timestamp,
        revocation_info=with_revocation and _has_revocation_data(assessed, item, envelope),
    )


def _has_revocation_data(assessed: Assessed, item: Assessment, envelope: Envelope) -> bool:
    """For the whole chain, and current when the signature was made."""
    evidence, trust = assessed.stored | envelope.archive, assessed.trust
    moment = item.proof.time if item.proof else item.claimed_time or trust.now
    if item.path is None:
        trust = Trust(Anchors(tuple(root.der for root in trust.pool if root.self_issued)), trust.pool)
    own = envelope.certificate
    try:
        return trust.covers(own, evidence, min(max(moment, own.not_before), own.not_after))
    except NoPath:  # which `signature.trust` reports
        return item.path is None and evidence.has_answers
