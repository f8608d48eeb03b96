"""Workbooks: .xlsx through openpyxl, which also tells a cell's format and its errors, and .ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from sigkit.errors import InputError
from sigkit.values import odsfile
from sigkit.values.records import (
    Faulty,
    Knows,
    Line,
    Percentage,
    Record,
    bounded,
    from_lines,
    header_index,
    known_in,
)

_LARGEST_UNPACKED = 128 << 20
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^]]*]')


def read(data: bytes, label: str, knows: Knows | None) -> list[Record]:
    """From the first visible sheet whose headings name a field."""
    if not data.startswith(b"PK"):
        raise InputError(f"{label} is an old Excel file, or has a password. Save it as .xlsx without a password.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                raise InputError(f"{label} unpacks to more than the limit of {_LARGEST_UNPACKED >> 20} MB.")
            sheets = odsfile.sheets(archive) if "content.xml" in archive.namelist() else _sheets(data)
            return from_lines(_chosen(sheets, label, knows), knows, padded=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError(f"{label} is damaged, has a password, or is not an .xlsx or .ods workbook.") from error


def _chosen(sheets: Iterator[Iterator[Line]], label: str, knows: Knows | None) -> list[Line]:
    first: list[Line] = []
    for sheet in sheets:
        lines = bounded(sheet, label)
        if len(lines) > 1 and (not knows or known_in(lines[header_index(lines, knows)][1], knows)):
            return lines
        first = first or lines
    return first


def _sheets(data: bytes) -> Iterator[Iterator[Line]]:
    from openpyxl import load_workbook

    results, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    for sheet, source in zip(results.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            yield _lines(sheet, source)


def _lines(sheet: Any, source: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # some programs state a wrong size
    source.reset_dimensions()
    for number, (cells, typed) in enumerate(zip(sheet.rows, source.rows, strict=True), 1):
        yield number, [_value(cell, own.data_type == "f") for cell, own in zip(cells, typed, strict=True)]


def _value(cell: Any, is_formula: bool) -> object:
    value = cell.value
    if cell.data_type == "e":
        return Faulty(f"the error {value}")
    if value is None:
        is_missing = is_formula and cell.data_type == "n"
        return Faulty("a formula without a result; open the workbook and save it again") if is_missing else ""
    if isinstance(value, str):  # ECMA-376 22.9.2.19
        return re.sub("_x(00[01][0-9A-Fa-f])_", lambda escape: chr(int(escape[1], 16)), value)
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else value
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        return odsfile.clock(value.total_seconds())
    return value if isinstance(value, bool) else _number(value, cell.number_format.partition(";")[0])


def _number(value: float, pattern: str) -> object:
    if "%" in _LITERAL.sub("", pattern):
        return Percentage(value)
    mask = re.sub(r'\[[^]]*]|["\\]', "", pattern)
    if re.fullmatch(r"0[0 /-]*0", mask) and value >= 0 and value == int(value):  # a postal code, or the like
        digits = f"{int(value):0{mask.count('0')}}"
        return mask.replace("0", "{}").format(*digits) if len(digits) == mask.count("0") else digits
    return value
