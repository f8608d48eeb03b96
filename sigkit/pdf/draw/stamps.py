"""Draws signature fields: the invitation to sign, and the signature itself."""

from collections.abc import Sequence
from dataclasses import dataclass

from pikepdf import Dictionary

from sigkit.basics.inputs import Material
from sigkit.pdf.draw.canvas import Canvas, Colour, fill_colour, numbers
from sigkit.pdf.draw.images import add_image
from sigkit.pdf.draw.layout import LEADING, baseline, largest_fitting, wrap
from sigkit.pdf.draw.pens import EmbeddingPen, Pens
from sigkit.pdf.file.objects import Ref, entry, integer, rectangle
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.pages import Geometry, quarter_turns
from sigkit.rules.comments import FLAGS
from sigkit.rules.findings import Finding

Line = tuple[str, bool]  # its text, and whether it stands out
_Row = tuple[str, EmbeddingPen, float]  # with its font size

_INK: Colour = (0.1, 0.16, 0.3)
_MUTED: Colour = (0.42, 0.46, 0.54)
_EMPHASIS = 1.5
_LARGEST_TEXT, _COMFORTABLE_TEXT = 10.0, 5.5


@dataclass(frozen=True)
class Stamp:
    lines: Sequence[Line]
    image: Material | None = None
    font: Material | None = None
    colour: Colour | None = None
    background: Colour | None = None
    border: Colour | None = None


def draw_invitation(pens: Pens, ref: Ref, page: Geometry, label: str) -> None:
    canvas = _upright_canvas(pens.update, ref, page)
    canvas.stroke(canvas.inset(0.5), _MUTED, 0.75, (3, 2))
    _write_lines(canvas, pens, [("Sign here", False), (" ".join(label.split()), True)], _margin(canvas), _MUTED, 8)
    pens.update.edit(ref).AP = Dictionary(N=canvas.finish())


def draw_signature(update: Update, ref: Ref, page: Geometry, stamp: Stamp) -> list[Finding]:
    canvas, pens = _upright_canvas(update, ref, page), Pens(update, stamp.font)
    left = margin = _margin(canvas)
    if stamp.background:
        canvas.box(0, 0, canvas.width, canvas.height, stamp.background)
    if stamp.border:
        canvas.stroke(canvas.inset(0.5), stamp.border, 1)
    if stamp.image is not None:
        image, aspect = add_image(update, stamp.image)
        room = canvas.width * 0.42 if stamp.lines else canvas.width - 2 * margin
        width = min(room, (canvas.height - 2 * margin) * aspect)
        x, y = margin if stamp.lines else (canvas.width - width) / 2, (canvas.height - width / aspect) / 2
        canvas.add(f"q {numbers(width, 0, 0, width / aspect, x, y)} cm {canvas.use('/XObject', image)} Do Q")
        left += width + margin
    elif not stamp.border:
        canvas.box(0, margin / 2, margin / 3, canvas.height - margin, stamp.colour or _INK)
        left += margin / 2
    _write_lines(canvas, pens, stamp.lines, left, stamp.colour or _INK, _LARGEST_TEXT)
    update.edit(ref).AP = Dictionary(N=canvas.finish())
    return pens.findings


def _upright_canvas(update: Update, ref: Ref, page: Geometry) -> Canvas:
    """In points as displayed. Where the widget does not say how it is turned, it follows its page."""
    widget = update.snapshot.nodes[ref]
    x1, y1, x2, y2 = rectangle(entry(widget, "/Rect")) or (0, 0, 0, 0)
    follows_page = not integer(entry(widget, "/F")) & FLAGS["no-rotate"]
    rotation = quarter_turns(entry(widget, "/MK", "/R")) or (page.rotation if follows_page else 0)
    return Canvas(update, (x2 - x1) * page.unit, (y2 - y1) * page.unit, rotation)


def _margin(canvas: Canvas) -> float:
    return min(5, canvas.width / 12, canvas.height / 12)


def _write_lines(canvas: Canvas, pens: Pens, lines: Sequence[Line], left: float, colour: Colour, most: float) -> None:
    room, height = canvas.width - left - _margin(canvas), canvas.height - 2 * _margin(canvas)
    size, rows = _fitted(pens, lines, room, height, most)
    if size < _COMFORTABLE_TEXT:  # a low box holds running text better than a stack of short lines
        running = [(" · ".join(text for text, _ in lines), False)]
        size, rows = max((size, rows), _fitted(pens, running, room, height, most), key=lambda fit: fit[0])
    top = (canvas.height + sum(own for _, _, own in rows) * LEADING) / 2
    canvas.add(fill_colour(colour))
    for text, pen, own in rows:
        pen.write(canvas, text, left, baseline(top - own * LEADING / 2, own), own)
        top -= own * LEADING


def _fitted(pens: Pens, lines: Sequence[Line], room: float, height: float, most: float) -> tuple[float, list[_Row]]:
    styled = [
        (text, pens.bold if stands_out else pens.regular, _EMPHASIS if stands_out else 1) for text, stands_out in lines
    ]

    def rows(size: float) -> list[_Row]:
        return [(row, pen, size * scale) for text, pen, scale in styled for row in wrap(pen, text, room / size / scale)]

    def fits(size: float) -> bool:
        words = (pen.width(word) * scale for text, pen, scale in styled for word in text.split() if len(word) < 24)
        return max(words, default=0) * size <= room and sum(own for _, _, own in rows(size)) * LEADING <= height

    size = largest_fitting(most, fits)
    return size, rows(size)
