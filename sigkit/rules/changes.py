"""The kinds of change that a revision can make."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from sigkit.rules.words import listed, quoted

Box = tuple[float, float, float, float]
FieldValue = str | tuple[str, ...] | None


class Kind(StrEnum):
    FIELD_FILLED = "field-filled"
    FIELD_CHANGED = "field-changed"
    FIELD_ADDED = "field-added"
    FIELD_REMOVED = "field-removed"
    SIGNATURE_ADDED = "signature-added"
    SIGNATURE_FIELD_ADDED = "signature-field-added"
    VISIBLE_SIGNATURE_FIELD_ADDED = "visible-signature-field-added"
    TIMESTAMP_ADDED = "timestamp-added"
    ANNOTATION_ADDED = "annotation-added"
    ANNOTATION_EDITED = "annotation-edited"
    ANNOTATION_DELETED = "annotation-deleted"
    VALIDATION_DATA = "validation-data"
    METADATA = "metadata"
    PAGE_CONTENT = "page-content"
    PAGE_ADDED = "page-added"
    PAGE_FROM_TEMPLATE = "page-from-template"
    PAGE_REMOVED = "page-removed"
    ACTION = "action"
    OTHER = "other"


@dataclass(frozen=True)
class Place:
    """A box in points from the lower left corner of the page as it is displayed. Pages count from 1."""

    page: int
    box: Box


def overlap(one: Place, other: Place) -> bool:
    """Boxes that only share a border do not."""
    a, b, border = one.box, other.box, 0.5
    width, height = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
    return one.page == other.page and width > border and height > border


@dataclass(frozen=True)
class Change:
    """One difference between a revision and the one before it."""

    revision: int
    kind: Kind
    description: str
    field: str | None = None
    page: int | None = None
    old: FieldValue = None
    new: FieldValue = None
    places: tuple[Place, ...] = ()
    permitted: bool = False


def template_pages(changes: Iterable[Change]) -> list[tuple[int, int]]:
    """The revision and number of each page that was added from a template, in order."""
    added = (change for change in changes if change.kind == Kind.PAGE_FROM_TEMPLATE)
    return sorted({(change.revision, change.page) for change in added if change.page})


def page_at_last(added: Iterable[tuple[int, int]], revision: int, page: int) -> int:
    """The number that a page of this revision has after the `template_pages` of later ones."""
    for later, number in added:
        page += later > revision and number <= page
    return page


def page_before(added: Iterable[tuple[int, int]], revision: int, page: int) -> int | None:
    """The number that a page had in the revision before. None if it is one of this revision's `template_pages`."""
    numbers = [number for own, number in added if own == revision]
    return None if page in numbers else page - sum(number < page for number in numbers)


def shown(value: FieldValue) -> str:
    if not value:
        return "empty"
    return quoted(value) if isinstance(value, str) else listed(map(quoted, value))
