"""A comment in PDF's own terms (ISO 32000-1, 12.5.6), whatever file it came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields, replace

Numbers = tuple[float, ...]

TEXT_MARKUP = ("Highlight", "Underline", "Squiggly", "StrikeOut")
WRITABLE = (
    *("Text", "FreeText", "Line", "Square", "Circle", "Polygon", "PolyLine", "Ink"),
    *("Caret", "Stamp", "FileAttachment", *TEXT_MARKUP),
)
ICON = 20.0  # points
_FLAG_NAMES = "invisible hidden print no-zoom no-rotate no-view read-only locked toggle-no-view locked-contents"
FLAGS = {name: 1 << bit for bit, name in enumerate(_FLAG_NAMES.split())}  # Table 165
ENDINGS = (
    *("None", "Square", "Circle", "Diamond", "Butt", "Slash"),
    *("OpenArrow", "ClosedArrow", "ROpenArrow", "RClosedArrow"),
)
STATES = {"Marked": ("Marked", "Unmarked"), "Review": ("Accepted", "Rejected", "Cancelled", "Completed", "None")}


@dataclass(frozen=True)
class Comment:
    """One markup annotation. None is "not given", which an edit leaves as it is.

    Geometry is in the page's own user space, in flat runs of x, y. Names have no
    slash. Dates are PDF date strings. A colour has 0, 1, 3 or 4 parts from 0 to 1.
    """

    subtype: str | None = None
    page: int | None = None  # from 1
    rect: Numbers | None = None
    name: str | None = None  # NM
    author: str | None = None  # T
    contents: str | None = None
    subject: str | None = None  # Subj
    created: str | None = None  # CreationDate
    modified: str | None = None  # M
    color: Numbers | None = None  # C
    interior_color: Numbers | None = None  # IC
    opacity: float | None = None  # CA
    flags: int | None = None  # F
    border_width: float | None = None  # BS W
    border_style: str | None = None  # BS S: S, D, B, I or U
    dashes: Numbers | None = None  # BS D
    border_effect: str | None = None  # BE S: S or C
    border_intensity: float | None = None  # BE I
    quad_points: Numbers | None = None
    line: Numbers | None = None  # L
    line_endings: tuple[str, ...] | None = None  # LE: two, or one for a callout
    leader_length: float | None = None  # LL
    leader_extension: float | None = None  # LLE
    leader_offset: float | None = None  # LLO
    caption: bool | None = None  # Cap
    caption_position: str | None = None  # CP: Inline or Top
    caption_offset: Numbers | None = None  # CO
    vertices: Numbers | None = None
    ink_list: tuple[Numbers, ...] | None = None
    callout: Numbers | None = None  # CL
    intent: str | None = None  # IT
    default_appearance: str | None = None  # DA
    alignment: int | None = None  # Q
    fringe: Numbers | None = None  # RD
    symbol: str | None = None  # Sy
    icon: str | None = None  # Name
    open: bool | None = None
    popup_rect: Numbers | None = None
    popup_open: bool | None = None
    in_reply_to: str | None = None  # the name of the comment that IRT refers to
    reply_type: str | None = None  # RT: R or Group
    state: str | None = None
    state_model: str | None = None
    attachment_name: str | None = None
    attachment: bytes | None = None

    def edited(self, edit: Comment) -> Comment:
        """This comment with whatever the edit gives."""
        given = {each.name: getattr(edit, each.name) for each in fields(edit)}
        return replace(self, **{k: v for k, v in given.items() if v is not None})

    @property
    def stays_upright(self) -> bool:
        """Whether viewers turn it back about its upper left corner on a rotated page (12.5.3, 12.5.6.4)."""
        return self.subtype == "Text" or bool((self.flags or 0) & FLAGS["no-rotate"])


def quad_of(box: Numbers) -> Numbers:
    left, bottom, right, top = box
    return left, top, right, top, left, bottom, right, bottom


def text_style(default_appearance: str | None) -> tuple[float, Numbers]:
    """The size and colour that a DA sets."""
    size, operands = 12.0, list[float]()
    parts: Numbers = (0.0,)
    for word in (default_appearance or "").replace("/", " /").split():
        if re.fullmatch(r"\d{1,4}\.?\d{0,20}|\.\d{1,20}", word):
            operands.append(float(word))
            continue
        if word == "Tf" and operands:
            size = operands[-1] or size
        elif len(operands) == {"g": 1, "rg": 3, "k": 4}.get(word):
            parts = tuple(min(part, 1) for part in operands)
        operands = []
    return size, parts
