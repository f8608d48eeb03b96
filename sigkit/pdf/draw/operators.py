"""The operators of a content stream (ISO 32000-1 Annex A), grouped by what they do."""

import re
from typing import Any

from sigkit.pdf.file.objects import number

STROKING = frozenset({b"S", b"s", b"B", b"B*", b"b", b"b*"})
CLOSING = frozenset({b"s", b"b", b"b*"})
FILLING = frozenset({b"f", b"F", b"f*"})
SHOWING = frozenset({b"Tj", b"TJ", b"'", b'"'})
# They paint nothing, and do not move where later operators paint.
IDLE = frozenset(b"J d ri i SC sc G K RG ET Tc Tw Ts MP DP BX EX".split())
OF_PATHS = {b"m": 2, b"l": 2, b"c": 6, b"v": 4, b"y": 4, b"re": 4, b"h": 0, b"W": 0, b"W*": 0}  # with their operands
WITHIN_PATHS = OF_PATHS | dict.fromkeys({*STROKING, *FILLING, b"n"}, 0) | dict.fromkeys(b"w J j M g G".split(), 1)
WITHIN_PATHS |= {b"rg": 3, b"RG": 3, b"k": 4, b"K": 4}
CORNERS = {b"l": 1, b"c": 2, b"v": 2, b"y": 2}
WHITE = {b"g": [1], b"rg": [1, 1, 1], b"k": [0, 0, 0, 0]}
MOST_OPERANDS = 8  # pdf.js stops at a few dozen
# pdf.js saves up the operands that one operator does not need, and gives them to the next that lacks some.
OPERANDS = (
    dict.fromkeys(b"q Q BT ET T* EMC BX EX".split(), 0)
    | dict.fromkeys(b"ri i CS cs Tc Tw Tz Ts TL Tr MP BMC Tj TJ ' sh Do gs".split(), 1)
    | dict.fromkeys(b"d DP BDC Tf".split(), 2)
    | {b'"': 3, b"cm": 6, b"Tm": 6, **WITHIN_PATHS}
)
_ALL = {*OPERANDS, *IDLE, *b"Td TD scn SCN BI ID EI d0 d1".split()}
_DELIMITER = re.compile(rb"[\0-\x1f()<>\[\]{}/%#]")
_SPACE_TO_PDFIUM = re.compile(rb"[ \x80\xff\xc0]")  # the last ends in 0x80 once it is UTF-8


def stays_a_name(name: bytes) -> bool:
    """PDFium writes a font's name into what it draws without its escapes. Idle words after a space do no harm."""
    return not _DELIMITER.search(name, 1) and _ALL.isdisjoint(_SPACE_TO_PDFIUM.split(name))


def is_well_formed(operator: bytes, operands: list[Any]) -> bool:
    if operator == b"d":
        return [type(operand) is list for operand in operands] == [True, False] and number(operands[1]) is not None
    return len(operands) == WITHIN_PATHS.get(operator) and all(number(operand) is not None for operand in operands)


def has_plain_operands(operator: bytes, operands: list[Any]) -> bool:
    """pdf.js hands most operands on as they are, and loses the page if there is a dictionary among them."""
    if operator in (b"BDC", b"DP"):
        tag, properties = operands
        return isinstance(tag, str) and (not isinstance(properties, dict) or type(properties.get("/MCID", 0)) is int)
    members = operands[0] + operands[1:] if operator in (b"TJ", b"d") and type(operands[0]) is list else operands
    return not any(isinstance(member, dict | list) for member in members)
