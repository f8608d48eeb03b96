"""Checks a value against a field, and writes it (ISO 32000-1 12.7.4)."""

import re
from decimal import Decimal

from pikepdf import Array, Name, String

from sigkit.basics.given import Input
from sigkit.basics.inputs import valid_text
from sigkit.pdf.draw.widgets import FieldPainter, default_style_string
from sigkit.pdf.file.objects import entry, integer, key_name
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.buttons import Button, buttons_of, group_of, present_button
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField
from sigkit.pdf.form.looks import check_seen, draw_missing, has_real_look, redraw, switch
from sigkit.pdf.form.rich_values import default_style, other_readings, rich_value
from sigkit.rules.changes import FieldValue
from sigkit.rules.findings import Finding
from sigkit.rules.rich_text import BadMarkup, Paragraph, RichText, Span, markup, parse, plain_text
from sigkit.rules.words import composed, listed, quoted

FILLABLE = ("text", "checkbox", "radio", "choice")
_YES = ("true", "yes", "on", "1", "x", "checked")
_NO = ("false", "no", "off", "0", "", "unchecked")


class Unfit(Exception):
    """A clause that says why the field does not take the value."""


class _Named(str):
    """An export value that several options or buttons share, with the position of the one that was named."""

    position: int

    @classmethod
    def among(cls, exports: list[str], position: int) -> str:
        if exports.count(exports[position]) == 1:
            return exports[position]
        named = cls(exports[position])
        named.position = position
        return named


class _Rich(str):
    """A plain value, with the rich text that it is the text of."""

    paragraphs: list[Paragraph]


def _accepted_rich(form: Form, field: FormField, given: RichText) -> FieldValue:
    flags = form.flags(field)
    if field.kind != "Tx" or Flag.RICH_TEXT not in flags or flags & (Flag.PASSWORD | Flag.COMB):
        raise Unfit("is not a rich text field, so it takes no markup")
    if not isinstance(given.xhtml, str):
        raise Unfit("takes rich text only as a string of XHTML")
    try:
        paragraphs = parse(given.xhtml, default_style(form, field))
        parse(markup(paragraphs), default_style(form, field))  # what is stored must be within the limits too
    except BadMarkup as error:
        raise Unfit(f"cannot take this rich text: {error}") from None
    if not (text := accepted(form, field, plain_text(paragraphs))):
        return None
    value = _Rich(text)
    value.paragraphs = paragraphs
    return value


def accepted(form: Form, field: FormField, given: Input) -> FieldValue:
    """The value as `Form.value` will read it back."""
    if isinstance(given, RichText):
        return _accepted_rich(form, field, given)
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(part, str | int | float | Decimal | None) for part in parts):
        raise Unfit("takes text, a number, a boolean or a list of text")
    texts = [str(part).lower() if isinstance(part, bool) else str(part) for part in parts if part is not None]
    texts = [text.replace("\r\n", "\n").replace("\r", "\n") for text in texts]
    kind, present = form.type_of(field), form.value(field)
    is_switch = isinstance(given, bool) and kind == "checkbox"
    if not is_switch and "\n".join(texts) == "\n".join(_parts(present)) and (kind in FILLABLE or given is None):
        return present
    valid_text("".join(texts), f"The value for {quoted(field.name)}")
    if control := re.search(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "".join(texts)):
        raise Unfit(f"cannot hold the control character U+{ord(control[0]):04X}")
    if is_switch and (not given or len({button.export for button in buttons_of(form, field)}) == 1):
        return buttons_of(form, field)[0].export if given else None
    if kind == "choice" and Flag.MULTI_SELECT in form.flags(field):
        return _chosen(form, field, [line for text in texts for line in text.split("\n") if line])
    if len(texts) > 1:
        raise Unfit(f"takes one value, and was given {len(texts)}")
    text = "".join(texts)
    if kind == "choice":
        return _chosen(form, field, [text] if text else [])
    if kind in ("checkbox", "radio"):
        return _button_value(form, field, text, is_checkbox=kind == "checkbox")
    if kind != "text":
        raise Unfit("is a signature field, which is signed and not filled" if kind == "signature" else "holds no value")
    if 0 < (most := integer(form.get(field, "/MaxLen"))) < len(composed(text)):
        raise Unfit(f"takes at most {most} characters, and the value has {len(composed(text))}")
    return composed(text) or None


def _parts(value: FieldValue) -> list[str]:
    return [value] if isinstance(value, str) else list(value or ())


def _match(text: str, exports: list[str], labels: list[str]) -> str | None:
    """The export value that a spelling stands for. Letter case and outer spaces count only where they decide."""
    for is_exact in (True, False):
        wanted, *spellings = (
            composed(one) if is_exact else composed(one).strip().casefold() for one in (text, *exports, *labels)
        )
        found = [index % len(exports) for index, spelling in enumerate(spellings) if spelling == wanted]
        if found and (is_exact or len({exports[index] for index in found}) == 1):
            own = (
                index
                for index in found
                if exports[index] == exports[found[0]] and spellings[len(exports) + index] == wanted
            )
            return _Named.among(exports, next(own, found[0]))
    return None


def _not_among(text: str, values: list[str]) -> Unfit:
    return Unfit(f"has no option {quoted(text)}: it takes {listed(map(quoted, values), 'or')}")


def _chosen(form: Form, field: FormField, texts: list[str]) -> FieldValue:
    options = form.options(field)
    exports = [export for export, _ in options]
    found = []
    for text in texts:
        value = _match(text, exports, [label for _, label in options])
        if value is None and Flag.EDIT not in form.flags(field):
            raise _not_among(text, exports)
        found.append(text if value is None else value)
    distinct = {(value, getattr(value, "position", None)): value for value in found}.values()
    chosen = sorted(distinct, key=lambda value: _position(value, exports))
    return tuple(chosen) if len(chosen) > 1 else chosen[0] or None if chosen else None


def _position(value: str, exports: list[str]) -> int:
    return value.position if isinstance(value, _Named) else exports.index(value) if value in exports else len(exports)


def _button_value(form: Form, field: FormField, text: str, *, is_checkbox: bool) -> str | None:
    group, word = group_of(form, field), text.strip().lower()
    exports = [button.export for button in group]
    if text.strip() != OFF and (found := _match(text, exports, [button.state for button in group])):
        return found
    if word in (_NO if is_checkbox else ("", "off")):
        return None
    if is_checkbox and len(set(exports[: len(field.widgets)])) == 1 and word in _YES:
        return exports[0]
    raise _not_among(text.strip(), [*dict.fromkeys(exports), OFF])


def is_unchanged(form: Form, field: FormField, value: FieldValue) -> bool:
    """Another option with the same export value is a change. So is other formatting, or mending a rich value."""
    if any(other_readings(form, field)) or (isinstance(value, _Rich) and value.paragraphs != rich_value(form, field)):
        return False
    parts = _parts(value)
    if sorted(map(composed, parts)) != sorted(map(composed, _parts(form.value(field)))):
        return False
    named = [part.position for part in parts if isinstance(part, _Named)]
    if named and field.kind == "Btn":
        present = present_button(form, field)
        return present is not None and present.key == group_of(form, field)[named[0]].key
    return not named or set(named) <= set(form.selected(field))


def write_value(update: Update, painter: FieldPainter, form: Form, field: FormField, value: FieldValue) -> None:
    """A field that has the value already keeps each appearance that shows it."""
    if form.type_of(field) not in FILLABLE:
        return
    is_stored = form.get(field, "/V") is not None or field.kind != "Btn" or field.ref in update.snapshot.form.parents
    if is_stored and is_unchanged(form, field, value):
        for ref in field.widgets:
            if not has_real_look(painter, field, ref):
                redraw(update, painter, form, field, ref)
        return
    if field.kind == "Btn":  # first, as the old value may be all that names the on state
        switch(update, painter, form, field, button := _button_for(form, field, value))
    for ref in (field.ref, *field.widgets):  # a rich text value would go on showing the old text
        for key in ("/V", "/RV", "/I"):
            if entry(form.nodes[ref], key) is not None:
                del update.edit(ref)[key]
    if field.kind == "Btn":
        painter.drawn.update(field.widgets)
        update.edit(field.ref).V = key_name(button.key) if button else Name(f"/{OFF}")
    else:
        _write_text(update, form, field, _parts(value))
        _write_rich(update, form, field, value)
        for ref in field.widgets:
            painter.draw_value(form, field, ref)
    if value:
        painter.findings += check_seen(update.snapshot, field, "its value")


def _button_for(form: Form, field: FormField, value: FieldValue) -> Button | None:
    group = group_of(form, field)
    if isinstance(value, _Named):
        return group[value.position]
    return next((button for button in group if button.export == value), None)


def _write_text(update: Update, form: Form, field: FormField, chosen: list[str]) -> None:
    node = update.edit(field.ref)
    if len(chosen) > 1:
        node.V = Array(String(str(part)) for part in chosen)
    elif chosen or form.get(field, "/V") is not None:
        node.V = String("".join(chosen))
    is_shared = any(isinstance(part, _Named) for part in chosen)
    if chosen and field.kind == "Ch" and (is_shared or Flag.MULTI_SELECT in form.flags(field)):
        exports = [export for export, _ in form.options(field)]
        node.I = Array(sorted({_position(part, exports) for part in chosen if part in exports}))


def _write_rich(update: Update, form: Form, field: FormField, value: FieldValue) -> None:
    if isinstance(value, _Rich):
        update.edit(field.ref).RV = String(markup(value.paragraphs))
        if form.get(field, "/DS") is None and not update.was_signed:  # a new default style is more than filling
            update.edit(field.ref).DS = String(default_style_string(form, field))
    elif field.kind == "Tx" and form.get(field, "/RV") is not None:  # its group's, which would show through
        style, lines = default_style(form, field), "".join(_parts(value)).split("\n")
        update.edit(field.ref).RV = String(markup([Paragraph((Span(line, style),), None) for line in lines]))


def settle_appearances(update: Update, painter: FieldPainter) -> list[Finding]:
    """While NeedAppearances is set, viewers draw every field themselves, and drop the letters that its font lacks."""
    return draw_missing(update, painter) if update.snapshot.form.viewers_draw and painter.drawn else []
