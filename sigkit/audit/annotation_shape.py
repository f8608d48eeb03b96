"""Whether an annotation's entries are of kinds that every viewer gets past (ISO 32000-1 12.5.6)."""

import math

from pikepdf import Dictionary, Name, Stream, String

from sigkit.pdf.draw.shapes import FLAG, NAME, NUMBER, STREAM, array, either, fits, of_type, whole
from sigkit.pdf.file.objects import Value, entry, items

_LOWEST_WAVE = 0.1  # points. MuPDF never finishes a wavy line of no height

_WORD, _NUMBERS = of_type(Name, String), array(NUMBER)
_LOOK = of_type(Stream, Dictionary)
_PLAIN = either(_WORD, NUMBER, FLAG, array(either(_WORD, NUMBER, _NUMBERS)))
_PLAIN_KEYS = """C IC CA ca BM Border T M NM Subj CreationDate RT IT Rotate RD Name Lang State StateModel Open DA Q
CL LE L LL LLE LLO Cap CP CO Vertices InkList QuadPoints Sy OverlayText"""
_ENTRIES = {
    **{f"/{key}": _PLAIN for key in _PLAIN_KEYS.split()},
    **dict.fromkeys(("/Contents", "/RC", "/DS"), either(_WORD, STREAM)),
    **dict.fromkeys(("/BS", "/BE"), lambda own: fits(own, {}, dict.fromkeys(("/W", "/S", "/D", "/I"), _PLAIN))),
    **dict.fromkeys(("/MK", "/Popup", "/IRT"), of_type(Dictionary)),
    "/AP": lambda own: fits(own, {}, dict.fromkeys(("/N", "/R", "/D"), _LOOK)),
    "/AS": NAME,
    "/F": whole(-(1 << 31), (1 << 31) - 1),
}


def is_well_shaped(annotation: Value) -> bool:
    corners = entry(annotation, "/QuadPoints")
    if not fits(annotation, {}, _ENTRIES):
        return False
    if corners is not None and (not _NUMBERS(corners) or len(corners) % 8):  # MuPDF takes zeros for the rest
        return False
    if entry(annotation, "/Subtype") != Name.Squiggly:
        return True
    numbers = [*map(float, items(corners))]
    sides = ((numbers[at : at + 2], numbers[at + 4 : at + 6]) for at in range(0, len(numbers), 8))
    return all(math.dist(*side) >= _LOWEST_WAVE for side in sides)
