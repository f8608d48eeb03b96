"""A drawing on the page as it is displayed, which keeps track of the room that it takes."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.pdf.draw.canvas import CIRCLE, Canvas, Colour, fill_colour, numbers
from sigkit.pdf.draw.pens import Pen, Pens
from sigkit.pdf.form.pages import Geometry
from sigkit.rules.changes import Box

Point = complex  # so that turning is multiplying

MOST_WAVES = 2000


def points_of(flat: Sequence[float]) -> list[Point]:
    return [complex(x, y) for x, y in zip(flat[::2], flat[1::2], strict=False)]


def box_around(points: Iterable[Point], margin: float = 0) -> Box:
    xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
    return min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin


def corners(box: Box) -> list[Point]:
    left, bottom, right, top = box
    return [complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)]


def direction(start: Point, end: Point) -> Point:
    return (end - start) / abs(end - start) if end != start else 1


def _pairs(*points: Point) -> str:
    return " ".join(numbers(point.real, point.imag) for point in points)


class Sketch:
    """`stroke`, `fill`, `width` and `dashes` apply to the next shape."""

    def __init__(self, pens: Pens, page: Geometry) -> None:
        self.pens, self.page = pens, page
        self.stroke: Colour = ()
        self.fill: Colour = ()
        self.width = 1.0
        self.dashes: Sequence[float] = ()
        self._canvas = Canvas(pens.update, 0, 0, page.rotation)
        self._extremes: list[Point] = []

    def displayed(self, flat: Sequence[float]) -> list[Point]:
        return [complex(*self.page.displayed((p.real, p.imag, p.real, p.imag))[:2]) for p in points_of(flat)]

    def take(self, points: Iterable[Point], margin: float = 0) -> None:
        self._extremes += points_of(box_around(points, margin))

    def blend(self, opacity: float, *, multiply: bool) -> None:
        if opacity < 1 or multiply:
            state = Dictionary(CA=opacity, ca=opacity, BM=Name.Multiply if multiply else Name.Normal)
            self._canvas.add(f"{self._canvas.use('/ExtGState', state)} gs")

    def lines(self, points: Sequence[Point], *, closed: bool = False) -> None:
        path = " ".join(f"{_pairs(point)} l" for point in points[1:] or points)
        self._paint(f"{_pairs(points[0])} m {path}", points, closed)

    def curves(self, start: Point, parts: Sequence[tuple[Point, Point, Point]], *, closed: bool = True) -> None:
        path = " ".join(f"{_pairs(*part)} c" for part in parts)
        self._paint(f"{_pairs(start)} m {path}", [start, *(point for part in parts for point in part)], closed)

    def ellipse(self, box: Box) -> None:
        def at(point: Point) -> Point:
            x, y = (point.real + 1) / 2, (point.imag + 1) / 2
            return complex(box[0] + x * (box[2] - box[0]), box[1] + y * (box[3] - box[1]))

        near, far = complex(1, CIRCLE), complex(CIRCLE, 1)
        self.curves(at(1), [(at(near * turn), at(far * turn), at(1j * turn)) for turn in (1, 1j, -1, -1j)])

    def cloud(self, outline: Sequence[Point], size: float) -> None:
        sides = [*pairwise([*outline, outline[0]])]
        outward = -1j if sum((a.conjugate() * b).imag for a, b in sides) > 0 else 1j
        size = max(size, sum(abs(b - a) for a, b in sides) / MOST_WAVES)
        parts = []
        for start, end in sides:
            count = max(1, round(abs(end - start) / size))
            step = (end - start) / count
            bulge = step * outward * 0.6
            feet = [start + step * index for index in range(count + 1)]
            parts += [(a + bulge, b + bulge, b) for a, b in pairwise(feet)]
        self.curves(outline[0], parts)

    def text(self, pen: Pen, text: str, at: Point, size: float, colour: Colour, along: Point = 1) -> None:
        self._canvas.add(f"q {fill_colour(colour)} {_pairs(along, along * 1j, at)} cm")
        pen.write(self._canvas, text, 0, 0, size)
        self._canvas.add("Q")

    def _paint(self, path: str, points: Sequence[Point], closed: bool) -> None:
        """Joins are round, since some viewers let a mitre out of the Rect."""
        strokes, fills = bool(self.stroke and self.width), bool(self.fill and closed)
        self.take(points, self.width / 2 if strokes else 0)
        if not (strokes or fills):
            return
        style = [fill_colour(self.fill)] if fills else []
        if strokes:
            style += [fill_colour(self.stroke).upper(), f"{numbers(self.width)} w 1 j"]
            style.append(f"[{numbers(*self.dashes)}] 0 d" if self.dashes else "1 J")
        operator = "B" if strokes and fills else "S" if strokes else "f"
        self._canvas.add(f"q {' '.join(style)} {path} {'h ' * closed}{operator} Q")

    def finish(self) -> tuple[Stream, Box]:
        """The appearance, and the Rect that shows it at its true size."""
        left, bottom, right, top = box_around(self._extremes)
        box = left, bottom, max(right, left + 1), max(top, bottom + 1)
        stream = self._canvas.finish()
        stream.BBox = Array(box)
        return stream, self.page.rect(box)


def oval(box: Box, spacing: float) -> list[Point]:
    """Points on the ellipse in a box."""
    x, y = (box[2] - box[0]) / 2, (box[3] - box[1]) / 2
    count = min(max(8, round(math.pi * (x + y) / spacing)), MOST_WAVES)
    angles = (math.tau * index / count for index in range(count))
    return [complex(box[0] + x + x * math.cos(angle), box[1] + y + y * math.sin(angle)) for angle in angles]
