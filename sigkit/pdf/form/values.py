"""Checks a value against a field, and writes it (ISO 32000-1 12.7.4)."""

import contextlib
import re
from collections.abc import Sequence
from decimal import Decimal

from pikepdf import Array, Name, Object, String

from sigkit.basics.inputs import valid_text
from sigkit.errors import InputError
from sigkit.pdf.draw.painting import Paintings, appearances
from sigkit.pdf.draw.shown import mismatches
from sigkit.pdf.draw.widgets import FieldPainter, has_look
from sigkit.pdf.file.objects import entry, has_area, integer, key_name
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField, state_text
from sigkit.rules.changes import FieldValue
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, listed, quoted

Input = str | bool | int | float | Decimal | Sequence[str] | None

FILLABLE = ("text", "checkbox", "radio", "choice")
_YES = ("true", "yes", "on", "1", "x", "checked")
_NO = ("false", "no", "off", "0", "", "unchecked")
_USUAL_STATE = "Yes"


class Unfit(Exception):
    """A clause that says why the field does not take the value."""


def accepted(form: Form, field: FormField, given: Input) -> FieldValue:
    """The value as `Form.value` will read it back."""
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(part, str | int | float | Decimal | None) for part in parts):
        raise Unfit("takes text, a number, a boolean or a list of text")
    texts = [str(part).lower() if isinstance(part, bool) else str(part) for part in parts if part is not None]
    texts = [text.replace("\r\n", "\n").replace("\r", "\n") for text in texts]
    valid_text("".join(texts), f"The value for {quoted(field.name)}")
    if control := re.search(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "".join(texts)):
        raise Unfit(f"cannot hold the control character U+{ord(control[0]):04X}")
    kind = form.type_of(field)
    if kind == "choice" and Flag.MULTI_SELECT in form.flags(field):
        return _chosen(form, field, [line for text in texts for line in text.split("\n") if line])
    if len(texts) > 1:
        raise Unfit(f"takes one value, and was given {len(texts)}")
    text = "".join(texts)
    if kind == "choice":
        return _chosen(form, field, [text] if text else [])
    if kind in ("checkbox", "radio"):
        return _button_value(form, field, text.strip(), is_checkbox=kind == "checkbox")
    if kind != "text":
        raise Unfit("is a signature field, which is signed and not filled" if kind == "signature" else "holds no value")
    if 0 < (most := integer(form.get(field, "/MaxLen"))) < len(composed(text)):
        raise Unfit(f"takes at most {most} characters, and the value has {len(composed(text))}")
    return composed(text) or None


def _match(text: str, spellings: list[tuple[str, str]]) -> str | None:
    """The value that a spelling stands for. Letter case and outer spaces count only where they decide."""
    exact = [value for spelling, value in spellings if composed(spelling) == composed(text)]
    loose = {
        value
        for spelling, value in spellings
        if composed(spelling).strip().casefold() == composed(text).strip().casefold()
    }
    return exact[0] if exact else loose.pop() if len(loose) == 1 else None


def _not_among(text: str, values: list[str]) -> Unfit:
    return Unfit(f"has no option {quoted(text)}: it takes {listed(map(quoted, values), 'or')}")


def _chosen(form: Form, field: FormField, texts: list[str]) -> FieldValue:
    options = form.options(field)
    exports = [export for export, _ in options]
    spellings = [(export, export) for export in exports] + [(label, export) for export, label in options]
    found = []
    for text in texts:
        value = _match(text, spellings)
        if value is None and Flag.EDIT not in form.flags(field):
            raise _not_among(text, exports)
        found.append(text if value is None else value)
    chosen = sorted(set(found), key=lambda value: exports.index(value) if value in exports else len(exports))
    return tuple(chosen) if len(chosen) > 1 else "".join(chosen) or None


def _button_value(form: Form, field: FormField, text: str, *, is_checkbox: bool) -> str | None:
    states = form.states(field) or ({_USUAL_STATE: _USUAL_STATE} if is_checkbox else {})
    exports = list(dict.fromkeys(states.values()))
    if text != OFF and (found := _match(text, [*((export, export) for export in exports), *states.items()])):
        return found
    if text.lower() in (_NO if is_checkbox else ("", "off")):
        return None
    if is_checkbox and len(exports) == 1 and text.lower() in _YES:
        return exports[0]
    raise _not_among(text, [*exports, OFF])


def write_value(update: Update, painter: FieldPainter, form: Form, field: FormField, value: FieldValue) -> None:
    node = update.edit(field.ref)
    for ref in (field.ref, *field.widgets):  # a rich text value would go on showing the old text
        for key in ("/V", "/RV", "/I"):
            if entry(form.nodes[ref], key) is not None:
                del update.edit(ref)[key]
    if field.kind == "Btn":
        painter.drawn.update(field.widgets)
        node.V = _switch(update, painter, form, field, value)
        return
    chosen = [value] if isinstance(value, str) else list(value or ())
    if len(chosen) > 1:
        node.V = Array(map(String, chosen))
    elif chosen or form.get(field, "/V") is not None:
        node.V = String("".join(chosen))
    if chosen and field.kind == "Ch" and Flag.MULTI_SELECT in form.flags(field):
        node.I = Array(index for index, (export, _) in enumerate(form.options(field)) if export in chosen)
    for ref in field.widgets:
        painter.draw_value(form, field, ref)


def settle_appearances(update: Update, painter: FieldPainter) -> list[Finding]:
    """While NeedAppearances is set, viewers draw every field themselves, and drop the letters that its font lacks.

    So the other fields are drawn here and the flag is cleared, unless a signature may have fixed how they look.
    """
    form = update.snapshot.form
    if entry(form.dictionary, "/NeedAppearances") is not True or not painter.drawn:
        return []
    paintings = Paintings(update.snapshot)
    due = [
        (field, ref)
        for field in form.fields
        for ref in field.widgets
        if ref not in painter.drawn and field.kind in ("Tx", "Ch", "Btn") and has_area(form.nodes[ref])
        if not appearances(form.nodes[ref])
        or any(mismatches(paintings, field._replace(widgets=(ref,)) if field.kind != "Btn" else field))
        or (field.kind != "Btn" and not form.is_empty(field) and not update.was_signed)
    ]
    with contextlib.suppress(InputError):  # for a character that no font has
        for field, ref in () if update.was_signed else due:
            if field.kind != "Btn":
                painter.draw_value(form, field, ref)
            elif form.type_of(field) == "button":
                painter.draw_caption(form, field, ref)
            else:
                _switch(update, painter, form, field, form.value(field))
        if not (due and update.was_signed):
            del update.edit_path(update.snapshot.root, "/AcroForm")["/NeedAppearances"]
            return []
    message = "The form asks viewers to draw its fields themselves, so some may not show every character."
    return [Finding("form.need-appearances", "warning", message)]


def _switch(update: Update, painter: FieldPainter, form: Form, field: FormField, value: FieldValue) -> Object:
    states, off = form.states(field), Name(f"/{OFF}")
    is_radio = form.type_of(field) == "radio"
    chosen = None
    for ref in field.widgets:
        key = form.on_state(ref) or (None if is_radio else f"/{_USUAL_STATE}")
        is_on = key is not None and states.get(state_text(key), state_text(key)) == value and chosen in (None, key)
        if is_radio and chosen and Flag.RADIOS_IN_UNISON not in form.flags(field):
            is_on = False
        if key and not has_look(form.nodes[ref], key):
            painter.draw_button(ref, key, is_radio=is_radio)
        state = key_name(key) if key and is_on else off
        chosen = key if is_on else chosen
        if entry(form.nodes[ref], "/AS") != state:
            update.edit(ref).AS = state
    return key_name(chosen) if chosen else off
