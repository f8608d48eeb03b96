"""Works out where a note goes: by its box, its points, or the text that it is anchored to."""

from dataclasses import replace
from typing import NamedTuple

from sigkit.basics.inputs import choose
from sigkit.commenting.checking import check_values
from sigkit.commenting.notes import Note, NoteAnchor, Points
from sigkit.errors import InputError
from sigkit.pdf.comments.sketch import box_around, points_of
from sigkit.pdf.draw.rendering import Renderer
from sigkit.pdf.form.pages import Geometry, Pages
from sigkit.rules.changes import Box
from sigkit.rules.comments import ICON, TEXT_MARKUP, Comment, Numbers, quad_of
from sigkit.rules.words import listed, quoted


class Match(NamedTuple):
    page: int
    start: Numbers  # on the baseline, as displayed
    quads: Numbers


def matches(anchor: NoteAnchor, page: int | None, pages: Pages, pdf: Renderer) -> list[Match]:
    if not anchor.text.strip():
        raise InputError("the text to look for is empty.")
    found = [
        Match(number, pages.geometry(number).displayed((x, y, x, y))[:2], quads)
        for number in ([page] if page else range(1, len(pages) + 1))
        for (x, y), quads in pdf.spans(anchor.text, number)
    ]
    found.sort(key=lambda match: (match.page, -round(match.start[1] / 4), match.start[0]))
    text, occurrence = quoted(anchor.text), anchor.occurrence
    if not found:
        place = f"not on page {page}" if page else "on no page"
        raise InputError(f"the text {text} is {place}. Letter case counts, and a scan has no text.")
    if isinstance(occurrence, str):
        choose(occurrence, ["all"], "anchor.occurrence")
        return found
    where = listed(f"on page {match.page} at ({match.start[0]:.0f}, {match.start[1]:.0f})" for match in found)
    if occurrence is None and len(found) > 1:
        raise InputError(f"the text {text} is {where}. Quote more of it, or choose with page or anchor.occurrence.")
    if occurrence is not None and not 1 <= abs(occurrence) <= len(found):
        raise InputError(f"the text {text} has no occurrence {occurrence}. It is {where}.")
    return [found[occurrence - (occurrence > 0) if occurrence else 0]]


def placed(comment: Comment, note: Note, page: Geometry, match: Match | None) -> Comment:
    comment = _with_lengths(comment, note, page)
    box = note.box
    if note.anchor and match:
        if box:
            raise InputError("give box or anchor, not both.")
        if comment.subtype in TEXT_MARKUP and not note.anchor.size:
            return replace(comment, quad_points=match.quads)
        box = _beside(comment.subtype, note.anchor, match, page)
    if box is None:
        return comment
    check_values(Comment(rect=box))
    box = box_around(points_of(box))
    if comment.subtype in TEXT_MARKUP:
        quad = quad_of(box)
        return replace(comment, quad_points=_own(tuple(zip(quad[::2], quad[1::2], strict=True)), page))
    if not comment.stays_upright:
        return replace(comment, rect=page.rect(box))
    x, y = page.rect((box[0], box[3], box[0], box[3]))[:2]
    return replace(comment, rect=(x, y - (box[3] - box[1]) / page.unit, x + (box[2] - box[0]) / page.unit, y))


def _own(points: Points | None, page: Geometry) -> Numbers | None:
    return None if points is None else tuple(part for x, y in points for part in page.rect((x, y, x, y))[:2])


def _with_lengths(comment: Comment, note: Note, page: Geometry) -> Comment:
    def scaled(length: float | None) -> float | None:
        return None if length is None else length / page.unit

    is_line = comment.subtype == "Line"
    return replace(
        comment,
        line=_own(note.points, page) if is_line else None,
        vertices=None if is_line else _own(note.points, page),
        ink_list=None if note.strokes is None else tuple(_own(stroke, page) or () for stroke in note.strokes),
        callout=_own(note.callout, page),
        popup_rect=note.popup and page.rect(note.popup),
        border_width=scaled(note.width),
        dashes=note.dashes and tuple(dash / page.unit for dash in note.dashes),
        leader_length=scaled(note.leader),
        leader_extension=scaled(note.leader_extension),
        leader_offset=scaled(note.leader_offset),
        caption_offset=note.caption_offset and tuple(shift / page.unit for shift in note.caption_offset),
    )


def _beside(kind: str | None, anchor: NoteAnchor, match: Match, page: Geometry) -> Box:
    left, bottom, right, top = page.displayed(box_around(points_of(match.quads)))
    (x, y), (dx, dy) = match.start, anchor.offset
    if anchor.size:
        box = x, y, x + anchor.size[0], y + anchor.size[1]
    elif kind in ("Text", "FileAttachment"):
        box = x - ICON - 2, top - ICON / 2, x - 2, top + ICON / 2
    elif kind in ("Square", "Circle"):
        box = left - 4, bottom - 4, right + 4, top + 4
    elif kind == "Caret":
        _, y, x, _ = page.displayed(box_around(points_of(match.quads[-8:])))
        box = x - 3, y - 2, x + 5, y + 6
    else:
        raise InputError("this type of comment needs anchor.size, a box or points.")
    return box[0] + dx, box[1] + dy, box[2] + dx, box[3] + dy
