"""The page that lists the reports of a batch."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

from sigkit.basics.results import Result
from sigkit.rules.findings import errors_in
from sigkit.rules.words import counted
from sigkit.verifying.report import words
from sigkit.verifying.report.markup import rendered
from sigkit.verifying.results import Report

_MOST_URGENT_FIRST = (
    words.NOT_VALID,
    words.STUCK,
    words.UNREADABLE,
    words.OLD,
    words.UNDECIDED,
    words.WAITING,
    words.VALID,
)


class Row(NamedTuple):
    file: str
    look: words.Look
    text: str
    link: str | None


def index_page(rows: Sequence[tuple[Result, int, str | None]]) -> str:
    """Each row has a file's result, its exit status, and the relative path of its own page."""
    listed = sorted((_row(*row) for row in rows), key=lambda row: _MOST_URGENT_FIRST.index(row.look))
    counts = Counter(row.look for row in listed)
    return rendered("index.html", rows=listed, counts=counts, total=counted(len(rows), "file"))


def _row(result: Result, status: int, path: str | None) -> Row:
    if isinstance(result, Report) and status == result.status:
        look, text = words.look_of(result), words.verdict(result)
    else:
        look = {1: words.NOT_VALID, 3: words.UNDECIDED}.get(status, words.UNREADABLE)
        text = " ".join(error.message for error in errors_in(result.findings))
    return Row(result.file or "the document", look, text, path and quote(path, errors="surrogateescape"))
