"""Holds a field's seed values against a signature, the same way before signing and after."""

from collections.abc import Iterable, Iterator
from typing import Any

from sigkit.rules.findings import Check, Finding
from sigkit.rules.seed_values import of_certificate, of_signature
from sigkit.rules.seed_values.model import Facts, Rule, Seed, Wanted
from sigkit.rules.words import sentence

RULES = (*of_signature.RULES, *of_certificate.RULES)
_BY_ENTRY = {rule.entry: rule for rule in RULES}
_ADVICE = {rule.id: rule.advice for rule in RULES}
_UNREADABLE = "something that cannot be read"


def check_seed(seed: Seed, facts: Facts) -> list[Check]:
    checks = []
    for rule, wanted in in_force(seed):
        if found := rule.test(wanted.value, facts):
            checks.append(Check(rule.id, wanted.required, rule.asks(wanted.value), found.text, found.met))
    idle = {"attestations": not facts.certifies, "policies": not seed.issuers, "appearance": not facts.signing}
    for entry in seed.unreadable:
        if not idle.get(entry.value):
            fault = f"its {entry.value} entry has the wrong type or content"
            checks.append(Check(_BY_ENTRY[entry.value].id, entry.required, _UNREADABLE, fault, False))
    return checks


def unmet(checks: Iterable[Check], field: str, *, asker: str = "The field", advise: bool = False) -> Iterator[Finding]:
    for check in checks:
        if check.met:
            continue
        message = f"{asker} {_verb(check.required)} {check.wanted}, but {check.found}."
        if advise and check.required:
            message += " Ask the author to mend it." if check.wanted == _UNREADABLE else f" {_ADVICE[check.rule]}"
        yield Finding(check.rule, "error" if check.required else "warning", message, field, field)


def describe_seed(seed: Seed) -> list[str]:
    asked = [(wanted.required, rule.asks(wanted.value)) for rule, wanted in in_force(seed)]
    asked += [(entry.required, f"{_UNREADABLE} ({_BY_ENTRY[entry.value].id})") for entry in seed.unreadable]
    return [sentence(f"{_verb(required)} {words}") for required, words in asked]


def _verb(required: bool) -> str:
    return "requires" if required else "recommends"


def in_force(seed: Seed) -> Iterator[tuple[Rule, Wanted[Any]]]:
    for rule in RULES:
        wanted = getattr(seed, rule.entry)
        # Table 235, OID: counts only beside a non-empty Issuer.
        if wanted is not None and (rule.entry != "policies" or seed.issuers):
            yield rule, wanted
