"""Where on its page an annotation can put ink, which is not always within its Rect."""

from collections.abc import Iterator

from sigkit.pdf.looks import appearances, can_stray, has_ink
from sigkit.pdf.objects import Ref, Value, entry, has_area, items, name_of, number, rectangle
from sigkit.pdf.snapshot import Snapshot
from sigkit.rules.changes import Box, Place

_SHOWN_AS_ICON = ("Text", "FileAttachment", "Sound")
_ICON = 20  # points, about the size at which viewers draw one


def reach(snapshot: Snapshot, ref: Ref, page: int) -> list[Place]:
    annotation, geometry = snapshot.nodes[ref], snapshot.pages.geometry(page)
    if can_stray(snapshot, ref) or inks_without_area(snapshot, ref):
        return [Place(page, geometry.displayed(geometry.crop))]
    places = [place for place in snapshot.pages.places(ref) if place.page == page]
    drawn = () if appearances(annotation) else (*_icon(annotation), *_strokes(annotation))
    return places + [Place(page, geometry.displayed(box)) for box in drawn]


def inks_without_area(snapshot: Snapshot, ref: Ref) -> bool:
    return not has_area(snapshot.nodes[ref]) and has_ink(snapshot, ref)


def _icon(annotation: Value) -> Iterator[Box]:
    """poppler hangs it from the upper left corner, and PDFium stands it on the lower left one."""
    if name_of(entry(annotation, "/Subtype")) in _SHOWN_AS_ICON and (rect := rectangle(entry(annotation, "/Rect"))):
        left, bottom, right, top = rect
        if min(right - left, top - bottom) < _ICON:
            yield left, min(bottom, top - _ICON), left + _ICON, max(top, bottom + _ICON)


def _strokes(annotation: Value) -> Iterator[Box]:
    """Viewers that draw an annotation from its points do not clip it."""
    widths = (entry(annotation, "/BS", "/W"), *items(entry(annotation, "/Border"))[2:3])
    leader = sum(abs(number(entry(annotation, key)) or 0) for key in ("/LL", "/LLE"))  # Table 175
    margin = max(1, *(number(width) or 1 for width in widths)) / 2 + leader
    paths = [entry(annotation, key) for key in ("/QuadPoints", "/L", "/Vertices", "/CL")]
    for path in (*paths, *items(entry(annotation, "/InkList"))):
        coordinates = [number(coordinate) or 0 for coordinate in items(path)]
        if (xs := coordinates[::2]) and (ys := coordinates[1::2]):
            yield min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin
