"""Where viewers draw a comment from its points, when they find no appearance or do not like the one that it has.

The margins come from what poppler, MuPDF, PDFium and pdf.js were seen to draw.
"""

import math
from cmath import phase
from codecs import BOM_UTF16_BE
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from pikepdf import Stream, String

from sigkit.pdf.file.objects import FAR, Value, entry, items, name_of, number, rectangle, text_of
from sigkit.rules.changes import Box

_SHOWN_AS_ICON = ("Text", "FileAttachment", "Sound", "Caret")
ICON, PDFIUM_ICON = 24, 20  # points
_MITRE_LIMIT = 10  # line widths. A longer one is cut off
_SHORTEST_STEP = 0.25  # points. poppler rounds coordinates, so a shorter step may turn or vanish
_LINE_ENDING = 12  # line widths, as long as MuPDF's arrowhead with its mitre
_CAPTION_LETTER = 10  # points, as wide as a letter of a line's caption may be


def widened(box: Box, margin: float) -> Box:
    margin = min(margin, FAR)
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def is_icon(annotation: Value) -> bool:
    return name_of(entry(annotation, "/Subtype")) in _SHOWN_AS_ICON


def stretched_to(annotation: Value) -> Iterator[Box]:
    """PDFium fits an appearance that has its own mark to all the QuadPoints together."""
    if entry(annotation, "/PDFIUM_HasGeneratedAP") is not None:
        yield from _around(items(entry(annotation, "/QuadPoints")))


def icon_boxes(annotation: Value, rect: Box) -> Iterator[Box]:
    """poppler hangs it from the upper left corner, PDFium stands it on the one named first, and MuPDF centres it."""
    if is_icon(annotation) and not isinstance(entry(annotation, "/AP", "/N"), Stream):
        left, bottom, right, top = rect
        x, y, half = (left + right) / 2, (bottom + top) / 2, ICON / 2
        yield (
            min(left, x - half),
            min(top - ICON, y - half, bottom),
            max(left + ICON, x + half),
            max(top, y + half, bottom + ICON),
        )
        x, y = first_corner(annotation)
        if (x, y) != (left, bottom):
            yield x, y, x + ICON, y + ICON


def first_corner(annotation: Value) -> tuple[float, float]:
    x, y = (number(corner) or 0 for corner in items(entry(annotation, "/Rect"))[:2])
    return x, y


def line_width(annotation: Value) -> float:
    """The widest that any viewer takes."""
    widths = (entry(annotation, "/BS", "/W"), *items(entry(annotation, "/Border"))[2:3])
    return max(1, *(abs(number(width) or 1) for width in widths))


def strokes(annotation: Value) -> Iterator[Box]:
    """Viewers that draw an annotation from its points do not clip it."""
    width = line_width(annotation)
    margin = width * (_LINE_ENDING if entry(annotation, "/LE") is not None else 1)
    margin += sum(abs(number(entry(annotation, key)) or 0) for key in ("/LL", "/LLE", "/LLO"))  # Table 175
    margin += abs(number(entry(annotation, "/BE", "/I")) or 0) * 5
    if entry(annotation, "/Cap") is True:
        margin += math.hypot(*(number(shift) or 0 for shift in items(entry(annotation, "/CO"))))
        margin += _caption_reach(entry(annotation, "/Contents"))
    for path in (
        *(entry(annotation, key) for key in ("/L", "/Vertices", "/CL")),
        *items(entry(annotation, "/InkList")),
    ):
        yield from (widened(box, max(margin, width * _longest_mitre(items(path)))) for box in _around(items(path)))
    subtype, corners = name_of(entry(annotation, "/Subtype")), items(entry(annotation, "/QuadPoints"))
    if subtype == "Line" and len(items(entry(annotation, "/L"))) != 4:  # poppler then takes zeros
        yield widened((0, 0, 0, 0), margin)
    if subtype == "Highlight" and not corners:
        x1, y1, x2, y2 = map(Decimal, rectangle(entry(annotation, "/Rect")) or (0, 0, 0, 0))
        corners = [x1, y2, x2, y2, x1, y1, x2, y1]
    for start in range(0, len(corners), 8):
        for left, bottom, right, top in _around(corners[start : start + 8]):
            quad = [number(coordinate) or 0 for coordinate in corners[start : start + 8]]
            if quad[1::2] == [top, top, bottom, bottom]:
                bulge = (top - bottom) / 4  # a highlight has round ends
                slant = max(abs(quad[0] - quad[4]), abs(quad[2] - quad[6]))  # MuPDF takes a side for the height
                yield widened((left - bulge, bottom - 0.5, right + bulge, top + 0.5), slant / 4)
            else:  # turned, or in another order: viewers then take any of its sides for its height
                yield widened((left, bottom, right, top), math.hypot(right - left, top - bottom) / 4 + 0.5)
    if subtype == "Squiggly" and _has_uneven_quad(corners):  # MuPDF overshoots it, and clips only to all together
        yield from (widened(box, math.dist(box[:2], box[2:]) / 4) for box in _around(corners))
    if (rect := rectangle(entry(annotation, "/Rect"))) and entry(annotation, "/BE", "/I") is not None:
        yield widened(rect, margin)


def _has_uneven_quad(corners: list[Value]) -> bool:
    """Whether the upper edge of one is not the lower edge, moved."""
    numbers = [number(coordinate) or 0 for coordinate in corners]
    points = [*map(complex, numbers[::2], numbers[1::2])]
    edges = [end - start for start, end in zip(points[::2], points[1::2], strict=False)]
    pairs = zip(edges[::2], edges[1::2], strict=False)
    return any(abs(upper - lower) > abs(lower) / 50 or abs(lower) < 1 for upper, lower in pairs)


def _caption_reach(caption: Value) -> float:
    """poppler centres each line, and draws UTF-8 byte by byte."""
    text, raw = text_of(caption) or "", bytes(caption) if isinstance(caption, String) else b""
    letters = len(raw) / 2 if raw.startswith(BOM_UTF16_BE) else max(len(raw), len(text))
    return _CAPTION_LETTER * (letters / 2 + 2 + raw.count(b"\r") + raw.count(b"\n"))


def _longest_mitre(path: list[Value]) -> float:
    """In line widths from its corner, whether a viewer closes the path or not."""
    numbers = [number(coordinate) or 0 for coordinate in path]
    points = [point for point, _ in groupby(map(complex, numbers[::2], numbers[1::2]))]
    points = points[:-1] if points[:1] == points[-1:] else points
    if len(points) > 2 and any(abs(point - points[at - 1]) < _SHORTEST_STEP for at, point in enumerate(points)):
        return _MITRE_LIMIT / 2
    turns = (phase((points[at - 2] - points[at - 1]) / (point - points[at - 1])) for at, point in enumerate(points))
    sines = [abs(math.sin(turn / 2)) for turn in turns] if len(points) > 2 else []
    return max((0.5 / sine for sine in sines if sine * _MITRE_LIMIT > 0.9), default=0)


def _around(path: list[Value]) -> Iterator[Box]:
    coordinates = [number(coordinate) or 0 for coordinate in path]
    if (xs := coordinates[::2]) and (ys := coordinates[1::2]):
        is_sane = max(map(abs, coordinates)) <= FAR
        yield (min(xs), min(ys), max(xs), max(ys)) if is_sane else (-FAR, -FAR, FAR, FAR)
