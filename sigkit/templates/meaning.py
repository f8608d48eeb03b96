"""Turns a template's signatures and policy into rules."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sigkit.basics.inputs import Material, choose
from sigkit.errors import InputError
from sigkit.pki.http import is_web_url, split_credentials
from sigkit.pki.trust.certificates import load_certificates
from sigkit.rules.certificate import ATTRIBUTE_OIDS, DOTTED_OID, KEY_USAGES, Certificate, attribute_oid
from sigkit.rules.feasibility import certifies, contradictions
from sigkit.rules.findings import Finding
from sigkit.rules.locks import PERMISSION_LEVELS, FieldLock
from sigkit.rules.policy import PROFILES, Process, Slot
from sigkit.rules.seed_values.model import DIGESTS, FILTER, SUBFILTERS, Enrolment, Seed, Wanted
from sigkit.rules.words import composed, keyword, quoted, suggestion
from sigkit.templates.model import Constraints, Lock, Policy, SignatureField, Template
from sigkit.templates.placing import check_one_place


def process_of(template: Template) -> Process:
    names = map(composed, field_names(template))
    reject(f"{quoted(name)} is defined twice" for name, count in Counter(names).items() if count > 1)
    slots = {composed(signature.name): _slot(signature) for signature in template.signatures}
    policy = template.policy or Policy()
    order, optional = tuple(map(composed, policy.order)), frozenset(map(composed, policy.optional))
    reject(
        f"policy.{key} names {quoted(name)}, which is not one of its signatures.{suggestion(name, slots)}"
        for key, listed in (("order", order), ("optional", optional))
        for name in listed
        if name not in slots
    )
    reject(f"policy.order names {quoted(name)} twice" for name, count in Counter(order).items() if count > 1)
    with located("policy"):
        profile = None if policy.profile is None else choose(policy.profile, PROFILES, "profile")
    required = frozenset(composed(field.name) for field in template.fields if field.required)
    process = Process(
        slots, order, optional, profile, policy.extra_signatures, policy.distinct_signers, required, policy.qualified
    )
    reject([*contradictions(process), *_undatable(template, process)])
    return process


def _undatable(template: Template, process: Process) -> Iterator[str]:
    """The date fields that signing could not fill."""
    specs = {composed(field.name): field for field in template.fields}
    for signature in template.signatures:
        if signature.date_field is None:
            continue
        own, name = composed(signature.name), composed(signature.date_field)
        key = f"signature {quoted(own)}: date_field names {quoted(name)}"
        if name in process.slots or (name in specs and keyword(specs[name].type, ["date", "text"]) is None):
            yield f"{key}, which is not a date field"
        for other, slot in process.slots.items():
            is_earlier = certifies(slot.seed) or (
                own in process.order and other in process.order[: process.order.index(own)]
            )
            if other != own and is_earlier and slot.lock and slot.lock.covers(name):
                yield f"{key}, which {quoted(other)} locks before that"


def field_names(template: Template) -> list[str]:
    return [field.name for field in template.fields] + [signature.name for signature in template.signatures]


def reject(problems: Iterable[str]) -> None:
    messages = [f"Template: {problem if problem[-1] in '.?' else problem + '.'}" for problem in problems]
    if messages:
        headline = messages[0] if len(messages) == 1 else f"The template has {len(messages)} faults."
        raise InputError(headline, (Finding("input", "error", message) for message in messages))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Says where in the template an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Template: {place}: {error}") from None


def _slot(signature: SignatureField) -> Slot:
    with located(f"signature {quoted(signature.name)}"):
        check_one_place(signature, signature.page)
        required, preferred = _wanted(signature.require, "require"), _wanted(signature.prefer, "prefer")
        if "certify" in preferred:
            raise InputError("certify always binds, so it belongs under require and not under prefer.")
        for key in required.keys() & preferred.keys():
            raise InputError(f"{key} is under both require and prefer, but a PDF has room for one.")
        return Slot(Seed(**required, **preferred), _lock(signature.lock) if signature.lock else None)


def _lock(lock: Lock) -> FieldLock:
    if bool(lock.all) + (lock.include is not None) + (lock.exclude is not None) != 1:
        raise InputError("lock needs exactly one of all = true, include and exclude.")
    permission = None if lock.permission is None else _level(lock.permission, "lock.permission")
    if lock.include is not None:
        return FieldLock("Include", _some(lock.include, "lock.include"), permission)
    return FieldLock("All" if lock.all else "Exclude", _listed(lock.exclude or (), "lock.exclude"), permission)


def _wanted(constraints: Constraints | None, table: str) -> dict[str, Any]:
    if constraints is None:
        return {}
    given = {key: (f"{table}.{key}", value) for key, value in vars(constraints).items() if key != "certificate"}
    if constraints.certificate:
        given |= {key: (f"{table}.certificate.{key}", value) for key, value in vars(constraints.certificate).items()}
    return {
        key: Wanted(_READERS[key](value, place), table == "require")
        for key, (place, value) in given.items()
        if value is not None and (key, value) != ("timestamp", False)
    }


def _listed(values: Sequence[Any], key: str) -> tuple[Any, ...]:
    if isinstance(values, str | bytes):
        raise InputError(f"{key} must be a list.")
    return tuple(values)


def _some(values: Sequence[Any], key: str) -> tuple[Any, ...]:
    if not values:
        raise InputError(f"{key} is empty. List something, or leave it out.")
    return _listed(values, key)


def _keywords(known: Sequence[str]) -> Callable[[Sequence[str], str], tuple[str, ...]]:
    return lambda words, key: tuple(choose(word, known, key) for word in _some(words, key))


def _level(name: str, key: str) -> int:
    return PERMISSION_LEVELS[choose(name, PERMISSION_LEVELS, key)]


def _filter(name: str, key: str) -> str:
    if not re.fullmatch(r"[!-~]+", name):
        raise InputError(f"{key} must be the name of a signature handler, such as {FILTER}.")
    return keyword(name, [FILTER]) or name


def _version(version: float, key: str) -> float:
    if not (math.isfinite(version) and 0 <= version < 1000):
        raise InputError(f"{key} must be a small number, such as 2.")
    return float(version)


def _url(url: str, key: str) -> str:
    if not is_web_url(url) or not url.isascii():
        raise InputError(f"{key} must be an http or https URL in ASCII.")
    if split_credentials(url)[1]:
        raise InputError(f"{key} holds a user name or password, which everyone who gets the PDF could read.")
    return url


def _certificates(sources: Sequence[Material], key: str) -> tuple[Certificate, ...]:
    return load_certificates(_some(sources, key))


def _policies(oids: Sequence[str], key: str) -> tuple[str, ...]:
    for oid in _some(oids, key):
        if not DOTTED_OID.fullmatch(oid.strip()):
            raise InputError(f'{key} has {quoted(oid)}, which is not an OID such as "2.999.1.1".')
    return tuple(oid.strip() for oid in oids)


def _subject_dn(attributes: Mapping[str, str], key: str) -> tuple[tuple[str, str], ...]:
    for name in _some(list(attributes), key):
        if attribute_oid(name) is None:
            raise InputError(f"{key} has the unknown attribute {quoted(name)}.{suggestion(name, ATTRIBUTE_OIDS)}")
    return tuple(sorted(attributes.items()))


def _key_usage(usages: Sequence[str | Sequence[str]], key: str) -> tuple[str, ...]:
    names = [usage for usage in _some(usages, key) if isinstance(usage, str)]
    if names and len(names) < len(usages):
        raise InputError(f"{key} must be a list of names or a list of lists, not a mix.")
    return tuple(_usage_pattern(alternative, key) for alternative in ([names] if names else usages))


def _usage_pattern(names: Sequence[str], key: str) -> str:
    marks: dict[str, str] = {}
    for name in names:
        if not re.match(r"\s*!?\s*[^\W_]", name):
            raise InputError(f'{key} has {quoted(name)}. Only "!" may stand before a name, to forbid it.')
        usage = choose(name, (*KEY_USAGES, "contentCommitment"), key).replace("contentCommitment", "nonRepudiation")
        mark = "0" if name.strip().startswith("!") else "1"
        if marks.setdefault(usage, mark) != mark:
            raise InputError(f"{key} both asks for {usage} and forbids it.")
    return "".join(marks.get(usage, "X") for usage in KEY_USAGES)


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "filter": _filter,
    "subfilters": _keywords(SUBFILTERS),
    "digests": _keywords(DIGESTS),
    "version": _version,
    "reasons": lambda reasons, key: () if list(reasons) == ["."] else _listed(reasons, key),
    "attestations": _some,
    "timestamp": lambda url, key: "" if url is True else _url(url, key),
    "revocation_info": lambda wanted, _: bool(wanted),
    "lock_document": lambda choice, key: choose(choice, ("true", "false", "auto"), key),
    "appearance": lambda name, _: name,
    "certify": lambda level, key: 0 if level is False else _level(level, key),
    "subjects": _certificates,
    "issuers": _certificates,
    "policies": _policies,
    "subject_dn": _subject_dn,
    "key_usage": _key_usage,
    "url": lambda url, key: Enrolment(_url(url, key)),
}
