"""Sets the values of fields in an update, with their appearances."""

import os
from collections.abc import Iterator, Mapping

from sigkit.basics.given import Given
from sigkit.basics.inputs import Material
from sigkit.errors import InputError
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file import limits
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.calculating import Calculator
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.pdf.form.pictures import has_picture, is_picture_field, set_picture
from sigkit.pdf.form.values import Unfit, accepted, is_unchanged, settle_appearances, write_value
from sigkit.pdf.form.xfa import keep_in_step
from sigkit.rules.changes import FieldValue
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted
from sigkit.values.recalculating import check_stale, recalculate
from sigkit.values.storing import stored_input


def checked_values(values: Mapping[str, Given] | None) -> dict[str, Given]:
    """Nested dictionaries become dotted names."""
    flat: dict[str, Given] = {}
    for name, value in _flattened({} if values is None else values, ()):
        if name in flat:
            raise InputError(f"The values name {quoted(name)} twice.")
        flat[name] = value
    return flat


def _flattened(values: Mapping[str, Given], above: tuple[str, ...]) -> Iterator[tuple[str, Given]]:
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError("The values must map field names to values. Give a data file as data=.")
    if len(above) > limits.TREE_DEPTH:
        raise InputError(f"The values are nested deeper than the limit of {limits.TREE_DEPTH} levels.")
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, (*above, name))
        else:
            yield ".".join((*above, name)), value


def set_values(
    update: Update,
    given: Mapping[str, Given],
    font: Material | None,
    first: Mapping[FormField, FieldValue] | None = None,
    *,
    force_read_only: bool = False,
) -> list[Finding]:
    """`given` wins over the values in `first`. The audit of the update refuses a change to a locked field."""
    form, wanted, findings = update.snapshot.form, dict[FormField, FieldValue](), list[Finding]()
    for name, value in {composed(name): value for name, value in given.items()}.items():
        for field in _fields_named(form, name):
            try:
                if is_picture_field(form, field):
                    findings += _set_picture(update, field, value, force_read_only)
                else:
                    wanted[field] = accepted(form, field, stored_input(form, field, value))
            except Unfit as error:
                findings.append(Finding("field.value", "error", f"{quoted(field.name)} {error}.", field.name))
    return findings + _write(update, wanted, first or {}, font, force_read_only)


def holds_values(form: Form, given: Mapping[str, Given]) -> bool:
    """Whether filling them in would change nothing. A picture cannot be compared."""
    try:
        pairs = ((field, value) for name, value in given.items() for field in _fields_named(form, name))
        return all(
            not is_picture_field(form, field)
            and is_unchanged(form, field, accepted(form, field, stored_input(form, field, value)))
            for field, value in pairs
        )
    except (Unfit, InputError):
        return False


def _fields_named(form: Form, name: str) -> list[FormField]:
    """Spreadsheets leave spaces around a heading."""
    if fields := form.named(name) or form.named(name.strip()):
        return fields
    raise form.unknown(name, {field.name for field in form.fields if field.kind != "Sig"})


def _set_picture(update: Update, field: FormField, value: Given, force: bool) -> list[Finding]:
    form = update.snapshot.form
    picture = value if isinstance(value, bytes | str | os.PathLike) else stored_input(form, field, value)
    if not isinstance(picture, bytes | str | os.PathLike | None):
        raise Unfit("takes one picture")
    if Flag.READ_ONLY in form.flags(field) and not force:
        return [_read_only(field)] if picture or has_picture(form, field) else []
    return set_picture(update, field, picture)


def _write(
    update: Update,
    wanted: dict[FormField, FieldValue],
    first: Mapping[FormField, FieldValue],
    font: Material | None,
    force: bool,
) -> list[Finding]:
    form, painter, findings = update.snapshot.form, FieldPainter(Pens(update, font)), list[Finding]()
    calculator, changed, fixed = Calculator(form), set[FormField](), []
    for field, value in {**first, **wanted}.items():
        read_only = Flag.READ_ONLY in form.flags(field)
        if not is_unchanged(form, field, value):
            changed.add(field)
            fixed += [field] if read_only and not force else []
        elif read_only or update.was_signed:
            continue  # so that exported data can be read back in whole
        if value and Flag.PASSWORD in form.flags(field) and field.kind == "Tx":
            message = f"{quoted(field.name)} shows asterisks, but its value is stored in the file for anyone to read."
            findings.append(Finding("field.password", "warning", message, field.name))
        write_value(update, painter, form, field, value)
    kept = set(wanted) if force else changed.intersection(wanted)
    findings += recalculate(update, painter, calculator, changed, kept)
    # Data from another copy of the form may bring its totals along.
    refused = [field for field in fixed if not calculator.is_current(field)]
    findings += map(_read_only, refused) if refused else check_stale(calculator, changed, kept)
    return [*findings, *settle_appearances(update, painter), *painter.findings, *keep_in_step(update)]


def _read_only(field: FormField) -> Finding:
    return Finding("field.read-only", "error", f"{quoted(field.name)} is read-only.", field.name)
