"""The HTML report: one page that needs nothing else, for someone who is not a programmer."""

import base64
import io
from contextlib import closing
from itertools import groupby
from typing import NamedTuple

from PIL import Image, ImageChops

from sigkit.errors import InputError
from sigkit.pdf.draw.preview import mark
from sigkit.pdf.draw.rendering import renderer
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.rules.changes import Box, Change, Kind, page_before, template_pages
from sigkit.rules.locks import PERMISSION_LEVELS, PERMISSION_WORDS
from sigkit.verifying.report.labels import labels_of
from sigkit.verifying.report.markup import rendered
from sigkit.verifying.report.words import events_of, is_awaited, look_of, problems_of, qualification_words, verdict
from sigkit.verifying.results import Report

_MOST_PAIRS = 20
_PAGE_PIXELS = 1000
_CLOSE_UP_MARGIN = 60  # pixels
_OF_PAGES = (Kind.PAGE_CONTENT, Kind.PAGE_ADDED, Kind.PAGE_REMOVED, Kind.PAGE_FROM_TEMPLATE)


class Picture(NamedTuple):
    page: str
    close_up: str | None


class Comparison(NamedTuple):
    revision: int
    page: int
    changes: list[Change]
    before: Picture | None
    after: Picture | None


def report_page(report: Report, document: Document) -> str:
    visible = _visible_changes(report)
    return rendered(
        "page.html",
        report=report,
        qualification_words=qualification_words,
        look=look_of(report),
        verdict=verdict(report),
        labels=labels_of(report, document),
        problems=[found for found in problems_of(report) if not is_awaited(report, found)],
        events=events_of(report),
        comparisons=[_compare(document, report, *item) for item in visible[:_MOST_PAIRS]],
        not_pictured=len(visible[_MOST_PAIRS:]),
        allows={name: PERMISSION_WORDS[level] for name, level in PERMISSION_LEVELS.items()},
        fingerprint=document.source.prefix_hash("sha256", document.source.size).hexdigest(),
    )


def _visible_changes(report: Report) -> list[tuple[int, int, list[Change]]]:
    """By revision and page, those with a forbidden change first."""
    located = [
        ((change.revision, page), change)
        for change in report.changes
        for page in {place.page for place in change.places} or ([change.page] if change.kind in _OF_PAGES else [])
        if page
    ]
    located.sort(key=lambda pair: pair[0])
    groups = [
        (key[0], key[1], [change for _, change in pairs]) for key, pairs in groupby(located, lambda pair: pair[0])
    ]
    return sorted(groups, key=lambda group: all(change.permitted for change in group[2]))


def _compare(document: Document, report: Report, revision: int, page: int, changes: list[Change]) -> Comparison:
    kinds = {change.kind for change in changes}
    earlier = page_before(template_pages(report.changes), revision, page)
    before = None if earlier is None or kinds == {Kind.PAGE_ADDED} else _draw(document, revision - 1, earlier)
    after = None if kinds == {Kind.PAGE_REMOVED} else _draw(document, revision, page)
    boxes = [place.box for change in changes for place in change.places if place.page == page]
    if Kind.PAGE_CONTENT in kinds and before and after:
        boxes += _difference(before[0], after[0], after[1][0] / after[0].width)
    colour = "#1d5fd1" if all(change.permitted for change in changes) else "#d11d1d"
    return Comparison(revision, page, changes, *(side and _marked(*side, boxes, colour) for side in (before, after)))


def _difference(before: Image.Image, after: Image.Image, scale: float) -> list[Box]:
    """The box, in points, around all pixels that differ."""
    if before.size != after.size or not (pixels := ImageChops.difference(before, after).getbbox()):
        return []
    left, top, right, bottom = pixels
    return [(left * scale, (after.height - bottom) * scale, right * scale, (after.height - top) * scale)]


def _draw(document: Document, revision: int, page: int) -> tuple[Image.Image, tuple[float, float]] | None:
    """The page's picture and its size in points. None if that revision cannot be drawn."""
    try:
        version = document.revisions[revision - 1] if revision <= len(document.revisions) else None
        with closing(document.open(version or document.revisions[-1])) as snapshot, renderer(document, version) as pdf:
            return pdf.picture(page, _PAGE_PIXELS), snapshot.pages.geometry(page).size
    except (InputError, IndexError, *READ_ERRORS):
        return None


def _marked(picture: Image.Image, size: tuple[float, float], boxes: list[Box], colour: str) -> Picture:
    drawn = [mark(picture, size, box, colour) for box in boxes]
    if not drawn:
        return Picture(_encoded(picture), None)
    left, top = (max(min(edges[axis] for edges in drawn) - _CLOSE_UP_MARGIN, 0) for axis in (0, 1))
    right, bottom = (
        min(max(edges[axis + 2] for edges in drawn) + _CLOSE_UP_MARGIN, picture.size[axis]) for axis in (0, 1)
    )
    is_small = left < right and 0 < bottom - top < picture.height / 3
    return Picture(_encoded(picture), _encoded(picture.crop((left, top, right, bottom))) if is_small else None)


def _encoded(picture: Image.Image) -> str:
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(png := io.BytesIO(), "PNG")
    return base64.b64encode(png.getvalue()).decode()
