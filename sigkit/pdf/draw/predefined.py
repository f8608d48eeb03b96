"""The Chinese, Japanese and Korean fonts that a viewer supplies itself (ISO 32000-1 9.7.5.2)."""

import unicodedata
from typing import NamedTuple

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.draw.characters import SYMBOLIC
from sigkit.pdf.file.update import Update


class Collection(NamedTuple):
    ordering: str
    supplement: int
    font: str
    cmap: str


_JAPANESE = Collection("Japan1", 5, "HeiseiKakuGo-W5", "UniJIS-UTF16-H")
_SIMPLIFIED = Collection("GB1", 4, "STSong-Light", "UniGB-UTF16-H")
_TRADITIONAL = Collection("CNS1", 4, "MSung-Light", "UniCNS-UTF16-H")
_KOREAN = Collection("Korea1", 2, "HYGoThic-Medium", "UniKS-UTF16-H")
# A collection holds the national character sets that it was made for. The narrow ones tell the language best.
_CHARACTER_SETS = (
    ("gb2312", _SIMPLIFIED),
    ("cp932", _JAPANESE),
    ("big5", _TRADITIONAL),
    ("cp949", _KOREAN),
    ("gbk", _SIMPLIFIED),
    ("euc_jis_2004", _JAPANESE),
    ("big5hkscs", _TRADITIONAL),
)


def collection_for(text: str) -> Collection | None:
    """One that has all of the text, if that is East Asian."""
    if not all(unicodedata.east_asian_width(character) in "WFH" for character in text):
        return None
    has_kana = any("\u3040" <= character <= "\u30ff" for character in text)
    for codec, collection in _CHARACTER_SETS[has_kana:]:
        if text.encode(codec, errors="ignore").decode(codec) == text:
            return collection
    return None


def add_font(update: Update, collection: Collection) -> Dictionary:
    """Every glyph is one em wide."""
    name = Name(f"/{collection.font}")
    descriptor = Dictionary(
        Type=Name.FontDescriptor, FontName=name, Flags=SYMBOLIC, FontBBox=Array([0, -200, 1000, 900]),
        ItalicAngle=0, Ascent=880, Descent=-120, CapHeight=880, StemV=80,
    )  # fmt: skip
    system = Dictionary(
        Registry=String("Adobe"), Ordering=String(collection.ordering), Supplement=collection.supplement
    )
    glyphs = Dictionary(
        Type=Name.Font, Subtype=Name.CIDFontType0, BaseFont=name, CIDSystemInfo=system, DW=1000,
        FontDescriptor=update.add(descriptor),
    )  # fmt: skip
    font = Dictionary(
        Type=Name.Font, Subtype=Name.Type0, BaseFont=Name(f"/{collection.font}-{collection.cmap}"),
        Encoding=Name(f"/{collection.cmap}"), DescendantFonts=Array([update.add(glyphs)]),
    )  # fmt: skip
    return update.add(font)
