"""The rich value of a text field, RV, beside its plain one (ISO 32000-1 12.7.3.4)."""

from collections.abc import Iterator

from pikepdf import Stream, String

from sigkit.pdf.file.objects import Value, entry, text_of
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.rules.rich_text import BadMarkup, Paragraph, Style, parse, plain_text, styled
from sigkit.rules.words import composed, quoted


def default_style(form: Form, field: FormField) -> Style:
    return styled(Style(), text_of(form.get(field, "/DS")) or "", strict=False)


def rich_value(form: Form, field: FormField) -> list[Paragraph] | None:
    """None unless the field is flagged for rich text, and has one that says what its plain value says."""
    if field.kind != "Tx" or Flag.RICH_TEXT not in form.flags(field) or any(other_readings(form, field)):
        return None
    return _paragraphs(form, field, form.get(field, "/RV")) or None


def other_readings(form: Form, field: FormField) -> Iterator[str]:
    """A phrase for each rich value that differs from the plain one. A widget may have its own."""
    if field.kind != "Tx":
        return
    stored = [
        form.inherited(field, "/RV"),
        *(entry(form.nodes[ref], "/RV") for ref in field.widgets if ref != field.ref),
    ]
    for value in (value for value in stored if value is not None):
        try:
            paragraphs = _paragraphs(form, field, value)
        except (BadMarkup, *READ_ERRORS):
            yield "something that cannot be read"
            continue
        seen = [
            own._replace(spans=tuple(span for span in own.spans if not span.style.is_hidden))
            for own in paragraphs or ()
        ]
        if paragraphs is not None and _letters(text := plain_text(seen)) != _letters("".join(form.value(field) or "")):
            yield quoted(text) if text.strip() else "nothing"


def _letters(text: str) -> str:
    return composed("".join(text.split()))


def _paragraphs(form: Form, field: FormField, value: Value) -> list[Paragraph] | None:
    if value is None:
        return None
    if not isinstance(value, String | Stream):
        raise BadMarkup("it is not text")
    data = bytes(value) if isinstance(value, String) else form.nodes.decoder.data(value)
    try:
        text = data.decode()  # XML's own encoding, which some programs use in place of a text string's
    except UnicodeError:
        text = text_of(String(data)) or ""
    return parse(text, default_style(form, field), strict=False) if text.strip() else None
