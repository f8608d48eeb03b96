"""Sets the values of fields in an update, with their appearances."""

from collections.abc import Mapping

from sigkit.basics.inputs import Material
from sigkit.errors import InputError
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.pdf.form.values import Input, Unfit, accepted, settle_appearances, write_value
from sigkit.rules.changes import FieldValue
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted


def checked_values(values: Mapping[str, Input] | None) -> dict[str, Input]:
    if not isinstance(values, Mapping | None) or not all(isinstance(name, str) for name in values or ()):
        raise InputError("The values must map field names to values. Give a data file as data=.")
    return dict(values or {})


def set_values(
    update: Update,
    given: Mapping[str, Input],
    font: Material | None,
    first: Mapping[FormField, FieldValue] | None = None,
) -> list[Finding]:
    """`given` wins over the values in `first`."""
    form, wanted, findings = update.snapshot.form, dict(first or {}), []
    for name, value in {composed(name): value for name, value in given.items()}.items():
        for field in _fields_named(form, name):
            try:
                wanted[field] = accepted(form, field, value)
            except Unfit as error:
                findings.append(Finding("field.value", "error", f"{quoted(field.name)} {error}.", field.name))
    return findings + _write(update, wanted, font)


def holds_values(form: Form, given: Mapping[str, Input]) -> bool:
    """Whether filling them in would change nothing."""
    try:
        pairs = ((field, value) for name, value in given.items() for field in _fields_named(form, name))
        return all(
            _comparable(accepted(form, field, value)) == _comparable(form.value(field)) for field, value in pairs
        )
    except (Unfit, InputError):
        return False


def _fields_named(form: Form, name: str) -> list[FormField]:
    """Spreadsheets leave spaces around a heading."""
    if fields := form.named(name) or form.named(name.strip()):
        return fields
    raise form.unknown(name, {field.name for field in form.fields if field.kind != "Sig"})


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
