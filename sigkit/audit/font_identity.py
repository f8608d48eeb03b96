"""Viewers cache fonts, so a new font that they take for a signed one redraws the signed text.

poppler tells inline fonts apart by a hash of 32 bits. pdf.js joins similar fonts that share a descriptor.
"""

import re
from collections.abc import Iterator

from pikepdf import Array, Dictionary, Name

from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, items, ref_of

_OF_A_FONT = re.compile(rb"/BaseFont|/FontDescriptor|/DescendantFonts|/Subtype (?:/(?:Type[013]|TrueType|MMType1) |\d)")
_FONTS = (Name.Type0, Name.Type1, Name.Type3, Name.TrueType, Name.MMType1)
_DESCENDANTS = (Name.CIDFontType0, Name.CIDFontType2)
# These leave no room to work out a collision.
_STANDARD = re.compile(
    rb"<< /BaseFont /(?:Helvetica|Courier|Times|Symbol|ZapfDingbats)(?:-(?:Roman|Bold)?(?:Oblique|Italic)?)? "
    rb"(?:/Encoding /(?:WinAnsi|MacRoman)Encoding )?(?:/Name /(?:Helv|Cour|TiRo|ZaDb|F\d) )?"
    rb"/Subtype /Type1 /Type /Font >>"
)


class FontIdentities:
    def __init__(self) -> None:
        self._inline: set[bytes] = set()
        self._spelt_out: dict[Ref, bytes] = {}  # the descriptors that count as part of an inline font
        self._by_descriptor: dict[Ref, dict[bytes, int]] = {}  # each font, with the revision that brought it
        self._has_made_up_one = self._has_borrowed = False

    @property
    def may_collide(self) -> bool:
        return self._has_borrowed or (self._has_made_up_one and len(self._inline) > 1)

    def note(self, value: Value, text: bytes, revision: int, *, is_signed: bool) -> None:
        """`text` is the object as qpdf writes it."""
        if self._spelt_out and self._spelt_out.get(ref_of(value), text) != text:
            self._inline.add(text)
            self._has_made_up_one = True
        for member in _dictionaries(value) if _OF_A_FONT.search(text) else ():
            for descriptor in _ways_to_descriptor(member):
                users, own = self._by_descriptor.setdefault(descriptor, {}), member.unparse(True)
                self._has_borrowed |= (
                    not is_signed and own not in users and any(born != revision for born in users.values())
                )
                users.setdefault(own, revision)
            kind = entry(member, "/Subtype")
            is_font = kind in _FONTS or (kind not in _DESCENDANTS and "/BaseFont" in member)
            if is_font and member is not value and (own := self._meaning(member)) not in self._inline:
                self._inline.add(own)
                self._has_made_up_one |= not is_signed and not _STANDARD.fullmatch(own)

    def _meaning(self, font: Dictionary) -> bytes:
        """pyHanko writes the same font for each signature, with a descriptor of its own. Those may be mixed up."""
        text, descriptor = font.unparse(), entry(font, "/FontDescriptor")
        if not isinstance(descriptor, Dictionary) or not descriptor.is_indirect or b" R " in descriptor.unparse(True):
            return text
        own = self._spelt_out.setdefault(descriptor.objgen, descriptor.unparse(True))
        return text.replace(b"/FontDescriptor %b " % descriptor.unparse(), b"/FontDescriptor %b " % own)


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
