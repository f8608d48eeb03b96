"""poppler tells inline fonts apart by a hash of 32 bits, so a new one can take a signed one's place."""

import re

from pikepdf import Array, Dictionary, Name

from sigkit.pdf.file.objects import Value, entries, items

_OF_A_FONT = re.compile(rb"/BaseFont|/FontDescriptor|/Subtype /(?:Type[013]|TrueType|MMType1) ")
# These leave no room to work out a collision.
_STANDARD = re.compile(
    rb"<< /BaseFont /(?:Helvetica|Courier|Times|Symbol|ZapfDingbats)(?:-(?:Roman|Bold)?(?:Oblique|Italic)?)? "
    rb"(?:/Encoding /(?:WinAnsi|MacRoman)Encoding )?(?:/Name /(?:Helv|Cour|TiRo|ZaDb|F\d) )?"
    rb"/Subtype /Type1 /Type /Font >>"
)


class InlineFonts:
    def __init__(self) -> None:
        self._all: set[bytes] = set()
        self._has_made_up_one = False

    @property
    def may_collide(self) -> bool:
        return self._has_made_up_one and len(self._all) > 1

    def note(self, value: Value, text: bytes, *, is_signed: bool) -> None:
        """`text` is the object as qpdf writes it."""
        pending = [value] if text.count(b"<<") > isinstance(value, Dictionary) and _OF_A_FONT.search(text) else []
        while pending:
            holder = pending.pop()
            members = [member for key, member in entries(holder).items() if key != "/DescendantFonts"] + items(holder)
            for member in members:
                if not isinstance(member, Dictionary | Array) or member.is_indirect:
                    continue
                if (
                    isinstance(member, Array)
                    or "/Subtype" not in member
                    or "/Rect" in member
                    or not _OF_A_FONT.search(own := member.unparse())
                ):
                    pending.append(member)
                elif own not in self._all and member.Subtype not in (Name.CIDFontType0, Name.CIDFontType2):
                    self._all.add(own)
                    self._has_made_up_one |= not is_signed and not _STANDARD.fullmatch(own)
