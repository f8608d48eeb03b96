"""Where on its page any viewer may put an annotation's ink, which is not always within its Rect.

Viewers draw an annotation from its points when they find no appearance, or do not like the one that it has. The
margins here come from what poppler, MuPDF, PDFium and pdf.js were seen to draw.
"""

import math
from cmath import phase
from codecs import BOM_UTF16_BE
from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import groupby

from pikepdf import Array, Name, Stream, String

from sigkit.audit.annotation_shape import is_well_shaped
from sigkit.pdf.draw.matrices import SINGLE_PRECISION, matrix_of, product, stretch
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.stored import appearances
from sigkit.pdf.file.objects import (
    FAR,
    Ref,
    Value,
    entry,
    has_area,
    integer,
    items,
    name_of,
    number,
    rectangle,
    text_of,
)
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.changes import Box, Place
from sigkit.rules.comments import FLAGS

_SHOWN_AS_ICON = ("Text", "FileAttachment", "Sound", "Caret")
_ICON, _PDFIUM_ICON = 24, 20  # points
_HARMLESS_SPILL = 10.01  # points: the longest mitre of a line that is two points wide
_ROUNDED = 0.01  # points, which is no spill at all
_MITRE_LIMIT = 10  # line widths. A longer one is cut off
_SHORTEST_STEP = 0.25  # points. poppler rounds coordinates, so a shorter step may turn or vanish
_LINE_ENDING = 12  # line widths, as long as MuPDF's arrowhead with its mitre
_CAPTION_LETTER = 10  # points, as wide as a letter of a line's caption may be


def ink_places(paintings: Paintings, ref: Ref, page: int) -> list[Place]:
    """Its own box first, where it has one."""
    pages = paintings.snapshot.pages
    own = pages.showing.get(ref, (page,))  # `page` may be its number after pages were added
    annotation, geometry = paintings.snapshot.nodes[ref], pages.geometry(page if page in own else own[0])
    rect, spill = rectangle(entry(annotation, "/Rect")), spill_of(paintings, ref)
    boxes = [rect] if rect and has_area(annotation) else []
    if rect is None or math.isinf(spill) or _has_sleeping_group(paintings.snapshot, own):
        boxes.append(geometry.crop)
    else:
        boxes += [_widened(rect, spill)] if spill else []
        paths = (
            *items(entry(annotation, "/InkList")),
            entry(annotation, "/Vertices"),
            entry(annotation, "/QuadPoints"),
        )
        paintings.snapshot.decoder.spend(sum(1 + len(path) // 8 for path in paths if isinstance(path, Array)))
        drawn = [*(_widened(box, spill) for box in _stretched_to(annotation)), *_strokes(annotation)]
        icons = [*_icon(annotation, rect)]
        boxes += [*icons, *drawn]
        if geometry.rotation and (integer(entry(annotation, "/F")) & FLAGS["no-rotate"] or _is_icon(annotation)):
            side = max(rect[2] - rect[0], rect[3] - rect[1], _ICON) + spill  # it turns about its upper left corner
            boxes.append(_widened((rect[0], rect[3], rect[0], rect[3]), side))
            x, y = _first_corner(annotation)  # PDFium turns an icon about its own corner
            boxes += [_widened((x, y + _PDFIUM_ICON, x, y + _PDFIUM_ICON), _PDFIUM_ICON + 1)] if icons else []
            boxes += [_turned_anywhere([rect, *drawn])] if drawn else []
    return [
        Place(page, geometry.displayed(box)) for box in boxes if box is rect or not rect or not _lies_within(box, rect)
    ]


def widget_places(paintings: Paintings, refs: Collection[Ref]) -> tuple[Place, ...]:
    """Where viewers draw these from their values: in their boxes, which need not turn with the page."""
    pages, nodes = paintings.snapshot.pages, paintings.snapshot.nodes
    places = [*pages.places(*refs)]
    for ref in (ref for ref in refs if ref in pages.showing and integer(entry(nodes[ref], "/F")) & FLAGS["no-rotate"]):
        turned = (page for page in pages.showing[ref] if pages.geometry(page).rotation and has_area(nodes[ref]))
        places += (place for page in turned for place in ink_places(paintings, ref, page))
    return tuple(dict.fromkeys(places))


def spill_of(paintings: Paintings, ref: Ref) -> float:
    """How far beyond its Rect a viewer may draw its appearances. It may be infinite."""
    annotation = paintings.snapshot.nodes[ref]
    corners = items(entry(annotation, "/Rect"))
    rect = rectangle(entry(annotation, "/Rect"))
    if corners and (len(corners) != 4 or rect is None or max(map(abs, rect)) > FAR):
        return math.inf
    is_widget = ref in paintings.snapshot.form.widgets
    if not is_well_shaped(annotation):
        return math.inf
    boxes = (rect, *_stretched_to(annotation))
    spills = [_spill(paintings, look, ref, box) for look in appearances(annotation) for box in boxes]
    is_layered = spills and entry(annotation, "/OC") is not None and not is_widget  # pdf.js may leave the layer open
    return math.inf if is_layered else max([0, *spills])


def lacks_bounds(paintings: Paintings, ref: Ref) -> bool:
    """Without a BBox, PDFium draws an appearance anywhere on the page, whatever the Rect."""
    looks = appearances(paintings.snapshot.nodes[ref])
    return any(_bounds(look) is None and paintings.of(look, ref).has_ink for look in looks)


def paints(paintings: Paintings, ref: Ref) -> bool:
    """Whether a widget shows anything of its own: by an appearance, or by the colours that a viewer draws one from."""
    widget = paintings.snapshot.nodes[ref]
    is_coloured = any(items(entry(widget, "/MK", key)) for key in ("/BG", "/BC")) or entry(widget, "/MK", "/CA")
    if has_area(widget):
        return bool(is_coloured) or not paintings.are_blank(ref) or not is_well_shaped(widget)
    return spill_of(paintings, ref) > 0


def _bounds(look: Stream) -> Box | None:
    box = rectangle(entry(look, "/BBox"))
    return box if box and len(items(entry(look, "/BBox"))) == 4 and max(map(abs, box)) <= FAR else None


def _spill(paintings: Paintings, look: Stream, ref: Ref, rect: Box | None) -> float:
    painting, box, matrix = paintings.of(look, ref), _bounds(look), matrix_of(look)
    if not paintings.is_sound(painting):
        return math.inf
    if not painting.has_ink:
        return 0
    if box is None or matrix is None or rect is None:
        return math.inf
    corners = [product((1, 0, 0, 1, x, y), matrix)[4:] for x in box[::2] for y in box[1::2]]
    width, height = (max(edges) - min(edges) for edges in zip(*corners, strict=True))
    if min(width, height, rect[2] - rect[0], rect[3] - rect[1]) < 0.01:  # then viewers do not fit one box to the other
        return 0 if box[:2] == box[2:] and rect[:2] == rect[2:] and painting.spill < _ROUNDED else math.inf
    scale = max((rect[2] - rect[0]) / width, (rect[3] - rect[1]) / height)
    largest = 2 * max(map(abs, box)) * max(map(abs, matrix[:4])) + max(map(abs, matrix[4:]))
    if largest * SINGLE_PRECISION * scale > 0.5:  # rounding moves all of it, with its clip
        return math.inf
    spill = painting.spill * stretch(matrix) * scale
    return 0 if spill <= _HARMLESS_SPILL else spill


def _widened(box: Box, margin: float) -> Box:
    margin = min(margin, FAR)
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def _turned_anywhere(boxes: list[Box]) -> Box:
    """Where they land after quarter turns about any point among them. poppler pads a quad by a quarter first."""
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    left, bottom, right, top = min(lefts), min(bottoms), max(rights), max(tops)
    return _widened((left, bottom, right, top), 1.5 * max(right - left, top - bottom))


def _lies_within(box: Box, other: Box) -> bool:
    return other[0] <= box[0] and other[1] <= box[1] and box[2] <= other[2] and box[3] <= other[3]


def _is_icon(annotation: Value) -> bool:
    return name_of(entry(annotation, "/Subtype")) in _SHOWN_AS_ICON


def _has_sleeping_group(snapshot: Snapshot, pages: tuple[int, ...]) -> bool:
    """MuPDF heeds the colours of a page's group that lacks its type only once an annotation blends."""
    groups = (entry(snapshot.nodes[snapshot.pages.refs[page - 1]], "/Group") for page in pages)
    return any(
        entry(own, "/CS") not in (None, Name.DeviceRGB) and entry(own, "/S") != Name.Transparency for own in groups
    )


def _stretched_to(annotation: Value) -> Iterator[Box]:
    """PDFium fits an appearance that has its own mark to all the QuadPoints together."""
    if entry(annotation, "/PDFIUM_HasGeneratedAP") is not None:
        yield from _around(items(entry(annotation, "/QuadPoints")))


def _icon(annotation: Value, rect: Box) -> Iterator[Box]:
    """poppler hangs it from the upper left corner, PDFium stands it on the one named first, and MuPDF centres it."""
    if _is_icon(annotation) and not isinstance(entry(annotation, "/AP", "/N"), Stream):
        left, bottom, right, top = rect
        x, y, half = (left + right) / 2, (bottom + top) / 2, _ICON / 2
        yield (
            min(left, x - half),
            min(top - _ICON, y - half, bottom),
            max(left + _ICON, x + half),
            max(top, y + half, bottom + _ICON),
        )
        x, y = _first_corner(annotation)
        if (x, y) != (left, bottom):
            yield x, y, x + _ICON, y + _ICON


def _first_corner(annotation: Value) -> tuple[float, float]:
    x, y = (number(corner) or 0 for corner in items(entry(annotation, "/Rect"))[:2])
    return x, y


def _strokes(annotation: Value) -> Iterator[Box]:
    """Viewers that draw an annotation from its points do not clip it."""
    widths = (entry(annotation, "/BS", "/W"), *items(entry(annotation, "/Border"))[2:3])
    width = max(1, *(abs(number(width) or 1) for width in widths))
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
        yield from (_widened(box, max(margin, width * _longest_mitre(items(path)))) for box in _around(items(path)))
    subtype, corners = name_of(entry(annotation, "/Subtype")), items(entry(annotation, "/QuadPoints"))
    if subtype == "Line" and len(items(entry(annotation, "/L"))) != 4:  # poppler then takes zeros
        yield _widened((0, 0, 0, 0), margin)
    if subtype == "Highlight" and not corners:
        x1, y1, x2, y2 = map(Decimal, rectangle(entry(annotation, "/Rect")) or (0, 0, 0, 0))
        corners = [x1, y2, x2, y2, x1, y1, x2, y1]
    for start in range(0, len(corners), 8):
        for left, bottom, right, top in _around(corners[start : start + 8]):
            quad = [number(coordinate) or 0 for coordinate in corners[start : start + 8]]
            if quad[1::2] == [top, top, bottom, bottom]:
                bulge = (top - bottom) / 4  # a highlight has round ends
                slant = max(abs(quad[0] - quad[4]), abs(quad[2] - quad[6]))  # MuPDF takes a side for the height
                yield _widened((left - bulge, bottom - 0.5, right + bulge, top + 0.5), slant / 4)
            else:  # turned, or in another order: viewers then take any of its sides for its height
                yield _widened((left, bottom, right, top), math.hypot(right - left, top - bottom) / 4 + 0.5)
    if (rect := rectangle(entry(annotation, "/Rect"))) and entry(annotation, "/BE", "/I") is not None:
        yield _widened(rect, margin)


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
