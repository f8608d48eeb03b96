"""Judges the changes of one revision against the signatures before it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from sigkit.rules.changes import Change, Kind, Place, overlap
from sigkit.rules.findings import Finding
from sigkit.rules.locks import ANNOTATIONS, APPROVAL, FORM_FILLING, NO_CHANGES, PERMISSION_WORDS, Protection
from sigkit.rules.words import listed, quoted, sentence

# The strictest level at which each kind is still permitted. A kind that is not here is never permitted.
_PERMITTED_FROM = {
    Kind.VALIDATION_DATA: NO_CHANGES,
    Kind.TIMESTAMP_ADDED: NO_CHANGES,
    Kind.METADATA: FORM_FILLING,
    Kind.FIELD_FILLED: FORM_FILLING,
    Kind.PAGE_FROM_TEMPLATE: FORM_FILLING,
    Kind.SIGNATURE_ADDED: FORM_FILLING,
    Kind.SIGNATURE_FIELD_ADDED: FORM_FILLING,
    Kind.ANNOTATION_ADDED: ANNOTATIONS,
    Kind.ANNOTATION_EDITED: ANNOTATIONS,
    Kind.ANNOTATION_DELETED: ANNOTATIONS,
    Kind.VISIBLE_SIGNATURE_FIELD_ADDED: APPROVAL,
}
_BAND, _HIGHEST_BAND, _MOST_HITS = 20, 2000, 200
_OF_SIGNATURES = {
    Kind.SIGNATURE_ADDED,
    Kind.SIGNATURE_FIELD_ADDED,
    Kind.VISIBLE_SIGNATURE_FIELD_ADDED,
    Kind.TIMESTAMP_ADDED,
}


def judge(changes: Sequence[Change], protections: Sequence[Protection]) -> tuple[list[Change], list[Finding]]:
    """The changes, each marked as permitted or not, and a finding for every rule that one breaks."""
    strictest = min(protections, key=lambda protection: protection.level)
    locking = [protection for protection in protections if protection.locks]

    def within_level(change: Change) -> bool:
        return _PERMITTED_FROM.get(change.kind, APPROVAL + 1) <= strictest.level

    upkeep_has_company = any(within_level(change) for change in changes)
    judged, findings = [], []
    for change in changes:
        broken = list(_broken_locks(change, locking))
        if not within_level(change) and not (change.kind == Kind.METADATA and upkeep_has_company):
            allows = f"{quoted(strictest.signature)}, which allows {PERMISSION_WORDS[strictest.level]}"
            broken.append(_error("mdp.permission", change, strictest, f"after the signature {allows}"))
        judged.append(replace(change, permitted=not broken))
        findings += broken
    return judged, findings


class Guarded:
    """The places of signatures and locked fields. A permitted comment or widget can still hide what a signer fixed."""

    def __init__(self, fields: Iterable[tuple[str, Sequence[Place]]]) -> None:
        self._cells: dict[tuple[int, int], list[tuple[str, Place]]] = {}
        for name, places in fields:
            for place in places:
                for cell in _bands(place):
                    self._cells.setdefault(cell, []).append((name, place))

    def check_overlap(self, change: Change) -> Iterator[Finding]:
        near = ((own, *other) for own in change.places for band in _bands(own) for other in self._cells.get(band, ()))
        hits = (name for own, name, place in near if name != change.field and overlap(own, place))
        if hidden := list(dict.fromkeys(islice(hits, _MOST_HITS))):
            message = sentence(f"{change.description}, and it may cover {listed(map(quoted, hidden))}")
            yield Finding("annotation.overlap", "warning", message, hidden[0], revision=change.revision)


def _bands(place: Place) -> Iterator[tuple[int, int]]:
    """Pages are cut into strips, so that a change is held only against the fields that are near it."""
    low, high = (int(min(max(edge, 0), _HIGHEST_BAND) // _BAND) for edge in place.box[1::2])
    return ((place.page, band) for band in range(low, high + 1))


def check_certification_order(field: str, revision: int, earlier: Sequence[Protection]) -> Iterator[Finding]:
    """12.8.2.2: a certification is the first signature."""
    if earlier:
        message = f"{quoted(field)} certifies the document, but {quoted(earlier[0].signature)} was signed before it."
        yield Finding("mdp.permission", "error", message, field, field, revision)


def _broken_locks(change: Change, protections: Sequence[Protection]) -> Iterator[Finding]:
    if change.field is None or change.kind == Kind.METADATA:
        return
    for protection in protections:
        if protection.covers(change.field, is_signature=change.kind in _OF_SIGNATURES):
            yield _error("lock.field", change, protection, f"after {quoted(protection.signature)} locked it")
            return


def _error(rule: str, change: Change, protection: Protection, clause: str) -> Finding:
    message = sentence(f"{change.description} {clause}")
    return Finding(rule, "error", message, change.field, protection.signature, change.revision)
