"""The fonts whose glyphs PDFium is known to measure rightly.

It does not clip text that it reckons to fit. A font misleads it by widths, missing glyphs, instructions, a name that
FreeType treats specially, or a program that does not load. Plain standard fonts and sigkit's own subsets cannot.
"""

import re
import struct
from itertools import pairwise

from pikepdf import Name, Stream

from sigkit.pdf.file.objects import Value, entries, entry, items, name_of
from sigkit.pdf.file.streams import Decoder

_STANDARD = re.compile(r"(Helvetica|Courier)(-Bold|-Oblique|-BoldOblique)?|Times-(Roman|Bold|Italic|BoldItalic)")
_OWN_NAME = re.compile(rb"Regular|(?!.*DLC)[A-Z]{6}\+SourceSansPro(Regular|Semibold)")
_TABLES = [b"OS/2", b"cmap", b"glyf", b"head", b"hhea", b"hmtx", b"loca", b"maxp", b"name", b"post"]
_LARGEST = 1 << 17  # bytes
_EM, _HIGHEST = 1000, 2000  # font units
_REPEATS, _SHORT_X, _SHORT_Y, _SAME_X, _SAME_Y = 8, 2, 4, 16, 32


def is_measured(font: Value, decoder: Decoder) -> bool:
    return entry(font, "/Type") == Name.Font and (_is_standard(font) or _is_own(font, decoder))


def _is_standard(font: Value) -> bool:
    """In its built-in encoding, a text font has codes that PDFium draws and does not measure."""
    name, encoding = name_of(entry(font, "/BaseFont")) or "", entry(font, "/Encoding")
    is_plain = entries(font).keys() <= {"/Type", "/Subtype", "/Name", "/BaseFont", "/Encoding"}
    is_text = encoding == Name.WinAnsiEncoding and _STANDARD.fullmatch(name) is not None
    return (
        is_plain and entry(font, "/Subtype") == Name.Type1 and (is_text or (name, encoding) == ("ZapfDingbats", None))
    )


def _is_own(font: Value, decoder: Decoder) -> bool:
    inner = next(iter(items(entry(font, "/DescendantFonts"))), None)
    names = [entry(font, "/Subtype"), entry(font, "/Encoding"), entry(inner, "/Subtype"), entry(inner, "/CIDToGIDMap")]
    descriptor = entry(inner, "/FontDescriptor")
    if (
        [*map(name_of, names)] != ["Type0", "Identity-H", "CIDFontType2", "Identity"]
        or entry(inner, "/CIDSystemInfo", "/Ordering") != "Identity"
        or not entries(descriptor).keys().isdisjoint(("/FontFile", "/FontFile3"))
        or not isinstance(program := entry(descriptor, "/FontFile2"), Stream)
    ):
        return False
    data = decoder.plain_data(program, _LARGEST)
    try:
        return data is not None and decoder.may_interpret(len(data)) and is_own_program(data)
    except (struct.error, IndexError):  # cut short
        return False


def is_own_program(data: bytes) -> bool:
    """ISO/IEC 14496-22."""
    rows = [*struct.iter_unpack(">4s4xII", data[12 : 12 + 16 * len(_TABLES)])]
    tables = {tag: data[start : start + length] for tag, start, length in rows if start + length <= len(data)}
    if not data.startswith(b"\0\1\0\0\0\x0a") or [*tables] != _TABLES or not all(tables.values()):
        return False
    em, loca_format = struct.unpack(">18xH30xH2x", tables[b"head"])
    version, count = struct.unpack(">IH26x", tables[b"maxp"])
    starts, glyphs = [2 * start for start in struct.unpack(f">{count + 1}H", tables[b"loca"])], tables[b"glyf"]
    return (
        (em, loca_format, version, len(tables[b"hhea"])) == (_EM, 0, 1 << 16, 36)
        and count > 0
        and starts == sorted(starts)
        and _has_own_names(tables[b"name"])
        and all(_is_bare(glyphs[start:end]) for start, end in pairwise(starts) if start < end)
    )


def _has_own_names(table: bytes) -> bool:
    version, count, base = struct.unpack_from(">3H", table)
    names = [table[base + start :][:length] for length, start in struct.iter_unpack(">8xHH", table[6 : 6 + 12 * count])]
    return version == 0 and len(names) == count and all(_OWN_NAME.fullmatch(name.replace(b"\0", b"")) for name in names)


def _is_bare(glyph: bytes) -> bool:
    """A simple outline without instructions, which stays near the baseline."""
    if (contours := int.from_bytes(glyph[:2], signed=True)) <= 0:
        return False
    last, instructions = struct.unpack_from(">HH", glyph, 8 + 2 * contours)
    if instructions or last >= len(glyph):
        return False
    at, flags, height = 12 + 2 * contours, bytearray(), 0
    while len(flags) <= last:
        repeats = glyph[at] & _REPEATS
        flags += glyph[at : at + 1] * (1 + glyph[at + 1] if repeats else 1)
        at += 2 if repeats else 1
    at += sum(1 if flag & _SHORT_X else 0 if flag & _SAME_X else 2 for flag in flags)
    for flag in flags:
        if flag & _SHORT_Y:
            height, at = height + (glyph[at] if flag & _SAME_Y else -glyph[at]), at + 1
        elif not flag & _SAME_Y:
            height, at = height + struct.unpack_from(">h", glyph, at)[0], at + 2
        if abs(height) > _HIGHEST:
            return False
    return len(flags) == int(last) + 1
