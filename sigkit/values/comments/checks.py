"""What the two formats of comments both refuse."""

from collections.abc import Iterator
from contextlib import contextmanager

from sigkit.errors import InputError
from sigkit.rules.comments import WRITABLE
from sigkit.rules.words import quoted, suggestion

MOST_COMMENTS = 50_000
_KINDS = {subtype.lower(): subtype for subtype in WRITABLE}
_ONLY_LISTED = {"sound": "sound", "movie": "movie", "3d": "3D", "redact": "redaction"}
NO_COMMENTS = ("popup", "link", "widget")


class Malformed(Exception):
    """What is wrong with a comment, in words that follow its name."""


@contextmanager
def naming(label: str, position: int, name: str | None) -> Iterator[None]:
    try:
        yield
    except Malformed as fault:
        raise InputError(f"{label}: comment {position}{f' ({quoted(name)})' if name else ''} {fault}") from None


def subtype_of(kind: str) -> str:
    if kind.lower() in _ONLY_LISTED:
        raise Malformed(f"is a {_ONLY_LISTED[kind.lower()]} annotation, which sigkit lists but does not write.")
    if kind.lower() not in _KINDS:
        raise Malformed(f"is of the kind {quoted(kind)}, which sigkit cannot write.{suggestion(kind[:40], _KINDS)}")
    return _KINDS[kind.lower()]


def check_count(count: int, label: str) -> None:
    if count > MOST_COMMENTS:
        raise InputError(f"{label} has more than the limit of {MOST_COMMENTS:,} comments.")
