"""Fills the pages' templates, so that text from a PDF stays text."""

import re
from datetime import UTC, datetime

import jinja2
from markupsafe import Markup

from sigkit import __version__
from sigkit.rules.changes import shown
from sigkit.rules.words import printable, sentence, when

_CURRENCY = r"(?:[$¢£¥₠-⃀]|\b(?:[A-Z]{3}|kr|Kč|zł|Ft|Fr|lei)\b\.?)"
_NUMBER = r"\d+(?:[.,'\u2019]\d+|\s\d{3}(?!\d))*(?:[.,][-\u2013])?"
_AMOUNT = re.compile(rf'("?[-\u2212]?(?:{_CURRENCY}\s?)?{_NUMBER}(?:\s?(?:{_CURRENCY}|%))?"?)')
_LONGEST_AMOUNT = 26  # characters; a longer one would run out of its column


def rendered(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sigkit.verifying.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _on_one_line(value) if type(value) is str else value,
    )
    environment.filters |= {"when": when, "shown": shown, "sentence": sentence, "amounts": _amounts}
    return environment.get_template(template).render(now=datetime.now(UTC), version=__version__, **values)


def _on_one_line(text: str) -> str:
    return printable(text.replace("\n", " "))


def _amounts(text: str) -> Markup:
    """The text, escaped, with each amount held together."""
    return Markup().join(
        Markup('<span class="amount">{}</span>').format(part) if index % 2 and len(part) <= _LONGEST_AMOUNT else part
        for index, part in enumerate(_AMOUNT.split(_on_one_line(text)))
    )
