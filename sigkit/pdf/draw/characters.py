"""Which characters the codes of a font stand for (ISO 32000-1 9.6.6, 9.10)."""

import re
from collections.abc import Callable
from functools import cache

from pikepdf import Name, Stream

from sigkit.pdf.file.objects import Value, entry, integer, items, name_of
from sigkit.pdf.file.streams import Decoder

Characters = Callable[[bytes], str | None]  # None if a code is not known

_CODECS = {"WinAnsiEncoding": "cp1252", "MacRomanEncoding": "mac_roman", "PDFDocEncoding": "pdfdoc_pikepdf"}
SYMBOLIC = 4  # Table 123
_BLOCK = re.compile(rb"beginbf(char|range)(.*?)(?:endbf|\Z)", re.DOTALL)
_HEX = rb"<([0-9a-fA-F]{0,512}+)>\s*+"
_CHARACTER, _RANGE = re.compile(_HEX * 2), re.compile(_HEX * 2 + rb"(?:%b|\[([^\[\]]*+)])" % _HEX)
_LONGEST_MAP, _MOST_CODES = 1 << 21, 1 << 17


def characters_of(font: Value, decoder: Decoder) -> Characters | None:
    """The encoding picks the glyph that is seen, so it goes before ToUnicode, which only claims what a glyph means."""
    encoding = entry(font, "/Encoding")
    if entry(font, "/Subtype") == Name.Type0:
        if re.fullmatch(r"Uni\w+-(UCS2|UTF16)(-HW)?-H", name_of(encoding) or ""):
            return lambda codes: codes.decode("utf-16-be", errors="replace")
        return _by_table(_to_unicode(font, decoder), 2) if name_of(encoding) == "Identity-H" else None
    is_symbolic = integer(entry(font, "/FontDescriptor", "/Flags")) & SYMBOLIC
    if encoding is None and (is_symbolic or name_of(entry(font, "/BaseFont")) in ("Symbol", "ZapfDingbats")):
        return _by_table(_to_unicode(font, decoder), 1)
    return _by_table(encoded_characters(encoding), 1)


def encoded_characters(encoding: Value) -> dict[int, str]:
    """What each code of a simple font means, as far as all viewers agree."""
    characters = _base(name_of(encoding) or name_of(entry(encoding, "/BaseEncoding")))
    if differences := items(entry(encoding, "/Differences")):
        from fontTools.agl import toUnicode

        characters, code = dict(characters), 0
        for item in differences:
            if isinstance(item, int):
                code = item
            else:
                characters[code], code = toUnicode(name_of(item) or ""), code + 1
    return characters


@cache
def _base(name: str | None) -> dict[int, str]:
    codec = _CODECS.get(name or "")
    characters = {code: bytes([code]).decode(codec or "ascii", errors="ignore") for code in range(32, 256)}
    if codec is None:  # StandardEncoding has curly quotes there
        characters[0x27] = characters[0x60] = ""
    return characters | dict.fromkeys(b"\t\n\r", " ")


def _by_table(table: dict[int, str], width: int) -> Characters:
    def text(codes: bytes) -> str | None:
        starts = range(0, len(codes), width)
        numbers = codes if width == 1 else [int.from_bytes(codes[at : at + width]) for at in starts]
        found = [table.get(number, "") for number in numbers]
        return "".join(found) if all(found) else None

    return text


def _to_unicode(font: Value, decoder: Decoder) -> dict[int, str]:
    stream = entry(font, "/ToUnicode")
    data = (decoder.plain_data(stream, _LONGEST_MAP) if isinstance(stream, Stream) else None) or b""
    table: dict[int, str] = {}
    for kind, block in _BLOCK.findall(data) if decoder.may_interpret(len(data)) else ():
        if kind == b"char":
            table.update((int(code or b"0", 16), _text(text)) for code, text in _CHARACTER.findall(block))
            continue
        for first, last, start, listed in _RANGE.findall(block):
            low = int(first or b"0", 16)
            codes = range(low, min(int(last or b"0", 16) + 1, low + _MOST_CODES))
            if not decoder.may_interpret(len(codes)):
                return {}
            if text := _text(start):
                table.update((code, text[:-1] + chr(min(ord(text[-1]) + code - low, 0x10FFFF))) for code in codes)
            else:
                table.update(zip(codes, map(_text, re.findall(_HEX, listed)), strict=False))
    return table


def _text(digits: bytes) -> str:
    return bytes.fromhex(digits[: len(digits) // 2 * 2].decode()).decode("utf-16-be", errors="ignore")
