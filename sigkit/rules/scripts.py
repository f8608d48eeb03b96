"""Recognises and writes Acrobat's standard scripts. None is ever run."""

import json
import re
from decimal import Decimal
from functools import lru_cache

from sigkit.rules.calculations import FUNCTIONS, Calculation, Formula, Simple
from sigkit.rules.dates import DateFormat
from sigkit.rules.masks import MaskFormat
from sigkit.rules.numbers import SEPARATORS, NumberFormat, Range, plain_number, plain_text

Format = NumberFormat | DateFormat | MaskFormat
Meaning = Format | Range | Calculation
Argument = str | Decimal

_INDEXED = {
    "Date": (
        *("m/d", "m/d/yy", "mm/dd/yy", "mm/yy", "d-mmm", "d-mmm-yy", "dd-mmm-yy", "yy-mm-dd", "mmm-yy", "mmmm-yy"),
        *("mmm d, yyyy", "mmmm d, yyyy", "m/d/yy h:MM tt", "m/d/yy HH:MM"),
    ),
    "Time": ("HH:MM", "h:MM tt", "HH:MM:ss", "h:MM:ss tt"),
}
_SPECIAL = (("99999",), ("99999-9999",), ("(999) 999-9999", "999-9999"), ("999-99-9999",))
_STRING = r""""(?:\\.|[^"\\\n])*+"|'(?:\\.|[^'\\\n])*+'"""
_TOKEN = re.compile(rf"{_STRING}|//[^\n\r]*|/\*.*?(?:\*/|\Z)|[-+]?[\w.]+|\S", re.DOTALL)
_SHAPE = re.compile(r"\((?:v(?:,v)*|v,(?:NA?\(v(?:,v)*\)|\[v(?:,v)*\]))\);*")
_NOTATION = re.compile(r"\s*/\*\*\s*BVCALC(.*?)EVCALC\s*\*\*/(.*)", re.DOTALL)
_FIELD_NUMBER = re.compile(rf"AFMakeNumber\(\s*(?:this\.)?getField\(\s*({_STRING})\s*\)\.value\s*\)")
_LONGEST, _LONGEST_PATTERN, _MOST_DECIMALS = 100_000, 60, 20


@lru_cache(maxsize=1024)
def recognise(script: str) -> Meaning | None:
    """None unless the whole script is one standard call."""
    if len(script) > _LONGEST:
        return None
    if notation := _NOTATION.fullmatch(script):
        return _formula(notation[1], notation[2])
    name, *tokens = [token for token in _TOKEN.findall(script) if not token.startswith(("//", "/*"))] or [""]
    values = [_literal(token) for token in tokens]
    marks = (
        {"new": "N", "Array": "A"}.get(token, "?" if token.isalpha() else token) if value is None else "v"
        for token, value in zip(tokens, values, strict=True)
    )
    if not _SHAPE.fullmatch("".join(marks)):
        return None
    return _meaning(name, [value for value in values if value is not None])


def texts_in(script: str) -> set[str]:
    """Its string literals, among which are the names of the fields that it uses."""
    return {_unquoted(text) for text in re.findall(_STRING, script[:_LONGEST])}


def _formula(notation: str, code: str) -> Formula | None:
    """Viewers run the code that Acrobat made of the notation, so the two must agree."""
    formula = Formula.parse(notation)
    named = _FIELD_NUMBER.sub(lambda found: "".join(f"\\{letter}" for letter in _unquoted(found[1])), code)
    assigned = re.fullmatch(r"event\.value\s*=(.*)", named.strip().rstrip(";"), re.DOTALL)
    return formula if not code.strip() or (assigned and Formula.parse(assigned[1]) == formula) else None


def _unquoted(token: str) -> str:
    def letter(found: re.Match[str]) -> str:
        return chr(int(found[1][1:], 16)) if len(found[1]) > 1 else {"n": "\n", "t": "\t"}.get(found[1], found[1])

    text = re.sub(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", letter, token[1:-1])
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _literal(token: str) -> Argument | None:
    if len(token) > 1 and token[0] in "\"'":
        return _unquoted(token)
    return Decimal(token == "true") if token in ("true", "false") else plain_number(token)


def _index(argument: Argument, count: int) -> int | None:
    number = plain_number(str(argument))
    return int(number) if number is not None and number in range(count) else None


def _meaning(name: str, arguments: list[Argument]) -> Meaning | None:
    first, *rest = arguments
    if name == "AFSimple_Calculate" and first in FUNCTIONS and rest:
        names = re.split(", ?", str(rest[0])) if len(rest) == 1 else map(str, rest)
        return Simple(str(first), tuple(names))
    if name == "AFRange_Validate" and len(arguments) == 4:
        least, most = (plain_number(str(limit)) for limit in arguments[1::2])
        return Range(least if first else None, most if arguments[2] else None)
    if not (found := re.fullmatch(r"AF(Number|Percent|Date|Time|Special)_(?:Format|Keystroke)(Ex)?", name)):
        return None
    if found[1] in ("Number", "Percent"):
        return None if found[2] else _number_format(arguments, is_percent=found[1] == "Percent")
    if rest or not 0 < len(str(first)) <= _LONGEST_PATTERN:
        return None
    if found[1] == "Special":
        index = _index(first, len(_SPECIAL))
        return MaskFormat((str(first),)) if found[2] else None if index is None else MaskFormat(_SPECIAL[index], True)
    index = None if found[2] else _index(first, len(_INDEXED[found[1]]))
    dated = DateFormat(str(first) if index is None else _INDEXED[found[1]][index])
    return dated if dated.parts and len(dated.parts) == len(set(dated.parts)) else None


def _number_format(arguments: list[Argument], *, is_percent: bool) -> NumberFormat | None:
    decimals, style, negative, _, unit, unit_first = (*arguments, *[Decimal(0)] * 5)[:6]
    places, separators, sign = _index(decimals, _MOST_DECIMALS), _index(style, len(SEPARATORS)), _index(negative, 4)
    if places is None or separators is None or sign is None:
        return None
    if is_percent:
        return NumberFormat(places, separators, 0, "%", bool(sign), is_percent=True)
    unit = unit if isinstance(unit, str) else ""
    return NumberFormat(places, separators, sign, unit, bool(unit and unit_first)) if len(unit) < 30 else None


def format_scripts(format_: NumberFormat | DateFormat) -> dict[str, str]:
    """By the key of their trigger, Table 196."""
    if isinstance(format_, DateFormat):
        pattern = json.dumps(format_.pattern)
        return {"/F": f"AFDate_FormatEx({pattern});", "/K": f"AFDate_KeystrokeEx({pattern});"}
    unit = f"{json.dumps(format_.unit)}, {json.dumps(format_.unit_first)}"
    arguments = f"({format_.decimals or 0}, {format_.style}, {format_.negative}, 0, {unit});"
    shown = {} if format_.decimals is None else {"/F": f"AFNumber_Format{arguments}"}
    return {**shown, "/K": f"AFNumber_Keystroke{arguments}"}


def range_script(limits: Range) -> str:
    halves = ("false, 0" if limit is None else f"true, {plain_text(limit)}" for limit in (limits.least, limits.most))
    return f"AFRange_Validate({', '.join(halves)});"


def sum_script(names: tuple[str, ...]) -> str:
    return f'AFSimple_Calculate("SUM", new Array({", ".join(map(json.dumps, names))}));'


def for_viewers(script: str) -> str:
    """They cannot group digits with spaces, so they leave them ungrouped."""
    own_style = r"^(AFNumber_\w+\(\d+, )([56])(?=,)"
    return re.sub(own_style, lambda found: found[1] + {"5": "3", "6": "1"}[found[2]], script)
