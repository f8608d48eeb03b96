"""Holds a file to the prepared PDF that was sent out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from sigkit.audit.history import read_filling
from sigkit.basics.inputs import Material
from sigkit.pdf.draw.rendering import CannotDraw, renderer
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.revisions import Revision
from sigkit.rules.changes import Kind, shown, template_pages
from sigkit.rules.findings import Finding
from sigkit.rules.words import counted, listed, quoted, sentence

RULE = "policy.original"
_MOST_DIFFERENCES, _LONGEST_QUOTE = 4, 12  # in words


def check_original(document: Document, original: Material, roles: Collection[str]) -> list[Finding]:
    with open_document(original, document.password) as sent:
        if start := _revision_of(sent, document):
            return [*_check_filling(sent, document, start, roles)]
        differences = [
            *islice((*_text_differences(sent, document), *_field_differences(sent, document)), _MOST_DIFFERENCES)
        ]
    if differences:
        return [Finding(RULE, "error", f"This is not the original that was sent out: {'; '.join(differences)}.")]
    message = (
        "The file does not begin with the original. Its text and fields read the same, so a program may only have "
        "saved it anew, but nothing proves that the rest is unchanged. Ask for a signature on the file as it was sent."
    )
    return [Finding(RULE, "error", message)]


def _revision_of(sent: Document, document: Document) -> Revision | None:
    """The revision of the document that is the original, byte for byte."""
    size, end = sent.source.size, sent.revisions[-1].end
    if document.source.size < size:
        return None
    if document.source.prefix_hash("sha256", size).digest() != sent.source.prefix_hash("sha256", size).digest():
        return None
    return next((revision for revision in document.revisions if revision.end == end), None)


def _check_filling(sent: Document, document: Document, start: Revision, roles: Collection[str]) -> Iterator[Finding]:
    history = read_filling(document, start, roles)
    added = template_pages(history.changes)
    for change in (change for change in history.changes if not change.permitted):
        message = sentence(f"{change.description} after the original was sent out, and only form filling is allowed")
        if change.kind == Kind.PAGE_CONTENT and change.page and all(page > change.page for _, page in added):
            message = " ".join([message, *map(sentence, _text_differences(sent, document, change.page))])
        yield Finding(RULE, "error", message, change.field, revision=change.revision)
    for warning in (finding for finding in history.findings if finding.severity == "warning"):
        yield replace(warning, rule=RULE, severity="error") if warning.rule == "field.read-only" else warning


def _text_differences(sent: Document, document: Document, only: int | None = None) -> Iterator[str]:
    """It only explains an error that stands already."""
    try:
        with renderer(sent) as before, renderer(document) as after:
            if before.pages != after.pages and only is None:
                yield f"it has {counted(after.pages, 'page')}, and the original has {before.pages}"
            pages = (page for page in range(1, min(before.pages, after.pages) + 1) if only in (None, page))
            found = (_first_difference(page, before.text(page).split(), after.text(page).split()) for page in pages)
            yield from islice(filter(None, found), _MOST_DIFFERENCES)
    except CannotDraw:
        yield "its text cannot be read for comparison"


def _first_difference(page: int, was: list[str], now: list[str]) -> str | None:
    if was == now:
        return None
    shorter = min(len(was), len(now))
    same = next((index for index in range(shorter) if was[index] != now[index]), shorter)
    ending = next((count for count in range(shorter - same) if was[-1 - count] != now[-1 - count]), shorter - same)
    old, new = (" ".join(words[max(same - 2, 0) : len(words) - ending + 1][:_LONGEST_QUOTE]) for words in (was, now))
    return f"page {page} says {quoted(new)} where the original says {quoted(old)}"


def _field_differences(sent: Document, document: Document) -> Iterator[str]:
    before, after = sent.current, document.current
    if lost := sorted(before.form.names - after.form.names):
        yield f"it lacks {listed(map(quoted, lost))}"
    if added := sorted(
        field.name
        for field in after.form.fields
        if field.name not in before.form.names and after.pages.places(*field.widgets)
    ):
        yield f"it adds {listed(map(quoted, added))}"
    for old in before.form.distinct_fields:
        for new in after.form.named(old.name)[:1]:
            was, now = before.form.value(old), after.form.value(new)
            if before.form.type_of(old) != after.form.type_of(new):
                yield f"{quoted(old.name)} is of another type"
            elif before.pages.places(*old.widgets) != after.pages.places(*new.widgets):
                yield f"{quoted(old.name)} is in another place"
            elif was and was != now:
                yield f"{quoted(old.name)} is {shown(now)}, and {shown(was)} in the original"
