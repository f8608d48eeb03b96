"""The rows of an xref section as they stand in the file, to hold qpdf's reading against (ISO 32000-1 7.5.4, 7.5.8)."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pikepdf

from sigkit.pdf import limits
from sigkit.pdf.objects import entry, integer, items
from sigkit.pdf.revisions import Section
from sigkit.pdf.source import Source

FREE, AT_OFFSET, PACKED = 0, 1, 2
_ROW_OR_HEADING = re.compile(rb"(?<!\d)(\d++)[\0\s]++(\d++)(?:[\0\s]*+([nf]))?")
_REGULAR_TABLE = re.compile(rb"(?:\s*+\d++ \d++ *+(?:\r\n|\r|\n)(?:\d{10} \d{5} [nf](?: \r| \n|\r\n))*+)*+\s*+")
_STREAM_START = re.compile(rb"\s*stream(?:\r\n|\n|\r)")


class Row(NamedTuple):
    number: int
    kind: int
    place: int  # an offset, or the number of an object stream
    detail: int  # a generation, or the index in that stream


def rows_of(source: Source, section: Section) -> list[Row]:
    """Raises ValueError if they cannot be read."""
    return list(_stream_rows(source, section) if section.is_stream else _table_rows(_table(source, section)))


def is_regular(source: Source, section: Section) -> bool:
    """PDFium gives up on a table whose rows are not exactly 20 bytes long."""
    return section.is_stream or bool(_REGULAR_TABLE.fullmatch(_table(source, section)))


def _table(source: Source, section: Section) -> bytes:
    return source.read(section.body, section.dictionary[0] - len(b"trailer") - section.body)


def _table_rows(table: bytes) -> Iterator[Row]:
    number = 0
    for first, second, kind in _ROW_OR_HEADING.findall(table.partition(b"%")[0]):
        if kind:
            yield Row(number, AT_OFFSET if kind == b"n" else FREE, int(first), int(second))
        number = number + 1 if kind else int(first)


def _stream_rows(source: Source, section: Section) -> Iterator[Row]:
    start, end = section.dictionary
    header = pikepdf.Object.parse(re.sub(rb"(?<=\s)\d+\s+\d+\s+R\b", b"null", source.read(start, end - start)))
    opening = _STREAM_START.match(source.read(end, 64))
    widths = [integer(width, -1) for width in items(entry(header, "/W"))]
    if not opening or len(widths) != 3 or min(widths) < 0 or not 0 < sum(widths) <= 32:
        raise ValueError("malformed xref stream")
    with pikepdf.new() as scratch:
        encoding = {key: header[key] for key in ("/Filter", "/DecodeParms") if key in header}
        data = scratch.make_stream(source.read(end + opening.end(), section.end - end), encoding).read_bytes()
    index = [integer(bound) for bound in items(entry(header, "/Index"))] or [0, integer(entry(header, "/Size"))]
    numbers = (
        number for first, count in zip(index[::2], index[1::2], strict=True) for number in range(first, first + count)
    )
    one, two, size = widths[0], widths[0] + widths[1], sum(widths)
    if len(data) // size > max(source.size, limits.XREF_ROWS):
        raise ValueError("too many rows")
    for number, at in zip(numbers, range(0, len(data) - size + 1, size), strict=False):
        kind = int.from_bytes(data[at : at + one]) if one else AT_OFFSET
        yield Row(number, kind, int.from_bytes(data[at + one : at + two]), int.from_bytes(data[at + two : at + size]))


def packed_objects(container: pikepdf.Stream) -> list[tuple[int, bytes]]:
    """The number and the text of each object in an object stream. Raises ValueError if its index is malformed."""
    data, first = container.read_bytes(), integer(entry(container, "/First"))
    index = [int(word) for word in data[:first].split()[: 2 * integer(entry(container, "/N"))]]
    starts = [first + offset for offset in index[1::2]]
    ends = dict(zip(sorted(starts), [*sorted(starts)[1:], len(data)], strict=False))
    return [(number, data[start : ends[start]]) for number, start in zip(index[::2], starts, strict=True)]
