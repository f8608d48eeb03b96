"""Reads annotations as comments. An entry of the wrong type counts as not given."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pikepdf import Array, Dictionary, Stream

from sigkit.pdf.comments.layout import ENTRIES, Entry
from sigkit.pdf.comments.markup_text import words_in
from sigkit.pdf.file.objects import FAR, Ref, Value, entry, integer, items, name_of, number, rectangle, ref_of, text_of
from sigkit.pdf.file.snapshot import READ_ERRORS, Snapshot
from sigkit.pdf.file.streams import Decoder
from sigkit.rules.comments import WRITABLE, Comment, Numbers

_NUMBERS_IN_A_STEP = 8
_LETTERS_IN_A_STEP = 256
_LONGEST_MARKUP = 1 << 20


def comments_in(snapshot: Snapshot) -> Iterator[tuple[Ref, Comment]]:
    """The comments of the kinds that sigkit can write, in page order, each with a name that no other has."""
    names = comment_names(snapshot)
    for ref, name in names.items():
        node = snapshot.nodes[ref]
        comment = comment_of(node, snapshot.decoder)
        parent = names.get(ref_of(entry(node, "/IRT")))
        yield ref, replace(comment, page=snapshot.pages.showing[ref][0], name=name, in_reply_to=parent)


def comment_names(snapshot: Snapshot) -> dict[Ref, str]:
    """NM is optional, and unique only within a page (table 164)."""
    nodes = {ref: snapshot.nodes[ref] for ref in snapshot.pages.showing}
    own = {
        ref: _text(entry(node, "/NM"), snapshot.decoder)
        for ref, node in nodes.items()
        if isinstance(node, Dictionary) and name_of(entry(node, "/Subtype")) in WRITABLE
    }
    names, taken = {}, set(own.values())
    holders = {name: ref for ref, name in reversed(own.items())}
    for ref, name in own.items():
        names[ref] = name if name and holders[name] == ref else _new_name(ref, nodes[ref], taken)
        taken.add(names[ref])
    return names


def _new_name(ref: Ref, node: Value, taken: set[str | None]) -> str:
    """Two reviewers' copies use the same object numbers, so a checksum of the place tells their comments apart.

    One that is written into the page's list has no number: its stand-in depends on what was read first.
    """
    place = repr((name_of(entry(node, "/Subtype")), rectangle(entry(node, "/Rect"))))
    name = f"comment-{max(ref[0], 0)}-{zlib.crc32(place.encode()) & 0xFFFF:04x}"
    while name in taken:
        name += "+"
    return name


def comment_of(node: Value, decoder: Decoder) -> Comment:
    """All but the page and what it replies to, which a PDF and an FDF file give in different ways."""
    parts: dict[str, Any] = {part: _read(entry(node, *row.keys), row, decoder) for part, row in ENTRIES.items()}
    parts |= {part: rectangle(entry(node, *ENTRIES[part].keys)) for part in ("rect", "popup_rect") if parts[part]}
    parts["contents"] = contents_of(node, decoder)
    return Comment(**parts | _old_border(node, decoder) | _attachment(entry(node, "/FS"), decoder))


def contents_of(node: Value, decoder: Decoder) -> str | None:
    plain = _text(entry(node, "/Contents"), decoder)
    if plain or (rich := entry(node, "/RC")) is None:
        return plain
    markup = _text(rich, decoder) or ""
    return (words_in(markup) if len(markup) <= _LONGEST_MARKUP else None) or plain


def _read(value: Value, row: Entry, decoder: Decoder) -> object:
    if value is None:
        return None
    if row.kind == "numbers":
        return _numbers(value, row, decoder)
    if row.kind == "strokes":
        strokes = tuple(_numbers(stroke, row, decoder) for stroke in items(value))
        return strokes if isinstance(value, Array) and None not in strokes else None
    if row.kind == "names":
        names = tuple(map(text_of, items(value[:2]) if isinstance(value, Array) else [value]))
        return names if names and all(names) else None
    if row.kind in ("text", "name"):
        text = _text(value, decoder)
        return text if row.kind == "text" else text or None
    if row.kind == "boolean":
        return value if isinstance(value, bool) else None
    if row.kind == "integer":
        return None if number(value) is None else integer(value) & 0xFFFFFFFF
    return _number(value)


def _number(value: Value) -> float | None:
    return found if (found := number(value)) is not None and abs(found) <= FAR else None


def _numbers(value: Value, row: Entry, decoder: Decoder) -> Numbers | None:
    decoder.spend(1 + len(value) // _NUMBERS_IN_A_STEP if isinstance(value, Array) else 1)
    if not isinstance(value, Array) or not row.fits(len(value)):
        return None
    numbers = tuple(found for found in map(_number, value) if found is not None)
    return numbers if len(numbers) == len(value) else None


def _text(value: Value, decoder: Decoder) -> str | None:
    if isinstance(value, Stream):
        data = _data(value, decoder) or b""
        text: str | None = data.decode("utf-16" if data.startswith(b"\xfe\xff") else "utf-8", errors="replace")
    else:
        text = text_of(value)
    decoder.spend(len(text or "") // _LETTERS_IN_A_STEP)
    return text


def _data(stream: Value, decoder: Decoder) -> bytes | None:
    if not isinstance(stream, Stream):
        return None
    try:
        return decoder.data(stream)
    except (*READ_ERRORS, ValueError):
        return None


def _old_border(node: Value, decoder: Decoder) -> dict[str, Any]:
    """Border counts only where there is no BS (table 164)."""
    border = entry(node, "/Border")
    if entry(node, "/BS") is not None or not isinstance(border, Array) or len(border) < 3:
        return {}
    dashes = _numbers(border[3], ENTRIES["dashes"], decoder) if len(border) > 3 else None
    return {"border_width": _number(border[2])} | ({"border_style": "D", "dashes": dashes} if dashes else {})


def attachment_name(specification: Value) -> str | None:
    return text_of(entry(specification, "/UF")) or text_of(entry(specification, "/F")) or text_of(specification)


def _attachment(specification: Value, decoder: Decoder) -> dict[str, Any]:
    """Only what is embedded. A file that is merely named is never opened."""
    streams = (entry(specification, "/EF", key) for key in ("/UF", "/F"))
    data = _data(next((stream for stream in streams if stream is not None), None), decoder)
    decoder.spend(len(data or b"") >> 12)
    return {"attachment_name": attachment_name(specification), "attachment": data}
