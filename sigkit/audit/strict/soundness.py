"""Accepts an update only if every viewer reads it as qpdf does, since the rest of the audit sees what qpdf sees."""

import re
from collections.abc import Iterator
from decimal import Decimal

from sigkit.audit.referrers import Location, Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.agreement import Agreement
from sigkit.audit.strict.appended import HIGHEST_NUMBER, Appended, Item, Reader, packed_item
from sigkit.audit.strict.clear_parts import check_clear_parts, check_only_metadata
from sigkit.audit.strict.key_order import check_same_order, has_telling_order
from sigkit.audit.strict.listing import Listing
from sigkit.audit.strict.long_strings import LongStrings
from sigkit.audit.strict.repairs import Repairs
from sigkit.audit.strict.roles import check_new_pages, check_no_page_is_drawn, check_no_table_is_used
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.grammar import CONFLICTING_KEY, RAW_RETURN, REPEATED_KEY, Oddity, Reference, Rejected
from sigkit.pdf.file.objects import Ref, entry, ref_of
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.xref import PACKED

_MULTILINE_TEXT = ("/V", "/DV", "/RV", "/Contents", "/RC", "/TU")
_READ_ALIKE_IF_SIGNED = (REPEATED_KEY, CONFLICTING_KEY)  # all viewers take the last


class Soundness:
    """Lives for a walk from the first signed revision on. Its checks raise `Rejected`."""

    def __init__(self, source: Source, signed: Snapshot, referrers: Referrers) -> None:
        self._source, self._base, self._referrers = source, header_offset(source), referrers
        self._listing = Listing(source, signed, referrers)
        self._freed = self._listing.freed
        self._unpadded: set[Ref] = set()
        self._strictly_read: set[Ref] = set()  # and found without any oddity
        self.repairs = Repairs(source, signed, referrers, self._freed)
        self._long_strings = LongStrings(source, referrers)

    def check(self, step: Step) -> None:
        old, new = step.old, step.new
        update = Reader(self._source, new.decoder, new.pdf.get_object).update(old.revision, new.revision)
        if update is not None:
            step.tolerated |= update.tolerated
            items = self._listing.items(step, update)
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


def _is_return_in_text(oddity: Oddity) -> bool:
    """In UTF-16 or under encryption, the byte of a return is part of something else."""
    is_plain = not re.search(rb"^\xfe|^\\376|[\0-\x08\x0e-\x1f]", oddity.token)
    return oddity.cause == RAW_RETURN and oddity.key in _MULTILINE_TEXT and is_plain
