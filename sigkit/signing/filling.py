"""What a signing fills in. It goes into the signature's own revision, so that its lock covers it."""

from collections.abc import Iterator

from sigkit.pdf.file.objects import text_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.fields import Form
from sigkit.pdf.form.signatures import locks_of
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted
from sigkit.signing.planning import Plan


def fill_in(plan: Plan, update: Update) -> Iterator[Finding]:
    options, form = plan.options, update.snapshot.form
    if options.values:
        from sigkit.values.setting import set_values

        yield from set_values(update, options.values, options.appearance.font, force_read_only=options.force_read_only)
        yield from options.terms.check_values(form, options.values)
    if name := _date_field(plan, form):
        yield from _fill_date(plan, update, name)


def _date_field(plan: Plan, form: Form) -> str | None:
    specs = template.signatures if (template := plan.options.terms.template) else ()
    by_template = (spec.date_field for spec in specs if composed(spec.name) == composed(plan.name))
    return text_of(form.get(plan.target.field, DATE_FIELD)) or next(by_template, None)


def _fill_date(plan: Plan, update: Update, name: str) -> list[Finding]:
    from sigkit.pdf.form.formats import format_of
    from sigkit.rules.dates import DateFormat
    from sigkit.values.setting import set_values

    form, now = update.snapshot.form, plan.time.astimezone(plan.options.time_zone).replace(tzinfo=None)
    fields, signed = form.named(name), (field for field in form.signature_fields if form.signature(field) is not None)
    is_locked = any(lock.covers(name) for field in signed for lock in locks_of(form, field))
    if is_locked or not fields or any(field.kind != "Tx" for field in fields):
        message = f"The date is not filled in, since {quoted(name)} is {'locked' if is_locked else 'no text field'}."
        return [plan.finding("field.value", "warning", message)]
    date = now if isinstance(format_of(form, fields[0]), DateFormat) else now.date()
    return set_values(update, {name: date}, plan.options.appearance.font, force_read_only=True)
