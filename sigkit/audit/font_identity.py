"""Viewers cache fonts, so a new font that they take for a signed one redraws the signed text.

poppler tells inline fonts apart by a hash of how they are written. pdf.js joins similar fonts that share a descriptor.
"""

import re
import struct
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pikepdf import Array, Dictionary

from sigkit.pdf.file.grammar import Reference, Rejected
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, items, name_of, ref_of
from sigkit.pdf.file.written import parser_at

_OF_A_FONT = re.compile(
    rb"/BaseFont|/FontDescriptor|/DescendantFonts|/Subtype (?:/(?:Type[013]|TrueType|MMType1|CIDFontType[02]) |\d)"
)
_FONTS = ("/Type0", "/Type1", "/Type3", "/TrueType", "/MMType1", "/CIDFontType0", "/CIDFontType2")
_SORTED_FROM = 32  # entries, from which poppler may have sorted a dictionary


class FontIdentities:
    def __init__(self, *, is_encrypted: bool) -> None:
        self._is_encrypted = is_encrypted
        self._inline: dict[int, bytes] = {}  # by hash
        self._unforeseen: set[bytes] = set()  # inline, and with a hash that cannot be told
        self._unhashed: list[tuple[bytes, bytes]] = []  # signed ones, until an update has an inline font
        self._by_descriptor: dict[Ref, dict[bytes, int]] = {}  # each font, with the revision that brought it
        self.may_collide = False

    def note(self, value: Value, text: bytes, written: Callable[[], bytes], revision: int, *, is_signed: bool) -> None:
        """`text` is the object as qpdf writes it, and `written` gives it as it stands in the file."""
        has_inline = False
        for member in _dictionaries(value) if _OF_A_FONT.search(text) else ():
            for descriptor in _ways_to_descriptor(member):
                users, own = self._by_descriptor.setdefault(descriptor, {}), member.unparse(True)
                is_borrowed = own not in users and any(born != revision for born in users.values())
                self.may_collide |= is_borrowed and not is_signed
                users.setdefault(own, revision)
            has_inline = has_inline or (member is not value and _is_font(member))
        if has_inline and is_signed:
            self._unhashed.append((text, written()))
        elif has_inline:
            while self._unhashed:
                self._note_inline(*self._unhashed.pop())
            self.may_collide |= self._note_inline(text, written())

    def _note_inline(self, text: bytes, written: bytes) -> bool:
        """Whether it brings a font that poppler may take for another."""
        before, collides = len(self._inline) + len(self._unforeseen), False
        try:
            parser = parser_at(written)
            spellings = [self._spelling(font) for font in _written_fonts(parser.value())]
            is_foreseen = not parser.oddities
        except (Rejected, struct.error):
            spellings, is_foreseen = [], False
        if not is_foreseen:
            self._unforeseen.add(text)
        for spelling in spellings:
            collides |= self._inline.setdefault(_hash(spelling), spelling) != spelling
        now = len(self._inline) + len(self._unforeseen)
        return collides or (bool(self._unforeseen) and now > 1 and (now > before or not is_foreseen))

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


def _is_font(value: Dictionary) -> bool:
    return "/BaseFont" in value or f"/{name_of(entry(value, '/Subtype'))}" in _FONTS


def _written_fonts(value: Any) -> Iterator[dict[str, Any]]:
    """Those that stand under a name, as in a list of fonts."""
    for member in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        if isinstance(value, dict) and isinstance(member, dict):
            kind = member.get("/Subtype")
            if "/BaseFont" in member or isinstance(kind, Reference) or kind in _FONTS:
                yield member
        yield from _written_fonts(member)


def _ways_to_descriptor(font: Dictionary) -> set[Ref]:
    """Each object between a font and its descriptor. Whoever shares one of them shares the descriptor."""
    listed = entry(font, "/DescendantFonts")
    holders = [listed, *items(listed), *([font] if "/FontDescriptor" in font else ())]
    return {ref_of(step) for holder in holders for step in (holder, entry(holder, "/FontDescriptor"))} - {DIRECT}


def _dictionaries(value: Value) -> Iterator[Dictionary]:
    """Itself and all that are written inside it, whatever their keys claim."""
    pending = [value]
    while pending:
        if isinstance(holder := pending.pop(), Dictionary):
            yield holder
        members = (*entries(holder).values(), *items(holder))
        pending += [member for member in members if isinstance(member, Dictionary | Array) and not member.is_indirect]
