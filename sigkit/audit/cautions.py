"""Warnings about changes that the rules permit, and that may mislead a reader all the same."""

from collections.abc import Collection, Iterator

from sigkit.audit.changes.need_appearances import ASKED
from sigkit.audit.changes.restyled import RESTYLED
from sigkit.audit.changes.shared_looks import pages_redrawn_together, pages_sharing_font_lists
from sigkit.audit.ink import paints, spill_of
from sigkit.audit.merged_resources import merge_alters_more
from sigkit.audit.new_looks import NewLooks
from sigkit.audit.read_only import ReadOnly
from sigkit.audit.step import Step
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.shown import mismatches
from sigkit.pdf.draw.stored import appearances
from sigkit.pdf.file.objects import entry
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import Flag
from sigkit.pdf.form.pictures import is_picture_field
from sigkit.pdf.form.rich_values import other_readings
from sigkit.pdf.form.signatures import is_timestamp
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.permissions import Guarded
from sigkit.rules.words import counted, listed, quoted, sentence

POSING = "signature.posing"
_OF_COMMENTS = (Kind.ANNOTATION_ADDED, Kind.ANNOTATION_EDITED)
_OF_SIGNATURE_FIELDS = (Kind.SIGNATURE_ADDED, Kind.VISIBLE_SIGNATURE_FIELD_ADDED)


def cautions(step: Step, permitted: list[Change], guarded: Collection[str], looks: NewLooks) -> Iterator[Finding]:
    """`guarded` names the signatures and the locked fields."""
    form, pages = step.new.form, step.new.pages
    # Creating a visible field and signing it are two changes in one place.
    drawn = (change for change in permitted if change.places and change.kind != Kind.METADATA)
    seen = {(change.field or change.kind, change.places): change for change in drawn}
    fixed = Guarded(
        (field.name, pages.places(*field.widgets)) for field in (form.fields if seen else ()) if field.name in guarded
    )
    for change in seen.values():
        overlaps = [] if change.kind == Kind.ANNOTATION_DELETED else [*fixed.check_overlap(change)]
        yield from overlaps or _strays(step, change)
        yield from _posing(step, change)
    if step.fonts_may_collide or merge_alters_more(step):
        message = "An update has a font that some viewers may take for another, and draw other text of the file with."
        yield Finding("annotation.overlap", "warning", message, revision=step.new.revision.number)
    for page in looks.borrowing_pages() if seen else ():
        message = f"Something new on page {page} uses an older pattern or picture, which some viewers may then redraw."
        yield Finding("annotation.overlap", "warning", message, revision=step.new.revision.number)
    for page in sorted({*pages_sharing_font_lists(step), *pages_redrawn_together(step)}):
        message = f"A field on page {page} shares its look with something else, which some viewers may then redraw."
        yield Finding("annotation.overlap", "warning", message, revision=step.new.revision.number)
    if step.has_decoy:
        message = "An update holds what looks like another PDF. A viewer that repairs the file may mix the two up."
        yield Finding("document.damaged", "warning", message, revision=step.new.revision.number)
    if step.may_lose_parts:
        message = "After this update, a viewer may repair the file, and lose or mix up parts of it."
        yield Finding("document.damaged", "warning", message, revision=step.new.revision.number)
    if Tolerance.SIZE_OF_THE_UPDATE in step.tolerated:
        message = "An update miscounts the file's objects, so a strict viewer may leave parts out or repair the file."
        yield Finding("document.damaged", "warning", message, revision=step.new.revision.number)
    read_only = ReadOnly(step, permitted)
    for change in permitted:
        if change.kind == Kind.FIELD_FILLED and _says_otherwise(step, change) and read_only.forbids(change):
            message = sentence(f"{change.description}, although it is read-only")
            yield Finding("field.read-only", "warning", message, change.field, revision=change.revision)
        elif change.description.endswith(RESTYLED) and change.field in guarded:
            message = sentence(f"the locked field {change.description}")
            yield Finding("field.shown", "warning", message, change.field, revision=change.revision)
        elif change.description == ASKED:
            message = sentence(f"{ASKED}, so they may not all show the same")
            yield Finding("form.need-appearances", "warning", message, revision=change.revision)


def _says_otherwise(step: Step, change: Change) -> bool:
    return change.old != change.new or _is_picture(step, change) or _is_painted_over(step, change)


def _is_picture(step: Step, change: Change) -> bool:
    return any(is_picture_field(step.old.form, field) for field in step.old.form.named(change.field or ""))


def _is_painted_over(step: Step, change: Change) -> bool:
    """A picture or a curve may spell another value, which `check_shown` cannot read."""

    def is_unreadable(snapshot: Snapshot) -> bool:
        fields = (field for field in snapshot.form.named(change.field or "") if field.kind in ("Tx", "Ch"))
        looks = ((look, ref) for field in fields for ref in field.widgets for look in appearances(snapshot.nodes[ref]))
        paintings = (step.paintings(snapshot).of(*pair) for pair in looks)
        return any(own.has_shapes or any(run.text is None for run in own.runs) for own in paintings)

    return is_unreadable(step.new) and not is_unreadable(step.old)


def _strays(step: Step, change: Change) -> Iterator[Finding]:
    """Filling and signing are permitted because they stay within a box. What has no bounds may spoil other pages."""
    new = step.new
    widgets = [ref for field in new.form.named(change.field or "") for ref in field.widgets] if change.field else []
    is_boundless = change.kind in _OF_COMMENTS and any(map(new.pages.is_filled_by, change.places))
    if is_boundless or any(spill_of(step.paintings(new), ref) for ref in widgets if ref in new.pages.showing):
        risk = f"some viewers may draw it anywhere on page {change.page}, or fail on what follows"
        message = sentence(f"{change.description}, and {risk}")
        yield Finding("annotation.overlap", "warning", message, change.field, revision=change.revision)


def _posing(step: Step, change: Change) -> Iterator[Finding]:
    form = step.new.form
    for field in form.named(change.field or "") if change.kind in _OF_SIGNATURE_FIELDS else ():
        value = form.signature(field)
        if (value is None or is_timestamp(value)) and any(
            paints(step.paintings(step.new), ref) for ref in field.widgets
        ):
            holds = "is not signed" if value is None else "holds only a timestamp"
            risk = "It can pose as a signature, or cover text."
            message = f"{quoted(field.name)} {holds}, but paints on page {change.page}. {risk}"
            yield Finding(POSING, "warning", message, field.name, revision=change.revision)


def check_evidence_kept(before: Evidence, after: Evidence, revision: int) -> Iterator[Finding]:
    nouns = {"certificates": "certificate", "ocsps": "OCSP answer", "crls": "revocation list"}
    counts = {noun: len(set(getattr(before, kind)).difference(getattr(after, kind))) for kind, noun in nouns.items()}
    if lost := [counted(count, noun) for noun, count in counts.items() if count]:
        message = f"An update took validation data away ({listed(lost)}). Other programs will not see it."
        yield Finding("document.validation-data", "warning", message, revision=revision)


def check_shown(snapshot: Snapshot) -> Iterator[Finding]:
    """A widget without an appearance, or any while NeedAppearances is set, is drawn from its value by the viewer."""
    form, paintings = snapshot.form, Paintings(snapshot)
    viewers_draw = entry(form.dictionary, "/NeedAppearances") is True
    for field in form.fields:
        if rich := next(other_readings(form, field), None):
            said = "differs from its value" if Flag.PASSWORD in form.flags(field) else f"says {rich}"
            value = "" if Flag.PASSWORD in form.flags(field) else f", but its value is {shown(form.value(field))}"
            message = f"The rich text of {quoted(field.name)}, which Acrobat shows, {said}{value}."
            yield Finding("field.shown", "warning", message, field.name)
        for mismatch in mismatches(paintings, field):
            if not (mismatch.is_unreadable or mismatch.is_absent or (mismatch.is_blank and viewers_draw)):
                value = "another" if Flag.PASSWORD in form.flags(field) else shown(form.value(field))
                message = f"{quoted(field.name)} shows {mismatch.shown}, but its value is {value}."
                yield Finding("field.shown", "warning", message, field.name)
                break
