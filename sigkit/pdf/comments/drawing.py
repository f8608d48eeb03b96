"""Gives a comment its appearance, and the Rect that holds all of it."""

from dataclasses import replace

from pikepdf import Array, Dictionary

from sigkit.pdf.comments import boxes, lines
from sigkit.pdf.comments.sketch import Sketch
from sigkit.pdf.draw.canvas import BLACK
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.file.objects import Value
from sigkit.pdf.form.pages import Geometry
from sigkit.rules.comments import TEXT_MARKUP, Comment

_DRAWERS = {
    "Text": boxes.draw_icon,
    "FileAttachment": boxes.draw_icon,
    "FreeText": boxes.draw_free_text,
    "Square": boxes.draw_shape,
    "Circle": boxes.draw_shape,
    "Stamp": boxes.draw_stamp,
    "Caret": boxes.draw_caret,
    "Line": lines.draw_line,
    "Polygon": lines.draw_polygon,
    "PolyLine": lines.draw_polygon,
    "Ink": lines.draw_ink,
    **dict.fromkeys(TEXT_MARKUP, lines.draw_markup),
}
_FRINGED = ("FreeText", "Square", "Circle", "Caret")


def draw_comment(pens: Pens, node: Value, comment: Comment, page: Geometry) -> Comment:
    """Gives the comment with its new Rect and fringe."""
    page = replace(page, unit=1, rotation=0 if comment.stays_upright else page.rotation)
    sketch = _sketch(pens, comment, page)
    _DRAWERS[comment.subtype or ""](sketch, comment)
    look, rect = sketch.finish()
    node.AP, node.Rect = Dictionary(N=look), Array(rect)
    if "/AS" in node:
        del node["/AS"]
    if comment.subtype in _FRINGED:
        edges = zip(boxes.inner_rect(comment), rect, (1, 1, -1, -1), strict=True)
        fringe = tuple(max(0, round((inner - outer) * sign, 3)) for inner, outer, sign in edges)
        node.RD, comment = Array(fringe), replace(comment, fringe=fringe)
    if comment.subtype == "FreeText" and page.rotation:
        node.Rotate = page.rotation  # Acrobat's, for when it draws the text anew
    return replace(comment, rect=rect)


def _sketch(pens: Pens, comment: Comment, page: Geometry) -> Sketch:
    sketch = Sketch(pens, page)
    sketch.stroke, sketch.fill = BLACK if comment.color is None else comment.color, comment.interior_color or ()
    sketch.width = 1 if comment.border_width is None else comment.border_width
    sketch.dashes = (comment.dashes or (3,)) if comment.border_style == "D" else ()
    multiply = comment.subtype == "Highlight" and pens.update.snapshot.pdfa_part != 1
    sketch.blend(1 if comment.opacity is None else comment.opacity, multiply=multiply)
    if comment.rect:
        sketch.take(sketch.displayed(comment.rect))
    return sketch
