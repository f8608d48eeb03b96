"""Text styles (DA), which a viewer runs when it draws a field or a comment by itself."""

import re
from typing import Any

from pikepdf import Dictionary, Name, String

from sigkit.pdf.draw.materials import Material
from sigkit.pdf.draw.operators import has_plain_operands, stays_a_name
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.stored import appearances
from sigkit.pdf.file.grammar import Rejected, operations
from sigkit.pdf.file.objects import Ref, Value, ancestors, entries, entry, inherited, items, number
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.syntax import names_in

LEAST_TEXT = 0.02  # points. PDFium draws a glyph of a thousandth of a pixel 64 pixels large
_LARGEST_TEXT = 320  # points, at which PDFium may misplace the edge of a glyph by ten points
_FONT = re.compile(rb"/\S+\s+[\d.]+\s+Tf")
_LATIN = (Name.WinAnsiEncoding, Name.MacRomanEncoding, Name.StandardEncoding)
_RESTORED = {39: Name.quotesingle, 96: Name.grave}  # by PDFDocEncoding
_STYLE_OPERATORS = frozenset(b"Tf g rg k G RG K cs CS sc SC Tm Tz TL Tc Tw Ts Tr".split())


def has_plain_style(paintings: Paintings, ref: Ref, style: Value) -> bool:
    """A viewer that draws a field by itself runs the operators in its DA, with the fonts that the form holds.

    If that names no font, it may take the DA of a parent or of the form.
    """
    snapshot, styles = paintings.snapshot, [style]
    if not names_a_font(style):
        styles += [entry(node, "/DA") for node in (*ancestors(snapshot.nodes[ref]), snapshot.form.dictionary)]
    fonts = (font for own in styles if isinstance(own, String) for font in style_fonts(snapshot, ref, own))
    return all(map(is_only_styling, styles)) and all(paintings.materials.is_sound(Material.FONT, own) for own in fonts)


def names_a_font(style: Value) -> bool:
    return isinstance(style, String) and bool(_FONT.search(bytes(style)))


def is_only_styling(style: Value) -> bool:
    if not isinstance(style, String):
        return style is None
    if re.search(rb"[%(<]", bytes(style)):  # poppler overwrites words in it, which can lay bare what those hide
        return False
    try:
        steps = [*operations(bytes(style))]
    except Rejected:
        return False
    is_outlined = any(operator == b"Tr" and operands != [0] for operator, operands in steps)
    return not is_outlined and all(map(_is_styling, steps))


def style_fonts(snapshot: Snapshot, ref: Ref, style: String) -> list[Value]:
    """Those that the style names. Without a name, pdf.js takes Helvetica."""
    named = {"/Helvetica", *names_in(bytes(style))}
    return [font for name, font in _fonts_at_hand(snapshot, ref) if name in named or not name.isascii()]


def covers_ascii(font: Value) -> bool:
    """Whether it is a simple font whose encoding leaves each of those letters in its place."""
    encoding, code = entry(font, "/Encoding"), 0
    for member in items(entry(encoding, "/Differences")):
        if type(member) is not int and 32 <= code < 127 and _RESTORED.get(code) != member:
            return False
        code = member if type(member) is int else code + 1
    base = encoding.get("/BaseEncoding", Name.StandardEncoding) if isinstance(encoding, Dictionary) else encoding
    return base in _LATIN and entry(font, "/Subtype") in (Name.Type1, Name.TrueType)


def _fonts_at_hand(snapshot: Snapshot, ref: Ref) -> list[tuple[str, Value]]:
    """All that a viewer may draw this annotation with, each under its name."""
    annotation = snapshot.nodes[ref]
    lenders = [entry(snapshot.form.dictionary, "/DR"), inherited(annotation, "/DR")]
    lenders += [entry(look, "/Resources") for look in (*appearances(annotation), entry(annotation, "/AP", "/N"))]
    return [pair for lender in lenders for pair in entries(entry(lender, "/Font")).items()]


def _is_styling(step: tuple[bytes, list[Any]]) -> bool:
    operator, operands = step
    if operator == b"Tf":  # PDFium takes any word for the font's name, less its first letter
        size = number(operands[1]) if len(operands) == 2 and isinstance(operands[0], str) else None
        if size is None or (size and not LEAST_TEXT <= abs(size) <= _LARGEST_TEXT):
            return False
    are_names_plain = all(stays_a_name(operand.encode("latin-1")) for operand in operands if isinstance(operand, str))
    return operator in _STYLE_OPERATORS and has_plain_operands(*step) and are_names_plain
