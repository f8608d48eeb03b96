"""What a visible signature looks like."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from sigkit.basics.inputs import FORMAT_VERSION, Material, parse_colour, read_toml, relative_to
from sigkit.errors import InputError
from sigkit.rules.dates import DateFormat
from sigkit.rules.words import quoted, suggestion

if TYPE_CHECKING:
    Asset = Material
else:
    Asset = str  # all that a file can hold

PLACEHOLDERS = ("signer", "time", "date", "reason", "location")
PLACEHOLDER = re.compile(r"\{([^{}\n]+)}")


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """In `text`, {signer}, {time}, {date}, {reason} and {location} are filled in. Colours are like "#1a2b4c".

    `date_format`, such as "dd.mm.yyyy", shapes {date} and the date in {time}. `time_format` shapes the rest of {time}.
    """

    version: int = FORMAT_VERSION
    name: str | None = None
    text: str = "Digitally signed by\n{signer}\n{time}\n{reason}\n{location}"
    image: Asset | None = None
    font: Asset | None = None
    color: str | None = None
    background: str | None = None
    border: str | None = None
    date_format: str | None = None
    time_format: str | None = None

    def __post_init__(self) -> None:
        if self.version != FORMAT_VERSION:
            raise InputError(f"The appearance has version {self.version}, but this sigkit reads {FORMAT_VERSION}.")
        for word in PLACEHOLDER.findall(self.text):
            if word not in PLACEHOLDERS:
                hint = suggestion(word, PLACEHOLDERS) or f" There is {', '.join(PLACEHOLDERS)}."
                raise InputError(f"The appearance's text has the unknown placeholder {quoted(word)}.{hint}")
        for key in ("color", "background", "border"):
            colour_in(self, key)
        for pattern in (self.date_format, self.time_format):
            if pattern is not None and (not DateFormat(pattern).parts or DateFormat(pattern).has_stray_letters):
                raise InputError(
                    f'The appearance has the format {quoted(pattern)}. Write one like "dd.mm.yyyy" or "HH:MM".'
                )

    @classmethod
    def load(cls, file: Material) -> "Appearance":
        """Reads a TOML file, or its bytes. Paths in it are relative to the file."""
        read = read_toml(file, cls, "appearance file")
        image, font = (relative_to(file, path) if isinstance(path, str) else None for path in (read.image, read.font))
        return replace(read, image=image, font=font)


def colour_in(appearance: Appearance, key: str) -> tuple[float, ...] | None:
    text = getattr(appearance, key)
    return None if text is None else parse_colour(text, f"The appearance's {key}")


def shown_times(moment: datetime, appearance: Appearance) -> dict[str, str]:
    """For {date} and {time}. A time always names its zone."""
    date = DateFormat(appearance.date_format or "yyyy-mm-dd").text(moment)
    clock = DateFormat(appearance.time_format or "HH:MM:ss").text(moment)
    return {"date": date, "time": f"{date} {clock} {moment.tzname()}"}


def lines_of(appearance: Appearance, values: dict[str, str]) -> list[tuple[str, bool]]:
    """A line whose placeholders are all empty is dropped. One that is only {signer} stands out."""
    lines = []
    for pattern in appearance.text.splitlines():
        words = PLACEHOLDER.findall(pattern)
        if not words or any(map(values.get, words)):
            text = PLACEHOLDER.sub(lambda match: values[match[1]], pattern)
            lines.append((" ".join(text.split()), pattern.strip() == "{signer}"))
    return lines
