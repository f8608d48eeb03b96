"""Finds the keys of a template that are at odds, so that nobody could complete it."""

from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations

from sigkit.rules.locks import NO_CHANGES, FieldLock, closes_document
from sigkit.rules.policy import Process, Slot
from sigkit.rules.seed_values.model import CADES, Seed, Wanted
from sigkit.rules.words import listed, quoted, suggestion


def contradictions(process: Process) -> Iterator[str]:
    """Those within one signature."""
    for name, slot in process.slots.items():
        yield from (f"signature {quoted(name)}: {problem}" for problem in _within(slot, process.profile))


def deadlocks(process: Process) -> Iterator[str]:
    """Those between signatures."""
    certifiers = [name for name, slot in process.slots.items() if certifies(slot.seed)]
    if len(certifiers) > 1:
        yield f"require.certify is set on {listed(map(quoted, certifiers))}, but only one signature can certify"
    elif certifiers and certifiers[0] in process.order[1:]:
        yield f"{quoted(certifiers[0])} has require.certify, so it must come first in policy.order"
    shut_out: dict[str, dict[str, str]] = {name: {} for name in process.slots}
    for first, second in permutations(process.slots, 2):
        if not (barrier := barrier_of(process.slots[first], second)):
            continue
        if reason := _why_earlier(first, second, process):
            yield f"{barrier} of {quoted(first)} shuts out {quoted(second)}, which {reason}"
        elif not process.optional & {first, second}:
            shut_out[first][second] = barrier
    try:
        TopologicalSorter(shut_out).prepare()
    except CycleError as error:
        ring = pairwise(reversed(error.args[1]))
        links = (f"{shut_out[first][second]} of {quoted(first)} shuts out {quoted(second)}" for first, second in ring)
        yield f"{listed(links)}, so they cannot all be signed"


def unknown_lock_names(process: Process, fields: Collection[str]) -> Iterator[str]:
    for name, slot in process.slots.items():
        if slot.lock is None:
            continue
        for locked in slot.lock.names:
            if not any(map(FieldLock("Include", (locked,)).covers, fields)):
                key = f"signature {quoted(name)}: lock.{slot.lock.action.lower()}"
                yield f"{key} names {quoted(locked)}, which is no field.{suggestion(locked, fields)}"


def _within(slot: Slot, profile: str | None) -> Iterator[str]:
    seed, lock = slot
    if seed.policies and not seed.issuers:
        yield "certificate.policies counts only beside certificate.issuers, which is missing"
    if seed.key_usage and all(pattern.startswith("00") for pattern in seed.key_usage.value):
        yield "certificate.key_usage forbids both digitalSignature and nonRepudiation, so no certificate can sign"
    if seed.lock_document and lock and lock.permission:
        choice = seed.lock_document.value
        if choice != "auto" and (choice == "true") != closes_document(lock):
            yield f"lock_document = {choice} contradicts lock.permission"
    if profile and seed.subfilters and seed.subfilters.required and CADES not in seed.subfilters.value:
        yield f"policy.profile needs {CADES}, which require.subfilters leaves out"


def certifies(seed: Seed) -> int:
    return seed.certify.value if seed.certify else 0


def barrier_of(slot: Slot, other: str) -> str | None:
    """The key by which this signature, once made, keeps another from being made."""
    seed, lock = slot
    if certifies(seed) == NO_CHANGES:
        return 'require.certify = "no-changes"'
    if closes_document(lock):
        return 'lock.permission = "no-changes"'
    if seed.lock_document == Wanted("true", True):
        return "lock_document"
    return f"lock.{lock.action.lower()}" if lock and lock.covers(other) else None


def _why_earlier(first: str, second: str, process: Process) -> str | None:
    if first in process.order and second in process.order[process.order.index(first) :]:
        return "is due later in policy.order"
    return "can only sign after the certification" if certifies(process.slots[first].seed) else None
