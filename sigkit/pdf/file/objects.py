"""Forgiving access to pikepdf objects: a file may hold any type under any key."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from pikepdf import Array, Dictionary, Name, Object, Stream, String

from sigkit.pdf.file import limits
from sigkit.pdf.file.syntax import unescaped
from sigkit.rules.changes import Box

Value = Any  # whatever a PDF holds: a pikepdf object, a number, a boolean, or None
Ref = tuple[int, int]
DIRECT: Ref = (0, 0)
FAR = 1e6  # viewers read larger coordinates each in its own way

_KEYED = (Dictionary, Stream)
_REFERENCE = re.compile(rb"(\d+) (\d+) R")


def entry(holder: Value, *keys: str) -> Value:
    """The value at a path of keys, or None."""
    for key in keys:
        if not isinstance(holder, _KEYED) or key not in holder:
            return None
        holder = holder[key]
    return holder


def ancestors(node: Value) -> Iterator[Value]:
    """It and those above it. Viewers go through Parent, whatever the tree says."""
    for _ in range(limits.TREE_DEPTH + 1):
        if node is None:
            return
        yield node
        node = entry(node, "/Parent")


def inherited(node: Value, key: str) -> Value:
    return next((value for own in ancestors(node) if (value := entry(own, key)) is not None), None)


def entries(value: Value) -> dict[str, Value]:
    if not isinstance(value, _KEYED):
        return {}
    return {key: item for key, item in value.items() if item is not None}


def items(value: Value) -> list[Value]:
    return list(value) if isinstance(value, Array) else []


def strays(array: Value) -> int:
    """How many members are not dictionaries."""
    return sum(not isinstance(member, Dictionary) for member in items(array))


def ref_of(value: Value) -> Ref:
    return value.objgen if isinstance(value, Object) else DIRECT


def refs_in(array: Array) -> list[Ref] | None:
    """The references in an array, without loading what they point to. None if it holds anything else."""
    text = array.unparse(True)
    refs = [(int(number), int(generation)) for number, generation in _REFERENCE.findall(text)]
    return refs if len(refs) == len(array) and not re.search(rb"[(<\[/]", text[1:]) else None


def number(value: Value) -> float | None:
    return float(value) if isinstance(value, int | Decimal) and not isinstance(value, bool) else None


def integer(value: Value, default: int = 0) -> int:
    return int(value) if number(value) is not None else default


def is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def text_of(value: Value) -> str | None:
    """The text of a string, or of a name without its slash."""
    if isinstance(value, String):
        try:
            return str(value)
        except UnicodeError:
            return bytes(value).decode(errors="replace").lstrip("\ufeff")
    return name_of(value)


def name_of(value: Value) -> str | None:
    if not isinstance(value, Name):
        return None
    try:
        return str(value)[1:]
    except UnicodeError:
        return unescaped(value.unparse(True)[1:]).decode("latin-1")


def key_text(key: str) -> str:
    """A dictionary key for a message. Keys need not be UTF-8."""
    return key.encode(errors="replace").decode()


def setting(key: str) -> str:
    """Names an entry that has no everyday name, for someone who does not know PDF."""
    return f"technical setting {key_text(key[1:])}"


def key_name(key: str) -> Object:
    escaped = b"".join(b"#%02x" % byte for byte in key[1:].encode(errors="surrogateescape"))
    return Object.parse(b"/" + escaped)


def rectangle(value: Value) -> Box | None:
    corners = [corner for corner in map(number, items(value)[:4]) if corner is not None]
    if len(corners) != 4:
        return None
    x1, y1, x2, y2 = corners
    return min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def has_area(holder: Value, key: str = "/Rect") -> bool:
    """A box that cannot be read counts as visible, since there is no telling what a viewer makes of it."""
    box = rectangle(entry(holder, key))
    if box is None or max(map(abs, box)) > FAR:
        return entry(holder, key) is not None
    return box[2] > box[0] and box[3] > box[1]
