"""Filling: setting the values of fields, with their appearances."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sigkit.audit.history import read_history
from sigkit.audit.writing import check_update, deliver, stop_on_errors
from sigkit.basics.given import Given
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.forms.adding_pages import add_named_pages
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import FILLING, check_xfa
from sigkit.pdf.form.fields import Flag, FormField
from sigkit.pdf.form.values import FILLABLE
from sigkit.rules.changes import FieldValue
from sigkit.values.files import read_data
from sigkit.values.setting import checked_values, set_values


@public()
def fill(
    document: DocumentInput,
    values: Mapping[str, Given] | None = None,
    *,
    data: Material | None = None,
    encoding: str | None = None,
    reset: bool = False,
    add_pages: str | Sequence[str] = (),
    force_read_only: bool = False,
    font: Material | None = None,
    output: FilePath | None = None,
    no_clobber: bool = False,
    password: Secret = None,
) -> Result:
    """Sets fields by their full names. `reset` comes first, then `data`, then `values`.

    Raises `Refused` if a field is locked or read-only, or does not take its value.

    Args:
        document: A path, bytes or a binary stream.
        values: By field name: text, a number, a date, a boolean, a picture, or a list of choices. None clears a field.
        data: A JSON, FDF, XFDF, CSV, .xlsx or .ods file with one set of values.
        encoding: The code page of `data`, if it is not Unicode.
        reset: Put every free field back to its default.
        force_read_only: Set read-only fields too. A field that a signature locks is never set.
        add_pages: First add a page from each of these page templates. Its fields can be filled in the same call.
        font: A TrueType or OpenType font to draw text with.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file.
        password: The PDF's password, or a function that gives it.
    """
    values = checked_values(values)
    output = guarded(output, no_clobber=no_clobber)
    with open_document(document, password, to_append=True) as opened:
        added = add_named_pages(opened, [add_pages] if isinstance(add_pages, str) else add_pages) if add_pages else []
        given = {**({} if data is None else read_data(data, encoding, opened.current.form)), **values}
        result = fill_document(opened, given, reset=reset, font=font, force_read_only=force_read_only, output=output)
        return replace(result, findings=(*added, *result.findings))


def fill_document(
    opened: Document,
    values: Mapping[str, Given],
    *,
    reset: bool,
    font: Material | None,
    force_read_only: bool,
    output: FilePath | None,
) -> Result:
    findings = [*check_xfa(opened.current, filling=True)]
    stop_on_errors(findings, "fill the form")
    defaults, update = _defaults(opened) if reset else {}, Update(opened)
    findings += set_values(update, values, font, defaults, force_read_only=force_read_only)
    tail = update.render()
    audited = check_update(update, tail, right=FILLING)
    findings += (finding for finding in audited if finding.rule != "field.read-only")  # told already
    stop_on_errors(findings, "fill the form")
    return Result(**deliver(opened.source.plus(tail.data), output), findings=tuple(findings))


def _defaults(document: Document) -> dict[FormField, FieldValue]:
    form = document.current.form
    protections = read_history(document).protections if form.is_signed else []
    return {
        field: form.value(field, "/DV")
        for field in form.fields
        if form.type_of(field) in FILLABLE
        and Flag.READ_ONLY not in form.flags(field)
        and not any(protection.covers(field.name) for protection in protections)
        and form.value(field) != form.value(field, "/DV")
    }
