"""The part of PDF's syntax (ISO 32000-1 7.2, 7.3) that qpdf, poppler, MuPDF, PDFium and pdf.js all read alike.

`make grammar` is the experiment that settled it. It shows, for instance, that byte 0x0B is white space to qpdf alone,
and that 0x80 and 0xFF are white space to PDFium alone.

A name is read as a `str` with its slash, and a string as `bytes`.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache, partial
from itertools import repeat
from typing import Any, NamedTuple

from sigkit.pdf.file.syntax import unescaped

SPACE = rb"[\0\t\n\x0c\r ]"
GAP = rb"(?:%b++|%%[^\r\n]*+[\r\n])*+" % SPACE
WORD_ENDS = rb"(?![^\0\t\n\x0c\r ()<>\[\]/%])"
_REFERENCE = rb"([1-9]\d{0,8}+)%b++(0|[1-9]\d{0,4}+)%b++R%b" % (SPACE, SPACE, WORD_ENDS)
_KINDS = (
    rb"(?P<name>/[^\0-\x20\x7f\x80\xff()<>\[\]{}/%]*+)" + WORD_ENDS,
    rb"(?P<number>[-+]?+(?:\d++\.?+\d*+|\.\d++))" + WORD_ENDS,
    rb"(?P<mark><<|>>|[\[\]])",
    rb"(?P<word>[A-Za-z'\"][A-Za-z01*]{0,8}+)" + WORD_ENDS,
    rb"<(?P<hex>[0-9A-Fa-f\t\n\r ]*+)>",
    rb"(?P<string>\()",
)
_OF_CONTENT = re.compile(GAP + b"(?:%b)" % b"|".join(_KINDS))
_OF_OBJECTS = re.compile(
    GAP
    + b"(?:(?P<reference>%b)|(?P<references>\\[(?: *+[1-9]\\d{0,8}+ 0 R(?=[ \\]]))++ *+\\])|%b)"
    % (_REFERENCE, b"|".join(_KINDS))
)
_GAP = re.compile(GAP)
_IN_STRING = re.compile(rb"\\(?:([0-7]{1,3})|\r\n?|\n|(.))|[()\r]", re.DOTALL)
_ESCAPES = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_BAD_ESCAPE = re.compile(rb"#(?![0-9a-fA-F]{2})|#00")
_PLAIN_NUMBER = re.compile(rb"[-+]?(?:\d{0,10}|[1-9]\d{0,17}|\d{0,8}\.\d{0,60}|[1-9]\d{0,39}\.\d{0,20})")
_CONSTANTS = {b"true": True, b"false": False, b"null": None}
_LONGEST_NAME = 127  # Annex C. Viewers cut longer ones, each at its own length
_SMALLEST_REAL = 1.1754943e-38  # MuPDF reads a smaller one as 1
_DEEPEST = 32
STRING_PIECE = 128  # bytes of a string that comes first in a dictionary, after which poppler checks its place

RAW_RETURN = "a string has a bare carriage return"
REPEATED_KEY = "a key is written twice"
CONFLICTING_KEY = "a key is given two different values"


class Rejected(Exception):
    """Bytes that not all viewers read alike, with where they stand in the file."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(f"at byte {position:,}, {cause}")


class Reference(NamedTuple):
    number: int
    generation: int


@lru_cache(maxsize=4)  # an array is read from the file, and then again as qpdf writes it
def _references_in(array: bytes) -> tuple[Reference, ...]:
    pairs = zip(map(int, array[1:-1].split()[::3]), repeat(0))
    return tuple(map(partial(tuple.__new__, Reference), pairs))  # no call in Python for each member


class Operator(bytes):
    """A bare word."""


class Oddity(NamedTuple):
    """A token whose extent all viewers agree on, though perhaps not its meaning."""

    cause: str
    key: str  # the one that it stands under
    token: bytes
    position: int


class Parser:
    """`start` is where `data` stands in the file."""

    def __init__(self, data: bytes, start: int = 0, *, is_content: bool = False) -> None:
        self.data, self.start, self.position = data, start, 0
        self.oddities: list[Oddity] = []
        self.references: list[tuple[str, Reference]] = []  # each with the key that it stands under
        self.last_piece = 0  # in the file, at or after the last place where a whole STRING_PIECE ends
        self._first_value = -1  # where the token ends that follows the latest <<
        self._token = (_OF_CONTENT if is_content else _OF_OBJECTS).match

    def rejection(self, cause: str) -> Rejected:
        return Rejected(self.start + self.position, cause)

    def skip_gap(self) -> None:
        self.take(_GAP)

    def take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if match := pattern.match(self.data, self.position):
            self.position = match.end()
        return match

    def expect(self, pattern: re.Pattern[bytes], what: str) -> re.Match[bytes]:
        if not (match := self.take(pattern)):
            raise self.rejection(f"{what} is missing or malformed")
        return match

    def value(self, key: str = "", depth: int = 0) -> Any:
        if isinstance(found := self.value_or_operator(key, depth), Operator):
            raise self.rejection(f"{found.decode()} stands in the place of a value")
        return found

    def value_or_operator(self, key: str = "", depth: int = 0) -> Any:
        if not (match := self._token(self.data, self.position)):
            self.skip_gap()
            raise self.rejection(f"{ascii(self.data[self.position : self.position + 12])[1:]} is not plain syntax")
        self.position, kind = match.end(), match.lastgroup or ""
        token = match[kind]
        if kind == "name":
            if len(token) > _LONGEST_NAME or (b"#" in token and _BAD_ESCAPE.search(token)):
                self._note("a name is malformed or too long", key, token)
            return unescaped(token).decode("latin-1")
        if kind == "number":
            return self._number(token, key)
        if kind == "reference":
            self.references.append((key, reference := Reference(int(match[2]), int(match[3]))))
            return reference
        if kind == "references":
            members = [*_references_in(token)]
            self.references += zip(repeat(key), members)
            return members
        if kind == "string":
            return self._string(key, is_first=match.start() == self._first_value)
        if kind == "hex":
            if len(digits := token.translate(None, b"\t\n\r ")) % 2:
                self._note("a hexadecimal string has an odd length", key, token)
            return bytes.fromhex(digits.decode() + "0" * (len(digits) % 2))
        if token in (b"<<", b"["):
            if depth == _DEEPEST:
                raise self.rejection("values are nested too deeply")
            return self._array(key, depth + 1) if token == b"[" else self._dictionary(depth + 1)
        return _CONSTANTS[token] if token in _CONSTANTS else Operator(token)

    def _note(self, cause: str, key: str, token: bytes) -> None:
        self.oddities.append(Oddity(cause, key, token, self.start + self.position))

    def _number(self, token: bytes, key: str) -> int | Decimal:
        if len(token) > 10 and not _PLAIN_NUMBER.fullmatch(token):
            if len(token) > 120:
                raise self.rejection("a number is too long")
            self._note("a number is too long", key, token)
        elif token[:1] == b"+" and token[1:].isdigit() and int(token) >> 31:  # PDFium reads 0
            self._note("a number is too large for its sign", key, token)
        elif len(token) > 17 and token.rstrip(b"0").endswith(b".") and token.endswith(b"0" * 16):
            self._note("a whole number has so many zeros that pdf.js may round it", key, token)
        elif len(token) > 30 and 0 < abs(float(token)) < _SMALLEST_REAL:
            self._note("a number is too small", key, token)
        return Decimal(token.decode()) if b"." in token else int(token)

    def _string(self, key: str, *, is_first: bool) -> bytes:
        pieces, start, position, depth, has_return = [], self.position, self.position, 1, False
        for mark in _IN_STRING.finditer(self.data, position):
            pieces.append(self.data[position : mark.start()])
            position, text = mark.end(), mark[0]
            depth += (text == b"(") - (text == b")")
            if depth == 0:
                self.position = position
                if has_return:
                    self._note(RAW_RETURN, key, self.data[start:position])
                if len(string := b"".join(pieces)) >= STRING_PIECE and is_first:
                    self.last_piece = self.start + position - len(string) % STRING_PIECE + 4
                return string
            if mark[1]:
                if int(mark[1], 8) > 255:
                    raise self.rejection("a string has an escape beyond 255")
                pieces.append(bytes([int(mark[1], 8)]))
            elif mark[2]:
                pieces.append(_ESCAPES.get(mark[2], mark[2]))
            elif text == b"\r":  # 7.3.4.2 makes it a line feed, and so does qpdf. Viewers keep it
                has_return = True
                pieces.append(b"" if self.data[position : position + 1] == b"\n" else b"\n")
            elif text in b"()":
                pieces.append(text)
        raise self.rejection("a string does not end")

    def _array(self, key: str, depth: int) -> list[Any]:
        members = []
        while not isinstance(member := self.value_or_operator(key, depth), Operator):
            members.append(member)
        if member != b"]":
            raise self.rejection(f"an array holds {member.decode()}")
        return members

    def _dictionary(self, depth: int) -> dict[str, Any]:
        members: dict[str, Any] = {}
        key, self._first_value = self.value_or_operator("", depth), self.position
        while isinstance(key, str) and key != "/":
            member = self.value(key, depth)
            if key in members:
                self._note(REPEATED_KEY if repr(members[key]) == repr(member) else CONFLICTING_KEY, key, b"")
            members[key] = member
            key = self.value_or_operator("", depth)
        if not isinstance(key, Operator) or key != b">>":
            raise self.rejection("a dictionary has a key that is no name")
        return members


def operations(content: bytes) -> Iterator[tuple[bytes, list[Any]]]:
    """Each operator of a content stream with its operands. Raises `Rejected`."""
    parser, operands = Parser(content + b"\nEOF", is_content=True), list[Any]()
    while True:
        found = parser.value_or_operator()
        if parser.position == len(parser.data):
            return
        if isinstance(found, Operator):
            if any(oddity.cause != RAW_RETURN for oddity in parser.oddities):
                raise parser.rejection("an operand is malformed")
            parser.oddities.clear()
            yield found, operands
            operands = []
        else:
            operands.append(found)
