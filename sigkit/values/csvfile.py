"""CSV: a row of names and a row of values."""

import csv
import io
import re
from collections.abc import Mapping
from itertools import zip_longest

from sigkit.errors import InputError
from sigkit.rules.words import counted, quoted
from sigkit.values.tree import Exported, Values, collect

_DELIMITERS = ",;\t|"
# An apostrophe keeps a spreadsheet from running a cell. One that is already there gets another, so both read back.
_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


def read(text: str, label: str) -> Values:
    delimiters = _DELIMITERS
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's
        delimiters, text = hint[1], text[hint.end() :]
    readings, fault = [], None
    for delimiter in delimiters:
        try:
            readings.append(
                list(csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True))
            )
        except (csv.Error, ValueError) as error:
            fault = fault or error
    if not readings:
        raise InputError(f"{label} is not valid CSV: {fault}.")
    rows = max(readings, key=_plausibility)
    filled = _filled(rows)
    if not (len(filled) == 2 or (len(filled) == 1 and any(rows[rows.index(filled[0]) + 1 :]))):
        raise InputError(
            f"{label} has {counted(len(filled), 'row')}, but must have a row of names and one row of values."
        )
    names, cells = filled[0], filled[1] if len(filled) == 2 else [""] * len(filled[0])
    if any(name.strip() for name in names[len(cells) :]):
        raise InputError(f"{label} has {counted(len(names), 'name')} but only {counted(len(cells), 'value')}.")
    pairs = [(_unguarded(name), _unguarded(cell)) for name, cell in zip_longest(names, cells, fillvalue="")]
    for name, cell in pairs:
        if cell.strip() and not name.strip():
            raise InputError(f"{label} has the value {quoted(cell)} in a column without a name.")
    return collect(((name, cell) for name, cell in pairs if name.strip()), label)


def _filled(rows: list[list[str]]) -> list[list[str]]:
    return [row for row in rows if any(cell.strip() for cell in row)]


def _plausibility(rows: list[list[str]]) -> tuple[int, bool]:
    """The delimiter that splits the names the most is the one. With one column, it is one that splits nothing."""
    filled = _filled(rows)
    return len(filled[0]) if filled else 0, len({len(row) for row in filled}) == 1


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
