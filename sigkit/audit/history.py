"""Walks a document's revisions once: collects its signatures, and judges each later revision against the one before."""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass, field

from sigkit.audit.cautions import POSING, cautions, check_evidence_kept
from sigkit.audit.changes.annotations import redrawn_annotations
from sigkit.audit.changes.catalog import document_changes
from sigkit.audit.changes.fields import field_changes
from sigkit.audit.changes.named_pages import template_changes
from sigkit.audit.changes.need_appearances import redrawing_changes
from sigkit.audit.changes.pages import page_changes
from sigkit.audit.changes.resources import redrawn, redrawn_templates
from sigkit.audit.changes.restyled import restyled_fields
from sigkit.audit.changes.shared_looks import shared_appearances
from sigkit.audit.changes.tags import tag_changes
from sigkit.audit.changes.xfa import xfa_changes
from sigkit.audit.new_looks import NewLooks
from sigkit.audit.referrers import Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.repairs import ending_matters
from sigkit.audit.strict.soundness import Soundness
from sigkit.audit.tolerances import Tolerance
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.grammar import Rejected
from sigkit.pdf.file.revisions import Revision
from sigkit.pdf.file.snapshot import READ_ERRORS, Snapshot
from sigkit.pdf.form.dss import read_dss
from sigkit.pdf.form.fields import FormField
from sigkit.pdf.form.signatures import SignatureRecord, fingerprint, read_signature
from sigkit.rules.changes import Change, FieldValue, Kind
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FORM_FILLING, FieldLock, Protection, level_after
from sigkit.rules.permissions import check_certification_order, judge
from sigkit.rules.words import composed

_UNREADABLE = (InputError, ValueError, *READ_ERRORS)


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
    tolerated: set[Tolerance] = field(default_factory=set)
    to_draw: set[tuple[int, int]] = field(default_factory=set)  # revisions and pages whose ink only drawing can confine
    has_unreadable_update: bool = False  # which is a forbidden change

    @property
    def protections(self) -> list[Protection]:
        return [signing.protection for signing in self.signings if signing.protection]


def read_history(document: Document, extra_locks: Mapping[str, FieldLock] | None = None) -> History:
    """`extra_locks` are a template's, by signature field. They apply whatever the file says."""
    return _Walk(document, extra_locks or {}).run()


def read_filling(document: Document, start: Revision, roles: Collection[str]) -> History:
    """From an unsigned revision up to and with the first signature, as if it had been certified for form filling.

    Where there are `roles`, a signature in any other field does not end this.
    """
    return _Walk(document, {}, Protection("the original", FORM_FILLING, (), frozenset())).run_from(start, roles)


class _Walk:
    def __init__(
        self, document: Document, extra_locks: Mapping[str, FieldLock], held: Protection | None = None
    ) -> None:
        self._document, self._extra_locks, self._held = document, extra_locks, held
        self._history = History()
        self._seen: set[tuple[str, tuple[bytes, bytes]]] = set()
        self._previous: Snapshot | None = None
        self._auditing: tuple[Referrers, Soundness] | None = None

    def run(self) -> History:
        try:
            for revision in self._document.revisions:
                self._visit(revision)
            if self._history.protections and self._previous is self._document.current:
                self._check_ending(self._document.current)
        finally:
            self._move_to(None)
        return self._history

    def run_from(self, start: Revision, roles: Collection[str]) -> History:
        def is_over() -> bool:
            return any(not roles or composed(one.signature) in roles for one in self._history.protections)

        document = self._document
        try:
            self._move_to(first := document.current if start is document.revisions[-1] else document.open(start))
            self._collect(first, None)
            if self._history.protections:  # its own signature guards it
                return self._history
            for revision in document.revisions[start.number :]:
                if not is_over():
                    self._visit(revision)
            if not is_over() and self._previous is document.current:
                self._check_ending(document.current)
        finally:
            self._move_to(None)
        return self._history

    @property
    def _protections(self) -> list[Protection]:
        return [self._held] if self._held else self._history.protections

    def _visit(self, revision: Revision) -> None:
        is_last, snapshot = revision is self._document.revisions[-1], None
        try:
            snapshot = self._document.current if is_last else self._document.open(revision)
            suspects = None
            if self._protections and self._previous:
                suspects = self._audit(self._previous, snapshot)
            self._collect(snapshot, suspects)
        except _UNREADABLE as error:
            if is_last and not self._protections:
                raise
            if self._protections:
                self._note_unreadable(revision.number, error)
            self._auditing = None
            if snapshot and not is_last:
                snapshot.close()
            return
        self._move_to(snapshot)

    def _note_unreadable(self, revision: int, error: Exception) -> None:
        self._history.has_unreadable_update = True
        cause = str(error).rstrip(".") if isinstance(error, InputError) else "it is damaged"
        self._judge([Change(revision, Kind.OTHER, f"an update that cannot be read ({cause}) was appended")])

    def _check_ending(self, last: Snapshot) -> None:
        """Bytes after the last revision are forbidden. A viewer may repair the file, so say what it would show."""
        document, number = self._document, len(self._document.revisions) + 1
        try:
            if document.trailing_bytes:
                where = f"from byte {last.revision.padded_end:,} on, there is no usable cross-reference table"
                self._judge([Change(number, Kind.OTHER, f"a damaged update ({where}) was appended")])
                with closing(document.open_repaired(number)) as repaired:
                    step = Step(last, repaired, self._auditors(last)[0])
                    self._judge([change for change in self._changes(step) if change.field or change.page])
            elif ending_matters(document.source, last.revision):
                self._auditors(last)[1].repairs.check_ending(last)
                message = "The file is padded so far that viewers must repair it, and may not all show the same."
                self._history.findings.append(Finding("document.damaged", "warning", message))
        except Rejected as error:
            self._judge(
                [Change(number, Kind.OTHER, f"padding that viewers read in different ways ({error}) was appended")]
            )
        except _UNREADABLE as error:
            if not document.trailing_bytes:
                self._note_unreadable(number, error)

    def _auditors(self, old: Snapshot) -> tuple[Referrers, Soundness]:
        if self._auditing is None:
            referrers = Referrers(self._document.source, old)
            self._auditing = referrers, Soundness(self._document.source, old, referrers)
        return self._auditing

    def _move_to(self, snapshot: Snapshot | None) -> None:
        if self._previous and self._previous is not self._document.current:
            self._previous.close()
        self._previous = snapshot

    def _audit(self, old: Snapshot, new: Snapshot) -> list[FormField]:
        """Judges the step, and gives the signature fields that it may have changed."""
        referrers, soundness = self._auditors(old)
        step, history = Step(old, new, referrers), self._history
        changes = self._changes(step)
        try:
            soundness.check(step)
        except Rejected as error:
            changes.append(
                step.change(Kind.OTHER, f"an update that viewers read in different ways ({error}) was appended")
            )
        history.tolerated |= step.tolerated
        if any(change.kind == Kind.VALIDATION_DATA for change in changes):
            history.evidence |= (before := read_dss(old))
            history.findings += check_evidence_kept(before, read_dss(new), new.revision.number)
        guarded = {name for signing in history.signings for name in (signing.record.field, *signing.locked)}
        permitted = [change for change in self._judge(changes) if change.permitted]
        history.findings += cautions(step, permitted, guarded, looks := NewLooks(step))
        if any(change.places for change in permitted):
            history.to_draw.update((new.revision.number, page) for page in looks.pages_with_odd_fonts())
        changed = {change.field for change in changes}
        return [field for field in new.form.signature_fields if field.name in changed]

    def _changes(self, step: Step) -> list[Change]:
        looks_different = redrawn(step)
        of_templates = template_changes(step, self._is_locked)  # first, as it marks what the others need not judge
        of_fields = [*of_templates, *field_changes(step, self._is_locked, looks_different)]
        return [
            *of_fields,
            *redrawing_changes(step, self._is_locked, of_fields),
            *xfa_changes(step, self._is_locked, of_fields),
            *redrawn_annotations(step, looks_different),
            *redrawn_templates(step),
            *restyled_fields(step, looks_different),
            *shared_appearances(step),
            *page_changes(step),
            *document_changes(step, may_certify=self._held is not None),
            *tag_changes(step),
        ]

    def _judge(self, changes: list[Change]) -> list[Change]:
        judged, findings = judge(changes, self._protections)
        self._history.changes += judged
        self._history.findings += findings
        return judged

    def _is_locked(self, name: str) -> bool:
        return any(protection.covers(name) for protection in self._history.protections)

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
            if not record.is_timestamp:  # what it painted while it waited for this signature is gone
                self._history.findings = [
                    old for old in self._history.findings if (old.rule, old.field) != (POSING, record.field)
                ]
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
