"""A field's value as XFA data holds it (XFA 3.3, "Canonical Format Reference")."""

import re
from datetime import date
from decimal import Decimal

from sigkit.pdf.form.fields import OFF, Form, FormField
from sigkit.pdf.form.formats import format_of, number_in
from sigkit.pdf.form.xfa_binding import Binding
from sigkit.pdf.form.xfa_xml import NOT_XML, SPACE, Element
from sigkit.rules.dates import DateFormat

Datum = str | tuple[str, ...]  # a list box that takes several choices has a tuple
_NUMBER = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40})?")
_DATE_PARTS = {"YYYY": "(?P<y>[0-9]{4})", "MM": "(?P<m>[0-9]{2})", "M": "(?P<m>[0-9]{1,2})"}
_DATE_PARTS |= {"DD": "(?P<d>[0-9]{2})", "D": "(?P<d>[0-9]{1,2})"}
_DATE_PICTURE = re.compile(r"(YYYY|MM?|DD?)([-/. ]?)(MM?|DD?)([-/. ]?)(YYYY|MM?|DD?)")


def datum_in(node: Element) -> Datum | None:
    """None for anything but plain text, or a plain list of it."""
    parts = node.children()
    if node.asides or (parts and node.text.strip(SPACE)):
        return None
    if any(part.tag != "value" or part.attributes or part.children() or part.asides for part in parts):
        return None
    return tuple(part.text for part in parts) or node.text.replace("\r\n", "\n").replace("\r", "\n")


def datum_of(form: Form, field: FormField, binding: Binding) -> Datum | None:
    """None if there is no telling what the data should hold."""
    value, node = form.value(field), binding.node
    picture = node.find("bind", "picture")
    if form.type_of(field) in ("button", "signature", "unknown") or NOT_XML.search("".join(value or ())):
        return None
    if field.kind == "Btn":
        return _button(form, field, binding)
    if not value:
        return ""
    if picture and picture.text not in ("", "YYYY-MM-DD", "date{YYYY-MM-DD}"):
        return None
    if choices := node.find("ui", "choiceList"):
        chosen = tuple(_saved(node, part) for part in ((value,) if isinstance(value, str) else value))
        return chosen if choices.attributes.get("open") == "multiSelect" else None if chosen[1:] else chosen[0]
    if not isinstance(value, str):
        return None
    if _is_numeric(node):
        number = Decimal(value) if _NUMBER.fullmatch(value) and not format_of(form, field) else None
        number = number_in(form, field, value) if number is None else number
        return None if number is None or abs(number.adjusted()) > 40 else f"{number:f}"
    if node.find("value", "time") or node.find("value", "dateTime"):
        return value if re.fullmatch(r"([0-9]{4}-[0-9]{2}-[0-9]{2}T)?[0-9]{2}(:[0-9]{2}){1,2}", value) else None
    return _date(form, field, node, value) if node.find("value", "date") or node.find("ui", "dateTimeEdit") else value


def agrees(form: Form, field: FormField, binding: Binding, datum: Datum) -> bool:
    """Whether the data says what the field does. iText stores the field's own text, and Off for a clear box."""
    value, wanted = form.value(field), datum_of(form, field, binding)
    if field.kind == "Btn":
        if value is None and wanted is not None:
            return datum in (wanted, "", OFF) and datum not in _on_values(binding.group or binding.node)
        return datum == wanted
    if field.kind not in ("Tx", "Ch"):
        return False
    numbers = [Decimal(own) for own in (wanted, datum) if isinstance(own, str) and _NUMBER.fullmatch(own)]
    if len(numbers) == 2 and _is_numeric(binding.node):
        return numbers[0] == numbers[1]
    return datum in (wanted, value or "")


def _is_numeric(node: Element) -> bool:
    return any(node.find("value", kind) for kind in ("integer", "decimal", "float")) or bool(
        node.find("ui", "numericEdit")
    )


def _items(node: Element) -> list[str]:
    """Those that are stored in the data."""
    lists = sorted(node.children("items"), key=lambda own: own.attributes.get("save") != "1")
    return [item.text for own in lists[:1] for item in own.children()]


def _saved(node: Element, choice: str) -> str:
    saved = _items(node)
    for own in () if choice in saved else node.children("items"):
        if choice in (texts := [item.text for item in own.children()][: len(saved)]):
            return saved[texts.index(choice)]
    return choice


def _on_values(node: Element) -> list[str]:
    return [(_items(own) or ["1"])[0] for own in (node.children("field") if node.name == "exclGroup" else [node])]


def _button(form: Form, field: FormField, binding: Binding) -> str | None:
    value, node, on = form.value(field), binding.node, _on_values(binding.node)
    if value is None:
        return "" if binding.group or node.name == "exclGroup" else [*(_items(node) or ["1", "0"]), ""][1]
    states = form.states(field)
    exports = [states.get(form.on_state_text(widget) or "") for widget in field.widgets]
    if isinstance(value, str) and value in on and (set(exports) <= set(on) or len(exports) != len(on)):
        return value
    return on[exports.index(value)] if isinstance(value, str) and value in exports and len(exports) == len(on) else None


def _date(form: Form, field: FormField, node: Element, text: str) -> str | None:
    if isinstance(format_ := format_of(form, field), DateFormat) and (moment := format_.value(text)):
        return moment.date().isoformat()
    pictures = [own.text for key in ("ui", "format") if (own := node.find(key, "picture"))]
    for picture in ("YYYY-MM-DD", *pictures):
        parts = _DATE_PICTURE.fullmatch(picture.removeprefix("date{").removesuffix("}"))
        if not parts or {part[0] for part in parts.groups()[::2]} != set("YMD"):
            continue
        if found := re.fullmatch("".join(_DATE_PARTS.get(part, re.escape(part)) for part in parts.groups()), text):
            try:
                return date(int(found["y"]), int(found["m"]), int(found["d"])).isoformat()
            except ValueError:
                return None
    return None
