"""A quick look at an embedded font's tables (ISO/IEC 14496-22), without reading its outlines."""

import struct
from functools import lru_cache
from itertools import pairwise

_OF_TABLES = (b"\0\1\0\0", b"true", b"OTTO")
_OF_POSTSCRIPT = (b"%!", b"\x80\1", b"\1\0")  # Type 1, in its two forms, and CFF


def is_whole(data: bytes) -> bool:
    """The tables of a TrueType or OpenType font must lie within it. The last may lack its padding."""
    if not data.startswith(_OF_TABLES):
        return bool(data)
    rows = _directory(data)
    return rows is not None and all(start + length <= len(data) + 3 for _, start, length in rows)


@lru_cache(maxsize=4)
def may_move_points(data: bytes) -> bool:
    """Whether a glyph may have TrueType instructions. Those can move its outline anywhere."""
    if not data.startswith(_OF_TABLES) or (rows := _directory(data)) is None:
        return not data.startswith(_OF_POSTSCRIPT)
    tables = {tag: data[start : start + length] for tag, start, length in rows[:64]}
    if len(tables) < len(rows) or {b"fpgm", b"prep"} & tables.keys():
        return True
    glyphs, table = tables.get(b"glyf", b""), tables.get(b"loca", b"")
    size, unit = (2, 2) if tables.get(b"head", b"")[50:52] == b"\0\0" else (4, 1)
    starts = [unit * int.from_bytes(table[at : at + size]) for at in range(0, min(len(table), size << 16), size)]
    return any(start != end and _has_instructions(glyphs, start) for start, end in pairwise([*starts, len(glyphs)]))


def _directory(data: bytes) -> list[tuple[bytes, int, int]] | None:
    end = 12 + 16 * int.from_bytes(data[4:6])
    return [*struct.iter_unpack(">4s4xII", data[12:end])] if end <= len(data) else None


def _has_instructions(glyphs: bytes, start: int) -> bool:
    """One that is made of other glyphs is taken to have some."""
    contours = int.from_bytes(glyphs[start : start + 2], signed=True)
    at = start + 10 + 2 * contours
    return contours < 0 or any(glyphs[at : at + 2])
