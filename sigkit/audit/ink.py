"""Where on its page any viewer may put an annotation's ink, which is not always within its Rect."""

import math
from collections.abc import Collection

from pikepdf import Array, Name, Stream

from sigkit.audit.annotation_shape import is_well_shaped
from sigkit.audit.made_up_ink import (
    ICON,
    PDFIUM_ICON,
    first_corner,
    icon_boxes,
    is_icon,
    line_width,
    stretched_to,
    strokes,
    widened,
)
from sigkit.audit.styles import LEAST_TEXT, is_only_styling
from sigkit.pdf.draw.materials import Material
from sigkit.pdf.draw.matrices import SINGLE_PRECISION, flattening, least_stretch, matrix_of, product, stretch
from sigkit.pdf.draw.measured_fonts import is_measured
from sigkit.pdf.draw.painting import Painting, Paintings
from sigkit.pdf.draw.stored import appearances, current_appearance
from sigkit.pdf.file.objects import (
    FAR,
    Ref,
    Value,
    entry,
    has_area,
    integer,
    items,
    rectangle,
)
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.changes import Box, Place
from sigkit.rules.comments import FLAGS

_HARMLESS_SPILL = 10.01  # points: the longest mitre of a line that is two points wide
_ROUNDED = 0.01  # points, which is no spill at all
_LARGEST_PICTURE = 5000  # points. pdf.js makes a canvas of that size for a stencil, however it is clipped
_FLATTEST = 10  # beyond which PDFium may move a stroke, or draw a glyph at a size of its own


def ink_places(paintings: Paintings, ref: Ref, page: int) -> list[Place]:
    """Its own box first, where it has one."""
    pages = paintings.snapshot.pages
    own = pages.showing.get(ref, (page,))  # `page` may be its number after pages were added
    annotation, geometry = paintings.snapshot.nodes[ref], pages.geometry(page if page in own else own[0])
    rect, spill = rectangle(entry(annotation, "/Rect")), spill_of(paintings, ref)
    boxes = [rect] if rect and has_area(annotation) else []
    if rect and not boxes and rect[:2] != rect[2:] and entry(annotation, "/Subtype") != Name.Widget:
        boxes.append(widened(rect, 1))  # PDFium draws it a pixel wide
    if rect is None or math.isinf(spill) or _has_sleeping_group(paintings.snapshot, own):
        boxes.append(geometry.crop)
    else:
        boxes += [widened(rect, spill)] if spill else []
        paths = (
            *items(entry(annotation, "/InkList")),
            entry(annotation, "/Vertices"),
            entry(annotation, "/QuadPoints"),
        )
        paintings.snapshot.decoder.spend(sum(1 + len(path) // 8 for path in paths if isinstance(path, Array)))
        drawn = [*(widened(box, spill) for box in stretched_to(annotation)), *strokes(annotation)]
        icons = [*icon_boxes(annotation, rect)]
        boxes += [*icons, *drawn]
        if geometry.rotation and (integer(entry(annotation, "/F")) & FLAGS["no-rotate"] or is_icon(annotation)):
            side = max(rect[2] - rect[0], rect[3] - rect[1], ICON) + spill  # it turns about its upper left corner
            boxes.append(widened((rect[0], rect[3], rect[0], rect[3]), side))
            x, y = first_corner(annotation)  # PDFium turns an icon about its own corner
            boxes += [widened((x, y + PDFIUM_ICON, x, y + PDFIUM_ICON), PDFIUM_ICON + 1)] if icons else []
            is_made_up = current_appearance(annotation) is None and entry(annotation, "/Subtype") != Name.Widget
            boxes += [_turned_anywhere([rect, *drawn])] if drawn or is_made_up else []  # MuPDF may shrink its box first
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
    is_styled = entry(annotation, "/Subtype") == Name.FreeText and current_appearance(annotation) is None
    if not is_well_shaped(annotation) or (is_styled and not is_only_styling(entry(annotation, "/DA"))):
        return math.inf
    if is_styled and rect and rect[2] - rect[0] <= 4 * line_width(annotation):
        return math.inf  # poppler may never finish breaking its text into lines
    boxes = (rect, *stretched_to(annotation))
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
    is_coloured = has_colours(widget) or entry(widget, "/MK", "/CA")
    if has_area(widget):
        return bool(is_coloured) or not paintings.are_blank(ref) or not is_well_shaped(widget)
    return spill_of(paintings, ref) > 0


def has_colours(widget: Value) -> bool:
    return any(items(entry(widget, "/MK", key)) for key in ("/BG", "/BC"))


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
    across, up = (rect[2] - rect[0]) / width, (rect[3] - rect[1]) / height
    fit = product(matrix, (across, 0, 0, up, 0, 0))
    if painting.flattening * flattening(fit) > _FLATTEST or painting.least_size * least_stretch(fit) < LEAST_TEXT:
        return math.inf
    if painting.least_size * least_stretch(fit) < 1 and not _are_measured(paintings, painting):
        return math.inf  # PDFium squeezes a glyph to its width, which may make it as minute
    if painting.has_outlines and any(kind in (Material.PATTERN, Material.SPACE) for kind, _ in painting.uses):
        return math.inf  # with any that may be a pattern, PDFium leaves some of the matrices out of the pen
    if painting.largest_picture * stretch(fit) > _LARGEST_PICTURE:
        return math.inf
    scale = max(across, up)
    largest = 2 * max(map(abs, box)) * max(map(abs, matrix[:4])) + max(map(abs, matrix[4:]))
    if largest * SINGLE_PRECISION * scale > 0.5:  # rounding moves all of it, with its clip
        return math.inf
    spill = painting.spill * stretch(matrix) * scale
    return 0 if spill <= _HARMLESS_SPILL else spill


def _turned_anywhere(boxes: list[Box]) -> Box:
    """Where they land after quarter turns about any point among them. poppler pads a quad by a quarter first."""
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    left, bottom, right, top = min(lefts), min(bottoms), max(rights), max(tops)
    return widened((left, bottom, right, top), 1.5 * max(right - left, top - bottom))


def _lies_within(box: Box, other: Box) -> bool:
    return other[0] <= box[0] and other[1] <= box[1] and box[2] <= other[2] and box[3] <= other[3]


def _has_sleeping_group(snapshot: Snapshot, pages: tuple[int, ...]) -> bool:
    """MuPDF heeds the colours of a page's group that lacks its type only once an annotation blends."""
    groups = (entry(snapshot.nodes[snapshot.pages.refs[page - 1]], "/Group") for page in pages)
    return any(
        entry(own, "/CS") not in (None, Name.DeviceRGB) and entry(own, "/S") != Name.Transparency for own in groups
    )


def _are_measured(paintings: Paintings, painting: Painting) -> bool:
    return all(is_measured(font, paintings.snapshot.decoder) for kind, font in painting.uses if kind == Material.FONT)
