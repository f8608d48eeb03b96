"""What a form's scripts would do after a fill: the standard ones are applied, and the others are told of."""

from collections.abc import Collection, Iterator

from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.calculating import Calculator
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.formats import check_limits, script_of
from sigkit.pdf.form.values import write_value
from sigkit.rules.findings import Finding
from sigkit.rules.numbers import Misfit, plain_text
from sigkit.rules.scripts import recognise, texts_in
from sigkit.rules.words import listed, quoted

_TRIGGERS = ("/K", "/V", "/F", "/Fo", "/Bl", "/D", "/U", "/A")  # Tables 194 and 196


def recalculate(
    update: Update, painter: FieldPainter, calculator: Calculator, changed: set[FormField], kept: Collection[FormField]
) -> Iterator[Finding]:
    """Adds what it writes to `changed`. The fields in `kept` were set on purpose."""
    form = calculator.form
    for field in calculator.steps:
        if field in kept or not _is_due(calculator, field, changed) or (result := calculator.result(field)) is None:
            continue
        if (text := plain_text(result)) == form.value(field) or (
            update.was_signed and calculator.agrees(field, form.value(field), result)
        ):
            continue
        try:
            check_limits(form, field, text)
        except Misfit as error:
            yield Finding("field.value", "error", f"The calculated field {quoted(field.name)} {error}.", field.name)
        write_value(update, painter, form, field, text)
        changed.add(field)


def _is_due(calculator: Calculator, field: FormField, changed: set[FormField]) -> bool:
    return not {part.name for part in calculator.inputs(field)}.isdisjoint(other.name for other in changed)


def check_stale(calculator: Calculator, changed: set[FormField], kept: Collection[FormField]) -> Iterator[Finding]:
    form, stale = calculator.form, set[FormField]()
    for field, calculation in calculator.steps.items() if changed else ():
        if calculation is None:
            stale.update(() if field in kept else (field,))
        elif (field in changed or _is_due(calculator, field, changed)) and not calculator.is_current(field):
            message = f"{quoted(field.name)} does not hold the result of its calculation. Check its value."
            yield Finding("field.stale", "warning", message, field.name)
    for field in changed:
        stale.update(_touched_by_scripts(form, field))
    stale.update(field for field in calculator.steps if field not in kept and calculator.inputs(field) & stale)
    if names := list(dict.fromkeys(field.name for field in form.fields if field in stale)):
        message = (
            f"The form has scripts of its own, which sigkit does not run. {listed(map(quoted, names))} may be stale, "
            "unchecked or shown without a format. Set a read-only field yourself with --force-read-only."
        )
        yield Finding("field.stale", "warning", message, names[0] if len(names) == 1 else None)


def _touched_by_scripts(form: Form, field: FormField) -> Iterator[FormField]:
    for trigger in _TRIGGERS:
        if (script := script_of(form, field, trigger)) and recognise(script) is None:
            yield field
            yield from (other for name in texts_in(script) for other in form.named(name))
