"""Acrobat's special formats: postal codes, telephone numbers and masks of the author's own."""

import re
from dataclasses import dataclass

from sigkit.rules.numbers import Misfit
from sigkit.rules.words import listed, quoted

_PLACES = {"9": "[0-9]", "A": "[A-Za-z]", "O": "[A-Za-z0-9]", "X": "."}


@dataclass(frozen=True)
class MaskFormat:
    """The standard masks hold digits, and Acrobat takes those with any punctuation."""

    masks: tuple[str, ...]
    is_standard: bool = False

    def shown(self, stored: str) -> str:
        return self._masked(stored) or stored

    def stored(self, text: str) -> str:
        if (masked := self._masked(text)) is None:
            raise Misfit(f"takes the pattern {listed(map(quoted, self.masks), 'or')}, and {quoted(text)} does not fit")
        return text if self.is_standard else masked

    def is_shown_by(self, stored: str, shown: str) -> bool:
        return re.sub(r"\W", "", self.shown(stored)) == re.sub(r"\W", "", shown)

    def _masked(self, text: str) -> str | None:
        text = re.sub(r"[-(). ]", "", text) if self.is_standard else text
        for mask in self.masks:
            if re.fullmatch("".join(_PLACES.get(place, re.escape(place)) for place in mask), text):
                return text
            if re.fullmatch("".join(_PLACES.get(place, "") for place in mask), text):
                letters = iter(text)
                return "".join(next(letters) if place in _PLACES else place for place in mask)
        return None
