"""Holds what an update's xref sections list against what qpdf took from them, and against the update's bytes."""

import re
from dataclasses import dataclass, field

from pikepdf import Name, Stream

from sigkit.audit.step import Step
from sigkit.pdf.objects import Ref, entry, integer
from sigkit.pdf.revisions import Section, header_offset, read_section
from sigkit.pdf.source import Source
from sigkit.pdf.syntax import WHITESPACE
from sigkit.pdf.xref import AT_OFFSET, FREE, PACKED, Row, is_regular, packed_objects, rows_of

_OBJECT_START = re.compile(rb"(?:[\0\s]|%[^\r\n]*+)*+(\d{1,19})[\0\s]+(\d{1,19})[\0\s]*obj")
_FOUND_BY_REPAIR = re.compile(rb"\d[\0\s]++\d++[\0\s]*+obj|trailer[\0\s]*+<<")
_ANY_STRUCTURE = re.compile(_FOUND_BY_REPAIR.pattern + b"|startxref")
_FOOTER_REACH = 1000  # how far from the end of the file readers look for startxref
_HIGHEST_NUMBER = 1 << 22  # that PDFium takes
_CHUNK = 1 << 20


@dataclass
class HidingPlaces:
    """The insides of the objects in all updates so far."""

    spans: list[tuple[int, int]] = field(default_factory=list)
    packed: bool = False  # whether an object stream holds something that no xref lists


class Listing:
    """Raises ValueError where a section cannot be read."""

    def __init__(self, step: Step, source: Source) -> None:
        self._step, self._referrers, self._new = step, step.referrers, step.new
        self._source, self._base = source, header_offset(source)
        groups = [self._with_companion(section) for section in step.new.revision.sections]
        self._sections = [section for group in groups for section in group]
        self._groups = [[row for section in group for row in rows_of(source, section)] for group in groups]
        self._rows = [row for group in self._groups for row in group]

    def _with_companion(self, section: Section) -> list[Section]:
        companion = read_section(self._source, self._base, section.companion) if section.companion else None
        if section.companion and not (companion and companion.is_stream):
            raise ValueError("XRefStm leads to no xref stream")
        return [section, companion] if companion else [section]

    def has_wrong_entry(self) -> bool:
        """One wrong entry, even for an unused object, makes some readers discard the table."""
        for row in self._rows:
            if row.kind == AT_OFFSET and row.place and (ref := (row.number, row.detail)) in self._referrers.touched:
                position = self._base + row.place
                start = position < self._new.revision.end and _OBJECT_START.match(self._source.read(position, 256))
                if not start or (int(start[1]), int(start[2])) != ref:
                    return True
        return False

    def qpdf_agrees(self) -> bool:
        """Whether each number has one meaning in its section, and that is the one in qpdf's table."""
        settled = {0}
        for rows in self._groups:
            in_use = {row for row in rows if row.kind != FREE and row.number not in settled}
            numbers = {row.number for row in in_use}
            freed = {row.number for row in rows} - numbers - settled
            if len(numbers) < len(in_use) or freed & self._referrers.numbers or not all(map(self._is_in_table, in_use)):
                return False
            settled |= numbers | freed
        places = [(ref[0], self._referrers.place(ref)) for ref in self._referrers.touched]
        packed = [(number, place) for number, place in places if isinstance(place, tuple)]
        members = {container: self._members(container) for container in {place[0] for _, place in packed}}
        unique = all(len(set(numbers)) == len(numbers) for numbers in members.values())
        return unique and all(members[place[0]][place[1] : place[1] + 1] == [number] for number, place in packed)

    def _is_in_table(self, row: Row) -> bool:
        place = self._referrers.place((row.number, 0 if row.kind == PACKED else row.detail))
        return place[:2] == (row.place, row.detail) if isinstance(place, tuple) else (AT_OFFSET, place) == row[1:3]

    def _members(self, container: int) -> list[int]:
        stream = self._new.pdf.get_object(container, 0)
        return [number for number, _ in packed_objects(stream)] if isinstance(stream, Stream) else []

    def size_hides_objects(self) -> bool:
        """Many readers, though not qpdf, ignore objects from the trailer's Size on, and give up on an absurd one."""
        was, now = self._step.old.size, self._new.size
        if now > _HIGHEST_NUMBER >= was:
            return True
        return now < was and any(now <= number < was for number in self._referrers.reachable_numbers())

    def has_unlisted_objects(self, hiding_places: HidingPlaces) -> bool:
        """There may be none between the listed objects. Inside one, as in an attached PDF, a viewer looks only when
        it distrusts the table, but then it looks in earlier updates too."""
        revision, position = self._new.revision, self._step.old.revision.end
        section_ends = {self._base + section.offset: section.end for section in self._sections}
        listed = {self._base + row.place: (row.number, row.detail) for row in self._rows if row.kind == AT_OFFSET}
        starts = sorted(start for start in {*section_ends, *listed} if start >= position)
        for start, stop in zip(starts, [*starts[1:], revision.end], strict=False):
            if self._holds(_FOUND_BY_REPAIR, position, start):
                return True
            position = section_ends.get(start) or self._end_of_object(listed[start], start, stop)
            if start not in section_ends:
                hiding_places.spans.append((max(self._source.find(b"obj", start, stop), start) + 1, position))
                hiding_places.packed |= self._packs_unlisted(listed[start])
        if self._holds(_FOUND_BY_REPAIR, position, revision.end):
            return True
        is_trusted = (
            revision.padded_end - revision.footer <= _FOOTER_REACH
            and self._source.read(revision.footer - 1, 1) in WHITESPACE
            and max(listed.values(), default=(0, 0))[0] < self._new.size <= _HIGHEST_NUMBER
            and all(is_regular(self._source, section) for section in self._sections)
        )
        return not is_trusted and (
            hiding_places.packed or any(self._holds(_ANY_STRUCTURE, *span) for span in hiding_places.spans)
        )

    def _end_of_object(self, ref: Ref, start: int, stop: int) -> int:
        value = self._new.pdf.get_object(ref)
        length = max(integer(entry(value, "/Length")), 0) if isinstance(value, Stream) else 0
        mark = self._source.find(b"stream" if length else b"endobj", start, stop)
        return stop if mark < 0 else min(mark + length, stop)

    def _packs_unlisted(self, ref: Ref) -> bool:
        if entry(self._new.pdf.get_object(ref), "/Type") != Name.ObjStm:
            return False
        places = [self._referrers.place((number, 0)) for number in self._members(ref[0])]
        return not all(isinstance(place, tuple) and place[0] == ref[0] for place in places)

    def _holds(self, pattern: re.Pattern[bytes], start: int, stop: int) -> bool:
        pieces = (self._source.read(at, min(_CHUNK + 256, stop - at)) for at in range(start, stop, _CHUNK))
        return any(map(pattern.search, pieces))
