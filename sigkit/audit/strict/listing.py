"""Holds the rows of each update against its objects, and against the tables before it."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sigkit.audit.referrers import Location, Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.agreement import Agreement
from sigkit.audit.strict.appended import HIGHEST_NUMBER, Appended, Item, Reader
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.grammar import Reference, Rejected
from sigkit.pdf.file.objects import Ref, integer
from sigkit.pdf.file.revisions import Revision, header_offset, read_section
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.xref import AT_OFFSET, FREE, PACKED, Row, each_row, rows_of, trailer_texts, with_companions

_REFERENCE = re.compile(rb"(\d{1,9})\s++(\d{1,5})\s++R")


class _Past(NamedTuple):
    """What the sections of the first signed revision have said."""

    generations: dict[int, int]  # the highest of each number, in use or free
    containers: set[int]


class Listing:
    """Lives for a walk from the first signed revision on. Its checks raise `Rejected`."""

    def __init__(self, source: Source, signed: Snapshot, referrers: Referrers) -> None:
        self._source, self._base, self._referrers = source, header_offset(source), referrers
        self.freed: dict[int, int] = {}  # by an update, each with its next generation
        self._generations: dict[int, int] = {}  # the highest that an update has written under each number
        self._containers: set[int] = set()  # the object streams of the updates
        self._their_lengths: set[Ref] = set()
        self._table_lengths = _indirect_lengths(source, signed)  # of all xref streams so far
        self._signed_chain, self._decoder = signed.revision.chain, signed.decoder

    def items(self, step: Step, update: Appended) -> list[Item]:
        """Each object must be listed where it stands, and each row must be the one in qpdf's table."""
        referrers, at = self._referrers, update.trailer.position
        rows = {row.number: row for row in update.rows}
        if len(rows) < len(update.rows) and len(set(update.rows)) > len(rows):
            raise Rejected(at, "an object is listed twice")
        if rows.pop(0, Row(0, FREE, 0, 0)).kind != FREE:
            raise Rejected(at, "object 0 is listed as in use")
        items = [*self._with_members(step, update, rows)]
        written = {item.ref.number for item in (*items, update.trailer)}
        for row in (*rows.values(), *self._companion_rows(step.new.revision, rows, update)):
            ref = (row.number, 0 if row.kind == PACKED else row.detail)
            if row.kind == FREE:
                is_read_alike = row.number not in referrers.numbers
                self.freed[row.number] = max(row.detail, self.freed.get(row.number, 0))
            else:
                is_read_alike = _is_at(referrers.places.get(ref), row)
                is_read_alike &= row.number in written or ref not in referrers.touched
            if not is_read_alike:
                raise Rejected(at, f"object {row.number} is not where the cross-reference table says")
        for number in {number for number, _ in referrers.touched} - rows.keys():
            raise Rejected(at, f"object {number} changed without being listed")
        self._check_generations(items, update.trailer)
        self._check_containers(update)
        self._check_table_lengths(step, update.trailer)
        return items

    def _with_members(self, step: Step, update: Appended, rows: dict[int, Row]) -> Iterator[Item]:
        def check_listed(item: Item, kind: int, places: range, detail: int) -> None:
            row = rows.get(item.ref.number)
            if row is None or (row.kind, row.detail) != (kind, detail) or row.place not in places:
                raise Rejected(item.position, f"object {item.ref.number} is not listed where it stands")

        own = update.trailer
        if own.data and own.ref.number in rows and rows[own.ref.number].kind != FREE:
            check_listed(own, AT_OFFSET, self._offsets_of(own), own.ref.generation)
        elif own.data and own.ref.number in self._referrers.mentioned_numbers() | self._referrers.numbers:
            raise Rejected(own.position, "the cross-reference stream has the number of another object")
        reader = Reader(self._source, step.new.decoder, step.new.pdf.get_object)
        for item in update.items:
            check_listed(item, AT_OFFSET, self._offsets_of(item), item.ref.generation)
            yield item
            kind = item.value.get("/Type") if isinstance(item.value, dict) else None
            if isinstance(kind, Reference) or (not item.data and kind in ("/XRef", "/ObjStm")):
                raise Rejected(item.position, "there is an object that a repair might take for a table of objects")
            if kind == "/XRef":
                same_ends = all(item.value.get(key) == own.value.get(key) for key in ("/Root", "/Encrypt", "/Prev"))
                same_ends &= "/XRefStm" not in item.value and type(item.value["/Length"]) is int
                if not same_ends or not _repeats(reader.rows(item, 0), rows):
                    raise Rejected(item.position, "there is a second cross-reference table, which says something else")
                if item.value["/Size"] > max(HIGHEST_NUMBER, step.old.size):
                    raise Rejected(item.position, "a second cross-reference table has an absurd Size")
                step.tolerated.add(Tolerance.TABLE_TWICE)
            if kind == "/ObjStm":
                Agreement(self._source, step.new).check(item)
                for index, member in enumerate(
                    reader.members(item, step.new.pdf.get_object(item.ref).read_raw_bytes())
                ):
                    check_listed(member, PACKED, range(item.ref.number, item.ref.number + 1), index)
                    yield member

    def _offsets_of(self, item: Item) -> range:
        """A row may point at the end of the line before."""
        lead = self._source.read(item.position - 2, 2)
        return range(item.position - self._base - (2 - len(lead.rstrip(b"\r\n "))), item.position - self._base + 1)

    def _companion_rows(self, revision: Revision, own: dict[int, Row], update: Appended) -> list[Row]:
        """Not every viewer reads XRefStm in an update, so it may only repeat what is listed already."""
        section = revision.sections[0]
        repeated = {
            item.position - self._base for item in update.items if item.data and item.value.get("/Type") == "/XRef"
        }
        if not section.companion or section.companion in repeated:
            return []
        companion = read_section(self._source, self._base, section.companion)
        if companion is None or companion.offset not in {older.companion for older in revision.chain[1:]}:
            raise Rejected(section.body, "it has a second cross-reference table, which only some viewers read")
        if companion.previous not in (0, revision.chain[1].previous):  # pdf.js would read that before newer ones
            raise Rejected(section.body, "it has a second cross-reference table, which skips an update")
        rows = [row for row in rows_of(self._source, companion, self._decoder) if row.number not in own]
        return [row for row in rows if row.kind != FREE or row.number in self._referrers.numbers]

    def _check_generations(self, items: list[Item], trailer: Item) -> None:
        """PDFium, and poppler in a repair, ignore an object whose generation is lower than one its number has had."""
        for item in (item for item in items if item.ref not in self._referrers.earlier_places):
            tables = self._generations, self.freed, self._signed_rows.generations
            if item.ref.generation < max(table.get(item.ref.number, 0) for table in tables):
                raise Rejected(item.position, f"object {item.ref.number} has a generation that is used up")
        for number, generation in (item.ref for item in (*items, trailer) if item.ref.generation):
            self._generations[number] = max(generation, self._generations.get(number, 0))

    def _check_containers(self, update: Appended) -> None:
        """PDFium ignores a packed object whose number an object stream has had. None may need another (7.5.7)."""
        headers = (item.value for item in update.items if item.data and item.value.get("/Type") == "/ObjStm")
        self._their_lengths.update(own["/Length"] for own in headers if isinstance(own["/Length"], Reference))
        if any(isinstance(self._referrers.places.get(ref), tuple) for ref in self._their_lengths):
            raise Rejected(update.trailer.position, "the length of an object stream is packed in another")
        packed = [row for row in update.rows if row.kind == PACKED]
        self._containers.update(row.place for row in packed)
        for row in packed:
            if row.number in self._containers or row.number in self._signed_rows.containers:
                raise Rejected(update.trailer.position, f"object {row.number} has the number of an object stream")
        for row in update.rows:  # pdf.js would take its offset for the number of its object stream
            is_new = row.kind == AT_OFFSET and (row.number, row.detail) in self._referrers.touched
            if is_new and (row.place in self._containers or row.place in self._signed_rows.containers):
                raise Rejected(update.trailer.position, f"object {row.number} stands at the number of an object stream")

    def _check_table_lengths(self, step: Step, trailer: Item) -> None:
        """pdf.js looks up the length of an older xref stream in the newer tables, and drops it if that fails."""
        for ref, length in self._table_lengths.items():
            if not isinstance(self._referrers.places.get(ref), int) or step.new.pdf.get_object(ref) != length:
                raise Rejected(trailer.position, "the length of an earlier cross-reference stream was changed")
        if trailer.data and isinstance(ref := trailer.value["/Length"], Reference):
            self._table_lengths[ref] = trailer.data[1] - trailer.data[0]

    @cached_property
    def _signed_rows(self) -> _Past:
        """A hybrid file lists as free what its companion streams hold."""
        past = _Past({}, set())
        for section in with_companions(self._source, self._signed_chain):
            for row in each_row(self._source, section, self._decoder):
                if row.kind == PACKED:
                    past.containers.add(row.place)
                elif row.detail:
                    past.generations[row.number] = max(row.detail, past.generations.get(row.number, 0))
        return past


def _indirect_lengths(source: Source, signed: Snapshot) -> dict[Ref, int]:
    texts = (trailer_texts(source, own).get(b"/Length", b"") for own in with_companions(source, signed.revision.chain))
    refs = ((int(match[1]), int(match[2])) for text in texts if (match := _REFERENCE.search(text)))
    return {ref: length for ref in refs if (length := integer(signed.pdf.get_object(ref), -1)) >= 0}


def _repeats(rows: list[Row], listed: dict[int, Row]) -> bool:
    return all(listed.get(row.number) == row if row.number else row.kind == FREE for row in rows)


def _is_at(place: Location | None, row: Row) -> bool:
    if row.kind == PACKED:
        return isinstance(place, tuple) and place[:2] == (row.place, row.detail)
    return place == row.place
