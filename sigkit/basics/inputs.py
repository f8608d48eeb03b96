"""Reads the small files that people hand in: text as editors save it, and TOML into dataclasses."""

import codecs
import dataclasses
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any, TypeGuard, TypeVar, get_args, get_type_hints

from sigkit.errors import InputError
from sigkit.rules.words import keyword, listed, quoted, suggestion

T = TypeVar("T")
FilePath = str | os.PathLike[str]
Material = FilePath | bytes
Secret = str | bytes | Callable[[], str | bytes] | None

FORMAT_VERSION = 1  # of templates and appearance files
_LARGEST_FILE = 64 << 20
_PIECE = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_path(material: object) -> TypeGuard[FilePath]:
    """PEM text stands for itself. It may be a key, so it must never reach a message as a file name."""
    return isinstance(material, os.PathLike) or (isinstance(material, str) and "-----BEGIN " not in material)


def label_of(material: Material, what: str) -> str:
    return os.fspath(material) if is_path(material) else f"the {what}"


def read_bytes(material: Material, what: str, limit: int = _LARGEST_FILE) -> bytes:
    if not is_path(material):
        if not isinstance(material, str | bytes | bytearray):
            raise InputError(f"The {what} must be a path or bytes, not {type(material).__name__}.")
        return material.encode() if isinstance(material, str) else bytes(material)
    try:
        with open(material, "rb") as file:
            data = b"".join(islice(iter(partial(file.read, _PIECE), b""), limit // _PIECE + 1))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the {what} {os.fspath(material)}: {reason_of(error)}.") from None
    if len(data) > limit:
        raise InputError(f"The {what} {os.fspath(material)} is larger than the limit of {limit >> 20} MB.")
    return data


def reason_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".")


def reveal(secret: Secret) -> bytes | None:
    value = secret() if callable(secret) else secret
    return value.encode(errors="surrogateescape") if isinstance(value, str) else value


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def decode_text(data: bytes, label: str, encoding: str | None = None, *, remedy: str = "Save it as UTF-8.") -> str:
    """A legacy code page is never guessed: the same byte is a different letter in each."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF-")):
        raise InputError(f"{label} is a workbook, a PDF or an archive, and not a text file.")
    chosen = marked_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"{quoted(chosen)} is not a known text encoding.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{label}, line {line}: the text is not {chosen.upper()}. {remedy}") from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def choose(word: str, known: Iterable[str], key: str) -> str:
    """The known keyword that `word` spells."""
    options = list(known)
    if found := keyword(str(word), options):
        return found
    raise InputError(f"{key} is {quoted(str(word))}, but must be {listed(options, 'or')}.")


def read_toml(material: Material, shape: type[T], what: str) -> T:
    """Reads a versioned TOML file into the dataclass `shape`. Errors give the path of the key."""
    import tomllib

    import msgspec

    label = label_of(material, what)
    try:
        table = tomllib.loads(decode_text(read_bytes(material, what), label))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid TOML: {error}.") from None
    if not table:
        raise InputError(f"{label} is empty.")
    if (version := table.get("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"{label} has version {version!r}, but this sigkit reads version {FORMAT_VERSION}.")
    _reject_unknown_keys(table, shape, label, "")
    try:
        return msgspec.convert(msgspec.to_builtins(table), shape)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        place = re.sub(r"\[(\d+)]", lambda index: f"[{int(index[1]) + 1}]", place.rstrip("`")) or "the top level"
        problem = problem.replace(" | null", "").replace("`object", "`table").replace("Object missing", "missing")
        raise InputError(f"{label}: {place}: {problem[0].lower()}{problem[1:]}.") from None


def _reject_unknown_keys(value: object, shape: Any, label: str, path: str) -> None:
    if isinstance(value, list):
        for number, item in enumerate(value, 1):
            _reject_unknown_keys(item, shape, label, f"{path}[{number}]")
    elif isinstance(value, dict) and (table := _dataclass_in(shape)):
        known = get_type_hints(table)
        for key, item in value.items():
            place = f"{path}.{key}".removeprefix(".")
            if key not in known:
                hint = suggestion(key, known) or f" Known here: {', '.join(known)}."
                raise InputError(f"{label}: unknown key {quoted(place)}.{hint}")
            _reject_unknown_keys(item, known[key], label, place)


def _dataclass_in(shape: Any) -> Any:
    if dataclasses.is_dataclass(shape):
        return shape
    return next(filter(None, map(_dataclass_in, get_args(shape))), None)


def relative_to(file: Material, path: str) -> str:
    """A path that a file gives, seen from that file's folder. It may have been typed on Windows."""
    folder = os.path.dirname(file) if is_path(file) else ""
    as_typed = os.path.abspath(os.path.join(folder, path))
    return as_typed if os.path.exists(as_typed) else os.path.abspath(os.path.join(folder, path.replace("\\", "/")))


def parse_colour(text: str, key: str) -> tuple[float, ...]:
    if not (match := re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", text.strip())):
        raise InputError(f'{key} is {quoted(text)}, but must be a colour such as "#1a2b4c".')
    digits = match[0][1:] if len(match[0]) == 7 else "".join(digit * 2 for digit in match[0][1:])
    return tuple(round(level / 255, 3) for level in bytes.fromhex(digits))


def valid_text(text: str, what: str) -> str:
    """Rejects the stand-ins that Python leaves for bytes that a terminal or a JSON file failed to encode."""
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{what} is not valid Unicode text.")
    return text
