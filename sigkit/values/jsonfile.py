"""JSON: objects from names to values. Nested objects stand for dotted names."""

import io
import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from sigkit.errors import InputError
from sigkit.rules.words import quoted
from sigkit.values.records import Record, check_count
from sigkit.values.tree import Exported, check_depth


def read(text: str, label: str) -> list[Record]:
    try:
        top = _parsed(text)
    except (ValueError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and error.msg == "Extra data" and error.lineno > 1:
            return read_lines(text, label)
        raise InputError(f"{label} is not valid JSON: {error}.") from None
    members = top if isinstance(top, list) else [top]
    if not any(isinstance(member, tuple) for member in members):
        raise InputError(f"{label} must hold one JSON object, from field names to values, or a list of them.")
    check_count(len(members), label)
    return [_record(number, member, label) for number, member in enumerate(members, 1)]


def read_lines(text: str, label: str) -> list[Record]:
    """JSON Lines: an object on each line."""
    records: list[Record] = []
    for number, line in enumerate(io.StringIO(text), 1):
        try:
            records += [_record(number, _parsed(line), label)] if line.strip() else []
        except (ValueError, RecursionError) as error:
            records.append(Record(number, problem=f"is not valid JSON: {getattr(error, 'msg', error)}"))
        check_count(len(records), label)
    return records


def _parsed(text: str) -> object:
    """Objects come as tuples of pairs."""
    return json.loads(text, parse_float=_number, parse_int=str, parse_constant=_constant, object_pairs_hook=tuple)


def _number(text: str) -> Decimal | str:
    """It stays as it was typed, so 1.50 does not become 1.5."""
    return text if "e" in text.lower() else Decimal(text)


def _constant(text: str) -> str | None:
    return None if text == "NaN" else text


def _record(number: int, member: object, label: str) -> Record:
    if not isinstance(member, tuple):
        return Record(number, problem="is not a JSON object, from field names to values")
    cells = tuple(_flattened(member, (), label))
    for name, value in cells:
        if isinstance(value, list) and not all(isinstance(part, str | Decimal) for part in value):
            return Record(number, cells, f"has a list for {quoted(name)}, which must hold only text")
    return Record(number, cells)


def _flattened(pairs: tuple[tuple[str, Any], ...], above: tuple[str, ...], label: str) -> Iterator[tuple[str, Any]]:
    check_depth(len(above), label)
    for key, value in pairs:
        if isinstance(value, tuple):
            yield from _flattened(value, (*above, key), label)
        else:
            yield ".".join((*above, key)), value


def write(values: Mapping[str, Exported]) -> bytes:
    plain = {name: exported.value for name, exported in values.items()}
    return (json.dumps(plain, ensure_ascii=False, indent=2) + "\n").encode()
