"""What the text and the HTML report both say."""

from collections.abc import Iterator
from typing import NamedTuple

from sigkit.rules.changes import Kind
from sigkit.rules.findings import errors_in, is_broken
from sigkit.rules.locks import PERMISSION_LEVELS, PERMISSION_WORDS
from sigkit.rules.words import listed, quoted, when
from sigkit.verifying.results import Report, SignatureInfo

_NOT_WORTH_A_LINE = (Kind.SIGNATURE_ADDED, Kind.TIMESTAMP_ADDED, Kind.METADATA)


class Event(NamedTuple):
    revision: int
    text: str
    effects: str = ""
    is_broken: bool = False
    is_forbidden: bool = False


def _signature_words(signature: SignatureInfo) -> str:
    verb = "certified" if signature.certifies else "signed"
    words = f"{quoted(signature.field)} {verb} by {signature.signer or 'someone unknown'}"
    if signature.time:
        words += f", {when(signature.time)} ({'timestamped' if signature.time_proven else 'claimed'})"
    return words


def _effects(signature: SignatureInfo) -> Iterator[str]:
    if signature.reason:
        yield f"reason {quoted(signature.reason)}"
    if signature.profile:
        yield f"profile {signature.profile}"
    if signature.locked_fields:
        yield f"locks {listed(map(quoted, signature.locked_fields))}"
    if signature.permission:
        yield f"allows {PERMISSION_WORDS[PERMISSION_LEVELS[signature.permission]]}"


def verdict(report: Report) -> str:
    """One sentence, after the verdict's word."""
    errors = errors_in(report.findings)
    if not errors:
        count = len(report.signatures)
        signatures = "The signature is" if count == 1 else f"All {count} signatures are"
        return f"{signatures} intact and trusted, and every rule held."
    first = next((error for error in errors if not error.undecided), errors[0])
    return first.message


def events_of(report: Report) -> list[Event]:
    events = [
        Event(
            own.revision,
            _signature_words(own),
            "; ".join(_effects(own)),
            is_broken=is_broken(report.findings, own.field),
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
            )
        )
    for change in report.changes:
        if not change.permitted or change.kind not in _NOT_WORTH_A_LINE:
            events.append(Event(change.revision, change.description, is_forbidden=not change.permitted))
    return sorted(events, key=lambda event: event.revision)
