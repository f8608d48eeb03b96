"""Just enough of PDF's syntax to look at raw bytes where qpdf does not say what it saw."""

import re
from collections.abc import Iterator
from itertools import takewhile

WHITESPACE = b"\0\t\n\x0c\r "
_TOKEN = re.compile(rb"<<|>>|<[^<>]*+>|[\[\]()]|%[^\r\n]*+|/[^\0\s<>\[\]()/%]*+|[^\0\s<>\[\]()/%]++")
_IN_STRING = re.compile(rb"\\.|[()]", re.DOTALL)
_END_OF_OBJECT = re.compile(rb"[\s>\]](?:stream|endobj)\s")
_PLAIN_OBJECT = re.compile(
    rb"(?:[^(%<e]++|<<|<[0-9a-fA-F]*+>|\((?:[^()\\]++|\\.)*+\)|e(?!ndobj))*+(?<=\s)endobj\s", re.DOTALL
)
_NAME_ESCAPE = re.compile(rb"#([0-9a-fA-F]{2})")


def tokens(data: bytes) -> Iterator[tuple[bytes, int]]:
    """Each token with where it ends. Comments are left out, and a literal string is just its "("."""
    position = 0
    while match := _TOKEN.search(data, position):
        token = match[0]
        position = _end_of_string(data, match.end()) if token == b"(" else match.end()
        if not token.startswith(b"%"):
            yield token, position


def _end_of_string(data: bytes, position: int) -> int:
    depth = 1
    for mark in _IN_STRING.finditer(data, position):
        depth += (mark[0] == b"(") - (mark[0] == b")")
        if depth == 0:
            return mark.end()
    return len(data)


def unescaped(name: bytes) -> bytes:
    return _NAME_ESCAPE.sub(lambda code: bytes.fromhex(code[1].decode()), name) if b"#" in name else name


def names_in(content: bytes) -> set[str]:
    """Everything in a content stream that may be a name, spelt as pikepdf spells dictionary keys."""
    found = set(re.findall(rb"/[^\0\s<>\[\](){}/%]*", content))
    return {unescaped(name).decode(errors="surrogateescape") for name in found}


def scan_dictionary(data: bytes) -> tuple[dict[bytes, bytes], int] | None:
    """The text of each value at the dictionary's top level, and the dictionary's length."""
    values: dict[bytes, bytes] = {}
    depth, key, start, has_value, last_end = 0, b"", 0, True, 0
    for token, end in tokens(data):
        if depth == 0 and token != b"<<":
            return None
        if depth == 1 and (token == b">>" or (has_value and token.startswith(b"/"))):
            values[key] = data[start:last_end].strip(WHITESPACE)
            key, start, has_value = unescaped(token), end, False
        elif depth == 1:
            has_value = True
        last_end = end
        depth += (token in (b"<<", b"[")) - (token in (b">>", b"]"))
        if depth == 0:
            return values, end
    return None


def words(data: bytes) -> Iterator[bytes]:
    """The tokens of one object, up to its stream data or its end."""
    return takewhile(lambda word: word not in (b"stream", b"endobj"), (token for token, _ in tokens(data)))


def holds_whole_object(data: bytes) -> bool:
    end = _END_OF_OBJECT.search(data)
    if end and b"(" not in (head := data[: end.start()]) and b"%" not in head:
        return True
    if end is None or _PLAIN_OBJECT.match(data):
        return end is not None
    return any(token in (b"stream", b"endobj") for token, _ in tokens(data))


def references(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The two tokens before each R in one object."""
    earlier = last = b""
    for word in words(data):
        if word == b"R":
            yield earlier, last
        earlier, last = last, word
