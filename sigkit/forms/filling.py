"""Filling: setting the values of fields, with their appearances."""

from collections.abc import Mapping

from sigkit.audit.history import read_history
from sigkit.audit.writing import check_update, deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.errors import InputError
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import FILLING, check_xfa
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.pdf.form.values import FILLABLE, Input, Unfit, accepted, settle_appearances, write_value
from sigkit.rules.changes import FieldValue
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted
from sigkit.values.files import read_data


@public()
def fill(
    document: DocumentInput,
    values: Mapping[str, Input] | None = None,
    *,
    data: Material | None = None,
    encoding: str | None = None,
    reset: bool = False,
    font: Material | None = None,
    output: FilePath | None = None,
    password: Secret = None,
) -> Result:
    """Sets fields by their full names. `reset` comes first, then `data` (JSON, FDF, XFDF or CSV), then `values`.

    Raises `Refused` if a field is locked or read-only, or does not take its value.

    Args:
        document: A path, bytes or a binary stream.
        values: By field name: text, a number, a boolean, or a list for several choices. None clears a field.
        data: A JSON, FDF, XFDF or CSV file of values.
        encoding: The code page of `data`, if it is not Unicode.
        reset: Put every free field back to its default.
        font: A TrueType or OpenType font to draw text with.
        output: Where to write. Without it, the result's `data` holds the document.
        password: The PDF's password, or a function that gives it.
    """
    if not isinstance(values, Mapping | None) or not all(isinstance(name, str) for name in values or ()):
        raise InputError("The values must map field names to values. Give a data file as data=.")
    given = {**({} if data is None else read_data(data, encoding)), **(values or {})}
    with open_document(document, password, to_append=True) as opened:
        form = opened.current.form
        findings = [*check_xfa(opened.current, filling=True)]
        stop_on_errors(findings, "fill the form")
        wanted = _defaults(opened) if reset else {}
        for name, value in {composed(name): value for name, value in given.items()}.items():
            for field in _fields_named(form, name):
                try:
                    wanted[field] = accepted(form, field, value)
                except Unfit as error:
                    findings.append(Finding("field.value", "error", f"{quoted(field.name)} {error}.", field.name))
        update = Update(opened)
        findings += _write(update, wanted, font)
        tail = update.render()
        audited = check_update(update, tail, right=FILLING)
        findings += (finding for finding in audited if finding.rule != "field.read-only")  # an error already
        stop_on_errors(findings, "fill the form")
        return Result(**deliver(opened.source.plus(tail.data), output), findings=tuple(findings))


def _fields_named(form: Form, name: str) -> list[FormField]:
    """Spreadsheets leave spaces around a heading."""
    if fields := form.named(name) or form.named(name.strip()):
        return fields
    raise form.unknown(name, {field.name for field in form.fields if field.kind != "Sig"})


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


def _write(update: Update, wanted: dict[FormField, FieldValue], font: Material | None) -> list[Finding]:
    form, painter, findings = update.snapshot.form, FieldPainter(Pens(update, font)), []
    for field, value in wanted.items():
        read_only = Flag.READ_ONLY in form.flags(field)
        if _comparable(value) == _comparable(form.value(field)) and (read_only or update.was_signed):
            continue  # so that exported data can be read back in whole
        if read_only:
            findings.append(Finding("field.read-only", "error", f"{quoted(field.name)} is read-only.", field.name))
        if value and Flag.PASSWORD in form.flags(field) and field.kind == "Tx":
            message = f"{quoted(field.name)} shows asterisks, but its value is stored in the file for anyone to read."
            findings.append(Finding("field.password", "warning", message, field.name))
        write_value(update, painter, form, field, value)
    return [*findings, *settle_appearances(update, painter), *painter.findings]


def _comparable(value: FieldValue) -> set[str]:
    return set(map(composed, [value] if isinstance(value, str) else value or ()))
