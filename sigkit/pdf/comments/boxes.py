"""Draws the comments that fill a box: shapes, free text, stamps and icons."""

import re

from sigkit.pdf.comments.lines import cloud_size, draw_endings
from sigkit.pdf.comments.sketch import Point, Sketch, corners, oval
from sigkit.pdf.draw.canvas import BLACK, Colour
from sigkit.pdf.draw.layout import LEADING, aligned, baseline, largest_fitting, wrap
from sigkit.pdf.draw.pens import Pen
from sigkit.rules.changes import Box
from sigkit.rules.comments import Comment, text_style

_DARK: Colour = (0.2,)
# Strokes on a square of ten by ten.
_WRITING = ((2.5 + 7j, 7.5 + 7j), (2.5 + 5j, 7.5 + 5j), (2.5 + 3j, 6 + 3j))
_ICONS: dict[str, tuple[tuple[Point, ...], ...]] = {
    "Comment": ((2 + 7.5j, 8 + 7.5j, 8 + 4j, 5 + 4j, 3 + 2j, 3.3 + 4j, 2 + 4j, 2 + 7.5j),),
    "Key": ((2 + 4j, 4.5 + 4j, 4.5 + 6.5j, 2 + 6.5j, 2 + 4j), (4.5 + 5.2j, 8 + 5.2j, 8 + 3.7j), (6.5 + 5.2j, 6.5 + 4j)),
    "Insert": ((2.5 + 2.5j, 5 + 7.5j, 7.5 + 2.5j),),
    "NewParagraph": ((3 + 5j, 5 + 8j, 7 + 5j, 3 + 5j), (3 + 2.8j, 7 + 2.8j)),
    "PushPin": ((3.5 + 8j, 6.5 + 8j, 6 + 6j, 7.3 + 4.5j, 2.7 + 4.5j, 4 + 6j, 3.5 + 8j), (5 + 4.5j, 5 + 1.7j)),
    "Paperclip": ((5 + 6.5j, 5 + 3.5j, 6.5 + 3.5j, 6.5 + 7.5j, 5 + 8.3j, 3.5 + 7.5j, 3.5 + 2.5j, 5 + 1.7j, 6 + 2j),),
    "Graph": ((2 + 8j, 2 + 2j, 8 + 2j), (3.5 + 3.5j, 5 + 6j, 6.3 + 4.7j, 8 + 7.5j)),
    "Tag": ((2 + 5j, 4 + 7j, 8 + 7j, 8 + 3j, 4 + 3j, 2 + 5j), (4.3 + 5j,)),
}
_LETTERS = {"Help": "?", "Paragraph": "¶"}


def inner_rect(comment: Comment) -> Box:
    """The Rect without its fringe. Viewers read RD as left, bottom, right, top, whatever Table 177 says."""
    x1, y1, x2, y2 = comment.rect or (0, 0, 0, 0)
    left, bottom, right, top = comment.fringe or (0, 0, 0, 0)
    return min(x1, x2) + left, min(y1, y2) + bottom, max(x1, x2) - right, max(y1, y2) - top


def _box(sketch: Sketch, comment: Comment) -> Box:
    return sketch.page.displayed(inner_rect(comment))


def _inset(box: Box, margin: float) -> Box:
    margin = min(margin, (box[2] - box[0]) / 2.1, (box[3] - box[1]) / 2.1)
    return box[0] + margin, box[1] + margin, box[2] - margin, box[3] - margin


def _on_grid(box: Box, point: Point) -> Point:
    return complex(box[0] + point.real * (box[2] - box[0]) / 10, box[1] + point.imag * (box[3] - box[1]) / 10)


def draw_shape(sketch: Sketch, comment: Comment) -> None:
    box, is_round = _inset(_box(sketch, comment), sketch.width / 2), comment.subtype == "Circle"
    if size := cloud_size(comment):
        sketch.cloud(oval(box, size) if is_round else corners(box), size)
    elif is_round:
        sketch.ellipse(box)
    elif comment.border_style == "U":
        sketch.lines(corners(box)[:2])
    else:
        sketch.lines(corners(box), closed=True)
        if comment.border_style in ("B", "I") and sketch.width:
            _draw_relief(sketch, _inset(box, sketch.width), is_raised=comment.border_style == "B")


def _draw_relief(sketch: Sketch, box: Box, *, is_raised: bool) -> None:
    (a, b, c, d), stroke = corners(box), sketch.stroke
    for edge, is_lit in (([a, d, c], is_raised), ([a, b, c], not is_raised)):
        sketch.stroke = (0.9,) if is_lit else (0.5,)
        sketch.lines(edge)
    sketch.stroke = stroke


def draw_free_text(sketch: Sketch, comment: Comment) -> None:
    """As in Acrobat, C is the background, and the border has the colour of the text."""
    size, colour = text_style(comment.default_appearance)
    sketch.stroke, sketch.fill, width = colour, comment.color or comment.interior_color or (), sketch.width
    draw_shape(sketch, comment)
    if points := sketch.displayed(comment.callout or ()):
        sketch.width = width or 1
        sketch.lines(points)
        draw_endings(sketch, points, (comment.line_endings or ())[:1])
    box, text = _inset(_box(sketch, comment), width + 2), re.sub(r"\r\n?|[\u2028\u2029]", "\n", comment.contents or "")
    pen, room = sketch.pens.regular, box[2] - box[0]
    text = text.expandtabs(4)
    size = largest_fitting(size, lambda own: len(wrap(pen, text, room / own)) * own * LEADING <= box[3] - box[1])
    for index, row in enumerate(wrap(pen, text, room / size)):
        x = aligned(box[0], room, pen.width(row) * size, comment.alignment or 0)
        sketch.text(pen, row, complex(x, baseline(box[3] - (index + 0.5) * size * LEADING, size)), size, colour)


def _write_centred(sketch: Sketch, pen: Pen, text: str, box: Box, colour: Colour) -> None:
    size = min((box[3] - box[1]) / LEADING, (box[2] - box[0]) / (pen.width(text) or 1))
    x = aligned(box[0], box[2] - box[0], pen.width(text) * size, 1)
    sketch.text(pen, text, complex(x, baseline((box[1] + box[3]) / 2, size)), size, colour)


def draw_stamp(sketch: Sketch, comment: Comment) -> None:
    box, name = _box(sketch, comment), comment.icon or "Draft"
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"^S[BH](?=[A-Z][a-z])", "", name)).upper()
    sketch.width = 2 if comment.border_width is None else sketch.width
    sketch.lines(corners(_inset(box, sketch.width / 2)), closed=True)
    _write_centred(sketch, sketch.pens.bold, words, _inset(box, sketch.width + 3), sketch.stroke or BLACK)


def draw_caret(sketch: Sketch, comment: Comment) -> None:
    box, colour = _box(sketch, comment), sketch.stroke or BLACK
    if comment.symbol == "P":
        middle = (box[0] + box[2]) / 2
        _write_centred(sketch, sketch.pens.bold, "¶", (middle, box[1], box[2], box[3]), colour)
        box = box[0], box[1], middle, box[3]
    sketch.stroke, sketch.fill = (), colour
    a, b, c, d, e = (_on_grid(box, point) for point in (0, 4 + 1j, 5 + 10j, 6 + 1j, 10))
    sketch.curves(a, [(b, (b + c) / 2, c), ((d + c) / 2, d, e)])


def draw_icon(sketch: Sketch, comment: Comment) -> None:
    if comment.subtype == "Text" and comment.in_reply_to and comment.reply_type != "Group":
        return  # 12.5.6.2: a reply is shown in its thread, and not on the page
    box, name = _box(sketch, comment), comment.icon or ("Note" if comment.subtype == "Text" else "PushPin")
    sketch.fill, sketch.stroke, sketch.dashes = sketch.stroke, _DARK, ()
    sketch.width = min(box[2] - box[0], box[3] - box[1]) / 20
    sketch.lines(corners(_inset(box, sketch.width / 2)), closed=True)
    if name in _LETTERS:
        _write_centred(sketch, sketch.pens.bold, _LETTERS[name], _inset(box, sketch.width), _DARK)
        return
    for path in _ICONS.get(name, _WRITING):
        sketch.lines([_on_grid(box, point) for point in path])
