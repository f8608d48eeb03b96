"""The date and number fields of a template: their formats, limits and sums."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pikepdf import Array, Dictionary

from sigkit.basics.given import Input
from sigkit.errors import InputError
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.objects import items, ref_of
from sigkit.pdf.form import formats
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.calculating import Calculator
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.values import write_value
from sigkit.rules.calculations import Simple
from sigkit.rules.changes import shown
from sigkit.rules.dates import DateFormat, iso_moment
from sigkit.rules.numbers import Misfit, NumberFormat, Range, plain_number, plain_text
from sigkit.rules.scripts import format_scripts, range_script, recognise, sum_script
from sigkit.rules.words import composed, keyword, listed, quoted
from sigkit.templates.model import Field, Template
from sigkit.values.storing import stored_input


def add_format(builder: FormBuilder, spec: Field, node: Dictionary) -> None:
    if (format_ := _format(spec)) is None:
        return
    scripts = format_scripts(format_)
    if isinstance(format_, DateFormat):
        days = zip((formats.EARLIEST, formats.LATEST), _period(spec), strict=True)
        formats.write_scripts(node, {key: str(day) for key, day in days if day}, may_run=False)
    elif (limits := _range(spec)) != Range():
        scripts["/V"] = range_script(limits)
    if spec.sum is not None:
        if isinstance(format_, DateFormat) or not spec.sum or spec.default is not None:
            raise InputError("sum needs the names of other fields, in a number field without a default.")
        scripts["/C"] = sum_script(_parts(spec))
    formats.write_scripts(node, scripts, may_run=not builder.update.snapshot.pdfa_part)


def _parts(spec: Field) -> tuple[str, ...]:
    return tuple(spec.sum or ())


def _format(spec: Field) -> NumberFormat | DateFormat | None:
    kind = keyword(spec.type, ("date", "number"))
    if kind == "date":
        dates = DateFormat("yyyy-mm-dd" if spec.format is None else spec.format)
        parts = {*dates.parts}
        if dates.has_stray_letters or not parts >= {*"ym"} or recognise(format_scripts(dates)["/F"]) != dates:
            raise InputError(f'format {quoted(dates.pattern)} is no date format. Write one such as "dd.mm.yyyy".')
        return dates
    if kind is None or spec.format is None:
        return NumberFormat() if kind else None
    numbers = NumberFormat.like(spec.format)
    if numbers is None or recognise(format_scripts(numbers)["/F"]) != numbers:
        raise InputError(f'format {quoted(spec.format)} is no example of a number. Write one such as "$1,234.56".')
    return numbers


def _range(spec: Field) -> Range:
    least, most = (plain_number(str(limit)) for limit in (spec.min, spec.max))
    _check_bounds(spec, least, most, "a number")
    return Range(least, most)


def _period(spec: Field) -> tuple[date | None, date | None]:
    first, last = (moment.date() if moment else None for moment in map(iso_moment, map(str, (spec.min, spec.max))))
    _check_bounds(spec, first, last, 'a date such as "2027-01-31"')
    return first, last


def _check_bounds(spec: Field, least: Any, most: Any, noun: str) -> None:
    for key, read in (("min", least), ("max", most)):
        if read is None and getattr(spec, key) is not None:
            raise InputError(f"{key} must be {noun}.")
    if least is not None and most is not None and least > most:
        raise InputError("min is greater than max, so no value would fit.")


def link_sums(builder: FormBuilder, painter: FieldPainter, template: Template) -> None:
    """Writes the calculation order, and the first value of each sum."""
    sums = {composed(spec.name): spec for spec in template.fields if spec.sum}
    if not sums:
        return
    update = builder.update
    form = Form(update.snapshot.root, update.snapshot.nodes)  # with the fields just made
    calculator = Calculator(form)
    for spec in sums.values():
        _check_parts(form, spec)
    try:
        order = list(TopologicalSorter({field: calculator.inputs(field) for field in calculator.steps}).static_order())
    except CycleError as error:
        names = dict.fromkeys(quoted(field.name) for field in error.args[1])
        raise InputError(f"A sum cannot include itself, as that of {listed(names)} does.") from None
    own = [field for field in order if composed(field.name) in sums and field in calculator.steps]
    earlier = [node for node in items(builder.form().get("/CO")) if ref_of(node) not in {field.ref for field in own}]
    builder.form().CO = Array([*earlier, *(form.nodes[field.ref] for field in own)])
    for field in own:
        if (result := calculator.result(field)) is not None:
            write_value(update, painter, form, field, plain_text(result))


def _check_parts(form: Form, spec: Field) -> None:
    for name in _parts(spec):
        if not (fields := form.named(name)):
            raise InputError(f"The sum of {quoted(spec.name)} cannot be made. {form.unknown(name, form.names)}")
        if fields[0].kind == "Sig" or isinstance(formats.format_of(form, fields[0]), DateFormat):
            raise InputError(f"The sum of {quoted(spec.name)} names {quoted(name)}, which holds no number.")


def stored_default(form: Form, field: FormField, spec: Field) -> Input:
    """Raises `Unfit` if the field does not take it."""
    return stored_input(form, field, spec.default)


def typed_keys(form: Form, field: FormField) -> dict[str, Any]:
    """Empty for plain text, and for a format that a template cannot express."""
    format_ = formats.format_of(form, field) if field.kind == "Tx" else None
    keys: dict[str, Any] = {}
    if isinstance(format_, DateFormat) and {*format_.parts} >= {*"ym"} and not format_.has_stray_letters:
        first, last = formats.period_of(form, field)
        keys = {"type": "date", "format": format_.pattern, "min": first and str(first), "max": last and str(last)}
    elif isinstance(format_, NumberFormat) and not format_.is_percent:
        limits, example = formats.range_of(form, field), format_.example
        keys = {"type": "number", "min": _figure(limits.least), "max": _figure(limits.most), "sum": _sum(form, field)}
        keys["format"] = example if format_.decimals is not None and NumberFormat.like(example) else None
    return {key: value for key, value in keys.items() if value is not None}


def _figure(number: Decimal | None) -> float | None:
    return None if number is None else int(number) if number == int(number) else float(number)


def _sum(form: Form, field: FormField) -> list[str] | None:
    meaning = recognise(formats.script_of(form, field, "/C") or "")
    return list(meaning.names) if isinstance(meaning, Simple) and meaning.function == "SUM" else None


def typed_faults(form: Form, field: FormField, spec: Field) -> Iterator[str]:
    if (wanted := _format(spec)) is None:
        return
    found = formats.format_of(form, field)
    if type(found) is not type(wanted) or (spec.format is not None and not _is_alike(found, wanted)):
        yield "has another format in the file"
    own = Field(name=spec.name, **typed_keys(form, field))
    read = _period if isinstance(wanted, DateFormat) else _range
    if (spec.min, spec.max) != (None, None) and (type(found) is not type(wanted) or read(own) != read(spec)):
        yield "has other limits in the file"
    if spec.sum and sorted(map(composed, _parts(own))) != sorted(map(composed, spec.sum)):
        yield "has another sum in the file"
    elif spec.sum and not Calculator(form).is_current(field):
        yield f"holds {shown(form.value(field))}, which is not the sum of its parts"
    if isinstance(value := form.value(field), str) and value.strip():
        format_ = found if isinstance(found, DateFormat) and isinstance(wanted, DateFormat) else wanted
        yield from _value_faults(format_, spec, value)


def _is_alike(found: object, wanted: NumberFormat | DateFormat) -> bool:
    if isinstance(found, NumberFormat) and isinstance(wanted, NumberFormat):
        return found.example == wanted.example
    return found == wanted


def _value_faults(format_: NumberFormat | DateFormat, spec: Field, value: str) -> Iterator[str]:
    read = format_.value(value)
    try:
        if read is None:
            yield f"holds {quoted(value)}, which is no {'date' if isinstance(format_, DateFormat) else 'number'}"
        elif isinstance(read, Decimal):
            if not (spec.sum and read == 0):  # a sum is 0 until its parts are filled
                _range(spec).check(read)
        else:
            formats.check_period(read.date(), *_period(spec))
    except Misfit as error:
        yield str(error)
