"""Whether an annotation's entries are of kinds that every viewer gets past (ISO 32000-1 12.5.6)."""

import math
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

from pikepdf import Dictionary, Name, Stream, String

from sigkit.pdf.draw.shapes import BOX, FLAG, NAME, NUMBER, STREAM, Test, array, either, fits, of_type, whole
from sigkit.pdf.file.objects import Value, entry, inherited, items

_LOWEST_WAVE = 0.1  # points. MuPDF never finishes a wavy line of no height

_MOST_TAGS = 600  # in rich text. pdf.js loses a page's fields to a thousand that are nested

_WORD, _NUMBERS = of_type(Name, String), array(NUMBER)
_LOOK = of_type(Stream, Dictionary)
_PLAIN = either(_WORD, NUMBER, FLAG, array(either(_WORD, NUMBER, _NUMBERS)))
_PLAIN_KEYS = """C IC CA ca BM Border T M NM Subj CreationDate RT IT Rotate Name Lang State StateModel Open DA Q
LE LL LLE LLO Cap CP Sy OverlayText"""


def _in_groups(size: int) -> Test:
    return lambda value: _NUMBERS(value) and not len(value) % size


_ENTRIES = {
    **{f"/{key}": _PLAIN for key in _PLAIN_KEYS.split()},
    **dict.fromkeys(("/Contents", "/DS"), either(_WORD, STREAM)),
    "/RC": either(NAME, STREAM, lambda own: isinstance(own, String) and bytes(own).count(b"<") <= _MOST_TAGS),
    **dict.fromkeys(("/BS", "/BE"), lambda own: fits(own, {}, dict.fromkeys(("/W", "/S", "/D", "/I"), _PLAIN))),
    **dict.fromkeys(("/MK", "/Popup", "/IRT"), of_type(Dictionary)),
    "/AP": lambda own: fits(own, {}, dict.fromkeys(("/N", "/R", "/D"), _LOOK)),
    "/AS": NAME,
    # MuPDF takes zeros for the coordinates that are missing.
    "/L": BOX,
    "/RD": array(NUMBER, 0, 4),
    "/CL": array(NUMBER, 0, 4, 6),
    "/CO": array(NUMBER, 2),
    "/Vertices": _in_groups(2),
    "/InkList": array(_in_groups(2)),
    "/QuadPoints": _in_groups(8),
    "/F": whole(-(1 << 31), (1 << 31) - 1),
}


def is_well_shaped(annotation: Value) -> bool:
    """pdf.js gives a popup the entries of its parent, and a member of a group those of its leader."""
    corners, parent = entry(annotation, "/QuadPoints"), entry(annotation, "/Parent")
    lenders = (entry(annotation, "/IRT"), *((parent, entry(parent, "/IRT")) if _is_popup(annotation) else ()))
    if not all(fits(own, {}, _ENTRIES) for own in (annotation, *(own for own in lenders if own is not None))):
        return False
    if _is_cut_short(entry(annotation, "/Contents")) or _is_cut_short(inherited(annotation, "/V")):
        return False
    if entry(annotation, "/Subtype") != Name.Squiggly:
        return True
    numbers = [*map(float, items(corners))]
    sides = ((numbers[at : at + 2], numbers[at + 4 : at + 6]) for at in range(0, len(numbers), 8))
    return all(math.dist(*side) >= _LOWEST_WAVE for side in sides)


def _is_popup(annotation: Value) -> bool:
    return bool(entry(annotation, "/Subtype") == Name.Popup)


def _is_cut_short(text: Value) -> bool:
    """poppler never finishes laying out UTF-16 with half a letter."""
    return (
        isinstance(text, String) and bytes(text).startswith((BOM_UTF16_BE, BOM_UTF16_LE)) and len(bytes(text)) % 2 == 1
    )
