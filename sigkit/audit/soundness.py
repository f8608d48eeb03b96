"""Finds updates that different readers would read differently, so that no comparison can vouch for them.

The audit sees what qpdf sees. qpdf forgives much, and often in another way than viewers do, so an update to a signed
file must leave nothing to forgive.
"""

import re
from collections.abc import Iterator

from sigkit.audit.listing import HidingPlaces, Listing
from sigkit.audit.step import Step
from sigkit.pdf.objects import Ref
from sigkit.pdf.revisions import header_offset
from sigkit.pdf.source import Source
from sigkit.pdf.syntax import references, words
from sigkit.rules.changes import Change, Kind

_WARNING = re.compile(r"object (\d+)[ /](\d+)|offset (\d+)")
_HARMLESS = re.compile(r"carriage return only|extraneous whitespace|expected endobj|has offset 0|empty object|stray #")
_OF_LENGTH = re.compile(r"stream length|/Length key|expected endstream|stream keyword")
_REPEATED_LINK = re.compile(r"duplicated key /(Root|Prev|XRefStm|Encrypt)")
_NUMBER = re.compile(rb"\+?(\d{1,10})(\.\d*)?")
_OVERLONG = re.compile(rb"[-+.\d]{64}")
_NEEDS_REPAIR = "whose cross-reference table a reader must repair"


class Soundness:
    """Lives for a whole walk over the revisions, and remembers what only another reader would use."""

    def __init__(self, source: Source) -> None:
        self._source, self._base = source, header_offset(source)
        self._targets: dict[Ref, list[Ref]] = {}
        self._hiding_places = HidingPlaces()

    def ambiguities(self, step: Step) -> Iterator[Change]:
        try:
            fault = next(self._faults(step), None)
        except ValueError:
            fault = _NEEDS_REPAIR
        if fault:
            yield step.change(Kind.OTHER, f"an update {fault} was appended")

    def _faults(self, step: Step) -> Iterator[str]:
        listing = Listing(step, self._source)
        if listing.has_wrong_entry():
            yield _NEEDS_REPAIR
        for ref in step.referrers.touched:
            step.new.pdf.get_object(ref)  # makes qpdf warn of what is wrong with it
        if step.old.was_reconstructed or step.new.was_reconstructed:
            yield _NEEDS_REPAIR
        if not listing.qpdf_agrees():
            yield "that lists an object twice, or in a way that only some readers follow"
        if listing.size_hides_objects():
            yield "whose /Size hides objects from some readers"
        if self._has_faulty_syntax(step) or self._has_overlong_number(step):
            yield "with faulty syntax that readers take in different ways"
        if self._has_overlooked_reference(step):
            yield "with a reference that only some readers follow"
        if listing.has_unlisted_objects(self._hiding_places):
            yield "with objects that only a repairing reader would find"

    def _has_faulty_syntax(self, step: Step) -> bool:
        touched, fresh = step.referrers.touched, step.referrers.fresh
        for warning in step.new.warnings:
            if not (match := _WARNING.search(warning)) or _HARMLESS.search(warning):
                continue
            if match[3] and _REPEATED_LINK.search(warning) and self._base + int(match[3]) >= step.old.revision.end:
                return True
            ref = (int(match[1] or 0), int(match[2] or 0))
            # A stream whose extent qpdf guessed is never taken for blank, or for the same as another.
            forgiven = ref in fresh and _OF_LENGTH.search(warning)
            if (ref in touched or ref in fresh) and not forgiven:
                return True
        return False

    def _has_overlong_number(self, step: Step) -> bool:
        """PDFium reads only the start of a long word, so with enough leading zeros any number is 0 to it."""
        referrers = step.referrers
        texts = (referrers.text_of(ref, self._source, step.new) for ref in referrers.touched | referrers.fresh)
        return any(_OVERLONG.match(word) for text in texts if _OVERLONG.search(text) for word in words(text))

    def _has_overlooked_reference(self, step: Step) -> bool:
        """qpdf reads null for a freed object, a wrong generation, a very high number, or an object that it gave up on.

        Viewers may find something there, so no such reference may be added, and what one names may not be defined.
        """
        referrers = step.referrers
        defined = {number for number, _ in referrers.touched} & referrers.numbers
        for ref in referrers.unsettled:
            is_new = ref in referrers.touched or ref in referrers.fresh
            if is_new or ref not in self._targets:
                self._targets[ref] = self._targets_in(referrers.text_of(ref, self._source, step.new))
            earlier = set()
            if is_new and ref not in referrers.fresh:
                earlier = set(self._targets_in(referrers.text_of(ref, self._source, step.old)))
            for target in self._targets[ref]:
                if (target[0] in defined or (is_new and target not in earlier)) and not referrers.leads(ref, target):
                    return True
        return False

    @staticmethod
    def _targets_in(text: bytes) -> list[Ref]:
        pairs = ((_NUMBER.fullmatch(first), _NUMBER.fullmatch(second)) for first, second in references(text))
        return [(int(number[1]), int(generation[1]) if generation else -1) for number, generation in pairs if number]
