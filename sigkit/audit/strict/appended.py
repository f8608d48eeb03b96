"""The strict reader of an update: every byte must be an object, an xref section or a footer in their plainest form."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.grammar import GAP, SPACE, WORD_ENDS, Oddity, Parser, Reference, Rejected
from sigkit.pdf.file.revisions import Revision, Section, header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.xref import AT_OFFSET, FREE, PACKED, Packing, Row, direct_part, table_rows

T = TypeVar("T")
Span = tuple[int, int]

HIGHEST_NUMBER = 1 << 22  # that PDFium takes
_EOL = rb"(?:\r\n|\n|\r)"
_HEADER = re.compile(rb"([1-9]\d{0,8}+) ++(\d{1,5}+) ++obj" + WORD_ENDS)
_FOUND_BY_ANY_REPAIR = re.compile(rb"[\r\n]\d++ \d++ obj")
_ENDS_A_LINE = re.compile(rb"[\r\n]endstream")
_STREAM = re.compile(SPACE + rb"*+stream(?:\r\n|\n)")
_SIGNED_HEADER = re.compile(rb"%b*+(\d{1,10})%b++(\d{1,5})%b++obj" % (SPACE, SPACE, SPACE))
_SIGNED_STREAM = re.compile(rb"stream *+%b" % _EOL)
_END_OF_STREAM = re.compile(_EOL + rb"?[\r\n ]{0,4}+endstream(?=%b)" % SPACE)
_END_OF_OBJECT = re.compile(GAP + rb"endobj(?=%b)" % SPACE)
# PDFium gives up on a table whose rows are not exactly 20 bytes long, and MuPDF on two spaces after a heading.
_TABLE = re.compile(
    rb"xref ?+%b((?:\d{1,9} \d{1,9} ?+%b(?:\d{10} \d{5} [nf](?: \r| \n|\r\n))*+)*+)%btrailer" % (_EOL, _EOL, GAP)
)
_SUBSECTION = re.compile(rb"(\d+) (\d+) *+%b((?:\d{10} \d{5} [nf]..)*+)" % _EOL, re.DOTALL)
_FOOTER = re.compile(rb"startxref[\r\n ]++(\d{1,19}+)[\r\n ]++(?:%(?!%EOF)[^\r\n]*+[\r\n]++)*+%%EOF")
_PACKED_INDEX = re.compile(rb"(?:[\r\n ]*+[1-9]\d{0,8}+[\r\n ]++\d{1,9}+(?![^\r\n ]))*+[\r\n ]*+")
_LINKS_AND_SIZES = ("/Size", "/Prev", "/XRefStm", "/N", "/First")
# Some viewers take these for Filter and DecodeParms, and others read the data from another file.
_FORBIDDEN_IN_STREAMS = ("/F", "/DP", "/FFilter", "/FDecodeParms")
_LONGEST_GAP = 200  # bytes, with a comment. poppler's pieces have 255
_LONGEST_GUESSED = 4500  # bytes. poppler reads 5,000 of a stream whose length it does not know
_WINDOWS = (1 << 12, 1 << 16, 1 << 20, 1 << 24, 160 << 20)


class Item(NamedTuple):
    """An indirect object as it is written."""

    ref: Reference
    value: Any
    position: int  # of the object, or of the object stream that holds it
    oddities: list[Oddity]
    references: list[tuple[str, Reference]]
    data: Span | None = None
    is_packed: bool = False
    last_piece: int = 0  # as the parser has it


@dataclass
class Appended:
    """What an update holds."""

    trailer: Item
    rows: list[Row]
    items: list[Item] = field(default_factory=list)
    insides: list[Span] = field(default_factory=list)  # everything but the words that frame objects and sections
    hard_to_find: list[Item] = field(default_factory=list)  # objects that some repairs would pass over
    tolerated: set[Tolerance] = field(default_factory=set)
    has_odd_comment: bool = False  # between its objects


class Reader:
    """`length_of` gives the number that an indirect Length stands for. All methods raise `Rejected`."""

    def __init__(self, source: Source, decoder: Decoder, length_of: Callable[[Reference], object]) -> None:
        self._source, self._decoder, self._length_of = source, decoder, length_of
        self._base = header_offset(source)

    def update(self, earlier: Revision, revision: Revision) -> Appended | None:
        """None if it is only the earlier footer once more."""
        section, position = revision.xref, self._gap(earlier.end, revision.footer)
        if section is None or earlier.xref is None:
            raise Rejected(position, "there is no usable cross-reference table")
        if position == revision.footer and section.offset == earlier.xref.offset:
            if position > earlier.padded_end:
                raise Rejected(earlier.padded_end, "there is a comment between two footers")
            self._footer(position, revision)
            return None
        start = self._base + section.offset
        if revision.sections != (section,) or section.previous != earlier.xref.offset:
            raise Rejected(position, "its cross-reference table does not lead straight to the one before")
        update, end = (self._xref_stream if section.is_stream else self._table)(start, section, revision)
        self._note_gap(update, earlier.end, position)
        start = self._gap(start, revision.footer) if section.is_stream else self._past_space(start)
        is_past_section = False
        while position < revision.footer:
            reached, is_past_section = end, is_past_section or position == start
            if position != start:
                if is_past_section and not section.is_stream:
                    raise Rejected(position, "an object stands after the trailer")
                item, reached = self._object_of_update(position, revision.footer)
                if not self._is_found_by_any_repair(item):
                    update.hard_to_find.append(item)
                update.items.append(item)
                update.insides.append(self._inside(item, reached))
            position = self._gap(reached, revision.footer)
            self._note_gap(update, reached, position)
        if not is_past_section:
            raise Rejected(start, "the cross-reference table lies inside an object or a comment")
        self._footer(position, revision)
        update.insides.append((position + len(b"startxref"), revision.end))
        if not any(row.number for row in update.rows if row.number != update.trailer.ref.number):
            update.tolerated.add(Tolerance.EMPTY_UPDATE)
        if section.shift:
            update.tolerated.add(Tolerance.OFFSETS_FROM_START)
        return update

    def _note_gap(self, update: Appended, start: int, end: int) -> None:
        """In a repair, poppler reads a line in pieces that end at a zero, and may take the rest for a number."""
        update.insides.append((start, end))
        if (comment := self._source.find(b"%", start, end)) >= 0:
            lead = self._source.read(max(comment - _LONGEST_GAP, 0), min(comment, _LONGEST_GAP))
            length = len(re.split(rb"[\r\n]", lead)[-1]) + end - comment  # from the start of its line
            update.has_odd_comment |= length > _LONGEST_GAP or b"\0" in self._source.read(comment, end - comment)

    def _is_found_by_any_repair(self, item: Item) -> bool:
        """poppler then goes by lines, for the start of an object and for the end of a stream."""
        ends_a_line = not item.data or _ENDS_A_LINE.search(self._source.read(item.data[1] - 1, 16))
        return bool(ends_a_line and _FOUND_BY_ANY_REPAIR.match(self._source.read(item.position - 1, 24)))

    def _object_of_update(self, position: int, footer: int) -> tuple[Item, int]:
        try:
            return self.object_at(position, footer)
        except Rejected:
            if (skipped := self._source.find(b"\nstartxref", position, footer)) < 0:
                raise
            raise Rejected(skipped + 1, "an earlier update ends that this one skips") from None

    def _parse(self, position: int, end: int, read: Callable[[Parser], T]) -> T:
        """Reads more of the file only if what is at hand does not do."""
        for window in _WINDOWS[:-1]:
            if window >= end - position:
                break
            parser = Parser(self._source.read(position, window), position)
            try:
                found = read(parser)
            except Rejected:
                continue
            if parser.position + 64 < window and parser.data[parser.position : parser.position + 1] != b"%":
                return found
        return read(Parser(self._source.read(position, min(end - position, _WINDOWS[-1])), position))

    def _gap(self, position: int, end: int) -> int:
        def read(parser: Parser) -> int:
            parser.skip_gap()
            return position + parser.position

        return self._parse(position, end, read) if position < end else position

    def _past_space(self, position: int) -> int:
        text = self._source.read(position, 4)
        return position + len(text) - len(text.lstrip(b"\r\n "))

    def _footer(self, position: int, revision: Revision) -> None:
        text = self._source.read(position - 1, revision.end - position + 1)
        is_last = text.count(b"startxref") == 1  # viewers take the last, even in a comment
        if position != revision.footer or text[:1] not in b"\r\n " or not (is_last and _FOOTER.fullmatch(text, 1)):
            raise Rejected(position, "the end of the file is malformed")

    def _inside(self, item: Item, end: int) -> Span:
        start = self._source.find(b"obj", item.position, end) + 3
        return start, item.data[1] if item.data else end - len(b"endobj")

    def object_at(self, position: int, end: int) -> tuple[Item, int]:
        """The object, and where it ends."""
        item, after = self._object_without_ending(position, end)
        if not (ending := self._ending(after, end)):
            raise Rejected(after, "an object does not end where it should")
        return item, ending

    def signed_object_at(self, position: int, end: int) -> Item:
        """An object from before the first signature. Only its value, and where its data starts, must be plain."""

        def read(parser: Parser) -> Item:
            header = parser.expect(_SIGNED_HEADER, "the start of an object")
            ref, value = Reference(int(header[1]), int(header[2])), parser.value()
            item = _item(ref, value, position, parser)
            parser.skip_gap()
            if not isinstance(value, dict) or not parser.data.startswith(b"stream", parser.position):
                return item
            parser.expect(_SIGNED_STREAM, "the start of a stream")
            return item._replace(data=(position + parser.position, position + parser.position + self._length(item)))

        return self._parse(position, end, read)

    def _ending(self, position: int, end: int) -> int | None:
        match = _END_OF_OBJECT.match(self._source.read(position, min(end - position, _WINDOWS[0])))
        return position + match.end() if match else None

    def _object_without_ending(self, position: int, end: int) -> tuple[Item, int]:
        def read(parser: Parser) -> tuple[Item, int, bool]:
            header = parser.expect(_HEADER, "the start of an object")
            if isinstance(value := parser.value(), Reference):
                raise parser.rejection("an object is only a reference")
            is_stream = isinstance(value, dict) and parser.take(_STREAM) is not None
            ref = Reference(int(header[1]), int(header[2]))
            return _item(ref, value, position, parser), position + parser.position, is_stream

        item, after, is_stream = self._parse(position, end, read)
        if not is_stream:
            return item, after
        for key in item.value.keys() & _FORBIDDEN_IN_STREAMS:
            raise Rejected(position, f"a stream has the key {key}, which viewers take in different ways")
        stop = after + self._length(item)
        if stop > end or not (ending := _END_OF_STREAM.match(self._source.read(stop, 32))):
            raise Rejected(after, "a stream does not end where its length says")
        return item._replace(data=(after, stop)), stop + ending.end()

    def _length(self, item: Item) -> int:
        length = item.value.get("/Length")
        length = self._length_of(length) if isinstance(length, Reference) else length
        if type(length) is not int or length < 0:
            raise Rejected(item.position, "a stream has no usable length")
        return length

    def _table(self, start: int, section: Section, revision: Revision) -> tuple[Appended, int]:
        def read(parser: Parser) -> tuple[bytes, Item, int]:
            table = parser.expect(_TABLE, "the cross-reference table")[1]
            trailer = Item(Reference(0, 0), parser.value(), start, parser.oddities, parser.references)
            return table, trailer, parser.start + parser.position

        table, trailer, end = self._parse(self._past_space(start), revision.footer, read)
        _check_trailer(trailer)
        for first, count, rows in _SUBSECTION.findall(table):
            # poppler and pdf.js renumber a subsection that starts at 1 with a free row.
            if len(rows) != 20 * int(count) or (int(first) == 1 and rows[17:18] == b"f"):
                raise Rejected(start, "the cross-reference table is misnumbered")
            _check_run(trailer, int(first), int(count))
        return Appended(trailer, [*table_rows(table, section.shift)], insides=[(section.dictionary[0], end)]), end

    def _xref_stream(self, start: int, section: Section, revision: Revision) -> tuple[Appended, int]:
        trailer, after = self._object_without_ending(self._gap(start, revision.footer), revision.footer)
        _check_trailer(trailer)
        header, tolerated, end = trailer.value, set(), self._ending(after, revision.footer)
        if trailer.data is None or header.get("/Type", "/XRef") != "/XRef" or "/XRefStm" in header:
            raise Rejected(start, "the cross-reference stream is malformed")
        if "/Type" not in header or end is None:
            tolerated.add(Tolerance.TYPELESS_XREF)
        if isinstance(header["/Length"], Reference):
            self._check_found_by_searching(trailer, *trailer.data)
            tolerated.add(Tolerance.INDIRECT_XREF_LENGTH)
        insides = [(self._inside(trailer, after)[0], trailer.data[1])]
        return Appended(trailer, self.rows(trailer, section.shift), insides=insides, tolerated=tolerated), end or after

    def _check_found_by_searching(self, table: Item, start: int, end: int) -> None:
        """Viewers cannot look up its length, and pdf.js takes a misspelt end too.

        PDFium drops an end of line, which after Flate is only a part of the checksum.
        """
        data = self._source.read(start, min(end - start, _LONGEST_GUESSED))
        is_cut = b"endst" in data or b"endobj" in data or (not table.value.get("/Filter") and data[-1:] in b"\r\n")
        if is_cut or end - start > _LONGEST_GUESSED:
            raise Rejected(table.position, "some viewers would miss the end of the cross-reference stream")

    def rows(self, stream: Item, shift: int) -> list[Row]:
        """Those of an xref stream."""
        _check_trailer(stream)
        header, start, (first, last) = stream.value, stream.position, stream.data or (0, 0)
        widths, index = header.get("/W"), header.get("/Index", [0, header["/Size"]])
        if not (_are_counts(widths) and len(widths) == 3 and widths[1] and max(widths) <= 8 and max(widths[::2]) <= 4):
            raise Rejected(start, "the cross-reference stream has unusual widths")
        data = self._unpacked(stream, self._source.read(first, last - first), sum(widths))
        if not (_are_counts(index) and index and len(index) % 2 == 0 and sum(index[1::2]) * sum(widths) == len(data)):
            raise Rejected(start, "the cross-reference stream does not have the rows that it announces")
        for run in zip(index[::2], index[1::2], strict=True):
            _check_run(stream, *run)
        rows = [*Packing(data, widths, index).rows(shift)]
        if any(row.kind not in (FREE, AT_OFFSET, PACKED) for row in rows):
            raise Rejected(start, "the cross-reference stream has a row of an unknown type")
        if not all(map(_is_in_range, rows)):
            raise Rejected(start, "the cross-reference stream has a number that is too large")
        return rows

    def _unpacked(self, item: Item, raw: bytes, columns: int | None = None) -> bytes:
        """Flate or nothing; for an xref stream, whose rows have so many columns, also a PNG predictor."""
        encoding, settings = (_only(item.value.get(key)) for key in ("/Filter", "/DecodeParms"))
        data = raw if encoding is None else self._decoder.plainly_inflated(raw) if encoding == "/FlateDecode" else None
        if data is not None and settings is None:
            return data
        is_predicted = data is not None and encoding and columns and _is_png_predictor(settings, columns)
        if is_predicted and columns and data and len(data) % (columns + 1) == 0 and max(data[:: columns + 1]) <= 4:
            text = b"<</Filter/FlateDecode/DecodeParms<</Predictor 12/Columns %d>>>>" % columns
            return self._decoder.decoded(raw, direct_part(text))
        raise Rejected(item.position, "a stream of objects or of their places is not plainly encoded")

    def members(self, container: Item, raw: bytes) -> list[Item]:
        """The objects in an object stream, whose data is given decrypted."""
        _check_whole_numbers(container)
        data, first, count = self._unpacked(container, raw), container.value.get("/First"), container.value.get("/N")
        index = [*map(int, data[:first].split())] if first and _PACKED_INDEX.fullmatch(data, 0, first) else []
        if count is None or first is None or len(index) != 2 * count or first > len(data) or any(index[1:2]):
            raise Rejected(container.position, "an object stream has a malformed index")
        found, starts = [], [*(first + offset for offset in index[1::2]), len(data)]
        for number, start, end in zip(index[::2], starts, starts[1:], strict=False):
            # Viewers find a member by its offset or by reading on, so the two must come to the same.
            if start >= end or not _is_boundary(data[start - 1 : start + 1]):
                raise Rejected(container.position, "an object stream has members that run into each other")
            found.append(packed_item(number, data[start:end], container.position))
        return found


def _item(ref: Reference, value: Any, position: int, parser: Parser) -> Item:
    return Item(ref, value, position, parser.oddities, parser.references, last_piece=parser.last_piece)


def packed_item(number: int, text: bytes, position: int) -> Item:
    parser = Parser(text)
    try:
        value = parser.value()
        parser.skip_gap()
        if parser.position != len(text) or isinstance(value, Reference):
            raise parser.rejection("there is something other than one object")
    except Rejected as error:
        raise Rejected(position, f"object {number} is packed, and in it, {error}") from None
    return Item(Reference(number, 0), value, position, parser.oddities, parser.references, is_packed=True)


def _is_in_range(row: Row) -> bool:
    """poppler repairs the file otherwise. Writers fill the generation of object 0 with ones, however wide it is."""
    is_filled = row.number == 0 and row.detail == 0xFFFFFFFF
    return (row.detail < 1 << 31 or is_filled) and (row.kind != FREE or row.place < 1 << 32)


def _is_boundary(pair: bytes) -> bool:
    return pair[:1] in b"\r\n >])" or pair[1:] in b"\r\n <[(/"


def _only(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _are_counts(value: Any) -> bool:
    return isinstance(value, list) and all(type(member) is int and 0 <= member < 1 << 31 for member in value)


def _is_png_predictor(settings: Any, columns: int) -> bool:
    usual = {"/Colors": 1, "/BitsPerComponent": 8, "/Columns": 1}
    if not isinstance(settings, dict) or not _are_counts([*settings.values()]):
        return False
    return any(usual | settings == usual | {"/Columns": columns, "/Predictor": kind} for kind in range(10, 16))


def _check_whole_numbers(item: Item) -> None:
    for key in item.value.keys() & _LINKS_AND_SIZES:
        if type(item.value[key]) is not int or item.value[key] < 0:
            raise Rejected(item.position, f"{key} is not a plain number")


def _check_run(trailer: Item, first: int, count: int) -> None:
    """Viewers make room for all that a heading announces, and repair the file if they cannot."""
    size = trailer.value["/Size"]
    if first + count > (max(size, HIGHEST_NUMBER) if count else size):
        raise Rejected(trailer.position, "the cross-reference table has a number far beyond the file's objects")


def _check_trailer(trailer: Item) -> None:
    if not isinstance(trailer.value, dict) or "/Size" not in trailer.value:
        raise Rejected(trailer.position, "the trailer is malformed")
    _check_whole_numbers(trailer)
    # pdf.js takes the first Root that it meets, and others the last, if the newest trailer has none of its own.
    if not isinstance(trailer.value.get("/Root"), Reference) or trailer.value.get("/Encrypt", 0) is None:
        raise Rejected(trailer.position, "the trailer does not plainly name the catalog and the encryption")
