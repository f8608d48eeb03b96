"""Brings a form into a state in which what is signed is what is shown."""

from sigkit.basics.inputs import Material
from sigkit.pdf.file.objects import has_area
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import FormField
from sigkit.rules.findings import Finding


def ready_to_sign(update: Update, field: FormField, font: Material | None) -> list[Finding]:
    """Comes after any values are set. Only the first signature may still change how the other fields look."""
    snapshot = update.snapshot
    is_placed = field.ref in snapshot.form.parents and any(has_area(snapshot.nodes[ref]) for ref in field.widgets)
    may_draw = not update.was_signed and any(other.kind != "Sig" for other in snapshot.form.fields)
    if not (is_placed or may_draw or (not update.was_signed and snapshot.form.viewers_draw)):
        return []
    from sigkit.pdf.draw.pens import Pens
    from sigkit.pdf.draw.widgets import FieldPainter
    from sigkit.pdf.form.looks import check_seen, draw_missing

    findings = [*check_seen(snapshot, field, "the signature")] if is_placed else []
    if update.was_signed:
        return findings
    painter = FieldPainter(Pens(update, font))
    return [*findings, *draw_missing(update, painter), *painter.findings]
