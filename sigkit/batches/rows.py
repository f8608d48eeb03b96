"""A mail merge as a batch: one form, and an item for each row of a table."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sigkit.basics.inputs import FilePath, Material, Secret, is_path, label_of
from sigkit.batches.files import Item
from sigkit.errors import InputError
from sigkit.pdf.file.document import open_document
from sigkit.rules.words import composed, quoted, suggestion
from sigkit.values.records import Faulty, from_mappings

Rows = Material | Iterable[Mapping[str, Any]]

_PLACEHOLDER = re.compile(r"\{([^{}]*)}")
_NUMBER = "row"
_LONGEST_STEM = 200  # bytes; most disks allow 255
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)  # of Windows


@dataclass(frozen=True)
class Merge:
    """Rows that are read already. The command counts them before it hands them to the library."""

    items: list[Item]


def merge_items(
    form: object,
    data: Rows | Merge,
    out_dir: FilePath | None,
    *,
    name: str | None,
    ignore_extra: bool,
    encoding: str | None,
    password: Secret,
) -> list[Item]:
    from sigkit.values.columns import Columns, folded
    from sigkit.values.files import read_records

    if isinstance(data, Merge):
        return data.items
    if not isinstance(form, str | os.PathLike) or os.path.isdir(form):
        raise InputError("Rows of data go into one form. Give the path of that PDF.")
    if isinstance(data, Mapping) or not isinstance(data, os.PathLike | Iterable):
        raise InputError("The data must be a file, or a list with a dictionary for each row.")
    wanted = [folded(word) for word in _PLACEHOLDER.findall(name or "")]
    with open_document(form, password or os.environ.get("SIGKIT_PDF_PASSWORD"), to_append=True) as opened:
        columns = Columns(opened.current.form)
        if isinstance(data, str | bytes | os.PathLike):
            label, records = label_of(data, "data"), read_records(data, encoding, columns.knows)
        else:
            label, records = "the data", from_mappings(data, "the data")
        rows = columns.rows(records, label, ignore_extra=ignore_extra, kept=wanted)
    if not rows:
        raise InputError(f"{label} has no rows of values.")
    _check_pattern(name, wanted, {word for row in rows for word in row.cells}, label)
    path, items = os.path.abspath(form), []
    names = _Names(out_dir or "", [path, *([data] if is_path(data) else [])])
    for row in rows:
        problem, number = row.problem, f"{row.number:04}"
        cells = {_NUMBER: number, **row.cells}
        if faults := [cell for word in wanted if isinstance(cell := cells.get(word), Faulty)]:
            problem = problem or f"has nothing to name its file by, but {faults[0].why}"
        stem = _stem(name or "", cells) or _safe(f"{os.path.splitext(os.path.basename(path))[0]}-{number}")
        shown = os.path.join(out_dir or "", below := names.claim(stem))
        output, output_name = (None, None) if out_dir is None else (os.path.abspath(shown), shown)
        problem = problem and f"Row {row.number} {problem}."
        items.append(Item(f"{label}, row {row.number}", path, below, output, output_name, row.values, problem))
    return items


def _check_pattern(pattern: str | None, wanted: list[str], known: set[str], label: str) -> None:
    if re.search(r"[{}/\\]", _PLACEHOLDER.sub("", pattern or "")):
        raise InputError(f"--name is {quoted(pattern or '')}, but must be a file name such as {{customer}}-{{row}}.")
    for word in wanted:
        if word != _NUMBER and word not in known:
            raise InputError(
                f"--name asks for {quoted(word)}, but {label} has no such column.{suggestion(word, known)}"
            )


def _stem(pattern: str, cells: Mapping[str, Any]) -> str:
    from sigkit.values.columns import folded

    bare = re.sub(r"(?i)\.pdf$", "", pattern)
    return _safe(_PLACEHOLDER.sub(lambda found: _text(cells.get(folded(found[1]))), bare))


def _text(cell: object) -> str:
    if cell is None or isinstance(cell, Faulty) or (str(cell) in ("nan", "NaN", "NaT") and not isinstance(cell, str)):
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds").removesuffix(" 00:00:00").replace(":", ".")
    if isinstance(cell, list):
        return " ".join(map(str, cell))
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _safe(text: str) -> str:
    """A name that every disk takes, that is not hidden, and that no command reads as an option."""
    kept = (sign for sign in " ".join(text.split()) if unicodedata.category(sign) not in ("Cc", "Cf", "Cs"))
    stem = re.sub(r'[<>:"/\\|?*]', "_", composed("".join(kept))).lstrip(". -")
    stem = stem.encode()[:_LONGEST_STEM].decode(errors="ignore").rstrip(". ")
    return f"_{stem}" if _DEVICE.match(stem) else stem


class _Names:
    """Hands out names that differ from each other and from the inputs, also where a disk ignores letter case."""

    def __init__(self, folder: FilePath, inputs: list[FilePath]) -> None:
        self._folder, self._inputs = folder, inputs
        self._counts: dict[str, int] = {}

    def claim(self, stem: str) -> str:
        name, first = f"{stem}.pdf", _key(f"{stem}.pdf")
        while _key(name) in self._counts or self._is_spared(os.path.join(self._folder, name)):
            self._counts[first] = self._counts.get(first, 1) + 1
            name = f"{stem}-{self._counts[first]}.pdf"
        self._counts[_key(name)] = 1
        return name

    def _is_spared(self, path: str) -> bool:
        """A link would lead out of the folder."""
        return os.path.islink(path) or (
            os.path.exists(path) and any(os.path.samefile(path, own) for own in self._inputs)
        )


def _key(name: str) -> str:
    return composed(name.upper().casefold())
