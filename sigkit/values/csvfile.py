"""CSV: a row of names and rows of values."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from sigkit.errors import InputError
from sigkit.values.records import HEADER_WITHIN, Knows, Record, bounded, from_lines, header_index, known_in
from sigkit.values.tree import Exported

_DELIMITERS = ",;\t|"
_SAMPLE = 100_000  # less than the longest cell that csv takes
# An apostrophe keeps a spreadsheet from running a cell. One that is already there gets another, so both read back.
_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


def read(text: str, label: str, knows: Knows | None) -> list[Record]:
    delimiters = _DELIMITERS
    if hint := re.match(r'"?sep=(.)"?[,;]*\n', text):  # Excel's, which it does not show as a row
        delimiters, text = hint[1], text[hint.end() :]
    try:
        delimiter = max(delimiters, key=lambda each: _plausibility(text, each, knows))
        lines = bounded(enumerate(_rows(text, delimiter, strict=True), 1), label)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{label} is not valid CSV: {error}.") from None
    return from_lines(lines, knows, padded=False)


def read_blank(text: str, label: str, knows: Knows | None) -> list[Record]:
    """What `write` gives for an empty form: a row of names, and a row whose cells are all empty."""
    rows = list(filter(None, _rows(text, max(_DELIMITERS, key=lambda each: _plausibility(text, each, knows)))))
    lines = bounded(enumerate(rows, 1), label)
    if len(lines) != 1 or lines[0][0] == len(rows):
        return []
    return [Record(2, tuple((name, "") for name in lines[0][1] if name.strip()))]


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=strict, skipinitialspace=True)
    return ([_unguarded(cell) for cell in row] for row in reader)


def _plausibility(text: str, delimiter: str, knows: Knows | None) -> tuple[int, int, bool]:
    """The delimiter that finds the most names is the one. With one column, it is one that splits nothing."""
    rows = (row for row in _rows(text[:_SAMPLE], delimiter) if any(map(str.strip, row)))
    if not (lines := list(enumerate(islice(rows, HEADER_WITHIN)))):
        return 0, 0, False
    table = [row for _, row in lines[header_index(lines, knows) :]]
    return known_in(table[0], knows), len(table[0]), len(set(map(len, table))) == 1


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write(values: Mapping[str, Exported]) -> bytes:
    """Several selections go on several lines of one cell. The byte order mark tells Excel that this is UTF-8."""
    rows = (list(values), ["\n".join(exported.parts) for exported in values.values()])
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
        [f"'{cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8-sig")
