"""JSON: one object from names to values. Nested objects stand for dotted names."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from sigkit.errors import InputError
from sigkit.pdf.form.values import Input
from sigkit.rules.words import quoted
from sigkit.values.tree import Exported, Values, check_depth, collect


def read(text: str, label: str) -> Values:
    try:
        # Numbers stay as they were typed, so 1.50 does not become 1.5. Objects come as tuples of pairs.
        top = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON: {error}.") from None
    top = top[0] if isinstance(top, list) and len(top) == 1 else top
    if not isinstance(top, tuple):
        raise InputError(f"{label} must hold one JSON object, from field names to values.")
    return collect(_flattened(top, (), label), label)


def _flattened(pairs: tuple[tuple[str, Any], ...], above: tuple[str, ...], label: str) -> Iterator[tuple[str, Input]]:
    check_depth(len(above), label)
    for key, value in pairs:
        name = ".".join((*above, key))
        if isinstance(value, tuple):
            yield from _flattened(value, (*above, key), label)
        elif isinstance(value, list) and not all(isinstance(part, str) for part in value):
            raise InputError(f"{label}: the list for {quoted(name)} must hold only text.")
        else:
            yield name, value


def write(values: Mapping[str, Exported]) -> bytes:
    plain = {name: exported.value for name, exported in values.items()}
    return (json.dumps(plain, ensure_ascii=False, indent=2) + "\n").encode()
