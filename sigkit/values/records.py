"""Records: the rows of a table or the objects of a list, before their columns are matched to fields."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from sigkit.errors import InputError
from sigkit.rules.words import counted, quoted
from sigkit.values.tree import check_depth

MOST_ROWS = 100_000
MOST_CELLS = 5_000_000
HEADER_WITHIN = 30

Line = tuple[int, Sequence[Any]]  # a row's number, as a spreadsheet shows it, and its cells
Knows = Callable[[str], bool]  # whether a heading names a field


@dataclass(frozen=True)
class Record:
    number: int
    cells: tuple[tuple[str, Any], ...] = ()
    problem: str | None = None  # what is wrong with it, as a clause that starts with a verb


class Faulty(NamedTuple):
    """A cell that has no usable value. It matters only in a column that is used."""

    why: str

    def problem(self, heading: str) -> str:
        return f"has no value for {quoted(heading)}, but {self.why}"


class Percentage(NamedTuple):
    fraction: float

    def __str__(self) -> str:
        return f"{self.fraction * 100:.12g}%"


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def bounded(lines: Iterable[Line], label: str) -> list[Line]:
    """The lines that hold something."""
    kept, cells = [], 0
    for number, line in lines:
        if (cells := cells + len(line) + 1) > MOST_CELLS:
            raise InputError(f"{label} has more than the limit of {MOST_CELLS:,} cells. Split it.")
        if not all(map(is_blank, line)):
            kept.append((number, line))
        check_count(len(kept) - 1, label)
    return kept


def check_count(rows: int, label: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{label} has more than the limit of {MOST_ROWS:,} rows. Split it.")


def known_in(line: Sequence[Any], knows: Knows | None) -> int:
    return sum(knows(str(cell)) for cell in line if not is_blank(cell)) if knows else 0


def header_index(lines: Sequence[Line], knows: Knows | None) -> int:
    """The headings are the line that names the most fields. Failing that, a title is what has a single cell."""
    top = [line for _, line in lines[:HEADER_WITHIN]]
    known = [known_in(line, knows) for line in top]
    widths = [sum(not is_blank(cell) for cell in line) for line in top]
    if any(known):
        return max(range(len(top)), key=lambda index: (known[index], min(widths[index], 2)))
    return next((index for index, width in enumerate(widths[:-1]) if width > 1), 0)


def from_lines(lines: Sequence[Line], knows: Knows | None, *, padded: bool) -> list[Record]:
    """A workbook leaves out the empty cells at the end of a row, so its rows are `padded`."""
    if not lines:
        return []
    start = header_index(lines, knows)
    names = ["" if is_blank(cell) else str(cell) for cell in lines[start][1]]
    return [_record(number, names, cells, padded) for number, cells in lines[start + 1 :]]


def _record(number: int, names: list[str], cells: Sequence[Any], padded: bool) -> Record:
    problem = None
    if not padded and any(names[len(cells) :]):
        problem = f"has {counted(len(names), 'name')} but only {counted(len(cells), 'value')}"
    elif not padded and (beyond := [cell for cell in cells[len(names) :] if not is_blank(cell)]):
        problem = unnamed(beyond[0])
    pairs = zip_longest(names, cells, fillvalue="")
    return Record(number, tuple((name, cell) for name, cell in pairs if name or not is_blank(cell)), problem)


def unnamed(cell: object) -> str:
    return f"has the value {quoted(str(cell))} in a column without a name"


def from_mappings(rows: Iterable[object], label: str) -> list[Record]:
    records = [
        Record(number, tuple(_flattened(row, (), label)))
        if isinstance(row, Mapping)
        else Record(number, problem="is not a dictionary from field names to values")
        for number, row in enumerate(islice(rows, MOST_ROWS + 1), 1)
    ]
    check_count(len(records), label)
    return records


def _flattened(row: Mapping[Any, Any], above: tuple[str, ...], label: str) -> Iterator[tuple[str, Any]]:
    check_depth(len(above), label)
    for key, value in row.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, (*above, str(key)), label)
        else:
            yield ".".join((*above, str(key))), value
