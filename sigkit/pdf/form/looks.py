"""Gives fields the appearances that they lack, and tells when one cannot be seen."""

import re
import zlib
from collections.abc import Iterator

from pikepdf import Name, Stream

from sigkit.errors import InputError
from sigkit.pdf.draw.shown import HIDDEN, mismatches
from sigkit.pdf.draw.stored import appearances, current_appearance
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import Ref, Value, entries, entry, has_area, integer, items, key_name, name_of, ref_of
from sigkit.pdf.file.snapshot import READ_ERRORS, Snapshot
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.buttons import Button, buttons_of, present_button
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField
from sigkit.rules.comments import FLAGS
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted

_SOME_TEXT = re.compile(rb"[^(<\s] *[)>][-\d.\s\]]{0,40}T[jJ]")
_PLAIN_LOOK = re.compile(rb"<< /AP << /N (\d+) 0 R >>")  # as qpdf writes a widget
_QUICK_LOOK = 1 << 12
_FONT = re.compile(rb"(/[^\s/]{0,127})\s+[-+\d.]+\s+Tf")


def switch(update: Update, painter: FieldPainter, form: Form, field: FormField, chosen: Button | None) -> None:
    """Turns one button on and the others off, and draws each that could not show it."""
    is_radio = form.type_of(field) == "radio"
    in_unison = not is_radio or Flag.RADIOS_IN_UNISON in form.flags(field)
    for button in buttons_of(form, field):
        ref, is_alike = button.widget, chosen is not None and button.key == chosen.key
        is_on = button == chosen or (
            chosen is not None and is_alike and (in_unison or chosen.widget not in field.widgets)
        )
        if not _can_show(painter, button):
            painter.draw_button(ref, button.key, is_radio=is_radio)
        state = key_name(button.key) if is_on else Name(f"/{OFF}")
        if entry(form.nodes[ref], "/AS") != state:
            update.edit(ref).AS = state


def _can_show(painter: FieldPainter, button: Button) -> bool:
    snapshot = painter.paintings.snapshot
    looks = entry(snapshot.nodes[button.widget], "/AP", "/N")
    on, off = (entries(looks).get(key) for key in (button.key, f"/{OFF}"))
    if not isinstance(on, Stream) or _is_broken(snapshot, on):
        return False
    content = _content(snapshot, on)
    is_as_off = isinstance(off, Stream) and b"Do" not in content and content.split() == _content(snapshot, off).split()
    return not is_as_off and painter.paintings.of(on, button.widget).has_ink


def _content(snapshot: Snapshot, look: Stream) -> bytes:
    """Empty if it cannot be decoded."""
    try:
        return snapshot.decoder.plain_data(look, limits.APPEARANCE) or b""
    except READ_ERRORS:
        return b""


def _is_broken(snapshot: Snapshot, look: Stream, *, may_borrow: bool = False) -> bool:
    """Whether it has no room, or names a font that is not there. poppler does not borrow the form's fonts."""
    borrowed = entry(snapshot.form.dictionary, "/DR", "/Font") if may_borrow else None
    lenders = (entry(look, "/Resources", "/Font"), borrowed)
    names = {name.decode("latin-1") for name in _FONT.findall(_content(snapshot, look)) if b"#" not in name}
    is_missing = (
        name == "/" or all(entry(fonts, name) is None for fonts in lenders) for name in names if name.isascii()
    )
    return not has_area(look, "/BBox") or any(is_missing)


def has_real_look(painter: FieldPainter, field: FormField, ref: Ref, *, must_be_read: bool = False) -> bool:
    """Whether a widget shows its field's value. One that cannot be read is trusted, unless `must_be_read`."""
    snapshot = painter.paintings.snapshot
    form, widget = snapshot.form, snapshot.nodes[ref]
    if form.type_of(field) == "button":
        return bool(appearances(widget))
    look = current_appearance(widget)
    if field.kind == "Btn":
        is_off = name_of(entry(widget, "/AS")) in (None, OFF)
        is_sound = form.on_state(ref) is not None if is_off else look is not None and not _is_broken(snapshot, look)
        return is_sound and not any(mismatches(painter.paintings, field))
    if look is None or (not form.is_empty(field) and _is_broken(snapshot, look, may_borrow=not must_be_read)):
        return False
    found = mismatches(painter.paintings, field._replace(widgets=(ref,)))
    return all(mismatch.is_unreadable and not must_be_read for mismatch in found)


def redraw(update: Update, painter: FieldPainter, form: Form, field: FormField, ref: Ref) -> None:
    """From the value that the field has."""
    if field.kind != "Btn":
        painter.draw_value(form, field, ref)
    elif form.type_of(field) == "button":
        painter.draw_caption(form, field, ref)
    else:
        switch(update, painter, form, field, present_button(form, field))


def draw_missing(update: Update, painter: FieldPainter) -> list[Finding]:
    """Draws what has no real appearance and clears NeedAppearances, unless a signature may have fixed the looks."""
    form, findings = update.snapshot.form, []
    viewers_draw = form.viewers_draw
    due = [
        (field, ref)
        for field in form.fields
        for ref in field.widgets
        if field.kind in ("Tx", "Ch", "Btn") and ref not in painter.drawn
        if viewers_draw or _is_suspect(update.snapshot, field, ref)
        if has_area(form.nodes[ref]) and not has_real_look(painter, field, ref, must_be_read=viewers_draw)
    ]
    for field, ref in () if update.was_signed else due:
        try:
            redraw(update, painter, form, field, ref)
        except InputError as error:  # for a character that no font has
            message = f"{quoted(field.name)} could not be drawn, so viewers may not show its value. {error}"
            findings.append(Finding("field.shown", "warning", message, field.name))
    if viewers_draw and (findings or (due and update.was_signed)):
        message = "The form asks viewers to draw its fields themselves, so some may not show every character."
        return [*findings, Finding("form.need-appearances", "warning", message)]
    if viewers_draw:
        del update.edit_path(update.snapshot.root, "/AcroForm")["/NeedAppearances"]
    return findings


def _is_suspect(snapshot: Snapshot, field: FormField, ref: Ref) -> bool:
    """A quick look, which spares a sound form the reading of every appearance."""
    form, widget = snapshot.form, snapshot.nodes[ref]
    if field.kind == "Tx" and (plain := _PLAIN_LOOK.match(widget.unparse(True))):
        look = snapshot.nodes[int(plain[1]), 0]
        if isinstance(look, Stream) and _SOME_TEXT.search(_start_of(look)):
            return False
    if "/AP" not in widget:
        is_framed = any(items(entry(widget, "/MK", key)) for key in ("/BC", "/BG"))
        return is_framed or field.kind != "Tx" or not form.is_empty(field)
    if form.is_empty(field):
        return False
    look = current_appearance(widget)
    return field.kind == "Btn" or look is None or not _SOME_TEXT.search(_content(snapshot, look))


def _start_of(look: Stream) -> bytes:
    """Of its content, if that is stored as it is or in Flate."""
    data = look.read_raw_bytes()
    try:
        return zlib.decompressobj().decompress(data, _QUICK_LOOK)
    except zlib.error:
        return b"" if "/Filter" in look else data[:_QUICK_LOOK]


def check_seen(snapshot: Snapshot, field: FormField, what: str) -> Iterator[Finding]:
    """Warns if none of its widgets can be seen. One that is being added was placed with care."""
    if snapshot.form.widgets.issuperset(field.widgets):
        reasons = [_why_unseen(snapshot, ref) for ref in field.widgets] or ["is on no page"]
        if all(reasons):
            message = f"{quoted(field.name)} {reasons[0]}, so {what} will not be seen."
            yield Finding("field.shown", "warning", message, field.name)


def _why_unseen(snapshot: Snapshot, ref: Ref) -> str | None:
    widget, pages = snapshot.nodes[ref], snapshot.pages
    if integer(entry(widget, "/F")) & (HIDDEN | FLAGS["no-view"]) or _is_switched_off(snapshot, entry(widget, "/OC")):
        return "is hidden"
    if not has_area(widget):
        return "has a box of no size"
    if ref[0] < 0:  # a stand-in does not say which annotation it is
        return None
    for page, (x1, y1, x2, y2) in ((place.page, place.box) for place in pages.places(ref)):
        width, height = pages.geometry(page).size
        if x2 > 0 and y2 > 0 and x1 < width and y1 < height:
            return None
    return "lies off the page" if ref in pages.showing else "is on no page"


def _is_switched_off(snapshot: Snapshot, layer: Value) -> bool:
    return layer is not None and ref_of(layer) in map(
        ref_of, items(entry(snapshot.root, "/OCProperties", "/D", "/OFF"))
    )
