"""poppler ends a long string where it thinks that another object begins, and reads the rest of it as syntax.

It does so only for the first value in a dictionary. It goes by the offsets in the table, and takes two other numbers
for offsets too: that of an object stream, and the link in the row of object 0. It forgets the bytes before the header.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property

from sigkit.audit.referrers import Location, Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.appended import Appended, Reader
from sigkit.pdf.file.grammar import STRING_PIECE, Rejected
from sigkit.pdf.file.objects import Ref, entry, ref_of
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.xref import each_row, with_companions


class _Table:
    """One revision's, as poppler searches it."""

    def __init__(self, places: Mapping[Ref, Location], link: int) -> None:
        self.places, self.link = places, link
        self.containers = {place[0] for place in places.values() if isinstance(place, tuple)}

    @cached_property
    def refs(self) -> dict[int, Ref]:
        return {place: ref for ref, place in self.places.items() if isinstance(place, int)}

    @cached_property
    def starts(self) -> list[int]:
        return sorted(self.refs)

    @cached_property
    def _offsets(self) -> list[int]:
        return sorted([*self.refs, *self.containers])

    def cuts(self, start: int, last_piece: int) -> bool:
        if not last_piece:
            return False
        return self.link > start or bisect_left(self._offsets, last_piece) - bisect_left(self._offsets, start) > 1


class LongStrings:
    def __init__(self, source: Source, referrers: Referrers) -> None:
        self._source, self._base, self._referrers = source, header_offset(source), referrers
        self._table: _Table | None = None
        self._unused: set[Ref] = set()  # cut, but so far of no consequence

    def check(self, step: Step, update: Appended) -> None:
        """No new string may be cut, and no older one may be cut in another way. Raises `Rejected`."""
        referrers = self._referrers
        old = self._table or _Table(referrers.earlier_places, self._link(step.old))
        new = self._table = _Table(referrers.places, self._link(step.new, old.link))
        written: dict[Ref, int] = {item.ref: item.last_piece for item in update.items}
        affected = (new.refs[start] for start in self._affected(old, new))
        info = {ref_of(entry(step.new.pdf.trailer, "/Info"))} - {step.new.root.objgen}
        for ref in sorted({*written, *affected, *referrers.fresh, *self._unused}):
            if not isinstance(start := new.places.get(ref), int):
                continue
            last_piece = written[ref] if ref in written else self._last_piece(step.new, new, start)
            if new.cuts(start, last_piece) or (old.places.get(ref) == start and old.cuts(start, last_piece)):
                if ref[0] in new.containers or ref in referrers.of or (referrers.is_reachable(ref) and ref not in info):
                    raise Rejected(self._base + start, f"poppler misreads a long text in object {ref[0]}")
                self._unused.add(ref)

    def _link(self, snapshot: Snapshot, earlier: int | None = None) -> int:
        sections = snapshot.revision.chain if earlier is None else snapshot.revision.sections
        for section in with_companions(self._source, sections):
            for row in each_row(self._source, section, snapshot.decoder):
                if row.number == 0:
                    return row.place
        return earlier or 0

    def _affected(self, old: _Table, new: _Table) -> Iterator[int]:
        """Where the objects start that an offset which came or went may lie in."""
        moved = old.containers ^ new.containers
        if self._base:
            moved |= old.refs.keys() ^ new.refs.keys()
        for offset in moved:
            after = bisect_right(new.starts, offset)
            yield from new.starts[max(after - 1 - (offset in new.refs), 0) : after]
        if old.link != new.link:
            low, high = sorted((old.link, new.link))
            yield from new.starts[bisect_left(new.starts, low) : bisect_left(new.starts, high)]

    def _last_piece(self, snapshot: Snapshot, table: _Table, start: int) -> int:
        reader = Reader(self._source, snapshot.decoder, snapshot.pdf.get_object)
        try:
            return reader.signed_object_at(self._base + start, snapshot.revision.end).last_piece
        except Rejected:  # then any bracket may open one
            following = table.starts[bisect_right(table.starts, start) :][:1]
            end = self._base + following[0] if following else snapshot.revision.end
            return end if self._source.find(b"(", self._base + start, end - STRING_PIECE) >= 0 else 0
