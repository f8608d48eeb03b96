"""The labels by which people know the fields."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass

from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import text_of
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.form.fields import Form
from sigkit.rules.changes import shown
from sigkit.rules.words import quoted
from sigkit.verifying.results import Report

_QUOTED = re.compile(r'"([^"]*)"')


@dataclass(frozen=True)
class Labels:
    """`values` are quoted words that messages may also use for something else than a field."""

    by_name: Mapping[str, str]
    values: frozenset[str]

    def of(self, name: str) -> str:
        return self.by_name.get(name, name)

    def within(self, message: str) -> str:
        def labelled(match: re.Match[str]) -> str:
            is_field = match[1] in self.by_name and (match.start() == 0 or match[1] not in self.values)
            return quoted(self.of(match[1])) if is_field else match[0]

        return _QUOTED.sub(labelled, message)


def labels_of(report: Report, document: Document) -> Labels:
    """A label that could be taken for another field is followed by its field's name."""
    labels = _as_first_signed(report, document)
    uses = Counter(labels.values())
    by_name = {
        name: f"{label} ({name})" if uses[label] > 1 or label in labels else label
        for name, label in labels.items()
        if label != name
    }
    return Labels(by_name, frozenset(word for value in _values(report) for word in value.split('"')))


def _as_first_signed(report: Report, document: Document) -> dict[str, str]:
    """Whoever changes a signed file must not choose what the report calls the field that was changed."""
    first = min((signature.revision for signature in report.signatures), default=len(document.revisions))
    try:
        if first >= len(document.revisions):
            return _labels(document.current.form)
        with closing(document.open(document.revisions[first - 1])) as signed:
            return {field.name: field.name for field in document.current.form.distinct_fields} | _labels(signed.form)
    except (InputError, *READ_ERRORS):
        return {}  # the names serve, and the findings tell of the damage


def _labels(form: Form) -> dict[str, str]:
    return {field.name: (text_of(form.get(field, "/TU")) or "").strip() or field.name for field in form.distinct_fields}


def _values(report: Report) -> Iterator[str]:
    for change in report.changes:
        yield from (shown(value) for value in (change.old, change.new) if value)
    for signature in report.signatures:
        yield from filter(None, (signature.signer, signature.reason))
