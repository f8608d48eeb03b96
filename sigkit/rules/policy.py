"""The signing process that a template lays down, held against the signatures of a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

from sigkit.rules.certificate import Certificate, name_key
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FieldLock
from sigkit.rules.seed_values.model import Seed
from sigkit.rules.words import composed, quoted

PROFILES = ("B-B", "B-T", "B-LT", "B-LTA")


class Slot(NamedTuple):
    """The rules of one signature field."""

    seed: Seed
    lock: FieldLock | None


@dataclass(frozen=True)
class Process:
    """All names are in composed form."""

    slots: Mapping[str, Slot]
    order: tuple[str, ...] = ()
    optional: frozenset[str] = frozenset()
    profile: str | None = None
    extra_signatures: bool = True
    distinct_signers: bool = False
    required: frozenset[str] = frozenset()  # fields
    qualified: bool = False

    @property
    def locks(self) -> dict[str, FieldLock]:
        return {name: slot.lock for name, slot in self.slots.items() if slot.lock}


class Signed(NamedTuple):
    field: str
    revision: int
    profile: str | None
    signer: Certificate | None
    qualified: bool | None = None


def reaches(profile: str | None, least: str) -> bool:
    return profile is not None and PROFILES.index(profile) >= PROFILES.index(least)


def check_process(process: Process, signatures: Sequence[Signed]) -> Iterator[Finding]:
    """`signatures` are in the order in which they were made, without document timestamps."""
    first: dict[str, Signed] = {}
    for signed in signatures:
        name, field = quoted(signed.field), signed.field
        expected = composed(field) in process.slots and first.setdefault(composed(field), signed) is signed
        if not expected and not process.extra_signatures:
            message = f"{name} is a signature that the template does not provide for."
            yield Finding("policy.extra", "error", message, field, field, signed.revision)
        if process.profile and not reaches(signed.profile, process.profile):
            reached = signed.profile or "no PAdES profile"
            message = f"The template requires profile {process.profile}, but {name} reaches {reached}."
            yield Finding("policy.profile", "error", message, field, field, signed.revision)
        if process.qualified and not signed.qualified:
            is_open = signed.qualified is None
            found = f"no trusted list vouches for {name}. Use --trust-list eu" if is_open else f"{name} has none"
            message = f"The template requires a qualified certificate, but {found}."
            yield Finding("policy.qualified", "error", message, field, field, signed.revision, is_open)
    for field in process.slots:
        if field not in first and field not in process.optional:
            yield Finding("policy.unsigned", "error", f"{quoted(field)} has not been signed.", field)
    for due_first, due_next in pairwise(first[field] for field in process.order if field in first):
        if due_next.revision <= due_first.revision:
            message = f"{quoted(due_next.field)} was signed before {quoted(due_first.field)}, which is due first."
            yield Finding("policy.order", "error", message, due_next.field, due_next.field, due_next.revision)
    for earlier, later in combinations(first.values(), 2) if process.distinct_signers else ():
        if earlier.signer and later.signer and (shared := _in_common(earlier.signer, later.signer)):
            message = f"{quoted(earlier.field)} and {quoted(later.field)} need different signers, but have {shared}."
            yield Finding("policy.distinct", "error", message, later.field, later.field, later.revision)


def _in_common(one: Certificate, other: Certificate) -> str | None:
    if one.subject and name_key(one.subject) == name_key(other.subject):
        return f"the same one, {quoted(one.name)}"
    return "the same key" if one.key_id == other.key_id else None
