"""Draws the comments that are given by points: lines, polygons, ink and text markup."""

from sigkit.pdf.comments.sketch import MOST_WAVES, Point, Sketch, box_around, direction
from sigkit.pdf.draw.canvas import BLACK
from sigkit.rules.comments import Comment

_CAPTION = 9.0
# Table 176, for a line that comes from the left and ends at 0. With each, whether it is closed.
_ENDINGS: dict[str, tuple[tuple[Point, ...], bool]] = {
    "Square": ((-0.4 - 0.4j, 0.4 - 0.4j, 0.4 + 0.4j, -0.4 + 0.4j), True),
    "Diamond": ((-0.5, -0.5j, 0.5, 0.5j), True),
    "OpenArrow": ((-1 + 0.5j, 0, -1 - 0.5j), False),
    "ClosedArrow": ((-1 + 0.5j, 0, -1 - 0.5j), True),
    "ROpenArrow": ((1 + 0.5j, 0, 1 - 0.5j), False),
    "RClosedArrow": ((1 + 0.5j, 0, 1 - 0.5j), True),
    "Butt": ((0.5j, -0.5j), False),
    "Slash": ((0.25 + 0.43j, -0.25 - 0.43j), False),
}


def cloud_size(comment: Comment) -> float:
    """How wide a curl is, or 0 for a plain border."""
    intensity = 1 if comment.border_intensity is None else comment.border_intensity
    return 4 + 5 * intensity if comment.border_effect == "C" and intensity else 0


def draw_endings(sketch: Sketch, points: list[Point], endings: tuple[str, ...] | None) -> None:
    size, dashes, sketch.dashes = 4 + 3 * sketch.width, sketch.dashes, ()
    for ending, (tip, before) in zip(endings or (), (points[:2], points[:-3:-1]), strict=False):
        if ending == "Circle":
            sketch.ellipse(box_around([tip], size * 0.4))
        elif ending in _ENDINGS:
            shape, closed = _ENDINGS[ending]
            sketch.lines([tip + point * size * direction(before, tip) for point in shape], closed=closed)
    sketch.dashes = dashes


def draw_line(sketch: Sketch, comment: Comment) -> None:
    feet = sketch.displayed(comment.line or ())
    up, length = direction(*feet) * 1j, comment.leader_length or 0
    start, end = (foot + up * length for foot in feet)
    out = up if length > 0 else -up
    for foot, head in zip(feet, (start, end), strict=True) if length else ():
        sketch.lines([foot + out * (comment.leader_offset or 0), head + out * (comment.leader_extension or 0)])
    gap = _draw_caption(sketch, comment, start, end) if comment.caption and comment.contents else 0
    middle, half = (start + end) / 2, direction(start, end) * gap / 2
    for part in ([start, middle - half], [middle + half, end]) if gap else ([start, end],):
        sketch.lines(part)
    draw_endings(sketch, [start, end], comment.line_endings)


def _draw_caption(sketch: Sketch, comment: Comment, start: Point, end: Point) -> float:
    """Gives the gap that the line must leave for it."""
    text, pen, along = " ".join((comment.contents or "").split()), sketch.pens.regular, direction(start, end)
    width, shift = pen.width(text) * _CAPTION, complex(*(comment.caption_offset or (0, 0)))
    is_inline = comment.caption_position != "Top" and width + 8 < abs(end - start)
    reading = along if (along.real, along.imag) > (0, 0) else -along
    rise = -_CAPTION / 3 if is_inline else sketch.width / 2 + 3
    at = (start + end) / 2 + shift * along + complex(-width / 2, rise) * reading
    sketch.text(pen, text, at, _CAPTION, sketch.stroke or BLACK, reading)
    sketch.take(at + complex(x, y * _CAPTION) * reading for x in (-1, width + 1) for y in (-0.4, 1.1))
    return width + 6 if is_inline and not shift else 0


def draw_polygon(sketch: Sketch, comment: Comment) -> None:
    points = sketch.displayed(comment.vertices or ())
    if comment.subtype == "PolyLine":
        sketch.lines(points)
        draw_endings(sketch, points, comment.line_endings)
    elif size := cloud_size(comment):
        sketch.cloud(points, size)
    else:
        sketch.lines(points, closed=True)


def draw_ink(sketch: Sketch, comment: Comment) -> None:
    for path in comment.ink_list or ():
        sketch.lines(sketch.displayed(path))


def draw_markup(sketch: Sketch, comment: Comment) -> None:
    points, colour = sketch.displayed(comment.quad_points or ()), sketch.stroke
    for index in range(0, len(points), 4):
        quad = points[index : index + 4]
        sketch.take(quad)
        # Table 179 goes round the text from its lower left. Acrobat, and so nearly everyone, writes a Z.
        is_round = ((quad[1] - quad[0]).conjugate() * (quad[3] - quad[2])).real < 0
        top_left, top_right, left, right = (quad[3], quad[2], quad[0], quad[1]) if is_round else quad
        up = top_left - left
        sketch.width = max(abs(up) / 14, 0.5)
        if comment.subtype == "Highlight":
            if sketch.pens.update.snapshot.pdfa_part != 1:  # which has no blending, so that a fill would hide the text
                sketch.stroke, sketch.fill = (), colour
            sketch.lines([left, right, top_right, top_left], closed=True)
        elif comment.subtype == "Squiggly":
            count = min(max(2, round(abs(right - left) / sketch.width / 2.5)), MOST_WAVES)
            sketch.lines([left + (right - left) * n / count + up * (0.02 + n % 2 / 8) for n in range(count + 1)])
        else:
            height = up * (0.42 if comment.subtype == "StrikeOut" else 0.08)
            sketch.lines([left + height, right + height])
