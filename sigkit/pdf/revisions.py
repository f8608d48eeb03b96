"""Finds where each revision of a file ends, by following the xref chain.

Counting %%EOF does not work: a linearized file has two in one revision, and a stream may hold one.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from sigkit.pdf import limits
from sigkit.pdf.source import Source

WHITESPACE = b"\0\t\n\x0c\r "
_SPACE = rb"[\0\s]*+"
_FOOTER = re.compile(rb"startxref%b(\d{1,19})(?:%b%%%%EOF)?" % (_SPACE, _SPACE))
_SECTION_START = re.compile(rb"%b(?:(xref)|\d++%b\d++%bobj)" % (_SPACE, _SPACE, _SPACE))
_TABLE_ROWS = b"0123456789nf" + WHITESPACE
_TOKEN = re.compile(rb"<<|>>|<[^<>]*+>|[\[\]()]|%[^\r\n]*+|/?[^\0\s<>\[\]()/%]++")
_IN_STRING = re.compile(rb"\\.|[()]", re.DOTALL)
_NEARBY = 1 << 10
_LONGEST_TRAILER = 1 << 16
_LONGEST_TAIL = 16 << 20
_FOOTERS_TRIED = 8


@dataclass(frozen=True)
class Revision:
    number: int
    end: int  # just past its %%EOF
    padded_end: int  # past the white space that follows
    xref: int | None  # None if the file has no sound xref chain
    xref_is_stream: bool = False


class _Section(NamedTuple):
    offset: int
    end: int
    previous: int
    is_stream: bool


def header_offset(source: Source) -> int:
    """Readers allow 1,024 bytes before the header, and count offsets from it. -1 if there is none."""
    return source.read(0, 1024 + 4).find(b"%PDF-")


def find_revisions(source: Source) -> list[Revision]:
    """Oldest first. The last may end before the file does. Empty if no footer leads to a sound chain."""
    base = header_offset(source)
    if base < 0:
        return []
    before = source.size
    for _ in range(_FOOTERS_TRIED):
        position = _last_startxref(source, before)
        if position < 0:
            break
        footer = _footer_at(source, position)
        if footer and (chain := _follow(source, base, footer[0], position)):
            return _revisions_of(source, base, chain, footer[1])
        before = position
    return []


def _last_startxref(source: Source, before: int) -> int:
    for reach in (_NEARBY, _LONGEST_TAIL):
        start = max(0, before - reach)
        if (found := source.read(start, before - start).rfind(b"startxref")) >= 0:
            return start + found
    return -1


def _footer_at(source: Source, position: int) -> tuple[int, int] | None:
    """The xref offset that a footer gives, and where the footer ends."""
    footer = _FOOTER.match(source.read(position, _NEARBY))
    return (int(footer[1]), position + footer.end()) if footer else None


def _follow(source: Source, base: int, offset: int, before: int) -> list[_Section] | None:
    chain: dict[int, _Section] = {}
    while offset:
        if offset in chain:
            raise limits.LimitExceeded(f"{source.name} has a cyclic xref chain.")
        if len(chain) == limits.XREF_SECTIONS:
            raise limits.LimitExceeded(f"{source.name} has more than the limit of {limits.XREF_SECTIONS:,} revisions.")
        if base + offset >= before or not (section := _read_section(source, base, offset)):
            return None
        chain[offset], offset = section, section.previous
    return list(chain.values())


def _read_section(source: Source, base: int, offset: int) -> _Section | None:
    start = _SECTION_START.match(source.read(base + offset, _NEARBY))
    if not start:
        return None
    position, is_stream = base + offset + start.end(), not start[1]
    if not is_stream:
        position = _skip(source, position, _TABLE_ROWS)
        if source.read(position, 7) != b"trailer":
            return None
        position += 7
    trailer = _scan_dictionary(source.read(position, _NEARBY))
    trailer = trailer or _scan_dictionary(source.read(position, _LONGEST_TRAILER))
    if not trailer or (is_stream and trailer[0].get(b"/Type") != b"/XRef"):
        return None
    values, length = trailer
    previous, data_length = (values.get(key, b"0").removeprefix(b"+") for key in (b"/Prev", b"/Length"))
    if not previous.isdigit() or len(previous) > 32:
        return None
    if is_stream and data_length.isdigit() and len(data_length) <= 32:
        length += int(data_length)
    return _Section(offset, min(position + length, source.size), int(previous), is_stream)


def _skip(source: Source, position: int, characters: bytes) -> int:
    step = _NEARBY
    while chunk := source.read(position, step):
        if others := chunk.translate(None, characters):
            return position + chunk.index(others[0])
        position, step = position + len(chunk), 1 << 16
    return position


def _scan_dictionary(data: bytes) -> tuple[dict[bytes, bytes], int] | None:
    """The token after each name at the dictionary's top level, and the dictionary's length."""
    values: dict[bytes, bytes] = {}
    depth, position, last = 0, 0, b""
    while match := _TOKEN.search(data, position):
        token, position = match[0], match.end()
        if token.startswith(b"%"):
            continue
        if depth == 0 and token != b"<<":
            return None
        if depth == 1 and last.startswith(b"/"):
            values[last] = token
        last = token
        if token == b"(":
            position = _end_of_string(data, position)
        depth += (token in (b"<<", b"[")) - (token in (b">>", b"]"))
        if depth == 0:
            return values, position
    return None


def _end_of_string(data: bytes, position: int) -> int:
    depth = 1
    for mark in _IN_STRING.finditer(data, position):
        depth += (mark[0] == b"(") - (mark[0] == b")")
        if depth == 0:
            return mark.end()
    return len(data)


def _revisions_of(source: Source, base: int, chain: list[_Section], last_end: int) -> list[Revision]:
    """A footer closes a revision if it names a section of the chain, and all that this one builds on lies before it."""
    reach: dict[int, int] = {}
    furthest = 0
    for section in reversed(chain):
        reach[section.offset] = furthest = max(furthest, base + section.offset)
    by_offset = {section.offset: section for section in chain}
    ends = {chain[0].offset: last_end}
    in_file = sorted(chain)
    for section, stop in zip(in_file, [*(base + later.offset for later in in_file[1:]), last_end], strict=True):
        if section.previous > section.offset:
            continue  # the first-page section of a linearized file, whose footer comes at the end
        position = section.end
        while (position := source.find(b"startxref", position, stop)) >= 0:
            footer = _footer_at(source, position)
            if footer and reach.get(footer[0], position) < position:
                ends.setdefault(*footer)
                break
            position += 1
    return [
        Revision(number, ends[offset], _skip(source, ends[offset], WHITESPACE), offset, by_offset[offset].is_stream)
        for number, offset in enumerate(sorted(ends, key=ends.__getitem__), 1)
    ]
