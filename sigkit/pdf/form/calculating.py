"""The calculated fields of a form, in their order (ISO 32000-1 Table 218, CO)."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property

from sigkit.pdf.file.objects import entry, items, ref_of
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.formats import format_of, number_in, script_of
from sigkit.rules.calculations import Calculation
from sigkit.rules.changes import FieldValue
from sigkit.rules.numbers import NumberFormat
from sigkit.rules.scripts import recognise

Values = Callable[[FormField], FieldValue]

_SLACK = Decimal("0.000001")  # pdf.js rounds to this


class Calculator:
    def __init__(self, form: Form) -> None:
        self.form = form

    @cached_property
    def steps(self) -> dict[FormField, Calculation | None]:
        """None for a script that is not recognised. Fields that the order leaves out come last."""
        order = {ref_of(node): place for place, node in enumerate(items(entry(self.form.dictionary, "/CO")))}
        scripts = {field: script for field in self.form.fields if (script := script_of(self.form, field, "/C"))}

        def place(field: FormField) -> int:
            return min(order.get(ref, len(order)) for ref in (*field.chain, *field.widgets))

        meanings = ((field, recognise(scripts[field])) for field in sorted(scripts, key=place))
        return {
            field: meaning if isinstance(meaning, Calculation) and field.kind == "Tx" else None
            for field, meaning in meanings
        }

    def inputs(self, field: FormField) -> set[FormField]:
        calculation = self.steps.get(field)
        return {part for name in (calculation.names if calculation else ()) for part in self._under(name)}

    def result(self, field: FormField, values: Values | None = None) -> Decimal | None:
        def numbers(name: str) -> list[Decimal] | None:
            found = [self._number(part, (values or self.form.value)(part)) for part in self._under(name)]
            return None if None in found else [number for number in found if number is not None]

        calculation = self.steps.get(field)
        return calculation.result(numbers) if calculation else None

    def is_current(self, field: FormField) -> bool:
        return self.agrees(field, self.form.value(field), self.result(field))

    def agrees(self, field: FormField, value: FieldValue, result: Decimal | None) -> bool:
        """Viewers calculate in binary, and some store the number as they show it."""
        number = number_in(self.form, field, value or "0") if isinstance(value, str | None) else None
        if number is None or result is None:
            return False
        format_ = format_of(self.form, field)
        if isinstance(format_, NumberFormat) and number == format_.as_shown(result):
            return True
        return abs(number - result) <= max(_SLACK, abs(result).scaleb(-14))

    def _under(self, name: str) -> list[FormField]:
        """The name of a group stands for all its fields."""
        return self.form.named(name)[:1] or [
            field for field in self.form.distinct_fields if field.name.startswith(f"{name}.")
        ]

    def _number(self, field: FormField, value: FieldValue) -> Decimal | None:
        """A word counts as nothing, as in Acrobat. Viewers differ on text such as "12 or 13"."""
        if not isinstance(value, str):
            return None if value else Decimal(0)
        return number_in(self.form, field, value) if any(map(str.isdigit, value)) else Decimal(0)
