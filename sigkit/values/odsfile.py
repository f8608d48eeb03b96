"""The cells of an OpenDocument spreadsheet (ODF 1.3 part 3, 9.1 and 19.389)."""

import re
from collections.abc import Iterator
from datetime import datetime, time
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from sigkit.values.records import MOST_ROWS, Faulty, Line, Percentage

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MOST_COLUMNS = 16_384
_MOST_SPACES = 256


def sheets(archive: ZipFile) -> Iterator[Iterator[Line]]:
    from defusedxml.ElementTree import iterparse

    with archive.open("content.xml") as content:
        hidden, events = set[str | None](), iterparse(content, ("start", "end"), forbid_dtd=True)
        for event, element in events:
            if event == "end" and element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden.add(element.get(f"{_STYLE}name"))
            elif event == "start" and element.tag == f"{_TABLE}table":
                if element.get(f"{_TABLE}style-name") not in hidden:
                    yield _lines(element, events)
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                element.clear()


def _lines(table: Element, events: Iterator[tuple[str, Element]]) -> Iterator[Line]:
    number = 1
    for event, element in events:
        if element is table:
            return
        if event == "end" and element.tag == f"{_TABLE}table-row":
            cells, repeats = _cells(element), int(element.get(f"{_TABLE}number-rows-repeated", 1))
            yield from ((number + step, cells) for step in range(min(repeats, MOST_ROWS + 2) if cells else 0))
            number += repeats
            element.clear()


def _cells(row: Element) -> list[object]:
    cells: list[object] = []
    gap = 0
    for cell in row:
        value, repeats = _value(cell), int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if repeats < 1 or (value != "" and len(cells) + gap + repeats > _MOST_COLUMNS):
            raise ValueError("more columns than a sheet has")
        if value == "":
            gap += repeats
        else:
            cells += [""] * gap + [value] * repeats
            gap = 0
    return cells


def _value(cell: Element) -> object:
    kind, shown = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.iterfind(f"{_TEXT}p")))
    if cell.get(f"{_CALC}value-type") == "error":
        return Faulty(f"the error {shown}")
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") in ("true", "1")
    if kind == "date":
        moment = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        return moment.date() if moment.time() == time() else moment
    if kind == "time" and (span := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", ""))):
        return clock(int(span[1]) * 3600 + int(span[2]) * 60 + float(span[3]))
    if kind == "percentage":
        return Percentage(float(cell.attrib[f"{_OFFICE}value"]))
    if kind not in ("float", "currency"):
        return shown
    number = float(cell.attrib[f"{_OFFICE}value"])
    if number in (0, 1) and shown.isalpha():  # as LibreOffice saves a boolean that came from Excel
        return bool(number)
    is_code = re.fullmatch(r"0\d+|\d+(?:[/-]\d+)+", shown) and float(re.sub(r"\D", "", shown)) == number
    return shown if is_code else number


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def clock(seconds: float) -> str:
    """A time of day or a duration."""
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
