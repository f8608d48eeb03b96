"""Accepts an update only if every viewer reads it as qpdf does, since the rest of the audit sees what qpdf sees."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from sigkit.audit.referrers import Location, Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.agreement import Agreement
from sigkit.audit.strict.appended import HIGHEST_NUMBER, Appended, Item, Reader, packed_item
from sigkit.audit.strict.clear_parts import check_clear_parts, check_only_metadata
from sigkit.audit.strict.key_order import check_same_order, has_telling_order
from sigkit.audit.strict.long_strings import LongStrings
from sigkit.audit.strict.repairs import Repairs
from sigkit.audit.strict.roles import check_new_pages, check_no_page_is_drawn, check_no_table_is_used
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.grammar import CONFLICTING_KEY, RAW_RETURN, REPEATED_KEY, Oddity, Reference, Rejected
from sigkit.pdf.file.objects import Ref, entry, integer, ref_of
from sigkit.pdf.file.revisions import Revision, header_offset, read_section
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.xref import AT_OFFSET, FREE, PACKED, Row, each_row, rows_of, trailer_texts, with_companions

_REFERENCE = re.compile(rb"(\d{1,9})\s++(\d{1,5})\s++R")
_MULTILINE_TEXT = ("/V", "/DV", "/RV", "/Contents", "/RC", "/TU")
_READ_ALIKE_IF_SIGNED = (REPEATED_KEY, CONFLICTING_KEY)  # all viewers take the last


class _Past(NamedTuple):
    """What the sections of the first signed revision have said."""

    freed: dict[int, int]  # each with its next generation
    containers: set[int]


class Soundness:
    """Lives for a walk from the first signed revision on. Its checks raise `Rejected`."""

    def __init__(self, source: Source, signed: Snapshot, referrers: Referrers) -> None:
        self._source, self._base, self._referrers = source, header_offset(source), referrers
        self._freed: dict[int, int] = {}  # by an update, each with its next generation
        self._unpadded: set[Ref] = set()
        self._containers: set[int] = set()  # the object streams of the updates
        self._their_lengths: set[Ref] = set()
        self._table_lengths = _indirect_lengths(source, signed)  # of all xref streams so far
        self._signed_chain, self._decoder = signed.revision.chain, signed.decoder
        self._strictly_read: set[Ref] = set()  # and found without any oddity
        self.repairs = Repairs(source, signed, referrers, self._freed)
        self._long_strings = LongStrings(source, referrers)

    def check(self, step: Step) -> None:
        old, new = step.old, step.new
        update = Reader(self._source, new.decoder, new.pdf.get_object).update(old.revision, new.revision)
        if update is not None:
            step.tolerated |= update.tolerated
            items = self._listed_items(step, update)
            agreement = Agreement(self._source, new)
            agreement.check_trailer(update.trailer)
            self._check_oddities(step, update.trailer)
            self._check_trailer_references(update.trailer)
            check_clear_parts(step, update)
            self._check_freed(step, update)
            for item in (*items, *self._revived(step, {item.ref for item in items})):
                self._check_oddities(step, item)
                agreement.check(item)
                if self._referrers.is_reachable(item.ref):
                    self._check_references(step, item)
                    self._check_indirect_numbers(step, item)
                    check_no_page_is_drawn(step, item)
                    if has_telling_order(item) and (earlier := self._earlier(step, item)):
                        check_same_order(earlier, item)
            self._unpadded |= agreement.unpadded_xmp
            step.tolerated.update([Tolerance.CLEAR_XMP] if agreement.unpadded_xmp else [])
            check_only_metadata(step, self._unpadded)
            self._check_replaced(step, {item.ref: item for item in items})
            check_new_pages(step)
            check_no_table_is_used(step)
            self._check_size(step, update)
            self._check_unseen_references(step, update)
            self._long_strings.check(step, update)
        if old.was_reconstructed or new.was_reconstructed:
            raise Rejected(old.revision.end, "it builds on a cross-reference table that is wrong")
        self.repairs.check(step, update)

    def _listed_items(self, step: Step, update: Appended) -> list[Item]:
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
                self._freed[row.number] = max(row.detail, self._freed.get(row.number, 0))
            else:
                is_read_alike = _is_at(referrers.places.get(ref), row)
                is_read_alike &= row.number in written or ref not in referrers.touched
            if not is_read_alike:
                raise Rejected(at, f"object {row.number} is not where the cross-reference table says")
        for number in {number for number, _ in referrers.touched} - rows.keys():
            raise Rejected(at, f"object {number} changed without being listed")
        self._check_generations(items)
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

    def _check_generations(self, items: list[Item]) -> None:
        """PDFium ignores an object whose generation is lower than one that its number has had."""
        earlier = self._referrers.earlier_places
        newcomers = [item for item in items if item.ref not in earlier]
        generations = dict(earlier.keys()) if newcomers else {}
        for item in newcomers:
            number = item.ref.number
            tables = generations, self._freed, self._signed_rows.freed
            if item.ref.generation < max(table.get(number, 0) for table in tables):
                raise Rejected(item.position, f"object {number} has a generation that is used up")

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
                if row.kind == FREE:
                    past.freed[row.number] = max(row.detail, past.freed.get(row.number, 0))
                elif row.kind == PACKED:
                    past.containers.add(row.place)
        return past

    def _revived(self, step: Step, read: set[Reference]) -> Iterator[Item]:
        """Objects from before the update that nothing led to until now."""
        for ref in sorted(self._referrers.fresh - read):
            if ref in self._referrers.places:
                yield self._item(ref, step.new, self._referrers.places[ref])

    def _item(self, ref: Ref, snapshot: Snapshot, place: Location) -> Item:
        if isinstance(place, tuple):
            return packed_item(ref[0], self._referrers.packed_text(ref, place, snapshot), snapshot.revision.footer)
        text = self._source.read(self._base + place, 8)
        start = self._base + place + len(text) - len(text.lstrip(b"\r\n "))
        reader = Reader(self._source, snapshot.decoder, snapshot.pdf.get_object)
        return reader.object_at(start, snapshot.revision.end)[0]

    def _earlier(self, step: Step, item: Item) -> Item | None:
        """The object's version before the update, if that can be read strictly but for its oddities."""
        if (place := self._referrers.earlier_places.get(item.ref)) is None or item.ref in self._referrers.fresh:
            return None
        try:
            return self._as_signed(item.ref, step.old, place)
        except Rejected:
            return None

    def _check_oddities(self, step: Step, item: Item) -> None:
        earlier = self._earlier(step, item) if item.oddities else None
        carried = {oddity[:3] for oddity in earlier.oddities} if earlier else set()
        for oddity in item.oddities:
            if oddity.cause == REPEATED_KEY:
                step.tolerated.add(Tolerance.REPEATED_KEY)
            elif oddity[:3] in carried and oddity.cause != CONFLICTING_KEY:
                step.tolerated.add(Tolerance.CARRIED_OVER)
            elif _is_return_in_text(oddity):
                step.tolerated.add(Tolerance.RETURN_IN_TEXT)
            else:
                raise Rejected(item.position if item.is_packed else oddity.position, oddity.cause)

    def _check_references(self, step: Step, item: Item) -> None:
        """qpdf reads null for a freed object, a wrong generation or a very high number. Viewers may find something."""
        referrers = self._referrers
        loose = self._loose(item)
        if not loose:
            return
        earlier = self._earlier(step, item)
        for _, target in loose.difference(earlier.references if earlier else ()):
            never_was = not any(target.number in table for table in (referrers.numbers, self._freed))
            if not never_was or target not in referrers.unseen_before:
                raise Rejected(item.position, f"there is a reference to object {target.number}, which does not exist")
        step.tolerated.add(Tolerance.CARRIED_OVER)

    def _check_trailer_references(self, trailer: Item) -> None:
        for key, target in self._loose(trailer):
            if key in ("/Root", "/Encrypt", "/ID") or target.number in self._referrers.numbers:
                raise Rejected(trailer.position, f"the trailer refers to object {target.number}, which does not exist")

    def _check_freed(self, step: Step, update: Appended) -> None:
        """A repair brings a freed object back. So only a comment may be freed while in use, and it may not change."""
        referrers, at = self._referrers, update.trailer.position
        if not (
            haunting := {ref for ref in referrers.unseen if ref[0] in self._freed and ref[0] not in referrers.numbers}
        ):
            return
        for ref in haunting & referrers.touched - (step.old.pages.showing.keys() - step.old.form.widgets):
            raise Rejected(at, f"object {ref[0]} is freed though it is still in use")
        pending = [ref for ref in referrers.touched if ref in referrers.places and ref in step.dirty]
        seen = {*pending, *step.old.pages.annotations, *step.old.pages.branches}
        while pending:
            ref = pending.pop()
            above = set() if ref in step.old.pages.annotations else referrers.of.get(ref, set()) - seen
            for number, _ in above & haunting:
                raise Rejected(at, f"a part of object {number} changed, which was freed and which a repair brings back")
            seen |= above
            pending += above

    def _check_indirect_numbers(self, step: Step, item: Item) -> None:
        """Viewers follow a reference to a number or a boolean in some places only. A stream's length is one."""
        read, fields = step.new.pdf.get_object, step.new.form.parents
        others = [pair for pair in item.references if pair[1] not in fields]
        scalars = {pair for pair in others if isinstance(read(pair[1]), int | Decimal)}
        scalars = {pair for pair in scalars if not (item.data and pair[0].startswith("/Length"))}
        earlier = self._earlier(step, item) if scalars else None
        for key, _ in scalars.difference(earlier.references if earlier else ()):
            raise Rejected(item.position, f"the number under {key!a} is given by reference")

    def _check_replaced(self, step: Step, items: dict[Reference, Item]) -> None:
        """An object that viewers read in their own ways would change for them even if qpdf finds it the same."""
        old, referrers, info = step.old, self._referrers, ref_of(entry(step.old.pdf.trailer, "/Info"))
        again: set[Ref] = {ref for ref in referrers.touched if referrers.is_reachable(ref) and ref in items}
        suspects: set[Ref] = {ref for ref in again if ref not in step.changed or not items[Reference(*ref)].data}
        suspects |= step.twins.keys() | {ref for ref in step.compare.replaced if ref in again or ref not in step.dirty}
        suspects |= {old.root.objgen} - {step.new.root.objgen}
        numbers = referrers.earlier_numbers
        for ref in sorted(suspects - referrers.fresh - self._strictly_read - ({info} - referrers.of.keys())):
            if (place := referrers.earlier_places.get(ref)) is None:
                continue
            was, now = self._as_signed(ref, old, place), items.get(Reference(*ref))
            kept = {oddity[:3] for oddity in now.oddities} if now else set()
            lost = {
                oddity
                for oddity in was.oddities
                if oddity.cause not in _READ_ALIKE_IF_SIGNED
                and oddity[:3] not in kept
                and not _is_return_in_text(oddity)
            }
            unseen = {
                pair for pair in was.references if pair[1].number in numbers and old.pdf.get_object(pair[1]) is None
            }
            if lost or unseen.difference(now.references if now else ()):
                raise Rejected(was.position, f"viewers differ on object {ref[0]}, which the update replaces")
            Agreement(self._source, old).check_framing(was)
        self._strictly_read -= items.keys()
        self._strictly_read.update(ref for ref, item in items.items() if not item.oddities and not self._loose(item))

    def _as_signed(self, ref: Ref, snapshot: Snapshot, place: Location) -> Item:
        if isinstance(place, tuple):
            text = self._referrers.packed_text(ref, place, snapshot)
            return packed_item(ref[0], text, snapshot.revision.footer)
        reader = Reader(self._source, snapshot.decoder, snapshot.pdf.get_object)
        return reader.signed_object_at(self._base + place, snapshot.revision.end)

    def _loose(self, item: Item) -> set[tuple[str, Reference]]:
        places = self._referrers.places
        return {pair for pair in item.references if pair[1] not in places}

    def _check_unseen_references(self, step: Step, update: Appended) -> None:
        """What a reference names that only some viewers follow may not change."""
        referrers = self._referrers
        if unseen := {number for number, _ in referrers.unseen}:
            changed = {ref[0] for ref in referrers.touched | step.dirty if ref in referrers.places}
            for number in unseen & changed:
                raise Rejected(
                    update.trailer.position, f"object {number} is referred to in a way that few viewers follow"
                )

    def _check_size(self, step: Step, update: Appended) -> None:
        """Some viewers, though not qpdf, ignore objects from the trailer's Size on, and give up on an absurd one."""
        was, now, referrers = step.old.size, step.new.size, self._referrers
        written = {item.ref.number for item in update.items} | {row.number for row in update.rows if row.kind == PACKED}
        suspects = referrers.reachable_numbers() if now < was or max(written, default=0) >= now else ()
        is_pdfbox = (
            not any(section.is_stream for section in step.new.revision.chain) and now == max(written, default=-2) + 1
        )
        if is_pdfbox and now < was:
            step.tolerated.add(Tolerance.SIZE_OF_THE_UPDATE)
        elif now > HIGHEST_NUMBER >= was or any(now <= n and (n < was or n in written) for n in suspects):
            raise Rejected(update.trailer.position, "its Size hides objects from some viewers")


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


def _is_return_in_text(oddity: Oddity) -> bool:
    """In UTF-16 or under encryption, the byte of a return is part of something else."""
    is_plain = not re.search(rb"^\xfe|^\\376|[\0-\x08\x0e-\x1f]", oddity.token)
    return oddity.cause == RAW_RETURN and oddity.key in _MULTILINE_TEXT and is_plain
