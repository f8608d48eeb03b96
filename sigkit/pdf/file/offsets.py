"""Looks at a file's raw bytes, to learn what would otherwise take loading every object."""

import re
from collections.abc import Iterator

import pikepdf

from sigkit.pdf.file.revisions import Section, header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.xref import AT_OFFSET, PACKED, packing_of, with_companions

_SUBSECTION = re.compile(rb"\s*(\d{1,10}) +(\d{1,10})[ \r\n]+")
_ROWS = re.compile(rb"(?:\d{10} \d{5} [nf](?: [\r\n]|\r\n))*+")
_ROW = 20


def sound_size(source: Source, chain: tuple[Section, ...], decoder: Decoder) -> int | None:
    """One more than the highest number, if every xref row plainly leads to its object. None if that is in doubt."""
    base, size = header_offset(source), 0
    read = source.read if source.on_disk else None
    try:
        for section in with_companions(source, chain):
            for numbers, offsets, end in (
                _stream_runs(source, section, decoder) if section.is_stream else _table_runs(source, section)
            ):
                heads = map(b"%d 0 obj".__mod__, numbers)
                if read:
                    holds = all(
                        read(base + offset, len(head)) == head for head, offset in zip(heads, offsets, strict=True)
                    )
                else:
                    holds = all(map(source.memory.startswith, heads, [base + offset for offset in offsets]))
                if not holds:
                    return None
                size = max(size, end)
    except (ValueError, OverflowError, pikepdf.PikepdfError):
        return None
    return size


def _table_runs(source: Source, section: Section) -> Iterator[tuple[list[int], list[int], int]]:
    """The numbers and offsets of the objects in use, and where the run ends."""
    table, at = source.read(section.body, section.dictionary[0] - section.body).rstrip().removesuffix(b"trailer"), 0
    while heading := _SUBSECTION.match(table, at):
        first, count = int(heading[1]), int(heading[2])
        rows = table[heading.end() : (at := heading.end() + count * _ROW)]
        if len(rows) != count * _ROW or not _ROWS.fullmatch(rows) or rows.count(b" n") != rows.count(b" 00000 n"):
            raise ValueError("unusual rows")
        used = [index for index, kind in enumerate(rows[17::_ROW]) if kind == 0x6E]
        yield (
            [first + index for index in used],
            [int(rows[index * _ROW : index * _ROW + 10]) for index in used],
            first + count,
        )
    if table[at:].strip():
        raise ValueError("unusual rows")


def _stream_runs(source: Source, section: Section, decoder: Decoder) -> Iterator[tuple[list[int], list[int], int]]:
    data, (one, two, three), runs = packing_of(source, section, decoder)
    width, start = one + two + three, 0
    if one != 1 or len(data) != width * sum(runs[1::2]):
        raise ValueError("unusual rows")
    for first, count in zip(runs[::2], runs[1::2], strict=True):
        rows, start = data[start : start + count * width], start + count * width
        used = [index * width for index, kind in enumerate(rows[::width]) if kind == AT_OFFSET]
        if max(rows[::width], default=0) > PACKED or any(any(rows[at + one + two : at + width]) for at in used):
            raise ValueError("unusual rows")
        yield (
            [first + at // width for at in used],
            [int.from_bytes(rows[at + one : at + one + two]) for at in used],
            first + count,
        )


def containers_in(source: Source, chain: tuple[Section, ...], decoder: Decoder) -> set[int]:
    """The numbers of the object streams."""
    streams = (section for section in with_companions(source, chain) if section.is_stream)
    return {number for section in streams for number in packing_of(source, section, decoder).containers()}
