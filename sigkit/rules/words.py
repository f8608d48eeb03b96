"""Small pieces of wording that messages share."""

import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

_LONGEST_QUOTE = 200
_LONGEST_LIST = 12


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}…"'


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    words = [str(item) for item in items]
    if len(words) > _LONGEST_LIST:
        words[_LONGEST_LIST - 1 :] = [f"{len(words) - _LONGEST_LIST + 1} more"]
    if len(words) < 2:
        return "".join(words) or "none"
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "."


def when(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def composed(text: str) -> str:
    """The form in which names and values are compared, so that both ways of typing an accent are equal."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def is_unprintable(character: str) -> bool:
    """Whether it could steer a terminal, or reorder the text around it."""
    overrides = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return overrides or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(ascii(character)[1:-1] if is_unprintable(character) else character for character in text)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A closing sentence that offers the nearest known word, or nothing."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {quoted(by_folded[near[0]])}?" if near else ""


def keyword(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` spells, whatever its letter case and punctuation."""

    def bare(text: str) -> str:
        return "".join(filter(str.isalnum, text)).casefold()

    return next((name for name in known if bare(name) == bare(word)), None)
