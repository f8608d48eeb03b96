"""Judges the changes of one revision against the signatures before it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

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
    Kind.SIGNATURE_ADDED: FORM_FILLING,
    Kind.SIGNATURE_FIELD_ADDED: FORM_FILLING,
    Kind.ANNOTATION_ADDED: ANNOTATIONS,
    Kind.ANNOTATION_EDITED: ANNOTATIONS,
    Kind.ANNOTATION_DELETED: ANNOTATIONS,
    Kind.VISIBLE_SIGNATURE_FIELD_ADDED: APPROVAL,
}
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


def check_overlap(change: Change, guarded: Mapping[str, Sequence[Place]]) -> Iterator[Finding]:
    """A permitted comment or widget can still hide what a signer fixed. `guarded` gives the places of those fields."""
    hidden = [
        name
        for name, places in guarded.items()
        if name != change.field and any(overlap(own, place) for own in change.places for place in places)
    ]
    if hidden:
        message = sentence(f"{change.description}, and it lies over {listed(map(quoted, hidden))}")
        yield Finding("annotation.overlap", "warning", message, hidden[0], revision=change.revision)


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
