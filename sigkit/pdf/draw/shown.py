"""Whether the stored appearance of a field shows the field's value."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pikepdf import Stream

from sigkit.pdf.draw.painting import Painting, Paintings, Run
from sigkit.pdf.draw.plain_widgets import look_and_value
from sigkit.pdf.draw.stored import current_appearance
from sigkit.pdf.draw.widgets import colour_of, rgb_of
from sigkit.pdf.file.objects import Ref, entry, has_area, integer, name_of, text_of
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField
from sigkit.pdf.form.formats import format_of, has_unknown_format, script_of
from sigkit.pdf.form.rich_values import rich_value
from sigkit.rules.words import quoted

HIDDEN = 2  # Table 165
_WHITE_TEXT = re.compile(r"(?<![\d.])(?:(?:1(?:\.0*)?\s+){3}rg|1(?:\.0*)?\s+g|(?:0(?:\.0*)?\s+){4}k)")
_SAME_LINE = 2.0
_DARK = 160


class Mismatch(NamedTuple):
    """`shown` is a phrase, such as "nothing" or the text in quotes."""

    shown: str
    is_absent: bool = False  # there is no appearance at all, so most viewers draw the value themselves
    is_blank: bool = False
    is_unreadable: bool = False


def mismatches(paintings: Paintings, field: FormField) -> Iterator[Mismatch]:
    """One for each visible widget that does not plainly show the value."""
    snapshot = paintings.snapshot
    kind = snapshot.form.type_of(field)
    for ref in field.widgets:
        widget = snapshot.nodes[ref]
        if ref not in snapshot.pages.showing:
            continue
        plain = look_and_value(widget) if kind == "text" and ref == field.ref else None
        if plain and isinstance(look := snapshot.nodes[plain[0]], Stream):
            if not _is_just((painting := paintings.of(look, ref)).runs, plain[1]):
                yield from _of_painting(snapshot.form, field, ref, painting)
        elif integer(entry(widget, "/F")) & HIDDEN or not has_area(widget):
            continue
        elif kind in ("checkbox", "radio"):
            yield from _of_button(paintings, field, ref)
        elif kind in ("text", "choice"):
            yield from _of_text(paintings, field, ref)


def _of_button(paintings: Paintings, field: FormField, ref: Ref) -> Iterator[Mismatch]:
    form, widget = paintings.snapshot.form, paintings.snapshot.nodes[ref]
    value, state, look = (
        text_of(form.get(field, "/V")) or OFF,
        name_of(entry(widget, "/AS")),
        current_appearance(widget),
    )
    states = form.states(field)
    if state not in (None, OFF) and look is not None and states.get(state, state) != states.get(value, value):
        yield Mismatch(f"{quoted(states.get(state, state))} as chosen")
    elif value != OFF and value == form.on_state_text(ref):
        if state == OFF and not any(name_of(entry(form.nodes[other], "/AS")) == value for other in field.widgets):
            yield Mismatch("nothing as chosen")
        elif state == value and (look is None or not paintings.of(look, ref).has_ink):
            yield Mismatch("nothing", is_absent=look is None, is_blank=True)
    elif value != OFF and not states:
        yield Mismatch("nothing", is_absent=True, is_blank=True)


def _of_text(paintings: Paintings, field: FormField, ref: Ref) -> Iterator[Mismatch]:
    form, look = paintings.snapshot.form, current_appearance(paintings.snapshot.nodes[ref])
    if look is None:
        if not form.is_empty(field):
            yield Mismatch("nothing", is_absent=True, is_blank=True)
        return
    yield from _of_painting(form, field, ref, paintings.of(look, ref))


def _of_painting(form: Form, field: FormField, ref: Ref, painting: Painting) -> Iterator[Mismatch]:
    may_be_white = any(run.is_white for run in painting.runs) and _asks_for_white(form, field, ref)
    runs = [run for run in painting.runs if may_be_white or not run.is_white or field.kind == "Ch"]
    if any(run.text is None for run in runs) or (painting.has_shapes and not runs):
        yield Mismatch("something that cannot be read", is_unreadable=True)
        return
    seen = _in_reading_order([run for run in runs if run.is_inside])
    # Lines that do not fit are drawn below the box, where the reader can scroll to them.
    overflows = bool(seen) and Flag.MULTILINE in form.flags(field) and _shows(form, field, _in_reading_order(runs))
    if not overflows and not _shows(form, field, seen):
        yield Mismatch(quoted(seen) if seen else "nothing", is_blank=not seen)


def _is_just(runs: tuple[Run, ...], value: str) -> bool:
    """The usual case: one piece of text in plain sight, which is the value letter for letter."""
    return len(runs) == 1 and runs[0].text == value and runs[0].is_inside and not runs[0].is_white


def _asks_for_white(form: Form, field: FormField, ref: Ref) -> bool:
    """White in a rich text counts only on a dark background."""
    if _WHITE_TEXT.search(text_of(form.for_widget(field, ref, "/DA")) or ""):
        return True
    background = colour_of(entry(form.nodes[ref], "/MK", "/BG"))
    colours = (span.style.colour for paragraph in rich_value(form, field) or () for span in paragraph.spans)
    return background is not None and min(rgb_of(background)) < _DARK and (255, 255, 255) in colours


def _in_reading_order(runs: list[Run]) -> str:
    lines: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: -run.across):
        if lines and lines[-1][0].across - run.across < _SAME_LINE:
            lines[-1].append(run)
        else:
            lines.append([run])
    texts = ("".join(run.text or "" for run in sorted(line, key=lambda run: run.along)) for line in lines)
    return " ".join(" ".join(texts).split())


def _shows(form: Form, field: FormField, text: str) -> bool:
    value, flags, shown = form.value(field), form.flags(field), _letters(text)
    chosen = [value] if isinstance(value, str) else list(value or ())
    if _is_same_text(shown, _letters("".join(chosen))):
        return True
    if field.kind == "Ch":
        options = form.options(field)
        labels = dict(options[index] for index in form.selected(field))
        if Flag.COMBO not in flags:
            return _is_part_of_list(shown, [_letters(label) for _, label in options]) and bool(shown or not chosen)
        if _is_same_text(shown, _letters("".join(labels.get(part, part) for part in chosen))):
            return True
    elif Flag.PASSWORD in flags:
        return len(set(shown)) <= 1 and not shown.isalnum()
    if has_unknown_format(form, field):  # it may have made any text
        return bool(shown) or not chosen
    format_, stored = format_of(form, field), "".join(chosen)
    if format_ is None or script_of(form, field, "/F") is None:
        return False
    return _is_same_text(shown, _letters(format_.shown(stored))) or format_.is_shown_by(stored, text)


def _is_part_of_list(shown: str, labels: list[str]) -> bool:
    whole = "".join(labels)
    return shown in whole if _is_left_to_right(whole) else set(shown) <= set(whole)


def _letters(text: str) -> str:
    if text.isascii():
        return "".join(text.split())
    kept = (
        letter for letter in unicodedata.normalize("NFKD", text) if unicodedata.category(letter) not in ("Cf", "Cc")
    )
    return "".join("".join(kept).split())


def _is_left_to_right(text: str) -> bool:
    return all(letter < "\u0590" or "\u1e00" <= letter < "\ufb1d" for letter in text)


def _is_same_text(shown: str, value: str) -> bool:
    """Hebrew, Arabic and the scripts of India are not drawn in the order in which they are typed. Numbers are."""
    if shown == value or _is_left_to_right(value):
        return shown == value
    return sorted(shown) == sorted(value) and sorted(re.findall(r"\d+", shown)) == sorted(re.findall(r"\d+", value))
