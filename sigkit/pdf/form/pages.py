"""The page tree, and the geometry of a page as it is displayed."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pikepdf import Array, Dictionary

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.nodes import Nodes, all_indirect
from sigkit.pdf.file.objects import Ref, Value, entry, integer, number, rectangle, ref_of
from sigkit.rules.changes import Box, Place
from sigkit.rules.words import counted

INHERITED = ("/Resources", "/MediaBox", "/CropBox", "/Rotate")
MANY = 64  # pages
_LETTER = (0.0, 0.0, 612.0, 792.0)


@dataclass(frozen=True)
class Geometry:
    """Converts between a page's own space and points from the lower left corner of what a viewer shows."""

    crop: Box
    rotation: int
    unit: float

    @property
    def size(self) -> tuple[float, float]:
        return self.displayed(self.crop)[2:]

    def displayed(self, rect: Box) -> Box:
        left, bottom, right, top = self.crop
        x1, y1, x2, y2 = rect
        turned = {
            0: (x1 - left, y1 - bottom, x2 - left, y2 - bottom),
            90: (y1 - bottom, right - x2, y2 - bottom, right - x1),
            180: (right - x2, top - y2, right - x1, top - y1),
            270: (top - y2, x1 - left, top - y1, x2 - left),
        }[self.rotation]
        x1, y1, x2, y2 = (round(edge * self.unit, 3) for edge in turned)
        return x1, y1, x2, y2

    def rect(self, box: Box) -> Box:
        left, bottom, right, top = self.crop
        x1, y1, x2, y2 = (edge / self.unit for edge in box)
        return {
            0: (left + x1, bottom + y1, left + x2, bottom + y2),
            90: (right - y2, bottom + x1, right - y1, bottom + x2),
            180: (right - x2, top - y2, right - x1, top - y1),
            270: (left + y1, top - x2, left + y2, top - x1),
        }[self.rotation]


class _Node(NamedTuple):
    kids: tuple[Ref, ...] | None  # None for a page
    annotations: tuple[Ref, ...]


class _Tree(NamedTuple):
    refs: list[Ref]
    branches: dict[Ref, tuple[Ref, ...]]
    annotations: dict[Ref, tuple[Ref, ...]]
    parents: dict[Ref, Ref]


class Pages:
    """Walks the tree itself, since qpdf's page list mends pages in memory, which would look like a change."""

    def __init__(self, root: Value, nodes: Nodes, earlier: "Pages | None" = None, stale: Collection[Ref] = ()) -> None:
        self._nodes = nodes
        self._known: dict[Ref, _Node] = dict(earlier._known) if earlier else {}  # noqa: SLF001
        for ref in stale:
            self._known.pop(ref, None)
        self._geometries: dict[int, Geometry] = {}
        self._top = entry(root, "/Pages")
        if earlier or integer(entry(self._top, "/Count")) <= MANY:
            self._tree  # noqa: B018

    @cached_property
    def _tree(self) -> _Tree:
        """A large tree is walked only when it is needed."""
        tree = _Tree([], {}, {}, {})
        if isinstance(self._top, Dictionary) and self._top.is_indirect:
            self._walk(tree, ref_of(self._top), ())
        return tree

    @cached_property
    def refs(self) -> list[Ref]:
        return self._tree.refs

    @cached_property
    def branches(self) -> dict[Ref, tuple[Ref, ...]]:
        return self._tree.branches

    @cached_property
    def annotations(self) -> dict[Ref, tuple[Ref, ...]]:
        return self._tree.annotations

    @cached_property
    def _parents(self) -> dict[Ref, Ref]:
        return self._tree.parents

    @property
    def is_walked(self) -> bool:
        return "_tree" in vars(self)

    @cached_property
    def _first(self) -> Ref | None:
        """Page 1, if the first kids plainly lead to it."""
        node = self._top
        for _ in range(limits.TREE_DEPTH):
            if not isinstance(node, Dictionary) or not node.is_indirect:
                break
            if "/Kids" not in node:
                return ref_of(node)
            node = kids[0] if isinstance(kids := node["/Kids"], Array) and len(kids) else None
        return None

    def ref_at(self, page: int) -> Ref:
        return (page == 1 and not self.is_walked and self._first) or self.refs[page - 1]

    def _walk(self, tree: _Tree, ref: Ref, above: tuple[Ref, ...]) -> None:
        if not (node := self._known.get(ref) or self._read(ref)):
            return
        if above:
            tree.parents[ref] = above[-1]
        if node.kids is None:
            tree.refs.append(ref)
            tree.annotations[ref] = node.annotations
            return
        if ref in tree.branches:
            raise limits.LimitExceeded("The page tree is cyclic, or holds one branch twice.")
        if len(above) == limits.TREE_DEPTH:
            raise limits.LimitExceeded(f"The page tree is deeper than the limit of {limits.TREE_DEPTH} levels.")
        if len(tree.refs) + len(tree.branches) + len(node.kids) > limits.PAGES:
            raise limits.LimitExceeded(f"The document has more than the limit of {limits.PAGES:,} pages.")
        tree.branches[ref] = node.kids
        path = (*above, ref)
        for kid in node.kids:
            self._walk(tree, kid, path)

    def _read(self, ref: Ref) -> _Node | None:
        value = self._nodes[ref]
        if not isinstance(value, Dictionary):
            return None
        if "/Kids" in value:
            node = _Node(self._nodes.members(value["/Kids"], ref), ())
        else:
            node = _Node(None, self._nodes.members(value["/Annots"], ref) if "/Annots" in value else ())
        if ref[0] > 0 and all_indirect(node.kids or node.annotations):
            self._known[ref] = node
        return node

    def __len__(self) -> int:
        return len(self.refs)

    def resolve(self, page: int) -> int:
        """The number of a page that may be counted from the end, as -1 is."""
        if page == 1 and self._first:
            return 1
        if not 1 <= abs(page) <= len(self):
            raise InputError(f"There is no page {page}: the document has {counted(len(self), 'page')}.")
        return page if page > 0 else len(self) + 1 + page

    def ancestors(self, ref: Ref) -> list[Ref]:
        """The branches above it, the nearest first."""
        return [self._parents[ref], *self.ancestors(self._parents[ref])] if ref in self._parents else []

    def inherited(self, ref: Ref, key: str) -> Value:
        return entry(self._nodes[self.holder(ref, key)], key)

    def holder(self, ref: Ref, key: str) -> Ref:
        """The node that it has or inherits this entry from, or else the topmost."""
        while entry(self._nodes[ref], key) is None and ref in self._parents:
            ref = self._parents[ref]
        return ref

    def geometry(self, page: int) -> Geometry:
        if page not in self._geometries:
            ref = self.refs[page - 1]
            media = rectangle(self.inherited(ref, "/MediaBox")) or _LETTER
            crop = rectangle(self.inherited(ref, "/CropBox")) or media
            shown = (max(media[0], crop[0]), max(media[1], crop[1]), min(media[2], crop[2]), min(media[3], crop[3]))
            unit = number(entry(self._nodes[ref], "/UserUnit")) or 1
            self._geometries[page] = Geometry(
                shown if shown[0] < shown[2] and shown[1] < shown[3] else media,
                quarter_turns(self.inherited(ref, "/Rotate")),
                unit if unit > 0 else 1,
            )
        return self._geometries[page]

    @cached_property
    def showing(self) -> dict[Ref, tuple[int, ...]]:
        """For each annotation, the numbers of the pages that list it."""
        pages: dict[Ref, list[int]] = {}
        for page, ref in enumerate(self.refs, 1):
            for annotation in dict.fromkeys(self.annotations[ref]):
                pages.setdefault(annotation, []).append(page)
        return {annotation: tuple(numbers) for annotation, numbers in pages.items()}

    @cached_property
    def popups(self) -> dict[Ref, Ref]:
        """For each popup, an annotation that names it."""
        return {ref_of(entry(self._nodes[ref], "/Popup")): ref for ref in self.showing}

    def is_filled_by(self, place: Place) -> bool:
        if place.page > len(self):
            return False
        (left, bottom, right, top), (width, height) = place.box, self.geometry(place.page).size
        return left <= 0 and bottom <= 0 and right >= width and top >= height

    def places(self, *annotations: Ref) -> tuple[Place, ...]:
        """Where they can be seen."""
        return tuple(
            Place(page, self.geometry(page).displayed(rect))
            for ref in annotations
            if (rect := rectangle(entry(self._nodes[ref], "/Rect"))) and rect[0] < rect[2] and rect[1] < rect[3]
            for page in self.showing.get(ref, ())
        )


def quarter_turns(value: Value) -> int:
    degrees = integer(value) % 360
    return 0 if degrees % 90 else degrees
