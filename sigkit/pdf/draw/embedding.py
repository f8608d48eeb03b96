"""Embeds the glyphs in use as a font of their own.

The subset is rebuilt from outlines as TrueType, so that TrueType, CFF and variable fonts all take one path.
"""

import hashlib
import io
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.draw.characters import SYMBOLIC
from sigkit.pdf.draw.faces import Face, bundled_face
from sigkit.pdf.file.update import Update

_NONSYMBOLIC = 32  # Table 123


class Subset:
    """A Type 0 font that grows as text is set, and is completed just before the update is written."""

    def __init__(self, update: Update, face: Face) -> None:
        self._update, self._face = update, face
        self._codes: dict[tuple[int, str], int] = {}
        self.dictionary = update.add(Dictionary(Type=Name.Font, Subtype=Name.Type0, Encoding=Name("/Identity-H")))
        update.before_render.append(self._complete)

    def code(self, glyph: int, text: str) -> int:
        """One glyph gets several codes if it stands for several texts, so that each is extracted rightly."""
        return self._codes.setdefault((glyph, text), len(self._codes) + 1)

    def _complete(self) -> None:
        update, glyphs = self._update, tuple(glyph for glyph, _ in self._codes)
        descriptor = _descriptor(update, self._face, glyphs, (), SYMBOLIC)
        if update.snapshot.pdfa_part == 1:
            present = "1" * (len(glyphs) + 1) + "0" * (-(len(glyphs) + 1) % 8)
            descriptor.CIDSet = update.add_stream(int(present, 2).to_bytes(len(present) // 8))
        descendant = Dictionary(
            Type=Name.Font,
            Subtype=Name.CIDFontType2,
            BaseFont=descriptor.FontName,
            CIDSystemInfo=Dictionary(Registry=String("Adobe"), Ordering=String("Identity"), Supplement=0),
            CIDToGIDMap=Name.Identity,
            FontDescriptor=descriptor,
            W=Array([1, Array(width_of(self._face, glyph) for glyph in glyphs)]),
        )
        self.dictionary.BaseFont = descriptor.FontName
        self.dictionary.DescendantFonts = Array([update.add(descendant)])
        self.dictionary.ToUnicode = update.add_stream(_to_unicode([text for _, text in self._codes]))


def width_of(face: Face, glyph: int) -> int:
    """In thousandths of the font size."""
    return round(int(face.font.get_glyph_h_advance(glyph)) * 1000 / face.units)


def typing_font(update: Update) -> Dictionary:
    """The font in which a viewer draws what is typed into a field. PDF/A wants even that one embedded."""
    font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica, Encoding=Name.WinAnsiEncoding)
    if update.snapshot.pdfa_part:
        face, characters = bundled_face(), bytes(range(32, 256)).decode("cp1252", errors="replace")
        glyphs = tuple(face.font.get_nominal_glyph(ord(character)) or 0 for character in characters)
        font.FontDescriptor = _descriptor(update, face, glyphs, tuple(map(ord, characters)), _NONSYMBOLIC)
        font.Subtype, font.BaseFont = Name.TrueType, font.FontDescriptor.FontName
        font.FirstChar, font.LastChar, font.Widths = 32, 255, Array(width_of(face, glyph) for glyph in glyphs)
    return update.add(font)


def _descriptor(
    update: Update, face: Face, glyphs: tuple[int, ...], characters: tuple[int, ...], flags: int
) -> Dictionary:
    name, program, box = _program(face, glyphs, characters)
    descriptor = Dictionary(
        Type=Name.FontDescriptor,
        FontName=Name(f"/{name}"),
        Flags=flags,
        FontBBox=Array(box),
        ItalicAngle=0,
        Ascent=800,
        Descent=-200,
        CapHeight=660,
        StemV=80,
        FontFile2=update.add_stream(program, Length1=len(program)),
    )
    return update.add(descriptor)


@lru_cache(maxsize=32)
def _program(face: Face, glyphs: tuple[int, ...], characters: tuple[int, ...]) -> tuple[str, bytes, list[int]]:
    from fontTools.fontBuilder import FontBuilder

    tag = "".join(chr(65 + byte % 26) for byte in hashlib.sha256(repr(glyphs).encode()).digest()[:6])
    sources = {".notdef": 0, **{f"g{code}": glyph for code, glyph in enumerate(glyphs, 1)}}
    builder = FontBuilder(face.units, isTTF=True)
    builder.setupGlyphOrder(list(sources))
    builder.setupCharacterMap({character: f"g{code}" for code, character in enumerate(characters, 1)})
    builder.setupGlyf({name: _outline(face, glyph) for name, glyph in sources.items()})
    outlines = builder.font["glyf"]
    builder.setupHorizontalMetrics(
        {
            name: (face.font.get_glyph_h_advance(glyph), getattr(outlines[name], "xMin", 0))
            for name, glyph in sources.items()
        }
    )
    builder.setupHorizontalHeader(ascent=face.units * 4 // 5, descent=-face.units // 5)
    builder.setupNameTable({"familyName": f"{tag}+{face.name}", "styleName": "Regular", "psName": f"{tag}+{face.name}"})
    builder.setupOS2(fsType=0)
    builder.setupPost(keepGlyphNames=False)
    builder.save(program := io.BytesIO())
    head = builder.font["head"]
    box = [edge * 1000 // face.units for edge in (head.xMin, head.yMin, head.xMax, head.yMax)]
    return f"{tag}+{face.name}", program.getvalue(), box


def _outline(face: Face, glyph: int) -> Any:
    from fontTools.pens.cu2quPen import Cu2QuPen
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    pen = TTGlyphPen(None)
    face.font.draw_glyph_with_pen(glyph, Cu2QuPen(pen, face.units / 2000))
    return pen.glyph()


def _to_unicode(texts: Sequence[str]) -> bytes:
    """9.10.3."""
    rows = [f"<{code:04x}> <{text.encode('utf-16-be').hex()}>" for code, text in enumerate(texts, 1)]
    blocks = [rows[start : start + 100] for start in range(0, len(rows), 100)]
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
        *(line for block in blocks for line in (f"{len(block)} beginbfchar", *block, "endbfchar")),
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    ]
    return "\n".join(lines).encode()
