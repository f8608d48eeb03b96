"""A font that only poses as one of sigkit's subsets does not spare its page from being drawn."""

import io

import pytest
from fontTools.ttLib import TTFont

import sigkit
from sigkit.pdf.draw.measured_fonts import is_own_program

from support import pdfs


@pytest.fixture(scope="module")
def program():
    with pdfs.opened(sigkit.fill(pdfs.form(), {"memo": "Żółć"}).data) as pdf:
        (font,) = pdfs.field(pdf, "memo").AP.N.Resources.Font.values()
        return font.DescendantFonts[0].FontDescriptor.FontFile2.read_bytes()


CHANGES = {
    "nothing": lambda font, glyph: None,
    "instructions": lambda font, glyph: glyph.program.fromBytecode(b"\0"),
    "a glyph far below": lambda font, glyph: glyph.coordinates.translate((0, -9000)),
    "a tiny em": lambda font, glyph: setattr(font["head"], "unitsPerEm", 16),
    "a name that FreeType knows": lambda font, glyph: font["name"].setName("MingLiU", 1, 3, 1, 0x409),
    "a missing table": lambda font, glyph: font.__delitem__("post"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_only_a_bare_subset_counts_as_measured(program, name):
    font = TTFont(io.BytesIO(program))
    CHANGES[name](font, font["glyf"][font.getGlyphOrder()[1]])
    font.save(changed := io.BytesIO())
    assert is_own_program(changed.getvalue()) == (name == "nothing")
