"""Finds updates that different readers would read differently, so that no comparison can vouch for them."""

import re
from collections.abc import Iterator

from sigkit.audit.step import Step
from sigkit.pdf.revisions import header_offset
from sigkit.pdf.source import Source
from sigkit.rules.changes import Change, Kind

_OBJECT_START = re.compile(rb"(?:[\0\s]|%[^\r\n]*+)*+(\d{1,19})[\0\s]+(\d{1,19})[\0\s]*obj")
_REPEATED_KEY = re.compile(r"object (\d+) (\d+).*duplicated key")


def ambiguities(step: Step, source: Source) -> Iterator[Change]:
    old, new, referrers = step.old, step.new, step.referrers
    if old.was_reconstructed or new.was_reconstructed or _has_wrong_entry(step, source):
        yield step.change(Kind.OTHER, "an update was appended whose cross-reference table a reader must repair")
    # Many readers, though not qpdf, ignore objects from the trailer's Size on.
    if new.size < old.size and new.size <= referrers.highest_number() < old.size:
        yield step.change(Kind.OTHER, "objects were hidden from some readers by a lower /Size")
    for warning in new.warnings:
        if match := _REPEATED_KEY.search(warning):
            ref = (int(match[1]), int(match[2]))
            if ref in referrers.touched and referrers.reaches(ref):
                yield step.change(
                    Kind.OTHER, "a dictionary was written with one key twice, which readers resolve differently"
                )
                break


def _has_wrong_entry(step: Step, source: Source) -> bool:
    """One wrong entry, even for an unused object, makes some readers scan the file and pick up unlisted objects."""
    base = header_offset(source)
    for ref in step.referrers.touched:
        if offset := step.referrers.offset(ref):
            start = _OBJECT_START.match(source.read(base + offset, 256))
            if not start or (int(start[1]), int(start[2])) != ref or base + offset >= step.new.revision.end:
                return True
    return False
