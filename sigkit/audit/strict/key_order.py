"""pdf.js applies a graphics state in the order of its keys, and a soft mask resets the blend mode."""

from collections.abc import Iterator
from typing import Any

from sigkit.audit.strict.appended import Item
from sigkit.pdf.file.grammar import Rejected


def has_telling_order(item: Item) -> bool:
    return any(_orders(item.value))


def check_same_order(was: Item, now: Item) -> None:
    before = dict(_orders(was.value))
    if any(before.get(path, order) != order for path, order in _orders(now.value)):
        raise Rejected(now.position, "the entries of a graphics state were put in another order")


def _orders(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    if isinstance(value, dict):
        if value.get("/SMask", "/None") != "/None" and value.get("/BM", "/Normal") != "/Normal":
            yield path, [key for key in value if key in ("/SMask", "/BM")]
        for key, member in value.items():
            yield from _orders(member, (*path, key))
