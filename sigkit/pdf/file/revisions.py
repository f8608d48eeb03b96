"""Finds where each revision of a file ends, by following the xref chain.

Counting %%EOF does not work: a linearized file has two in one revision, and a stream may hold one.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from sigkit.pdf.file import limits
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.syntax import WHITESPACE, scan_dictionary, unescaped

_SPACE = rb"[\0\s]*+"
_FOOTER = re.compile(rb"startxref%b(\d{1,19})(?:(?:%b%%(?!%%EOF)[^\r\n]*+)*+%b%%%%EOF)?" % (_SPACE, _SPACE, _SPACE))
_SECTION_START = re.compile(rb"%b(?:(xref)|\d++%b\d++%bobj)" % (_SPACE, _SPACE, _SPACE))
_COMMENTS = re.compile(rb"(?:%[^\r\n]*+\s*+)+")
_TABLE_ROWS = b"0123456789nf" + WHITESPACE
_NEARBY = 1 << 10
_LONGEST_TRAILER = 1 << 16
_LONGEST_TAIL = 16 << 20
_FOOTERS_TRIED = 8


class Section(NamedTuple):
    """An xref table with its trailer, or an xref stream. All are positions in the file but `offset` and the links."""

    offset: int
    body: int
    dictionary: tuple[int, int]
    end: int
    is_stream: bool
    previous: int
    companion: int  # XRefStm, in a hybrid file
    is_odd: bool = False  # qpdf cannot read it as it stands
    shift: int = 0  # by how much its offsets are too high, if they count from the file's start and not the header


@dataclass(frozen=True)
class Revision:
    number: int
    end: int  # just past its %%EOF
    padded_end: int  # past the white space that follows
    xref: Section | None  # None if the file has no sound xref chain
    sections: tuple[Section, ...] = ()  # those that it added, newest first
    footer: int = 0  # where its startxref stands
    chain: tuple[Section, ...] = ()  # all that it builds on, newest first

    @property
    def is_odd(self) -> bool:
        return any(section.is_odd for section in self.chain)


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
            return _revisions_of(source, base, chain, position, footer[1])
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


def _follow(source: Source, base: int, offset: int, before: int) -> list[Section] | None:
    chain: dict[int, Section] = {}
    while offset:
        if offset in chain:
            raise limits.LimitExceeded(f"{source.name} has a cyclic xref chain.")
        if len(chain) == limits.XREF_SECTIONS:
            raise limits.LimitExceeded(f"{source.name} has more than the limit of {limits.XREF_SECTIONS:,} revisions.")
        section = read_section(source, base, offset) if base + offset < before else None
        if not section and 0 < base < offset < before:
            section = read_section(source, base, offset - base)
        if section and base and _counts_from_start(source, section, base):
            section = section._replace(is_odd=True, shift=base)
        if not section:
            return None
        chain[offset], offset = section, section.previous
    found = list(chain.values())
    links = [*(older.offset for older in found[1:]), 0]
    return [
        section._replace(previous=link, is_odd=section.is_odd or link != section.previous)
        for section, link in zip(found, links, strict=False)
    ]


def _counts_from_start(source: Source, section: Section, base: int) -> bool:
    """Going by the footer that follows it."""
    position = source.find(b"startxref", section.end, min(section.end + _NEARBY, source.size))
    footer = _footer_at(source, position) if position >= 0 else None
    return footer is not None and footer[0] == section.offset + base


def read_section(source: Source, base: int, offset: int) -> Section | None:
    start = _SECTION_START.match(source.read(base + offset, _NEARBY))
    if not start:
        return None
    position = body = base + offset + start.end()
    if start[1]:
        position = _skip(source, position, _TABLE_ROWS)
        if comments := _COMMENTS.match(source.read(position, _NEARBY)):
            position += comments.end()
        if source.read(position, 7) != b"trailer":
            return None
        position += 7
    trailer = scan_dictionary(source.read(position, _NEARBY)) or scan_dictionary(
        source.read(position, _LONGEST_TRAILER)
    )
    if not trailer:
        return None
    values, is_stream, dictionary = trailer[0], not start[1], (position, position + trailer[1])
    if is_stream and (unescaped(values.get(b"/Type", b"/XRef")) != b"/XRef" or b"/W" not in values):
        return None
    words = [values.get(key, b"0").removeprefix(b"+") for key in (b"/Prev", b"/XRefStm", b"/Length")]
    if has_indirect_length := is_stream and words[2].endswith(b"R"):
        words[2] = b"%d" % _length_by_search(source, dictionary[1])
    if not all(word.isdigit() and len(word) <= 18 for word in words):
        return None
    previous, companion, length = map(int, words)
    if is_stream and _declared_rows(values) > max(source.size, limits.XREF_ROWS):
        raise limits.LimitExceeded(
            f"{source.name} lists more than the limit of {limits.XREF_ROWS:,} objects for its size."
        )
    end = min(dictionary[1] + (length if is_stream else 0), source.size)
    has_no_heading = not is_stream and source.read(body, 32).lstrip(WHITESPACE).startswith(b"trailer")
    is_odd = has_indirect_length or has_no_heading or (is_stream and b"/Type" not in values)
    return Section(offset, body, dictionary, end, is_stream, previous, companion, is_odd)


def _length_by_search(source: Source, position: int) -> int:
    """Negative if the stream has no end. `position` is just past its dictionary."""
    opening = re.match(rb"\s*+stream\r?\n", source.read(position, _NEARBY))
    start = position + (opening.end() if opening else 0)
    return source.find(b"endstream", start, min(start + _LONGEST_TAIL, source.size)) - start


def _declared_rows(values: dict[bytes, bytes]) -> int:
    counts = values[b"/Index"].strip(b"[]").split()[1::2] if b"/Index" in values else [values.get(b"/Size", b"")]
    return sum(int(count[:18]) for count in counts if count.isdigit())


def _skip(source: Source, position: int, characters: bytes) -> int:
    step = _NEARBY
    while chunk := source.read(position, step):
        if others := chunk.translate(None, characters):
            return position + chunk.index(others[0])
        position, step = position + len(chunk), 1 << 16
    return position


def _revisions_of(source: Source, base: int, chain: list[Section], last: int, last_end: int) -> list[Revision]:
    """A footer closes a revision if it names a section of the chain, and all that this one builds on lies before it."""
    reach: dict[int, int] = {}
    furthest = 0
    for section in reversed(chain):
        reach[section.offset] = furthest = max(furthest, base + section.offset)
    footers = {last_end: (last, chain[0].offset)}
    in_file = sorted(chain)
    for section, stop in zip(in_file, [*(base + later.offset for later in in_file[1:]), last_end], strict=True):
        if section.previous > section.offset:
            continue  # the first-page section of a linearized file, whose footer comes at the end
        position = section.end
        while (position := source.find(b"startxref", position, stop)) >= 0:
            footer = _footer_at(source, position)
            if footer and reach.get(footer[0] - section.shift, position) < position:
                footers[footer[1]] = (position, footer[0] - section.shift)
                break
            position += 1
    by_offset, revisions, start = {section.offset: section for section in chain}, list[Revision](), 0
    for number, end in enumerate(sorted(footers), 1):
        own = tuple(section for section in chain if start <= section.body < end)
        position, offset = footers[end]
        built_on = tuple(chain[chain.index(by_offset[offset]) :])
        revisions.append(Revision(number, end, _skip(source, end, WHITESPACE), built_on[0], own, position, built_on))
        start = end
    return revisions
