"""Draws the widgets of text, choice and button fields (ISO 32000-1 12.7.3.3)."""

import math
import re
from dataclasses import dataclass

from pikepdf import Dictionary, Name

from sigkit.pdf.draw.canvas import BLACK, Canvas, Colour, fill_colour, numbers
from sigkit.pdf.draw.layout import LEADING, aligned, baseline, largest_fitting, wrap
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.pens import FormPen, Pen, Pens
from sigkit.pdf.draw.rich import RichBox
from sigkit.pdf.draw.shaping import graphemes
from sigkit.pdf.file.objects import (
    Ref,
    Value,
    entry,
    has_area,
    integer,
    items,
    key_name,
    name_of,
    number,
    rectangle,
    text_of,
)
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField
from sigkit.pdf.form.formats import shown_text
from sigkit.pdf.form.pages import quarter_turns
from sigkit.pdf.form.rich_values import rich_value
from sigkit.rules.findings import Finding
from sigkit.rules.rich_text import ALIGNMENTS, Paragraph, Style, plain_text
from sigkit.rules.words import composed, quoted

OWN_FONT = "/Sigkit"  # in the DA of fields that sigkit creates; their values are drawn with the bundled font
_AUTO_SIZE, _READABLE = 12.0, 4.0
_PADDING = 2.0
_SELECTED: Colour = (0.76, 0.84, 0.95)
_NUMBER = r"([-+]?(?:\d{1,9}\.?\d{0,20}|\.\d{1,20}))\s+"


@dataclass(frozen=True)
class TextStyle:
    """What a DA string says. Size 0 is automatic."""

    font: str = ""
    size: float = 0
    colour: Colour = BLACK

    @classmethod
    def parse(cls, text: str) -> "TextStyle":
        font = re.search(rf"(/[^\s/]+)\s+{_NUMBER}Tf", text)
        colours = (
            re.search(rf"{_NUMBER * count}{operator}\b", text) for count, operator in ((4, "k"), (3, "rg"), (1, "g"))
        )
        colour = next((tuple(map(float, found.groups())) for found in colours if found), BLACK)
        matrix = re.search(rf"{_NUMBER * 6}Tm", text)
        scale = (math.hypot(float(matrix[3]), float(matrix[4])) if matrix else 0) or 1
        return cls(font[1], abs(float(font[2])) * scale, colour) if font else cls(colour=colour)

    def __str__(self) -> str:
        return f"{self.font} {numbers(self.size)} Tf {fill_colour(self.colour)}"


def default_style_string(form: Form, field: FormField) -> str:
    """DS, saying what DA and Q say."""
    widget = (*field.widgets, field.ref)[0]
    style = TextStyle.parse(text_of(form.for_widget(field, widget, "/DA")) or "")
    align = ALIGNMENTS[integer(form.for_widget(field, widget, "/Q")) % 3]
    return str(Style(style.size or _AUTO_SIZE, tuple(rgb_of(style.colour)), align, "Helvetica,sans-serif"))


def rgb_of(colour: Colour) -> bytes:
    levels = [(1 - ink) * (1 - colour[3]) for ink in colour[:3]] if len(colour) == 4 else (colour * 3)[:3]
    return bytes(round(255 * min(max(level, 0), 1)) for level in levels)


def colour_of(value: Value) -> Colour | None:
    parts = tuple(number(part) or 0 for part in items(value))
    return parts if len(parts) in (1, 3, 4) else None


def border_width(widget: Value) -> float:
    widths = (entry(widget, "/BS", "/W"), *items(entry(widget, "/Border"))[2:3], 1)
    return max(0, next(width for width in map(number, widths) if width is not None))


def framed_canvas(update: Update, widget: Value, *, is_round: bool = False) -> Canvas:
    """A canvas with the widget's background and border."""
    x1, y1, x2, y2 = rectangle(entry(widget, "/Rect")) or (0, 0, 0, 0)
    canvas = Canvas(update, x2 - x1, y2 - y1, quarter_turns(entry(widget, "/MK", "/R")))
    radius, thickness = min(canvas.width, canvas.height) / 2, border_width(widget)
    if background := colour_of(entry(widget, "/MK", "/BG")):
        canvas.add(f"{fill_colour(background)} {canvas.circle(radius) if is_round else canvas.inset(0)} f")
    if thickness and (border := colour_of(entry(widget, "/MK", "/BC"))):
        style = name_of(entry(widget, "/BS", "/S"))
        path = canvas.circle(radius - thickness / 2) if is_round else canvas.inset(thickness / 2)
        if style == "U":
            path = f"0 {numbers(thickness / 2)} m {numbers(canvas.width, thickness / 2)} l"
        dashes = [abs(number(dash) or 3) for dash in items(entry(widget, "/BS", "/D")) or [3]] if style == "D" else []
        canvas.stroke(path, border, thickness, dashes)
    return canvas


class FieldPainter:
    def __init__(self, pens: Pens) -> None:
        self._pens, self._update = pens, pens.update
        self._form_pens: dict[str, FormPen | None] = {}
        self.drawn: set[Ref] = set()
        self.findings = pens.findings
        self.paintings = Paintings(pens.update.snapshot)

    def draw_value(self, form: Form, field: FormField, ref: Ref) -> None:
        """Gives the widget of a text or choice field a new appearance, from the value that the field has now."""
        widget, flags = self._update.edit(ref), form.flags(field)
        style = TextStyle.parse(text_of(form.for_widget(field, ref, "/DA")) or "")
        alignment = integer(form.for_widget(field, ref, "/Q"))
        canvas, border = framed_canvas(self._update, widget), border_width(widget)
        text = _text_of_value(form, field).expandtabs(4)
        cells = integer(form.get(field, "/MaxLen")) if field.kind == "Tx" and Flag.COMB in flags else 0
        if field.kind == "Tx" and Flag.PASSWORD in flags:
            text = "*" * len(text)
        if 0 < cells <= canvas.width and (divider := colour_of(entry(widget, "/MK", "/BC"))) and border:
            edges = (canvas.width * cell / cells for cell in range(1, cells))
            canvas.stroke(" ".join(f"{numbers(x, 0)} m {numbers(x, canvas.height)} l" for x in edges), divider, border)
        canvas.add(f"/Tx BMC q {canvas.inset(border)} W n {fill_colour(style.colour)}")
        box = _TextBox(canvas, style, alignment, border)
        if field.kind == "Ch" and Flag.COMBO not in flags:
            chosen = form.selected(field)
            rows = [(" ".join(label.split()), at in chosen) for at, (_, label) in enumerate(form.options(field))]
            box.rows(self._pen(form, style, "".join(label for label, _ in rows)), rows, integer(form.get(field, "/TI")))
        elif text and not cells and Flag.PASSWORD not in flags and (rich := rich_value(form, field)):
            box.rich(self._pens, self._pen(form, style, plain_text(rich)), rich, multiline=Flag.MULTILINE in flags)
        elif text and field.kind == "Tx" and Flag.MULTILINE in flags:
            box.paragraphs(self._pen(form, style, text), text)
        elif text := text.replace("\n", " "):
            pen, characters = self._pen(form, style, text), graphemes(composed(text))
            box.comb(pen, characters, cells) if len(characters) <= cells else box.line(pen, text)
        canvas.add("Q EMC")
        self.drawn.add(ref)
        if box.size_used < min(_READABLE, style.size or _READABLE) and has_area(widget):
            message = f"The value of {quoted(field.name)} fits only at {box.size_used:.1f} points, too small to read."
            self.findings.append(Finding("field.small-text", "warning", message, field.name))
        widget.AP = Dictionary(N=canvas.finish())

    def draw_caption(self, form: Form, field: FormField, ref: Ref) -> None:
        """Draws a pushbutton."""
        widget = self._update.edit(ref)
        style = TextStyle.parse(text_of(form.for_widget(field, ref, "/DA")) or "")
        canvas, caption = (
            framed_canvas(self._update, widget),
            " ".join((text_of(entry(widget, "/MK", "/CA")) or "").split()),
        )
        canvas.add(fill_colour(style.colour))
        _TextBox(canvas, style, 1, border_width(widget)).line(self._pen(form, style, caption), caption)
        widget.AP = Dictionary(N=canvas.finish())

    def _pen(self, form: Form, style: TextStyle, text: str) -> Pen:
        if style.font in ("", OWN_FONT) or self._pens.has_own_font:
            return self._pens.regular
        if style.font not in self._form_pens:
            font = entry(form.dictionary, "/DR", "/Font", style.font)
            self._form_pens[style.font] = FormPen.of(font, must_be_embedded=bool(self._update.snapshot.pdfa_part))
        pen = self._form_pens[style.font]
        return pen if pen and pen.has(text + " ") else self._pens.regular

    def draw_button(self, ref: Ref, on_state: str, *, is_radio: bool, colour: Colour = BLACK) -> None:
        """The marks are paths, so no symbol font is needed."""
        widget = self._update.edit(ref)
        off, on = (framed_canvas(self._update, widget, is_round=is_radio) for _ in range(2))
        side, x, y = min(on.width, on.height), on.width / 2, on.height / 2
        if is_radio:
            on.add(f"{fill_colour(colour)} {on.circle(side * 0.25)} f")
        else:
            start, foot, tip = (
                numbers(x + dx * side, y + dy * side) for dx, dy in ((-0.27, 0), (-0.08, -0.22), (0.28, 0.24))
            )
            on.stroke(f"1 J 1 j {start} m {foot} l {tip} l", colour, side * 0.12)
        looks: Value = Dictionary()
        looks[key_name(on_state)], looks[f"/{OFF}"] = on.finish(), off.finish()
        widget.AP = Dictionary(N=looks)
        if not isinstance(entry(widget, "/AS"), Name):
            widget.AS = Name(f"/{OFF}")


def _text_of_value(form: Form, field: FormField) -> str:
    value = form.value(field)
    parts = [value] if isinstance(value, str) else list(value or ())
    if field.kind == "Ch":
        options = form.options(field)
        labels = dict(options[index] for index in form.selected(field))
        parts = [labels.get(part, part) for part in parts]
    return shown_text(form, field, "\n".join(parts))


@dataclass
class _TextBox:
    """Text that would not fit at its size is set smaller: a clipped amount would misstate what is being signed."""

    canvas: Canvas
    style: TextStyle
    alignment: int
    border: float
    size_used: float = math.inf

    @property
    def left(self) -> float:
        return min(self.border + _PADDING, self.canvas.width / 4)

    @property
    def room(self) -> float:
        return self.canvas.width - 2 * self.left

    @property
    def height(self) -> float:
        return max(self.canvas.height - 2 * self.border, self.canvas.height / 2)

    def line(self, pen: Pen, text: str) -> None:
        most = min(self.style.size, self.height) if self.style.size else self.height / LEADING
        size = min(most, self.room / (pen.width(text) or 1e-6))
        self._write(pen, text, self.canvas.height / 2, size)

    def comb(self, pen: Pen, characters: list[str], cells: int) -> None:
        step = self.canvas.width / cells
        size = min(self.style.size or self.height / LEADING, self.height, step / (max(map(pen.width, characters)) or 1))
        first = int(aligned(0, cells, len(characters), self.alignment))
        for cell, character in enumerate(characters, first):
            x = aligned(cell * step, step, pen.width(character) * size, 1)
            pen.write(self.canvas, character, x, baseline(self.canvas.height / 2, size), size)

    def paragraphs(self, pen: Pen, text: str) -> None:
        def fits(size: float) -> bool:
            return len(wrap(pen, text, self.room / size)) * size * LEADING <= self.height - 1

        size = largest_fitting(self.style.size or _AUTO_SIZE, fits)
        for row, line in enumerate(wrap(pen, text, self.room / size)):
            self._write(pen, line, self._top - (row + 0.5) * size * LEADING, size)

    def rich(self, pens: Pens, pen: Pen, paragraphs: list[Paragraph], *, multiline: bool) -> None:
        if self.room > 0 and self.height > 1:
            look = (self.style.size or _AUTO_SIZE, self.style.colour, self.alignment)
            box = RichBox(pens, pen, *look, self.left, self._top, self.room, self.height - 1)
            self.size_used = box.draw(self.canvas, paragraphs, multiline=multiline)

    def rows(self, pen: Pen, rows: list[tuple[str, bool]], top_index: int) -> None:
        """Scrolls, and shrinks if need be, so that every selected row shows."""
        selected = [index for index, (_, is_selected) in enumerate(rows) if is_selected]
        span = selected[-1] - selected[0] + 1 if selected else 1
        size = min(self.style.size or _AUTO_SIZE, max(self.height - 1, 1) / span / LEADING)
        size = min([size, *(self.room / (pen.width(rows[index][0]) or 1e-6) for index in selected)])
        step = size * LEADING
        visible = max(span, int((self.height - 1) / step))
        first = min(max(top_index, selected[-1] + 1 - visible), selected[0]) if selected else top_index
        for row, (label, is_selected) in enumerate(rows[max(first, 0) :][:visible]):
            if is_selected:
                self.canvas.box(self.border, self._top - (row + 1) * step, self.canvas.width, step, _SELECTED)
                self.canvas.add(fill_colour(self.style.colour))
            self._write(pen, label, self._top - (row + 0.5) * step, size)

    @property
    def _top(self) -> float:
        return self.canvas.height - self.border - 1

    def _write(self, pen: Pen, text: str, middle: float, size: float) -> None:
        self.size_used = size
        x = aligned(self.left, self.room, pen.width(text) * size, self.alignment)
        pen.write(self.canvas, text, x, baseline(middle, size), size)
