"""The rules of Table 234: how the signature is made."""

from sigkit.rules.locks import PERMISSION_NAMES
from sigkit.rules.seed_values.model import (
    DIGESTS,
    HIGHEST_VERSION,
    SIGNING_SUBFILTERS,
    WEAK_DIGESTS,
    Facts,
    Found,
    Rule,
)
from sigkit.rules.words import composed, listed, quoted


def _filter(name: str, facts: Facts) -> Found:
    return Found(facts.filter == name, f"the handler is {facts.filter}")


def _subfilter(names: tuple[str, ...], facts: Facts) -> Found:
    """A signer must take the first listed encoding that it supports. A verifier cannot know what that was."""
    found = f"the encoding is {facts.subfilter}"
    if not facts.signing:
        return Found(facts.subfilter in names, found)
    first = next((name for name in names if name in SIGNING_SUBFILTERS), None)
    if first is None:
        return Found(False, f"sigkit signs only with {listed(SIGNING_SUBFILTERS, 'or')}")
    if first == facts.subfilter:
        return Found(True, found)
    return Found(False, f"{found}, and the first listed one that sigkit supports is {first}")


def _version(version: float, _: Facts) -> Found:
    return Found(version <= HIGHEST_VERSION, f"sigkit understands versions up to {HIGHEST_VERSION}")


def _one_of(allowed: tuple[str, ...], given: str | None, noun: str) -> Found:
    if not given:
        return Found(not allowed, f"no {noun} is given")
    return Found(composed(given) in map(composed, allowed), f"the {noun} is {quoted(given)}")


def _reasons(reasons: tuple[str, ...], facts: Facts) -> Found:
    return _one_of(reasons, facts.reason, "reason")


def _attestation(attestations: tuple[str, ...], facts: Facts) -> Found | None:
    """12.8.5: an attestation belongs to a certification."""
    return _one_of(attestations, facts.attestation, "attestation") if facts.certifies else None


def _revocation_info(wanted: bool, facts: Facts) -> Found | None:
    if not wanted:
        return None
    if facts.revocation_info:
        return Found(True, "it is fetched when signing" if facts.signing else "it is embedded")
    return Found(False, "it is not embedded for the whole chain")


def _digest(names: tuple[str, ...], facts: Facts) -> Found | None:
    """Table 234 names RSA alone; the PDF 2.0 errata add ECDSA. Other key types have no choice of digest."""
    if facts.certificate.key_type not in ("rsa", "ec"):
        return None
    usable = [name for name in names if name not in WEAK_DIGESTS or facts.allow_weak or not facts.signing]
    if facts.signing and set(names).isdisjoint(DIGESTS):
        return Found(False, "sigkit signs with no such digest")
    if not usable or (facts.digest in names and facts.digest not in usable):
        return Found(False, "a weak digest is used only with --allow-weak")
    return Found(facts.digest in usable, f"the digest is {facts.digest}")


def _lock_document(choice: str, facts: Facts) -> Found:
    met = choice == "auto" or (choice == "true") == facts.locks_document
    return Found(met, f"the signature {'locks' if facts.locks_document else 'does not lock'} the document")


def _appearance(name: str, facts: Facts) -> Found | None:
    """The name is not recorded in the signature, so only a signer can check it."""
    if not facts.signing:
        return None
    if facts.appearance is None:
        return Found(False, "no named appearance is in use")
    return Found(composed(facts.appearance) == composed(name), f"the appearance is {quoted(facts.appearance)}")


def _signature_kind(level: int) -> str:
    return f"a certification at level {PERMISSION_NAMES[level]}" if level else "an approval signature"


def _certify(level: int, facts: Facts) -> Found:
    return Found(facts.certifies == level, f"this is {_signature_kind(facts.certifies)}")


def _timestamp(_: str, facts: Facts) -> Found:
    if facts.signing:
        return Found(facts.timestamp, "one is fetched" if facts.timestamp else "no http or https server is named")
    return Found(facts.timestamp, f"the signature has {'one' if facts.timestamp else 'none'}")


_LOCKING = {
    "true": "that signing locks the document",
    "false": "that signing does not lock the document",
    "auto": "that the signer chooses whether to lock the document",
}

RULES = (
    Rule("sv.filter", "filter", "the handler {}".format, _filter, "Sign with a program that has that handler."),
    Rule(
        "sv.subfilter",
        "subfilters",
        lambda names: f"the encoding {listed(names, 'or')}",
        _subfilter,
        "Leave out --subfilter and --profile, or ask the author for another encoding.",
    ),
    Rule("sv.version", "version", "seed value version {:g}".format, _version, "Ask the author for an earlier one."),
    Rule(
        "sv.reasons",
        "reasons",
        lambda reasons: f"the reason {listed(map(quoted, reasons), 'or')}" if reasons else "that no reason is given",
        _reasons,
        "Set --reason to match.",
    ),
    Rule(
        "sv.attestation",
        "attestations",
        lambda texts: f"the attestation {listed(map(quoted, texts), 'or')} from a certifier",
        _attestation,
        "Set --attestation to match.",
    ),
    Rule(
        "sv.revinfo",
        "revocation_info",
        lambda wanted: "revocation data for the signer's chain" if wanted else "no particular revocation data",
        _revocation_info,
        "Use --revocation-info.",
    ),
    Rule(
        "sv.digest",
        "digests",
        lambda names: f"the digest {listed(names, 'or')}",
        _digest,
        "Use a listed one, or ask the author for another.",
    ),
    Rule("sv.lock-document", "lock_document", _LOCKING.__getitem__, _lock_document, "Leave the choice to the field."),
    Rule(
        "sv.appearance",
        "appearance",
        lambda name: f"the appearance named {quoted(name)}",
        _appearance,
        "Give --appearance a file with that name.",
    ),
    Rule("sv.mdp", "certify", _signature_kind, _certify, "Leave out --certify."),
    Rule(
        "sv.timestamp",
        "timestamp",
        lambda url: f"a timestamp (from {url})" if url else "a timestamp",
        _timestamp,
        "Name a server with --tsa.",
    ),
)
