"""The format and the limits of a field, which its scripts hold (ISO 32000-1 12.6.3)."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from pikepdf import Dictionary, Name, Stream, String

from sigkit.pdf.file.objects import Value, entry, name_of, text_of
from sigkit.pdf.form.fields import Form, FormField
from sigkit.rules.dates import DateFormat, iso_moment
from sigkit.rules.masks import MaskFormat
from sigkit.rules.numbers import Misfit, NumberFormat, Range, stored_number
from sigkit.rules.scripts import Format, for_viewers, recognise

# Holds as plain text what cannot be an action: any script in PDF/A, digits grouped by spaces, and a date's limits.
OWN = "/SigkitFormat"
EARLIEST, LATEST = "/Min", "/Max"


def script_of(form: Form, field: FormField, trigger: str) -> str | None:
    own, running = None, None
    for ref in dict.fromkeys((*reversed(field.chain), *field.widgets)):
        node = form.nodes[ref]
        own = own or text_of(entry(node, OWN, trigger))
        running = running or _code(form, entry(node, "/A") if trigger == "/A" else entry(node, "/AA", trigger))
    return own if own and running in (None, for_viewers(own)) else running


def _code(form: Form, action: Value) -> str | None:
    if name_of(entry(action, "/S")) != "JavaScript":
        return None
    code = entry(action, "/JS")
    text = text_of(String(form.nodes.decoder.data(code)) if isinstance(code, Stream) else code) or ""
    # Further actions make it more than one standard call.
    return (text.strip() or None) if entry(action, "/Next") is None else f"{text}\n;next"


def format_of(form: Form, field: FormField) -> Format | None:
    """A keystroke script alone says what the field takes, and not how that is shown."""
    if field.kind not in ("Tx", "Ch"):
        return None
    if isinstance(shown := recognise(script_of(form, field, "/F") or ""), Format):
        return shown
    typed = recognise(script_of(form, field, "/K") or "")
    if isinstance(typed, NumberFormat):
        return replace(typed, decimals=None)
    return typed if isinstance(typed, DateFormat | MaskFormat) else None


def has_unknown_format(form: Form, field: FormField) -> bool:
    script = script_of(form, field, "/F")
    return script is not None and not isinstance(recognise(script), Format)


def shown_text(form: Form, field: FormField, text: str) -> str:
    """What a widget shows for a stored value."""
    format_ = recognise(script_of(form, field, "/F") or "")
    return format_.shown(text) if text and isinstance(format_, Format) else text


def range_of(form: Form, field: FormField) -> Range:
    limits = recognise(script_of(form, field, "/V") or "")
    return limits if isinstance(limits, Range) else Range()


def period_of(form: Form, field: FormField) -> tuple[date | None, date | None]:
    first, last = (iso_moment(text_of(entry(form.get(field, OWN), key)) or "") for key in (EARLIEST, LATEST))
    return first.date() if first else None, last.date() if last else None


def number_in(form: Form, field: FormField, text: str) -> Decimal | None:
    format_ = format_of(form, field)
    return format_.value(text) if isinstance(format_, NumberFormat) else stored_number(text)


def check_limits(form: Form, field: FormField, stored: str) -> None:
    if (limits := range_of(form, field)) != Range():
        number = number_in(form, field, stored)
        limits.check(Decimal(NumberFormat().stored(stored)) if number is None else number)
    if isinstance(format_ := format_of(form, field), DateFormat) and (moment := format_.value(stored)):
        check_period(moment.date(), *period_of(form, field))


def check_period(day: date, first: date | None, last: date | None) -> None:
    if first and day < first:
        raise Misfit(f"takes no date before {first}, and the value is {day}")
    if last and day > last:
        raise Misfit(f"takes no date after {last}, and the value is {day}")


def write_scripts(node: Dictionary, scripts: dict[str, str], *, may_run: bool) -> None:
    for trigger, script in scripts.items():
        if may_run:
            action = Dictionary(S=Name.JavaScript, JS=String(for_viewers(script)))
            node.AA = Dictionary({**dict(node.get("/AA", Dictionary()).items()), trigger: action})
        if not may_run or for_viewers(script) != script:
            node[OWN] = Dictionary({**dict(node.get(OWN, Dictionary()).items()), trigger: String(script)})
