"""When a viewer may repair the file, and whether it then finds the same objects."""

import re

from pikepdf import Array

from sigkit.audit.referrers import Referrers
from sigkit.audit.step import Step
from sigkit.audit.strict.appended import Appended, Span
from sigkit.audit.strict.decoys import check_no_decoys, check_signed_part, holds_decoy
from sigkit.audit.strict.roles import is_table
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.grammar import Rejected
from sigkit.pdf.file.objects import Ref, ref_of
from sigkit.pdf.file.revisions import Revision, header_offset
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.syntax import references, unescaped
from sigkit.pdf.file.xref import FREE, PACKED

_FOOTER_REACH = 1000  # how far from the end of the file viewers look for startxref
_IRREGULAR = (Tolerance.INDIRECT_XREF_LENGTH, Tolerance.SIZE_OF_THE_UPDATE, Tolerance.TABLE_TWICE)
_LINEARIZED_LENGTH = re.compile(rb"/L\s++(\d{1,19})")


def ending_matters(source: Source, revision: Revision) -> bool:
    """Whether the white space after the last revision could change how the file is read."""
    return revision.padded_end - revision.footer > _FOOTER_REACH or (
        revision.padded_end > revision.end + 2 and revision.padded_end in _linearized_lengths(source)
    )


class Repairs:
    """Lives for a walk from the first signed revision on. Its checks raise `Rejected`."""

    def __init__(self, source: Source, signed: Snapshot, referrers: Referrers, freed: dict[int, int]) -> None:
        self._source, self._referrers, self._freed = source, referrers, freed
        self._signed, self._signed_places = signed.revision, referrers.places
        self._roots = {signed.root.objgen[0]}
        self._insides: list[Span] = []  # of the updates so far, not yet searched for decoys
        self._hard_to_find: dict[Ref, int] = {}  # each with its position
        self._unpacked_before: set[int] = set()  # numbers that stood on their own, and have changed since
        self._overwritten: set[Ref] = set()  # or freed, while nothing led to them
        self._planted: set[int] = set()  # the same, for those that an update had written
        self._written: set[Ref] = set()
        self._has_packed_updates = self._was_checked = False

    def check(self, step: Step, update: Appended | None) -> None:
        revision, referrers = step.new.revision, self._referrers
        loose = self._note(step, update) if update else set()
        self._check_linearization(revision)
        is_shifted = any(section.shift for section in revision.chain)
        has_far_footer = revision.padded_end - revision.footer > _FOOTER_REACH
        lists_too_much = update is not None and any(row.number >= step.new.size for row in update.rows)
        has_new_hole = bool(referrers.unseen - referrers.unseen_before)
        is_irregular = not step.tolerated.isdisjoint(_IRREGULAR)
        is_forced = has_far_footer or bool(loose and not loose <= self._missing_before(step))
        is_forced |= any(section.shift for section in revision.sections)
        if is_shifted or is_forced:
            self._check_certain_repair(revision)
        elif loose or lists_too_much or has_new_hole or is_irregular or self._was_checked:
            self._check_whole_repair()
        elif referrers.unseen or referrers.has_faults:  # poppler repairs a file when a reference leads nowhere
            self._check_updates_for_decoys()
        elif update:
            step.has_decoy = step.old.root.objgen != step.new.root.objgen or holds_decoy(self._source, update.insides)
        if loose or any(number not in self._freed for number, _ in referrers.unseen):
            step.may_lose_parts = self._may_lose_packed(revision)
        # Repairs read lines, stream ends and ciphers in ways that the checks above do not all foresee.
        step.may_lose_parts |= is_forced or has_new_hole or (update is not None and self._invites_trouble(update))

    def check_ending(self, last: Snapshot) -> None:
        self._check_linearization(last.revision)
        self._check_certain_repair(last.revision)

    def _note(self, step: Step, update: Appended) -> set[int]:
        """Gives the missing objects that its trailer names."""
        referrers = self._referrers
        self._insides += update.insides
        self._hard_to_find.update((item.ref, item.position) for item in update.hard_to_find)
        self._roots.add(step.new.root.objgen[0])
        self._has_packed_updates |= any(row.kind == PACKED for row in update.rows)
        earlier = referrers.earlier_places
        self._unpacked_before.update(ref[0] for ref in referrers.touched if isinstance(earlier.get(ref), int))
        self._check_stand_ins(step)
        self._check_unaudited_versions(step, update)
        return {target.number for _, target in update.trailer.references if target not in referrers.places}

    def _check_stand_ins(self, step: Step) -> None:
        """A repair by poppler misses packed or oddly placed objects. It finds whatever had their number before."""
        referrers, old, new = self._referrers, step.old, step.new
        tops = {new.root.objgen, ref_of(new.form.dictionary)} - {old.root.objgen, ref_of(old.form.dictionary)}
        suspects = step.compare.replacements | tops | {*step.twins.values()} | referrers.fresh
        for ref in sorted(suspects | referrers.gained.keys()):
            may_be_missed = ref in self._hard_to_find or isinstance(referrers.places.get(ref), tuple)
            is_hiding = may_be_missed and ref[0] in self._unpacked_before
            if is_hiding and (ref in suspects or isinstance(new.pdf.get_object(ref), Array)):
                raise Rejected(
                    new.revision.footer, f"a viewer that repairs the file would find another object {ref[0]}"
                )

    def _check_unaudited_versions(self, step: Step, update: Appended) -> None:
        """Should a viewer ever miss a row, it must not find an older version of the object that was never audited.

        A generation tells a new object from a signed one, but not from one that a forger has chosen.
        """
        referrers = self._referrers
        for ref in referrers.touched & referrers.earlier_places.keys():
            if ref in referrers.fresh or not referrers.is_reachable(ref):
                if ref in self._written:
                    self._planted.add(ref[0])
                elif not is_table(step.old.pdf.get_object(ref)):
                    self._overwritten.add(ref)
        self._written.update((referrers.touched & referrers.places.keys()) - {update.trailer.ref})
        for ref in sorted(referrers.fresh) if self._overwritten or self._planted else ():
            if ref in referrers.places and (ref in self._overwritten or ref[0] in self._planted):
                raise Rejected(step.new.revision.footer, f"object {ref[0]} takes the number of something unused")

    def _missing_before(self, step: Step) -> set[int]:
        """Of the objects that the earlier trailer named."""
        spans = (section.dictionary for section in step.old.revision.sections)
        texts = (self._source.read(start, end - start) for start, end in spans)
        named = {int(number) for text in texts for number, _ in references(text) if number.isdigit()}
        return named - self._referrers.earlier_numbers

    def _invites_trouble(self, update: Appended) -> bool:
        """Rows of older objects let a forger steer poppler into a repair. An odd comment hides an object from one."""
        touched = {number for number, _ in self._referrers.touched}
        return update.has_odd_comment or any(row.kind != FREE and row.number not in touched for row in update.rows)

    def _may_lose_packed(self, revision: Revision) -> bool:
        """poppler makes that repair only if the newest section is a table. It may have done so from the start."""
        is_as_signed = not self._has_packed_updates and not any(section.is_stream for section in self._signed.chain[:1])
        return not is_as_signed and not any(section.is_stream for section in revision.chain[:1]) and self._has_packed()

    def _has_packed(self) -> bool:
        return any(isinstance(place, tuple) for place in self._referrers.places.values())

    def _check_certain_repair(self, revision: Revision) -> None:
        if self._has_packed():
            raise Rejected(revision.footer, "viewers must repair the file, and not all find its packed objects then")
        self._check_whole_repair()

    def _check_whole_repair(self) -> None:
        self._check_updates_for_decoys()
        if not self._was_checked:
            used = self._referrers.mentioned_numbers() - self._freed.keys()
            check_signed_part(self._source, self._signed.end, self._signed_places, used, self._roots)
            self._was_checked = True

    def _check_updates_for_decoys(self) -> None:
        if len(self._roots) > 1:  # pdf.js then goes by the first trailer
            raise Rejected(self._signed.end, "a viewer that repairs the file would find the former catalog")
        for position in self._hard_to_find.values():
            raise Rejected(position, "there is an object that a viewer which repairs the file would miss")
        check_no_decoys(self._source, self._insides)
        self._insides.clear()

    def _check_linearization(self, revision: Revision) -> None:
        """If a file is as long as its linearization says, poppler and pdf.js read only its first table."""
        if revision.padded_end in _linearized_lengths(self._source):
            raise Rejected(
                revision.footer, "the file has become as long as its first lines say, so viewers skip updates"
            )


def _linearized_lengths(source: Source) -> set[int]:
    base = header_offset(source)
    head = unescaped(source.read(base, 2048))
    lengths = _LINEARIZED_LENGTH.findall(head) if b"/Linearized" in head else ()
    return {int(length) + lead for length in lengths for lead in (0, base)}
