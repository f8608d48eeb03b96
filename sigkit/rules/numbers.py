"""Numbers as fields store them and as their formats show them."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

from sigkit.rules.words import quoted

# Thousands and decimals, by Acrobat's sepStyle. It has no style with spaces, so the last two are sigkit's own.
SEPARATORS = ((",", "."), ("", "."), (".", ","), ("", ","), ("'", "."), (" ", ","), (" ", "."))
EXACT = Context(prec=200, rounding=ROUND_HALF_UP)
_PLAIN = re.compile(r"[-+]?(?:\d{1,60}(?:\.\d{0,60})?|\.\d{1,60})(?:[eE][-+]?\d{1,2})?", re.ASCII)
_EXAMPLE = re.compile(r"([^\d%]*)(\d{1,3}(?:([.,' ])\d{3})+|\d+)(?:([.,])(\d{1,12}))?(\D*)", re.ASCII)
_VARIANTS = str.maketrans({"\u2212": "-", "\u2019": "'", "\xa0": " ", "\u202f": " "})
_RED, _BRACKETS = 1, 2  # the bits of negStyle


class Misfit(ValueError):
    """A clause that says why a field does not take a value."""


def plain_number(text: str) -> Decimal | None:
    return Decimal(text.strip()) if _PLAIN.fullmatch(text.strip()) else None


def stored_number(text: str) -> Decimal | None:
    """Acrobat stores a decimal comma as it was typed."""
    return plain_number(text.replace(",", ".", 1))


def plain_text(number: Decimal) -> str:
    return f"{number.normalize(EXACT):f}" if number else "0"


def rounded(number: Decimal, decimals: int) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-decimals), context=EXACT)


def _squeezed(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text.translate(_VARIANTS)).split())


@dataclass(frozen=True)
class NumberFormat:
    """Without `decimals`, a number is shown as it is stored."""

    decimals: int | None = None
    style: int = 1
    negative: int = 0
    unit: str = ""
    unit_first: bool = False
    is_percent: bool = False

    @classmethod
    def like(cls, example: str) -> "NumberFormat | None":
        found = _EXAMPLE.fullmatch(example.translate(_VARIANTS))
        if not found or not example.translate(_VARIANTS).isprintable():
            return None
        before, whole, group, point, fraction, after = found.groups("")
        if whole.startswith("0") and whole.count(group or "-") == 1 and not point:
            group, point, fraction = "", group, whole[-3:]
        pair = (group, point or ("," if group in (".", " ") else "."))
        if pair not in SEPARATORS or (before and after) or len({*re.findall(r"\D", whole)}) > 1:
            return None
        if re.search(r"[-+#()]|%.", before + after):
            return None
        return cls(len(fraction), SEPARATORS.index(pair), 0, before or after, bool(before))

    @property
    def example(self) -> str:
        return self.text(Decimal("0.125" if self.is_percent else "1234.567890123456"), cut=True)

    def text(self, number: Decimal, *, cut: bool = False) -> str:
        """A negative number always has a sign or brackets, since red alone is lost in print."""
        if self.decimals is None:
            return plain_text(number)
        number = number.scaleb(2 * self.is_percent, EXACT)
        number = rounded(number - number % Decimal(1).scaleb(-self.decimals) if cut else number, self.decimals)
        group, point = SEPARATORS[self.style]
        digits = f"{number.copy_abs():,f}".translate({ord(","): group, ord("."): point})
        text = self.unit + digits if self.unit_first else digits + self.unit
        return text if number >= 0 else f"({text})" if self.negative & _BRACKETS else f"-{text}"

    def as_shown(self, number: Decimal) -> Decimal:
        return number if self.decimals is None else rounded(number, self.decimals + 2 * self.is_percent)

    def shown(self, stored: str) -> str:
        number = self.value(stored)
        return stored if number is None or self.decimals is None else self.text(number)

    def value(self, stored: str) -> Decimal | None:
        number = stored_number(stored)
        return self._own(stored) if number is None else number

    def stored(self, text: str) -> str:
        readings = {number for number in (plain_number(text), self._own(text)) if number is not None}
        if not readings:
            raise Misfit(f"takes a number, such as {quoted(self.example)}, and {quoted(text)} is none")
        if (
            (self.decimals or 0) < 3
            and SEPARATORS[self.style][1] == ","
            and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text)
        ):
            readings.add(Decimal(text.replace(",", "")))
        if len(readings) > 1:
            low, high = map(plain_text, sorted(readings, key=abs))
            clear = f"{low}0" if "." in low else low
            raise Misfit(f"cannot tell whether {quoted(text)} means {low} or {high}: write {clear} or {high}")
        return plain_text(readings.pop())

    def is_shown_by(self, stored: str, shown: str) -> bool:
        """Viewers round in binary, so a half may go either way."""
        if not stored.strip():
            return not re.search(r"[^\W0]", _squeezed(shown).replace(_squeezed(self.unit), ""))
        number, seen = self.value(stored), self._own(shown, is_scaled=self.is_percent)
        if number is None or seen is None:
            return False
        if self.negative & _RED and number < 0:
            seen = -abs(seen)
        return abs(seen - number) <= Decimal("0.5").scaleb(-(self.decimals or 0) - 2 * self.is_percent)

    def _own(self, text: str, *, is_scaled: bool = False) -> Decimal | None:
        text, unit = " ".join(unicodedata.normalize("NFKC", text.translate(_VARIANTS)).split()), _squeezed(self.unit)
        mark, (group, point) = " ?".join(map(re.escape, unit)), SEPARATORS[self.style]
        if in_brackets := text.startswith("(") and text.endswith(")"):
            text = text[1:-1]
        digits = rf"[1-9]\d{{0,2}}(?:{re.escape(group or ' ')}\d{{3}}){{1,19}}|\d{{0,60}}"
        pattern = rf"([-+]?) ?({mark})? ?(-?)({digits})(?:{re.escape(point)}(\d{{1,60}}))? ?({mark})?"
        if not (found := re.fullmatch(pattern, text, re.ASCII)):
            return None
        sign, before, inner, whole, fraction, after = found.groups("")
        if not (whole or fraction) or len(sign + inner) + in_brackets > 1:
            return None
        minus = "-" if in_brackets or "-" in (sign, inner) else ""
        number = Decimal(f"{minus}0{''.join(filter(str.isdigit, whole))}.{fraction}")
        return number.scaleb(-2, EXACT) if self.is_percent and (before or after or is_scaled) else number


@dataclass(frozen=True)
class Range:
    least: Decimal | None = None
    most: Decimal | None = None

    def check(self, number: Decimal) -> None:
        if self.least is not None and number < self.least:
            raise Misfit(f"takes at least {plain_text(self.least)}, and the value is {plain_text(number)}")
        if self.most is not None and number > self.most:
            raise Misfit(f"takes at most {plain_text(self.most)}, and the value is {plain_text(number)}")
