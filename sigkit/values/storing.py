"""Turns a value, as a program or a spreadsheet hands it over, into the text that a field stores."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from sigkit.basics.given import Given, Input
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.formats import check_limits, format_of
from sigkit.pdf.form.values import Unfit
from sigkit.rules.dates import DateFormat
from sigkit.rules.numbers import Misfit, NumberFormat, plain_number, plain_text
from sigkit.rules.rich_text import RichText

_MOST_DIGITS = 400


def stored_input(form: Form, field: FormField, given: Given) -> Input:
    """Raises `Unfit` if the field's format or limits do not take it."""
    if isinstance(given, RichText):
        if format_of(form, field) is not None:
            raise Unfit("has a format, so it takes no markup")
        return given
    if isinstance(given, list | tuple):
        parts = [_simple(part) for part in given]
        if len(parts) != 1 or field.kind != "Tx":
            return [_text(part) for part in parts if part is not None]
        given = parts[0]
    if isinstance(given, float) and str(given) in (*dict(form.options(field)), *form.states(field)):
        return str(given)
    if (value := _simple(given)) is None:
        return None
    if isinstance(value, bool) and field.kind == "Btn":
        return value
    text = _text(value)
    if field.kind != "Tx" or not text or text == form.value(field):
        return text
    try:
        if stored := _formatted(form, field, value, text):
            check_limits(form, field, stored)
    except Misfit as error:
        raise Unfit(str(error)) from None
    return stored


def _formatted(form: Form, field: FormField, value: object, text: str) -> str:
    if (format_ := format_of(form, field)) is None:
        return text
    if isinstance(format_, NumberFormat) and isinstance(value, Decimal) and plain_number(text) is not None:
        return plain_text(value)
    if isinstance(format_, DateFormat) and isinstance(value, date) and {*"ymd"} & {*format_.parts}:
        return format_.kept(value if isinstance(value, datetime) else datetime.combine(value, time()))
    return format_.stored(text.strip()) if text.strip() else ""


def _simple(given: Any) -> str | bool | Decimal | date | time | None:
    if type(given).__module__ == "numpy" and getattr(given, "ndim", None) == 0:
        kind = given.dtype.kind
        given = float(str(given)) if kind == "f" else (given.astype("datetime64[us]") if kind == "M" else given).item()
    if given is None or type(given).__name__ in ("NAType", "NaTType"):  # the empty cells of pandas
        return None
    if isinstance(given, str | bool | date | time):
        return given
    if not isinstance(given, int | float | Decimal):
        raise Unfit("takes text, a number, a date, a boolean or a list of text")
    # Spreadsheets keep 15 digits. The rest is noise, as in 3600.2999999999997.
    number = Decimal(f"{given:.15g}" if isinstance(given, float) and not given.is_integer() else given)
    if number.is_nan():
        return None
    if number.is_infinite() or abs(number.adjusted()) > _MOST_DIGITS:
        raise Unfit("cannot hold a number of that size")
    return (
        Decimal(plain_text(Decimal(repr(float(given))))) if isinstance(given, float) and given.is_integer() else number
    )


def _text(value: str | bool | Decimal | date | time) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
