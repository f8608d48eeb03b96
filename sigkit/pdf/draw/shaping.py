"""Turns a line of text into glyphs in the order in which they are drawn."""

import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, TypeVar

import uharfbuzz as hb

from sigkit.pdf.draw.faces import Face, installed_face, is_invisible

_RIGHT_TO_LEFT = ("R", "AL", "AN")
_PLAIN_CLASSES = ("L", "R", "AL", "EN", "ES", "ET", "AN", "CS", "WS", "ON")
# Ligatures are left out where they are only decoration, so that text is extracted as it was typed.
_FEATURES = {"liga": False, "clig": False}
_Run = TypeVar("_Run")


class Glyph(NamedTuple):
    """Lengths are fractions of the font size."""

    id: int
    advance: float
    dx: float
    dy: float


class Cluster(NamedTuple):
    face: Face
    text: str
    glyphs: tuple[Glyph, ...]


def graphemes(text: str) -> list[str]:
    """Each base character with the marks that follow it."""
    parts: list[str] = []
    for character in text:
        if parts and (unicodedata.category(character).startswith("M") or is_invisible(character)):
            parts[-1] += character
        else:
            parts.append(character)
    return parts


def shape(text: str, faces: list[Face]) -> list[Cluster]:
    """Adds to `faces` each installed font that it has to turn to, so that later text keeps to the same one."""
    parts = graphemes(text)
    keys = zip(levels_of(parts), (_face_for(part, faces) for part in parts), _scripts(parts), strict=True)
    runs = [
        (level, _shape_run("".join(part for _, part in members), face, right_to_left=level % 2 == 1))
        for (level, face, _), members in groupby(zip(keys, parts, strict=True), lambda pair: pair[0])
    ]
    return [cluster for run in in_visual_order(runs) for cluster in run]


def in_visual_order(runs: list[tuple[int, _Run]]) -> list[_Run]:
    """Rule L2 of the Unicode bidirectional algorithm, for runs with their levels."""
    for least in range(max((level for level, _ in runs), default=0), 0, -1):
        spans = [(turn, list(span)) for turn, span in groupby(runs, lambda run, least=least: run[0] >= least)]  # type: ignore[misc]
        runs = [run for turn, span in spans for run in (span[::-1] if turn else span)]
    return [run for _, run in runs]


def has_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(character) in _RIGHT_TO_LEFT for character in text)


def _face_for(part: str, faces: list[Face]) -> Face:
    for face in faces:
        if face.has(part):
            return face
    faces.append(installed_face(part))
    return faces[-1]


def _scripts(parts: list[str]) -> Iterator[str]:
    """Spaces and punctuation belong to the script before them."""
    from fontTools.unicodedata import script

    current = "Latn"
    for part in parts:
        if (own := script(part[0])) not in ("Zyyy", "Zinh"):
            current = own
        yield current


def levels_of(parts: list[str]) -> list[int]:
    if not has_right_to_left("".join(part[0] for part in parts)):
        return [0] * len(parts)
    from bidi import algorithm

    # One stand-in for each part, none of them of a class that the library drops or does not know.
    bases = "".join(part[0] if unicodedata.bidirectional(part[0]) in _PLAIN_CLASSES else "!" for part in parts)
    storage = algorithm.get_empty_storage()
    storage["base_level"] = algorithm.get_base_level(bases)
    storage["base_dir"] = "LR"[storage["base_level"]]
    algorithm.get_embedding_levels(bases, storage)
    algorithm.explicit_embed_and_overrides(storage)
    algorithm.resolve_weak_types(storage)
    algorithm.resolve_neutral_types(storage, False)
    algorithm.resolve_implicit_levels(storage, False)
    return [character["level"] for character in storage["chars"]]


def _shape_run(text: str, face: Face, *, right_to_left: bool) -> Iterator[Cluster]:
    buffer = hb.Buffer()
    buffer.add_codepoints([ord(character) for character in text])
    buffer.direction = "rtl" if right_to_left else "ltr"
    buffer.flags = hb.BufferFlags.REMOVE_DEFAULT_IGNORABLES
    buffer.guess_segment_properties()
    hb.shape(face.font, buffer, _FEATURES)
    shaped = list(zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True))
    starts = sorted({info.cluster for info, _ in shaped})
    ends = dict(zip(starts, [*starts[1:], len(text)], strict=False))
    for start, members in groupby(shaped, lambda pair: pair[0].cluster):
        glyphs = (
            Glyph(info.codepoint, at.x_advance / face.units, at.x_offset / face.units, at.y_offset / face.units)
            for info, at in members
        )
        characters = text[start : ends[start]]
        # Readers turn extracted right-to-left text around, the letters of a ligature included.
        yield Cluster(face, characters[::-1] if right_to_left else characters, tuple(glyphs))
