"""Walks a document's revisions once: collects its signatures, and judges each later revision against the one before."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sigkit.audit.annotations import redrawn_annotations
from sigkit.audit.catalog import document_changes
from sigkit.audit.fields import field_changes
from sigkit.audit.pages import page_changes
from sigkit.audit.redrawn import redrawn
from sigkit.audit.referrers import Referrers
from sigkit.audit.soundness import Soundness
from sigkit.audit.step import Step
from sigkit.audit.tags import tag_changes
from sigkit.errors import InputError
from sigkit.pdf.document import Document
from sigkit.pdf.dss import read_dss
from sigkit.pdf.form import Flag, Form, FormField
from sigkit.pdf.objects import entry
from sigkit.pdf.revisions import Revision
from sigkit.pdf.signatures import SignatureRecord, fingerprint, read_signature
from sigkit.pdf.snapshot import READ_ERRORS, Snapshot
from sigkit.rules.changes import Change, FieldValue, Kind, Place
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FieldLock, Protection, level_after
from sigkit.rules.permissions import check_certification_order, check_overlap, judge
from sigkit.rules.words import composed, counted, sentence


@dataclass(frozen=True)
class Signing:
    """A signature or document timestamp, with what only its own revision can tell."""

    record: SignatureRecord
    protection: Protection | None  # None for a document timestamp
    locked: Mapping[str, FieldValue]  # with the values that they had then
    left_empty: tuple[str, ...]  # required fields that it shuts while they are empty
    evidence: Evidence  # the DSS that a document timestamp covers


@dataclass
class History:
    signings: list[Signing] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)  # what the DSS held before an update changed it

    @property
    def protections(self) -> list[Protection]:
        return [signing.protection for signing in self.signings if signing.protection]


def read_history(document: Document, extra_locks: Mapping[str, FieldLock] | None = None) -> History:
    """`extra_locks` are a template's, by signature field. They apply whatever the file says."""
    return _Walk(document, extra_locks or {}).run()


class _Walk:
    def __init__(self, document: Document, extra_locks: Mapping[str, FieldLock]) -> None:
        self._document, self._extra_locks = document, extra_locks
        self._history = History()
        self._seen: set[tuple[str, tuple[bytes, bytes]]] = set()
        self._previous: Snapshot | None = None
        self._referrers: Referrers | None = None
        self._soundness = Soundness(document.source)

    def run(self) -> History:
        document = self._document
        try:
            for revision in document.revisions:
                self._visit(revision)
        finally:
            self._move_to(None)
        if document.trailing_bytes and self._history.protections:
            description = (
                f"{counted(document.trailing_bytes, 'byte')} that only a repairing reader would use were appended"
            )
            self._judge([Change(len(document.revisions) + 1, Kind.OTHER, description)])
        return self._history

    def _visit(self, revision: Revision) -> None:
        is_last, snapshot = revision is self._document.revisions[-1], None
        try:
            snapshot = self._document.current if is_last else self._document.open(revision)
            suspects = None
            if self._history.protections and self._previous:
                suspects = self._audit(self._previous, snapshot)
            self._collect(snapshot, suspects)
        except (InputError, *READ_ERRORS) as error:
            if is_last and not self._history.protections:
                raise
            if self._history.protections:
                cause = str(error).rstrip(".") if isinstance(error, InputError) else "it is damaged"
                self._judge(
                    [Change(revision.number, Kind.OTHER, f"an update that cannot be read ({cause}) was appended")]
                )
            self._referrers = None
            if snapshot and not is_last:
                snapshot.close()
            return
        self._move_to(snapshot)

    def _move_to(self, snapshot: Snapshot | None) -> None:
        if self._previous and self._previous is not self._document.current:
            self._previous.close()
        self._previous = snapshot

    def _audit(self, old: Snapshot, new: Snapshot) -> list[FormField]:
        """Judges the step, and gives the signature fields that it may have changed."""
        self._referrers = self._referrers or Referrers(old)
        step = Step(old, new, self._referrers)
        looks_different = redrawn(step)
        changes = [
            *field_changes(step, self._is_locked, looks_different),
            *redrawn_annotations(step, looks_different),
            *page_changes(step),
            *document_changes(step),
            *tag_changes(step),
            *self._soundness.ambiguities(step),
        ]
        if any(change.kind == Kind.VALIDATION_DATA for change in changes):
            self._history.evidence |= read_dss(old)
        permitted = [change for change in self._judge(changes) if change.permitted]
        for change in permitted:
            if (
                change.kind == Kind.FIELD_FILLED
                and change.old != change.new
                and _is_fixed(old.form, change.field or "")
            ):
                message = sentence(f"{change.description}, although it is read-only")
                self._history.findings.append(
                    Finding("field.read-only", "warning", message, change.field, revision=change.revision)
                )
        if seen := [change for change in permitted if change.places and change.kind != Kind.ANNOTATION_DELETED]:
            guarded = dict(self._guarded_places(new))
            # Creating a visible field and signing it are two changes in one place.
            for change in {(change.field, change.places): change for change in seen}.values():
                self._history.findings += check_overlap(change, guarded)
        changed = {change.field for change in changes}
        return [field for field in new.form.signature_fields if field.name in changed]

    def _judge(self, changes: list[Change]) -> list[Change]:
        judged, findings = judge(changes, self._history.protections)
        self._history.changes += judged
        self._history.findings += findings
        return judged

    def _is_locked(self, name: str) -> bool:
        return any(protection.covers(name) for protection in self._history.protections)

    def _guarded_places(self, snapshot: Snapshot) -> Iterator[tuple[str, tuple[Place, ...]]]:
        names = {name for signing in self._history.signings for name in (signing.record.field, *signing.locked)}
        for form_field in snapshot.form.fields:
            if form_field.name in names and (places := snapshot.pages.places(*form_field.widgets)):
                yield form_field.name, places

    def _collect(self, snapshot: Snapshot, suspects: list[FormField] | None) -> None:
        found = []
        for form_field in snapshot.form.signature_fields if suspects is None else suspects:
            value = snapshot.form.signature(form_field)
            if value is not None and (identity := (form_field.name, fingerprint(value))) not in self._seen:
                self._seen.add(identity)
                found.append((form_field, read_signature(self._document.source, snapshot, form_field, self._previous)))
        for form_field, record in found:
            if record.doc_mdp and not record.is_timestamp:
                earlier = self._history.protections
                self._history.findings += check_certification_order(record.field, record.revision, earlier)
            self._history.signings.append(self._signing(snapshot, form_field, record))

    def _signing(self, snapshot: Snapshot, form_field: FormField, record: SignatureRecord) -> Signing:
        if record.is_timestamp:
            return Signing(record, None, {}, (), read_dss(snapshot))
        extra = self._extra_locks.get(composed(record.field))
        locks = (*record.locks, extra) if extra else record.locks
        protection = Protection(record.field, level_after(record.doc_mdp, locks), locks, snapshot.form.names)
        locked = {other.name: snapshot.form.value(other) for other in snapshot.form.locked_by(protection)}
        left_empty = snapshot.form.left_empty_by(protection)
        return Signing(record, protection, locked, left_empty, Evidence())


def _is_fixed(form: Form, name: str) -> bool:
    """Read-only, in a form that has no script which could have set it."""
    scripted = entry(form.dictionary, "/CO") is not None
    return not scripted and any(Flag.READ_ONLY in form.flags(form_field) for form_field in form.named(name))
