"""When the form itself explains a new value in a read-only field."""

from sigkit.audit.step import Step
from sigkit.pdf.file.objects import entry, text_of
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.calculating import Calculator
from sigkit.pdf.form.fields import Flag, FormField
from sigkit.pdf.form.formats import format_of
from sigkit.rules.changes import Change, FieldValue, Kind
from sigkit.rules.dates import DateFormat
from sigkit.rules.words import composed


class ReadOnly:
    """Scripts and date fields are taken from the earlier revision, so that an update cannot bring its own excuse."""

    def __init__(self, step: Step, changes: list[Change]) -> None:
        self._old, self._new, self._changes = step.old.form, step.new.form, changes
        self._calculator = Calculator(self._old)

    def forbids(self, change: Change) -> bool:
        if not self._old.named(change.field or ""):  # it came with a page, and has the flags of its template
            return any(Flag.READ_ONLY in self._new.flags(field) for field in self._new.named(change.field or ""))
        fixed = (field for field in self._old.named(change.field or "") if Flag.READ_ONLY in self._old.flags(field))
        return any(not (self._is_calculated(field, change.new) or self._is_dated(field, change.new)) for field in fixed)

    def _is_calculated(self, field: FormField, value: FieldValue) -> bool:
        calculator, order = self._calculator, list(self._calculator.steps)
        if calculator.steps.get(field) is None:  # a script that is not recognised may set any field
            return None in calculator.steps.values() and entry(self._old.dictionary, "/CO") is not None
        later = set(order[order.index(field) :])

        def at_its_turn(part: FormField) -> FieldValue:
            return self._old.value(part) if part in later else self._now(part)

        results = (calculator.result(field, values) for values in (self._now, at_its_turn))
        return any(calculator.agrees(field, value, result) for result in results)

    def _now(self, field: FormField) -> FieldValue:
        return next(map(self._new.value, self._new.named(field.name)), None)

    def _is_dated(self, field: FormField, value: FieldValue) -> bool:
        signed = (change.field or "" for change in self._changes if change.kind == Kind.SIGNATURE_ADDED)
        named = (text_of(self._old.get(own, DATE_FIELD)) for name in signed for own in self._old.named(name))
        format_ = format_of(self._old, field)
        dates = format_ if isinstance(format_, DateFormat) else DateFormat("yyyy-mm-dd")
        is_date = isinstance(value, str) and dates.value(value) is not None
        return is_date and composed(field.name) in map(composed, filter(None, named))
