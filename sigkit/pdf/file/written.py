"""What qpdf does not keep of an object: its nulls, and the order of its keys.

The order counts in one place. Of several on states, viewers take the first for the one that a button stands for.
"""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from pikepdf import Array, Dictionary

from sigkit.pdf.file.grammar import Parser, Rejected
from sigkit.pdf.file.objects import Value, key_name
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.syntax import holds_whole_object

STATEFUL = ("/N", "/D")
_HEADER = re.compile(rb"\s*\d+\s+\d+\s+obj")
_CONTAINERS = (Dictionary, Array)
_LONGEST_OBJECT = 16 << 20


def text_at(source: Source, start: int) -> bytes:
    """An object as it stands in the file, perhaps with more after it."""
    length = 1 << 9
    while not holds_whole_object(text := source.read(start, length)) and len(text) == length < _LONGEST_OBJECT:
        length *= 4
    return text


def parser_at(text: bytes) -> Parser:
    """At the value in an object's text."""
    parser = Parser(text + b"\n")
    parser.take(_HEADER)
    return parser


def has_hole(container: Value, text: bytes) -> bool:
    """qpdf shows a reference to an absent object as null, and leaves such an entry out of a dictionary's text."""
    if b" null" in text:
        return True
    if text.count(b"<<") == isinstance(container, Dictionary):
        return isinstance(container, Dictionary) and len([*container.values()]) != len(container.keys())
    unread = text.count(b"<<") - isinstance(container, Dictionary)  # at most, of the dictionaries inside it
    for member in container if isinstance(container, Array) else container.values():
        if member is None:
            return True
        if unread and isinstance(member, _CONTAINERS) and not member.is_indirect:
            if has_hole(member, own := member.unparse()):
                return True
            unread -= own.count(b"<<")
    return False


def has_rivals(states: Value) -> bool:
    """Whether a widget's normal or down appearance has more than one on state."""
    return isinstance(states, Dictionary) and len(_keys(states) - {"/Off"}) > 1


def orders_of(dictionary: Value, text: bytes) -> list[list[str]] | None:
    """The keys as written, for each dictionary in an object's text that has the same ones. None if it is not plain."""
    parser, wanted = parser_at(text), _keys(dictionary)
    try:
        return [order for order in _orders(parser.value()) if {*order} == wanted]
    except Rejected:
        return None


def unparsed(value: Value, earlier: Callable[[], bytes]) -> bytes:
    """As qpdf writes it, but with its nulls, and with rival states in the order that the earlier text has them in."""
    text: bytes = value.unparse(True)
    if not isinstance(value, _CONTAINERS) or not (has_hole(value, text) or b"/N <<" in text or b"/D <<" in text):
        return text

    def spelt(part: Value, rivals: bool = False) -> bytes:
        if isinstance(part, Decimal):  # pikepdf would round it
            return f"{part:f}".encode() + b"." * (part.as_tuple().exponent == 0)
        if not isinstance(part, _CONTAINERS) or (part.is_indirect and part is not value):
            return bytes(Array([part]).unparse()[2:-2])
        if isinstance(part, Array):
            return b" ".join([b"[", *map(spelt, part), b"]"])
        members = dict(part.items())
        order = next(iter(orders_of(part, earlier()) or ()), members) if rivals else members
        pairs = (
            b"%b %b" % (key_name(key).unparse(), spelt(members[key], key in STATEFUL and has_rivals(members[key])))
            for key in order
        )
        return b" ".join([b"<<", *pairs, b">>"])

    return spelt(value)


def _keys(dictionary: Value) -> set[str]:
    return {key for key, _ in dictionary.items()}


def _orders(parsed: Any) -> Iterator[list[str]]:
    if isinstance(parsed, dict):
        yield [key.encode("latin-1").decode(errors="surrogateescape") for key in parsed]
    for member in map(parsed.get, sorted(parsed)) if isinstance(parsed, dict) else ():
        yield from _orders(member)
    for member in parsed if isinstance(parsed, list) else ():
        yield from _orders(member)
