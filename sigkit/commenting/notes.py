"""The TOML file of notes. Its places are in points from the lower left corner of the page as it is displayed."""

from dataclasses import dataclass

from sigkit.rules.changes import Box

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class NoteAnchor:
    """A template's anchor, but without `size` the text itself is the place."""

    text: str
    size: tuple[float, float] | None = None
    offset: tuple[float, float] = (0, 0)
    occurrence: int | str | None = None


@dataclass(frozen=True, kw_only=True)
class Note:
    type: str | None = None
    name: str | None = None
    text: str | None = None
    author: str | None = None
    subject: str | None = None
    page: int | None = None
    box: Box | None = None
    anchor: NoteAnchor | None = None
    points: Points | None = None
    strokes: tuple[Points, ...] | None = None
    callout: Points | None = None
    color: str | None = None
    fill: str | None = None
    opacity: float | None = None
    flags: tuple[str, ...] | None = None
    width: float | None = None
    border: str | None = None
    dashes: tuple[float, ...] | None = None
    cloudy: float | None = None
    endings: tuple[str, ...] | None = None
    leader: float | None = None
    leader_extension: float | None = None
    leader_offset: float | None = None
    caption: str | None = None
    caption_offset: tuple[float, float] | None = None
    font_size: float | None = None
    align: str | None = None
    icon: str | None = None
    paragraph: bool | None = None
    file: str | None = None
    popup: Box | None = None
    open: bool | None = None
    reply_to: str | None = None
    group: bool | None = None
    state: str | None = None


@dataclass(frozen=True, kw_only=True)
class NotesFile:
    version: int = 1
    author: str | None = None
    comment: tuple[Note, ...] = ()
