"""What the text and the HTML report both say."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sigkit.rules.changes import Kind
from sigkit.rules.findings import Finding, errors_in, is_broken
from sigkit.rules.locks import PERMISSION_LEVELS, PERMISSION_WORDS
from sigkit.rules.words import counted, listed, quoted, sentence, when
from sigkit.verifying.results import Report, SignatureInfo

OF_CHANGES = ("lock.field", "mdp.permission")
_NOT_SIGNED_YET = ("policy.unsigned", "signature.missing")
_NOT_WORTH_A_LINE = (Kind.SIGNATURE_ADDED, Kind.TIMESTAMP_ADDED, Kind.METADATA)


class Event(NamedTuple):
    revision: int
    text: str
    effects: str = ""
    is_broken: bool = False
    is_forbidden: bool = False
    is_unchecked: bool = False


class Look(NamedTuple):
    """A heading, and the style sheet's class for it."""

    word: str
    tone: str


VALID = Look("Valid", "good")
NOT_VALID = Look("Not valid", "bad")
STUCK = Look("Cannot be completed", "bad")
UNREADABLE = Look("Cannot be read", "bad")
OLD = Look("Intact, but old cryptography", "old")
UNDECIDED = Look("Cannot be confirmed", "unsure")
WAITING = Look("Waiting", "waiting")


def _signature_words(signature: SignatureInfo) -> str:
    verb = "certified" if signature.certifies else "signed"
    words = f"{quoted(signature.field)} {verb} by {signature.signer or 'someone unknown'}"
    if signature.time:
        words += f", {when(signature.time)} ({'timestamped' if signature.time_proven else 'claimed'})"
    return words


def _effects(signature: SignatureInfo) -> Iterator[str]:
    if signature.reason:
        yield f"reason {quoted(signature.reason)}"
    if signature.qualified is not None:
        yield qualification_words(signature)
    if signature.profile:
        yield f"profile {signature.profile}"
    if signature.locked_fields:
        yield f"locks {listed(map(quoted, signature.locked_fields))}"
    if signature.permission:
        yield f"allows {PERMISSION_WORDS[PERMISSION_LEVELS[signature.permission]]}"


def qualification_words(signature: SignatureInfo) -> str:
    """What the lists say of the certificate. Whether that makes a qualified signature in law is not for sigkit."""
    source = f"from {signature.provider} ({signature.country})"
    if not signature.qualified:
        return f"the certificate is {source}, but is not qualified"
    use = {"signature": " for a person's signature", "seal": " for a seal"}
    device = "on a qualified device" if signature.qualified_device else "not known to be on a qualified device"
    return f"qualified certificate{use.get(signature.kind or '', '')}, {source}, with its key {device}"


def problems_of(report: Report) -> list[Finding]:
    """The findings, with those about one change made into one that names each of its rules."""
    forbidden = {
        (own.revision, own.field, sentence(own.description)[:-1]) for own in report.changes if not own.permitted
    }
    problems: dict[object, Finding] = {}
    for found in report.findings:
        openings = (found.message[: at.start()] for at in re.finditer(" after ", found.message))
        change = next((text for text in openings if (found.revision, found.field, text) in forbidden), None)
        if found.rule not in OF_CHANGES or change is None:
            problems[found] = found
        elif (first := problems.setdefault(key := (found.revision, found.field, change), found)) is not found:
            message = f"{first.message[:-1]}, and{found.message.removeprefix(change)}"
            problems[key] = replace(first, rule=f"{first.rule}, {found.rule}", message=message)
    return list(problems.values())


def is_awaited(report: Report, finding: Finding) -> bool:
    """Whether it only says that a signature is missing which can still be made."""
    return finding.rule in _NOT_SIGNED_YET and bool(report.waiting_for) and finding.field not in report.blocked


def look_of(report: Report) -> Look:
    faults = [error for error in errors_in(report.findings) if not is_awaited(report, error)]
    certain = {error.rule for error in faults if not error.undecided}
    if report.blocked and certain.issubset(_NOT_SIGNED_YET):
        return STUCK
    if certain:
        # Trust that is not established, or a signature that was not checked, is no ground for the word "intact".
        is_only_old = {error.rule for error in faults} == {"signature.weak"} and not report.blocked
        return OLD if is_only_old else NOT_VALID
    if faults:
        return UNDECIDED
    if report.state == "waiting" and (report.waiting_for or report.required_empty):
        return WAITING
    return VALID if report.ok else NOT_VALID


def outstanding(report: Report) -> str:
    """Sentences about what is still due, or nothing."""
    if report.blocked:
        return f"{listed(map(quoted, report.blocked))} can no longer be signed or filled."
    said = [f"Waiting for {listed(map(quoted, report.waiting_for))} to sign."] if report.waiting_for else []
    if report.next and set(report.next) != set(report.waiting_for):
        said.append(f"Next: {listed(map(quoted, report.next), 'or')}.")
    if report.required_empty and report.state != "complete":
        said.append(f"Still to fill in: {listed(map(quoted, report.required_empty))}.")
    return " ".join(said)


def verdict(report: Report) -> str:
    """What follows the verdict's word."""
    look, due = look_of(report), outstanding(report)
    faults = [error for error in errors_in(problems_of(report)) if not is_awaited(report, error)]
    if look in (WAITING, STUCK):
        return f"{due} {_all_held(report, ' so far')}" if report.signatures and not faults else due
    if not faults:
        return _all_held(report, "") if report.ok else errors_in(report.findings)[0].message
    first = min(faults, key=lambda error: (error.undecided, error.rule == "signature.weak"))
    return f"{first.message} {due}".rstrip() if look in (OLD, UNDECIDED) else first.message


def summary(report: Report) -> str:
    """The verdict for below a list of the findings, which it does not repeat."""
    look, problems = look_of(report), len(errors_in(problems_of(report)))
    if look == NOT_VALID:
        return f"The file breaks its rules: {counted(problems, 'problem')}."
    is_unchecked = any(error.rule == "signature.unsupported" for error in errors_in(report.findings))
    doubt = "a signature cannot be checked" if is_unchecked else "trust is not established"
    openings = {
        OLD: "The file is intact, but its cryptography is too old to rely on.",
        UNDECIDED: f"No rule is broken, but {doubt}.",
    }
    return f"{openings[look]} {outstanding(report)}".rstrip() if look in openings else verdict(report)


def _all_held(report: Report, until: str) -> str:
    count = len(report.signatures)
    signatures = f"The signature{until} is" if count == 1 else f"All {count} signatures{until} are"
    assumed = " The time is assumed, not proven." * any(own.time_assumed for own in report.signatures)
    return f"{signatures} intact and trusted, and every rule held.{assumed}"


def events_of(report: Report) -> list[Event]:
    events = [
        Event(
            own.revision,
            _signature_words(own),
            "; ".join(_effects(own)),
            is_broken=is_broken(report.findings, own.field),
            is_unchecked=not own.intact,
        )
        for own in report.signatures
    ]
    for stamp in report.timestamps:
        source = f" by {stamp.authority}, {when(stamp.time)}" if stamp.time else ""
        events.append(
            Event(
                stamp.revision,
                f"the document was timestamped{source}",
                is_broken=is_broken(report.findings, stamp.field),
                is_unchecked=not stamp.intact,
            )
        )
    for change in report.changes:
        if not change.permitted or change.kind not in _NOT_WORTH_A_LINE:
            events.append(Event(change.revision, change.description, is_forbidden=not change.permitted))
    return sorted(events, key=lambda event: event.revision)
