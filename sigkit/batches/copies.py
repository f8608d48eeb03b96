"""One row's copy of a form: making it, and telling whether the file in its place is still right."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from pikepdf import Name, Stream

from sigkit.basics.inputs import Material, Secret
from sigkit.basics.results import Result
from sigkit.batches.files import Item, starts_with
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.objects import Value, entries, entry, text_of
from sigkit.pdf.file.output import guarded, make_folder, write_file
from sigkit.pdf.file.source import Source
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.pictures import is_picture_field
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed
from sigkit.signing.options import SignOptions


@dataclass(frozen=True)
class FillOptions:
    values: Mapping[str, Any]
    reset: bool
    font: Material | None
    force_read_only: bool
    password: Secret = field(repr=False)


def fill_copy(item: Item, options: FillOptions, *, no_clobber: bool) -> Result | None:
    """None if the output is this form with these values already."""
    from sigkit.forms.filling import fill_document

    assert item.output
    make_folder(os.path.dirname(item.output))
    exists = os.path.exists(item.output)
    with open_document(item.path, options.password, to_append=True) as form:
        result = fill_document(
            form,
            options.values,
            reset=options.reset,
            font=options.font,
            force_read_only=options.force_read_only,
            output=None if exists else guarded(item.output, no_clobber=no_clobber),
        )
        if not exists:
            return result
        if _is_current(item, form, result.data, options.password):
            return None
    write_file(guarded(item.output, no_clobber=no_clobber) or item.output, result.data)
    note = Finding("batch.replaced", "warning", f"{item.output_name} did not match this row, so it was made anew.")
    return replace(result, output=item.output, data=b"", findings=(*result.findings, note))


def _is_current(item: Item, form: Document, fresh: bytes, password: Secret) -> bool:
    """Raises for a file that differs and must be kept: one that somebody has signed, or that cannot be examined."""
    assert item.output
    in_the_way = InputError(
        f"{item.output_name} is signed or unreadable, and not this row. Move it away, or choose another folder."
    )
    with open_document(fresh, password) as wanted, closing(Source(item.output)) as there:
        if not there.size:
            return False
        try:
            with open_document(item.output, password) as output:
                held, signed = _values(output.current.form), _signed(output.current.form)
        except InputError:
            raise in_the_way from None
        if starts_with(there, form.source) and held == _values(wanted.current.form):
            return True
        if signed and (signed != _signed(form.current.form) or not starts_with(there, form.source)):
            raise in_the_way
    return False


def holds_row(item: Item, options: SignOptions) -> bool:
    """Whether the first signature after the form covers this row's values, and no others."""
    from sigkit.forms.filling import fill_document

    assert item.output
    with open_document(item.path, options.password, to_append=True) as form:
        before, fields = _signed(form.current.form), form.current.form.signature_fields
        dated = {composed(text_of(form.current.form.get(each, DATE_FIELD)) or "") for each in fields}
        font, forced, count = options.appearance.font, options.force_read_only, len(form.revisions)
        fresh = fill_document(form, options.values, reset=False, font=font, force_read_only=forced, output=None).data
    with open_document(fresh, options.password) as wanted, open_document(item.output, options.password) as output:
        for revision in output.revisions[count:]:
            with closing(output.open(revision)) as snapshot:
                if _signed(snapshot.form) - before:
                    return _values(snapshot.form, dated) == _values(wanted.current.form, dated)
    return False


def _values(form: Form, without: Collection[str] = ()) -> dict[str, object]:
    fields = (field for field in form.fields if field.kind != "Sig" and composed(field.name) not in without)
    return {field.name: value for field in fields if (value := form.value(field) or _pictures(form, field))}


def _pictures(form: Form, field: FormField) -> list[bytes]:
    widgets = field.widgets if is_picture_field(form, field) else ()
    return [image for ref in widgets for image in _images(entry(form.nodes[ref], "/AP", "/N"))]


def _images(drawing: Value, depth: int = 3) -> Iterator[bytes]:
    """Handwriting may be all in the mask."""
    if isinstance(drawing, Stream) and entry(drawing, "/Subtype") == Name.Image:
        yield drawing.read_raw_bytes()
    parts = [entry(drawing, "/SMask"), *entries(entry(drawing, "/Resources", "/XObject")).values()]
    for part in parts if depth and drawing is not None else ():
        yield from _images(part, depth - 1)


def _signed(form: Form) -> set[str]:
    return {field.name for field in form.signature_fields if form.signature(field) is not None}
