"""Turns widgets into page content, as a viewer would draw them (ISO 32000-1 12.5.3, 12.5.5)."""

from collections.abc import Collection

from pikepdf import Array, Dictionary, Matrix, Name, Rectangle, Stream

from sigkit.pdf.draw.matrices import matrix_of
from sigkit.pdf.draw.stored import current_appearance
from sigkit.pdf.file.objects import Ref, Value, entry, integer, items, rectangle
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import OFF, Form, FormField
from sigkit.pdf.form.overlay import draw_over
from sigkit.pdf.form.pictures import is_picture_field
from sigkit.pdf.form.retagging import Retagger
from sigkit.rules.comments import FLAGS

_ROLES = {"checkbox": "/cb", "radio": "/rb", "button": "/pb"}  # Table 348


def is_shown(widget: Value) -> bool:
    return not integer(entry(widget, "/F")) & (FLAGS["hidden"] | FLAGS["no-view"])


def bake(update: Update, widgets: Collection[Ref]) -> None:
    """Takes them off their pages. The file must then be written anew, and not appended to."""
    snapshot, tags = update.snapshot, Retagger(update.snapshot)
    owners = {ref: field for field in snapshot.form.fields for ref in field.widgets}
    for number, page_ref in enumerate(snapshot.pages.refs, 1):
        page, listed, drawings = snapshot.nodes[page_ref], snapshot.pages.annotations[page_ref], []
        for ref in (ref for ref in dict.fromkeys(listed) if ref in widgets):
            drawing = _drawing(update, snapshot.nodes[ref], snapshot.pages.geometry(number).rotation)
            if drawing is not None:
                drawings.append((tags.replace(ref, page, _print_field(snapshot.form, owners.get(ref), ref)), drawing))
        if drawings:
            draw_over(update, number, drawings)
        if any(ref in widgets for ref in listed):
            kept = (snapshot.nodes[ref] for ref in listed if ref not in widgets)
            page.Annots = Array([annotation for annotation in kept if isinstance(annotation, Dictionary)])
    for ref in widgets:
        tags.forget(ref)


def _print_field(form: Form, field: FormField | None, ref: Ref) -> Dictionary | None:
    if field and is_picture_field(form, field):
        return None
    kind = form.type_of(field) if field else "text"
    attributes = Dictionary(O=Name.PrintField, Role=Name(_ROLES.get(kind, "/tv")))
    if kind in ("checkbox", "radio"):
        attributes.checked = Name.off if entry(form.nodes[ref], "/AS") in (None, f"/{OFF}") else Name.on
    return attributes


def _drawing(update: Update, widget: Value, rotation: int) -> Stream | None:
    """A form XObject in the page's own space. None if the widget shows nothing."""
    look, rect = current_appearance(widget), rectangle(entry(widget, "/Rect"))
    if look is None or rect is None or not is_shown(widget):
        return None
    if rectangle(entry(look, "/BBox")) is None:
        look.BBox = Array([0, 0, rect[2] - rect[0], rect[3] - rect[1]])
    if matrix_of(look) is None:
        del look["/Matrix"]
    own = Matrix(*map(float, items(entry(look, "/Matrix"))))
    box = own.transform(Rectangle(*rectangle(look.BBox) or rect))
    if min(box.width, box.height, rect[2] - rect[0], rect[3] - rect[1]) <= 0:
        return None
    across, up = (rect[2] - rect[0]) / box.width, (rect[3] - rect[1]) / box.height
    fit = Matrix(across, 0, 0, up, rect[0] - box.llx * across, rect[1] - box.lly * up)
    turn = Matrix()
    if integer(entry(widget, "/F")) & FLAGS["no-rotate"]:  # it pivots about its upper left corner
        turn = Matrix().translated(rect[0], rect[3]).rotated(rotation).translated(-rect[0], -rect[3])
    look.Type, look.Subtype = Name.XObject, Name.Form
    if entry(look, "/Resources") is None:
        shared = entry(update.snapshot.form.dictionary, "/DR")
        look.Resources = shared if isinstance(shared, Dictionary) else Dictionary()
    drawing = update.add_stream(
        f"{' '.join(f'{part:.7f}' for part in (fit @ turn).shorthand)} cm /Look Do".encode(),
        Type=Name.XObject,
        Subtype=Name.Form,
        BBox=turn.transform(Rectangle(*rect)).as_array(),
        Resources=Dictionary(XObject=Dictionary(Look=look)),
    )
    if isinstance(layer := entry(widget, "/OC"), Dictionary):
        drawing.OC = layer
    return drawing
