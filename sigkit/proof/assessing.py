"""What can be proven of each signature and timestamp: that it is intact, who made it, when, and for how long."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from sigkit.audit.history import History, Signing
from sigkit.pdf.file.document import Document
from sigkit.pdf.form.dss import read_dss
from sigkit.pki.envelopes.reading import Envelope, Unreadable, digester, read_envelope, read_token
from sigkit.pki.http import Network
from sigkit.pki.trust.paths import NoPath, Path, chains_to, find_path
from sigkit.pki.trust.revocation import Status, evidence_of, fetch_statuses, statuses
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding, Severity
from sigkit.rules.fitness import check_key_usage, check_strength, weaknesses
from sigkit.rules.locks import closes_document
from sigkit.rules.seed_values.model import CADES, Facts
from sigkit.rules.words import listed, quoted, when


@dataclass(frozen=True)
class Proof:
    """A trusted timestamp, with the path of its authority."""

    time: datetime
    path: Path


@dataclass
class Assessment:
    signing: Signing
    envelope: Envelope | None = None
    intact: bool = False
    trusted: bool = False
    path: Path | None = None
    proof: Proof | None = None  # of when a signature existed; for a document timestamp, itself
    profile: str | None = None
    findings: list[Finding] = field(default_factory=list)

    @property
    def name(self) -> str:
        return quoted(self.signing.record.field)

    def note(self, rule: str, severity: Severity, message: str, *, undecided: bool = False) -> None:
        record = self.signing.record
        self.findings.append(Finding(rule, severity, message, record.field, record.field, record.revision, undecided))


class Assessor:
    """With a network it also asks for revocation data, and keeps the answers in `fetched`."""

    def __init__(
        self,
        document: Document,
        history: History,
        trust: Sequence[Certificate],
        network: Network | None,
        *,
        allow_weak: bool,
    ) -> None:
        self._trust, self._network, self._allow_weak = trust, network, allow_weak
        self._now = datetime.now(UTC)
        self._paths: dict[tuple[Certificate, datetime], Path | NoPath] = {}
        self._statuses: dict[tuple[Path, Evidence, datetime], list[Status]] = {}
        self.fetched = Evidence()
        self._stored = read_dss(document.current)
        self._ever_stored = self._stored | history.evidence  # removing a revocation from the DSS does not undo it
        self._pool = tuple(filter(None, map(parse_certificate, self._ever_stored.certificates)))
        self.all = [self._read(document, signing) for signing in history.signings]
        self.timestamps = [item for item in self.all if item.signing.record.is_timestamp]
        self.signatures = [item for item in self.all if not item.signing.record.is_timestamp]
        embedded = [certificate for item in self.all if item.envelope for certificate in item.envelope.certificates]
        self._pool = tuple(dict.fromkeys([*embedded, *self._pool]))
        for item in reversed(self.timestamps):  # each later one vouches for those before it
            if item.envelope and item.intact:
                item.proof = self._proof(item, item.envelope)
                item.trusted = item.proof is not None
        for item in self.signatures:
            if item.envelope:
                self._assess_signature(item, item.envelope)

    def _read(self, document: Document, signing: Signing) -> Assessment:
        item, record = Assessment(signing), signing.record
        fault: str | None
        if isinstance(coverage := record.coverage, str):
            fault = coverage
        else:
            digest_of = partial(document.source.digest, gap=coverage.gap, end=coverage.end)
            try:
                if record.is_timestamp:
                    item.envelope = read_token(coverage.contents, digest_of, (*self._pool, *self._trust))
                else:
                    item.envelope = read_envelope(coverage.contents, record.subfilter, record.certificates, digest_of)
                fault = item.envelope.fault
            except Unreadable as error:
                fault = str(error)
            if fault and record.is_timestamp:
                item.note("signature.timestamp", "error", f"The token in {item.name} proves no time.")
        if fault:
            noun = "document timestamp" if record.is_timestamp else "signature"
            item.note("signature.integrity", "error", f"The {noun} {item.name} is broken: {fault}.")
        item.intact = fault is None
        return item

    def _later_stamps(self, item: Assessment) -> list[Assessment]:
        revision = item.signing.record.revision
        return [stamp for stamp in self.timestamps if stamp.proof and stamp.signing.record.revision > revision]

    def _path(self, certificate: Certificate, moment: datetime, extra: Sequence[Certificate] = ()) -> Path:
        if (certificate, moment) not in self._paths:
            try:
                self._paths[certificate, moment] = find_path(certificate, self._trust, (*extra, *self._pool), moment)
            except NoPath as error:
                self._paths[certificate, moment] = error
        if isinstance(found := self._paths[certificate, moment], NoPath):
            raise found
        return found

    def _known(self, path: Path, evidence: Evidence, moment: datetime) -> list[Status]:
        if (key := (path, evidence, moment)) not in self._statuses:
            self._statuses[key] = statuses(*key)
        return self._statuses[key]

    def _covers(self, path: Path, evidence: Evidence, moment: datetime) -> bool:
        return not any(status.unknown for status in self._known(path, evidence, moment))

    def _revocations(self, item: Assessment, path: Path, evidence: Evidence, moment: datetime) -> list[Status]:
        """The revoked certificates of a path. Notes those of which nothing is known."""
        known = self._known(path, evidence, moment)
        asked = fetch_statuses(path, self._network) if self._network else known
        self.fetched |= evidence_of(path, asked)
        unknown = [new for old, new in zip(known, asked, strict=True) if old.unknown and new.unknown]
        names = listed((quoted(status.certificate.name) for status in unknown), "or")
        if unknown and self._network:
            message = f"It could not be learnt whether {names} is revoked: {unknown[0].unknown}."
            item.note("signature.revocation-unknown", "error", message, undecided=True)
        elif unknown and path is item.path:
            item.note(
                "signature.revocation-unknown",
                "info",
                f"The file does not show whether {names} is revoked, and no server was asked.",
            )
        return sorted(
            (status for status in (*known, *asked) if status.revoked), key=lambda status: status.revoked or moment
        )

    def _proof(self, item: Assessment, token: Envelope) -> Proof | None:
        """A token that cannot be relied on is no error in itself: the time is then simply not proven."""
        assert token.time
        authority = quoted(token.certificate.name)
        checked_at = min((stamp.proof.time for stamp in self._later_stamps(item) if stamp.proof), default=self._now)
        try:
            path = self._path(token.certificate, token.time, token.certificates)
        except NoPath as error:
            item.note("signature.timestamp", "warning", f"The timestamp of {item.name} is not relied on: {error}.")
            return None
        if not self._allow_weak and (weak := weaknesses(token.digests, path.below_anchor)):
            item.note(
                "signature.weak",
                "warning",
                f"The timestamp of {item.name} is not relied on: it rests on {listed(weak)}.",
            )
            return None
        for status in self._revocations(item, path, self._ever_stored, token.time):
            if status.revoked and status.revoked <= checked_at:
                item.note(
                    "signature.timestamp",
                    "warning",
                    f"The timestamp of {item.name} is not relied on: {authority} is revoked.",
                )
                return None
        if min(member.not_after for member in path.certificates) < checked_at:
            message = f"The timestamp of {item.name} was not renewed before the certificate of {authority} expired."
            item.note("signature.timestamp", "warning", message)
        return Proof(token.time, path)

    def _assess_signature(self, item: Assessment, envelope: Envelope) -> None:
        record = item.signing.record
        proofs = [self._token_proof(item, token, envelope.signature) for token in envelope.tokens]
        proofs += [stamp.proof for stamp in self._later_stamps(item)]
        item.proof = min(filter(None, proofs), key=lambda proof: proof.time, default=None) if item.intact else None
        moment = item.proof.time if item.proof else self._now
        item.findings += check_key_usage(envelope.certificate, record.field)
        try:
            item.path = self._path(envelope.certificate, moment)
        except NoPath as error:
            cause = error if self._trust else "no trusted certificate was named"
            item.note("signature.trust", "error", f"The signer of {item.name} is not trusted: {cause}.", undecided=True)
        else:
            item.trusted = self._is_unrevoked(item, item.path, self._ever_stored | envelope.archive, moment)
        chain = (envelope.certificate, *(item.path.below_anchor[1:] if item.path else ()))
        item.findings += check_strength(weaknesses(envelope.digests, chain), record.field, allow_weak=self._allow_weak)
        if item.intact and record.subfilter == CADES:
            item.profile = self._profile(item, envelope)

    def _token_proof(self, item: Assessment, token: bytes, signature: bytes) -> Proof | None:
        try:
            read = read_token(token, digester(signature), (*self._pool, *self._trust))
            if read.fault is None:
                return self._proof(item, read)
            fault = read.fault
        except Unreadable as error:
            fault = str(error)
        item.note("signature.timestamp", "error", f"The timestamp token of {item.name} does not match: {fault}.")
        return None

    def _is_unrevoked(self, item: Assessment, path: Path, evidence: Evidence, moment: datetime) -> bool:
        for status in self._revocations(item, path, evidence, moment):
            assert status.revoked
            revoked = f"The certificate of {quoted(status.certificate.name)} was revoked on {when(status.revoked)}"
            if item.proof and item.proof.time < status.revoked:
                item.note("signature.revoked-later", "info", f"{revoked}, after {item.name} was signed.")
                break
            item.note(
                "signature.revoked", "error", f"{revoked}, and no trusted timestamp shows that {item.name} is older."
            )
            return False
        return True

    def _profile(self, item: Assessment, envelope: Envelope) -> str:
        """ETSI EN 319 142-1. Only trusted timestamps count, and only data that is in the file."""
        path, proof = item.path, item.proof
        if not proof or not path:
            return "B-T" if proof else "B-B"

        def complete(evidence: Evidence) -> bool:
            return all(self._covers(each, evidence | envelope.archive, proof.time) for each in (path, proof.path))

        if any(stamp.proof is not proof and complete(stamp.signing.evidence) for stamp in self._later_stamps(item)):
            return "B-LTA"
        return "B-LT" if complete(self._stored) else "B-T"

    def facts(self, item: Assessment, envelope: Envelope, *, with_revocation: bool) -> Facts:
        record = item.signing.record
        moment = item.proof.time if item.proof else self._now
        return Facts(
            certificate=envelope.certificate,
            chains_to=partial(chains_to, envelope.certificate, (*self._pool, *self._trust), moment),
            signing=False,
            filter=record.filter,
            subfilter=record.subfilter,
            digest=envelope.digests[0],
            reason=record.reason,
            attestation=record.attestation,
            certifies=record.certifies,
            locks_document=any(map(closes_document, record.locks)),
            timestamp=bool(envelope.tokens) or record.is_timestamp,
            revocation_info=with_revocation and self._has_revocation_data(item, envelope),
        )

    def _has_revocation_data(self, item: Assessment, envelope: Envelope) -> bool:
        """For the whole chain, and current when the signature was made."""
        evidence, path = self._stored | envelope.archive, item.path
        moment = item.proof.time if item.proof else item.signing.record.claimed_time or envelope.time or self._now
        if path is None:
            with contextlib.suppress(NoPath):
                path = find_path(
                    envelope.certificate, (root for root in self._pool if root.self_issued), self._pool, moment
                )
        return self._covers(path, evidence, moment) if path else evidence.has_answers
