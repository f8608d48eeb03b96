"""poppler tells inline fonts apart by a hash of how they are written, and draws one with another that has the same."""

import struct
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pikepdf import Dictionary

from sigkit.pdf.draw.materials import FONT_KINDS
from sigkit.pdf.file.grammar import Reference, Rejected
from sigkit.pdf.file.objects import Value, name_of
from sigkit.pdf.file.written import parser_at

_FONTS = tuple(f"/{kind}" for kind in FONT_KINDS)
_FACES = [
    *(
        f"/{family}{style}"
        for family in ("Helvetica", "Courier")
        for style in ("", "-Bold", "-Oblique", "-BoldOblique")
    ),
    *(f"/Times-{style}" for style in ("Roman", "Bold", "Italic", "BoldItalic")),
]
# What poppler draws a field or a comment with when it finds no font.
_MADE_UP = [{"/BaseFont": face, "/Subtype": "/Type1", "/Encoding": "/WinAnsiEncoding"} for face in _FACES]
_MADE_UP += [{"/BaseFont": face, "/Subtype": "/Type1"} for face in ("/ZapfDingbats", "/Symbol")]
_SORTED_FROM = 32  # entries, from which poppler may have sorted a dictionary


def is_long_list_with_inline_fonts(value: Value) -> bool:
    """In an indirect list, poppler tells them by their index. It may add to the list, and sort it at any time."""
    members = [own for _, own in value.items()] if isinstance(value, Dictionary) else []
    inline = (own for own in members if isinstance(own, Dictionary) and not own.is_indirect)
    return len(members) >= _SORTED_FROM // 2 and any(
        "/BaseFont" in own or name_of(own.get("/Subtype")) in FONT_KINDS for own in inline
    )


class InlineFonts:
    def __init__(self, *, is_encrypted: bool) -> None:
        self._is_encrypted = is_encrypted
        self._by_hash: dict[int, str] = {}
        self._has_unforeseen = False  # a font whose hash cannot be told
        self._signed: list[tuple[bytes, bool]] = []  # not hashed until an update has such a font

    def collides(self, written: bytes, *, is_signed: bool, is_font: bool = False) -> bool:
        """Whether an object brings a font that poppler may take for another.

        `written` is the object as it stands in the file. It may be the font itself.
        """
        if is_signed:
            self._signed.append((written, is_font))
            return False
        if not self._by_hash:
            self._by_hash = {_hash(self._spelling(font)): repr(font) for font in _MADE_UP}
        while self._signed:
            self._note(*self._signed.pop())
        return self._note(written, is_font)

    def _note(self, written: bytes, is_font: bool) -> bool:
        before, collides = len(self._by_hash), False
        try:
            value = (parser := parser_at(written)).value()
            hashes = [(_hash(self._spelling(font)), repr(font)) for font in ([value] if is_font else _fonts_in(value))]
            is_foreseen = not parser.oddities
        except (Rejected, struct.error):
            hashes, is_foreseen = [], False
        self._has_unforeseen |= not is_foreseen
        for key, font in hashes:
            collides |= self._by_hash.setdefault(key, font) != font
        return collides or not is_foreseen or (self._has_unforeseen and len(self._by_hash) > before)

    def _spelling(self, value: Any) -> bytes:
        """What poppler hashes. Raises `Rejected` or `struct.error` if that cannot be told."""
        match value:
            case None:
                return b"z"
            case bool():
                return b"b" + bytes([value])
            case int():
                return struct.pack("<ci", b"i", value)
            case Decimal():
                return struct.pack("<cd", b"r", _as_poppler_reads(value))
            case str():
                return b"n" + value[1:].encode("latin-1")
            case bytes() if not self._is_encrypted:
                return b"s" + value
            case Reference():
                return struct.pack("<cii", b"f", *value)
            case list():
                return struct.pack("<ci", b"a", len(value)) + b"".join(map(self._spelling, value))
            case dict() if len(value) < _SORTED_FROM:
                pairs = (key[1:].encode("latin-1") + self._spelling(own) for key, own in value.items())
                return struct.pack("<ci", b"d", len(value)) + b"".join(pairs)
        raise Rejected(0, "its hash cannot be told")


@lru_cache(maxsize=64)
def _hash(spelling: bytes) -> int:
    """FNV-1a, folded to 31 bits."""
    state = 2166136261
    for byte in spelling:
        state = (state ^ byte) * 16777619 & 0xFFFFFFFF
    return (state ^ state >> 31) & 0x7FFFFFFF


def _as_poppler_reads(number: Decimal) -> float:
    whole, _, fraction = f"{abs(number):f}".partition(".")
    value, scale = float(whole), 0.1
    for digit in fraction:
        value, scale = value + scale * int(digit), scale * 0.1
    return -value if number.is_signed() else value


def _fonts_in(value: Any, key: str = "") -> Iterator[dict[str, Any]]:
    """Any dictionary in a list of fonts, and what looks like a font under any name."""
    for member in value if isinstance(value, list) else ():
        yield from _fonts_in(member)
    for name, member in value.items() if isinstance(value, dict) else ():
        if isinstance(member, dict):
            kind = member.get("/Subtype")
            if key == "/Font" or "/BaseFont" in member or isinstance(kind, Reference) or kind in _FONTS:
                yield member
        yield from _fonts_in(member, name)
