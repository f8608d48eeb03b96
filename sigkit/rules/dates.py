"""Dates and times in the notation of Acrobat's `util.printd`."""

import re
from dataclasses import dataclass
from datetime import datetime

from sigkit.rules.numbers import Misfit
from sigkit.rules.words import quoted

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_TOKEN = re.compile(r"\\.|m{1,4}|d{1,4}|yyyy|yy|HH?|hh?|MM?|ss?|tt?|.", re.DOTALL)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_ISO_TIME = re.compile(r"\d\d:\d\d(?::\d\d(?:\.\d+)?)?", re.ASCII)
_WORDS = {
    "mmmm": _MONTHS,
    "mmm": [month[:3] for month in _MONTHS],
    "dddd": _DAYS,
    "ddd": [day[:3] for day in _DAYS],
    "tt": ("am", "pm"),
    "t": ("a", "p"),
}
_NUMBERS = ("yyyy", "yy", "mm", "m", "dd", "d", "HH", "H", "hh", "h", "MM", "M", "ss", "s")
_FIRST_YEAR = 1950  # of those that Acrobat reads two digits as
_LEAP_YEAR = 2000


def iso_moment(text: str) -> datetime | None:
    """The time on the writer's clock, whatever its zone."""
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) if _ISO.fullmatch(text) else None
    except ValueError:
        return None


@dataclass(frozen=True)
class DateFormat:
    pattern: str

    @property
    def _tokens(self) -> list[str]:
        return _TOKEN.findall(self.pattern)

    @property
    def parts(self) -> list[str]:
        """The first letter of each part. A weekday is none."""
        return [token[0] for token in self._tokens if token in _NUMBERS or token in ("mmm", "mmmm")]

    @property
    def has_stray_letters(self) -> bool:
        return any(token.isascii() and token.isalpha() and token not in (*_WORDS, *_NUMBERS) for token in self._tokens)

    def text(self, moment: datetime) -> str:
        numbers = {"y": moment.year, "m": moment.month, "d": moment.day, "H": moment.hour}
        numbers |= {"h": (moment.hour - 1) % 12 + 1, "M": moment.minute, "s": moment.second}
        places = {"m": moment.month - 1, "d": moment.weekday(), "t": moment.hour // 12}

        def written(token: str) -> str:
            if token in _WORDS:
                return _WORDS[token][places[token[0]]]
            if token in _NUMBERS:
                return f"{numbers[token[0]] % (100 if token == 'yy' else 10000):0{len(token)}}"
            return token[-1]

        return "".join(map(written, self._tokens))

    def value(self, stored: str) -> datetime | None:
        return self._own(stored.strip()) or self._iso(stored.strip())

    def shown(self, stored: str) -> str:
        return self.text(moment) if (moment := self.value(stored)) else stored

    def stored(self, text: str) -> str:
        """In the field's own format, which is how the scripts of viewers read it back."""
        readings = {self.text(moment) for moment in (self._own(text), self._iso(text)) if moment}
        if not readings:
            noun = "date" if {*"ymd"} & {*self.parts} else "time"
            raise Misfit(f"takes a {noun} as {quoted(self.pattern)}, and {quoted(text)} is no such {noun}")
        if len(readings) > 1:
            raise Misfit(f"cannot tell the day from the month in {quoted(text)}")
        return self.kept(moment) if (moment := self._iso(text)) else readings.pop()

    def kept(self, moment: datetime) -> str:
        if "yy" in self._tokens and not _FIRST_YEAR <= moment.year < _FIRST_YEAR + 100:
            raise Misfit(f"has two digits for the year, so {moment.year} would be read as in another century")
        return self.text(moment)

    def is_shown_by(self, stored: str, shown: str) -> bool:
        if self.value(stored) is None:
            return bool(shown) == bool(stored.strip()) and _figures(stored) <= _figures(shown)
        wanted = self.shown(stored)
        return "".join(wanted.casefold().split()) == "".join(shown.casefold().split()) or self.shown(shown) == wanted

    def _iso(self, text: str) -> datetime | None:
        if {*"ymd"} & {*self.parts}:
            return iso_moment(text)
        return iso_moment(f"{_LEAP_YEAR}-01-01T{text}" if _ISO_TIME.fullmatch(text) else text if ":" in text else "")

    def _own(self, text: str) -> datetime | None:
        tokens = self._tokens
        is_packed = bool(re.search(r"[ymdHhMs]{2}", re.sub(r"(.)\1+", r"\1", self.pattern)))
        found = re.fullmatch("".join(_pattern(token, is_packed) for token in tokens), text, re.IGNORECASE | re.ASCII)
        if not found:
            return None
        read: dict[str, int] = {}
        for token, part in zip((t for t in tokens if t in _WORDS or t in _NUMBERS), found.groups(), strict=True):
            if token in _WORDS:
                place = [word.lower() for word in _WORDS[token]].index(part.lower())
                read["w" if token[0] == "d" else token[0]] = place + (token[0] == "m")
            else:
                read[token[0]] = (int(part) - _FIRST_YEAR) % 100 + _FIRST_YEAR if token == "yy" else int(part)
        return _moment(read)


def _figures(text: str) -> set[int]:
    return {int(digits) % 100 for digits in re.findall(r"[0-9]{1,9}", text)}


def _pattern(token: str, is_packed: bool) -> str:
    if token in _WORDS:
        return f"({'|'.join(_WORDS[token])})"
    if token in _NUMBERS:
        return rf"(\d{{{len(token)}}})" if token[0] == "y" or (is_packed and len(token) > 1) else r"(\d\d?)"
    return " ?" if token == " " else re.escape(token[-1])


def _moment(read: dict[str, int]) -> datetime | None:
    if not 1 <= read.get("h", 1) <= 12:
        return None
    hour = read.get("H", read.get("h", 0) % 12 + 12 * read.get("t", 0))
    day = (read.get("y", _LEAP_YEAR), read.get("m", 1), read.get("d", 1))
    try:
        moment = datetime(*day, hour, read.get("M", 0), read.get("s", 0))
    except ValueError:
        return None
    return moment if "y" not in read or read.get("w") in (None, moment.weekday()) else None
