"""The rows of xref sections (ISO 32000-1 7.5.4, 7.5.8), read leniently, for use before qpdf opens a file."""

import re
from collections.abc import Container, Iterator
from itertools import groupby
from typing import NamedTuple

import pikepdf

from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import Value, entry, integer, items
from sigkit.pdf.file.revisions import Section, header_offset, read_section
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.syntax import scan_dictionary

FREE, AT_OFFSET, PACKED = 0, 1, 2
_ROW_OR_HEADING = re.compile(rb"(?<!\d)(\d{1,19}+)[\0\s]++(\d{1,19}+)(?:[\0\s]*+([nf]))?")
_STREAM_START = re.compile(rb"[\0\s]*+stream[ \t]*+(?:\r\n|\n|\r)?")
_TRAILER_KEYS = (b"/Root", b"/Info", b"/Encrypt", b"/ID", b"/Size")


class Row(NamedTuple):
    number: int
    kind: int
    place: int  # an offset from the header, the number of an object stream, or for object 0 the first free number
    detail: int  # a generation, or the index in that stream


class Packing(NamedTuple):
    """The decoded data of an xref stream, with what it takes to read it."""

    data: bytes
    widths: list[int]
    runs: list[int]  # Index

    def containers(self) -> set[int]:
        """The numbers of the object streams. Taken by columns, which is far quicker than by rows."""
        one, two, size = self.widths[0], sum(self.widths[:2]), sum(self.widths)
        columns = (self.data[column::size] for column in range(one - 1, two)) if one else ()
        return {int.from_bytes(cells[1:]) for cells in set(zip(*columns, strict=False)) if cells[0] == PACKED}

    def rows(self, shift: int = 0, among: Container[int] | None = None) -> Iterator[Row]:
        data, one, two, size = self.data, self.widths[0], sum(self.widths[:2]), sum(self.widths)
        runs = zip(self.runs[::2], self.runs[1::2], strict=False)
        numbers = (number for first, count in runs for number in range(first, first + count))
        for number, at in zip(numbers, range(0, len(data) - size + 1, size), strict=False):
            if among is not None and number not in among:
                continue
            kind = int.from_bytes(data[at : at + one]) if one else AT_OFFSET
            place = int.from_bytes(data[at + one : at + two]) - (shift if kind == AT_OFFSET else 0)
            yield Row(number, kind, place, int.from_bytes(data[at + two : at + size]))


def rows_of(source: Source, section: Section, decoder: Decoder) -> list[Row]:
    """Raises ValueError, or one of qpdf's errors, if they cannot be read."""
    return list(each_row(source, section, decoder))


def each_row(source: Source, section: Section, decoder: Decoder) -> Iterator[Row]:
    if section.is_stream:
        return packing_of(source, section, decoder).rows(section.shift)
    table = source.read(section.body, section.dictionary[0] - len(b"trailer") - section.body)
    return table_rows(table.partition(b"%")[0], section.shift)


def with_companions(source: Source, sections: tuple[Section, ...]) -> Iterator[Section]:
    for section in sections:
        yield section
        if section.companion and (companion := read_section(source, header_offset(source), section.companion)):
            yield companion


def table_rows(table: bytes, shift: int) -> Iterator[Row]:
    number = 0
    for first, second, kind in map(re.Match.groups, _ROW_OR_HEADING.finditer(table)):
        if kind == b"n":
            yield Row(number, AT_OFFSET, int(first) - shift, int(second))
        elif kind:
            yield Row(number, FREE, 0 if number else int(first), int(second))
        number = number + 1 if kind else int(first)


def direct_part(text: bytes) -> Value:
    """A dictionary's text as an object, with null for each reference. Raises ValueError."""
    try:
        return pikepdf.Object.parse(re.sub(rb"(?<![\w.])\d++[\0\s]++\d++[\0\s]++R\b", b" null", text))
    except (pikepdf.PikepdfError, RuntimeError, OverflowError) as error:
        raise ValueError("malformed dictionary") from error


def stream_data_at(source: Source, position: int, length: int) -> bytes:
    """`position` is just past the stream's dictionary."""
    if not (opening := _STREAM_START.match(source.read(position, 256))):
        raise ValueError("no stream")
    return source.read(position + opening.end(), min(length, limits.DECODED_STREAM))


def packing_of(source: Source, section: Section, decoder: Decoder) -> Packing:
    start, end = section.dictionary
    header = direct_part(source.read(start, end - start))
    widths = [integer(width, -1) for width in items(entry(header, "/W"))][:3]
    if len(widths) != 3 or min(widths) < 0 or not 0 < sum(widths) <= 32:
        raise ValueError("malformed xref stream")
    data = decoder.decoded(stream_data_at(source, end, section.end - end), header)
    index = [integer(bound) for bound in items(entry(header, "/Index"))] or [0, integer(entry(header, "/Size"))]
    if min(len(data) // sum(widths), sum(index[1::2])) > max(source.size, limits.XREF_ROWS):
        raise ValueError("too many rows")
    return Packing(data, widths, index)


def restated(source: Source, chain: tuple[Section, ...], end: int, decoder: Decoder) -> bytes:
    """The sections from the first odd one on, written again in the form that qpdf reads, to stand at `end`."""
    first = max(index for index, section in enumerate(chain) if section.is_odd)
    out, previous, base = b"\n", chain[first].previous, header_offset(source)
    sizes = (trailer_texts(source, older).get(b"/Size", b"") for older in chain[first + 1 :])
    spare = max((int(size) + 1 for size in sizes if size.strip().isdigit()), default=0)  # PDFBox lowers the Size
    for section in chain[first::-1]:
        rows = sorted({row.number: row for row in rows_of(source, section, decoder)}.values()) or [Row(0, FREE, 0, 0)]
        if not all(row.kind <= PACKED and 0 <= row.place < 1 << 64 and row.detail < 1 << 32 for row in rows):
            raise ValueError("malformed row")
        runs = [[*run] for _, run in groupby(enumerate(rows), lambda pair: pair[1].number - pair[0])]
        index = b" ".join(b"%d %d" % (run[0][1].number, len(run)) for run in runs)
        data = b"".join(bytes([row.kind]) + row.place.to_bytes(8) + row.detail.to_bytes(4) for row in rows)
        values = trailer_texts(source, section)
        kept = b"".join(b"%b %b" % (key, values[key]) for key in _TRAILER_KEYS if key in values)
        kept += b"/Prev %d" % previous if previous else b""
        previous, spare = end - base + len(out), max(spare, int(values.get(b"/Size", b"")) + 1)
        out += b"%d 0 obj\n<</Type/XRef/W[1 8 4]/Index[%b]/Length %d%b>>\n" % (spare, index, len(data), kept)
        out += b"stream\n%b\nendstream\nendobj\n" % data
    return out + b"startxref\n%d\n%%%%EOF\n" % previous


def trailer_texts(source: Source, section: Section) -> dict[bytes, bytes]:
    start, stop = section.dictionary
    return (scan_dictionary(source.read(start, stop - start)) or ({}, 0))[0]


def packed_objects(data: bytes, container: Value) -> list[tuple[int, bytes]]:
    """The number and the text of each object in an object stream. Raises ValueError if its index is malformed."""
    first = integer(entry(container, "/First"))
    index = [int(word) for word in data[:first].split()[: 2 * integer(entry(container, "/N"))]]
    starts = [first + offset for offset in index[1::2]]
    ends = dict(zip(sorted(starts), [*sorted(starts)[1:], len(data)], strict=False))
    return [(number, data[start : ends[start]]) for number, start in zip(index[::2], starts, strict=True)]
