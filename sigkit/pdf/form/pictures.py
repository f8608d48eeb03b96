"""Image fields: push buttons that show an icon and no caption, as Acrobat makes them (ISO 32000-1 Tables 189, 247)."""

import os

from pikepdf import Array, Dictionary, Name, Stream, String

from sigkit.basics.inputs import Material, is_path
from sigkit.errors import InputError
from sigkit.pdf.draw.canvas import Canvas, numbers
from sigkit.pdf.draw.images import add_image
from sigkit.pdf.draw.widgets import border_width, framed_canvas
from sigkit.pdf.file.objects import Ref, Value, entries, entry, text_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted

_MARK = "/SigkitPicture"  # PDF/A forbids the action by which Acrobat knows an image field
_ASKING = "buttonImportIcon"
_ICON_ONLY = 1


def is_picture_field(form: Form, field: FormField) -> bool:
    if field.kind != "Btn" or Flag.PUSHBUTTON not in form.flags(field):
        return False
    scripts = (text_of(entry(form.nodes[ref], "/A", "/JS")) or "" for ref in field.widgets)
    return form.get(field, _MARK) is True or any(_ASKING in script for script in scripts)


def has_picture(form: Form, field: FormField) -> bool:
    """Whether it shows one."""
    return any(_holds_image(entry(form.nodes[ref], "/AP", "/N")) for ref in field.widgets)


def _holds_image(drawing: Value, depth: int = 3) -> bool:
    if entry(drawing, "/Subtype") == Name.Image:
        return True
    parts = entries(entry(drawing, "/Resources", "/XObject")).values() if depth else ()
    return any(_holds_image(part, depth - 1) for part in parts)


def make_picture_field(update: Update, field: FormField) -> None:
    """Turns a new push button into an empty image field."""
    update.edit(field.ref)[_MARK] = True
    for ref in field.widgets:
        widget = update.edit(ref)
        widget.MK.TP, widget.MK.IF = _ICON_ONLY, Dictionary(SW=Name.A, S=Name.P, A=Array([0.5, 0.5]))
        if not update.snapshot.pdfa_part and not update.was_signed:
            widget.A = Dictionary(S=Name.JavaScript, JS=String(f"event.target.{_ASKING}();"))
        _draw(update, ref, None)


def set_picture(update: Update, field: FormField, value: object) -> list[Finding]:
    """`value` is a PNG or a JPEG, as bytes or by its path. None or empty text clears the field."""
    form, is_blank = update.snapshot.form, value is None or (isinstance(value, str) and not value.strip())
    if is_blank and not has_picture(form, field):
        return []
    try:
        icon = None if is_blank else _icon(update, _source(value))
    except InputError as error:
        return [Finding("field.value", "error", f"{quoted(field.name)} takes a picture. {error}", field.name)]
    for ref in field.widgets:
        _draw(update, ref, icon)
        if not update.was_signed:  # after a signature, filling in may change the appearance but not MK
            _keep_icon(update.edit_path(update.edit(ref), "/MK") if ref[0] > 0 else Dictionary(), icon)
    return []


def _source(value: object) -> Material:
    """A path may come from someone else's data, and must not lead to a pipe, a device or another computer."""
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    if not is_path(value):
        raise InputError("Give a PNG or JPEG file.")
    path = os.fspath(value)
    if path.replace("\\", "/").startswith("//"):
        raise InputError(f"{quoted(path)} is a network path. Copy the picture to this computer.")
    if not os.path.isfile(path):
        raise InputError(f"There is no file {quoted(path)}.")
    return path


def _icon(update: Update, source: Material) -> Stream:
    image, aspect = add_image(update, source)
    canvas = Canvas(update, 1000 * aspect, 1000)
    canvas.add(f"{numbers(canvas.width, 0, 0, canvas.height, 0, 0)} cm {canvas.use('/XObject', image)} Do")
    return canvas.finish()


def _keep_icon(look: Dictionary, icon: Stream | None) -> None:
    if icon is not None:
        look.I = icon
    elif "/I" in look:
        del look["/I"]


def _draw(update: Update, ref: Ref, icon: Stream | None) -> None:
    widget = update.edit(ref)
    canvas = framed_canvas(update, widget)
    if icon is not None:
        margin = min(border_width(widget), canvas.width / 4, canvas.height / 4)
        width, height = float(icon.BBox[2]), float(icon.BBox[3])
        scale = min((canvas.width - 2 * margin) / width, (canvas.height - 2 * margin) / height)
        corner = numbers((canvas.width - width * scale) / 2, (canvas.height - height * scale) / 2)
        canvas.add(f"q {scale:.7f} 0 0 {scale:.7f} {corner} cm {canvas.use('/XObject', icon)} Do Q")
    widget.AP = Dictionary(N=canvas.finish())
