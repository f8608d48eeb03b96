"""Writes a template that describes an existing form."""

import base64
import math
import re
import textwrap
from collections.abc import Callable, Container
from typing import Any

import tomli_w

from sigkit.basics.inputs import FORMAT_VERSION
from sigkit.errors import InputError
from sigkit.pdf.draw.widgets import TextStyle, border_width, colour_of, rgb_of
from sigkit.pdf.file.objects import Ref, entry, integer, name_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.actions import sole_action
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.pdf.form.seed_values import read_lock, read_seed
from sigkit.pdf.form.values import Unfit, accepted
from sigkit.rules.certificate import KEY_USAGES, Certificate
from sigkit.rules.changes import Place
from sigkit.rules.feasibility import unknown_lock_names
from sigkit.rules.findings import Finding
from sigkit.rules.locks import PERMISSION_NAMES
from sigkit.rules.rich_text import ALIGNMENTS
from sigkit.rules.seed_values.checking import in_force
from sigkit.rules.words import is_unprintable, listed, quoted
from sigkit.templates.buttons import ACTION_KEYS, action_keys, action_of, caption_of
from sigkit.templates.creating import BORDER_STYLES, FLAGS, GENERAL_FLAGS, OWN_KEYS, type_in_file
from sigkit.templates.meaning import process_of
from sigkit.templates.model import Field, Template
from sigkit.templates.named_pages import exported_pages
from sigkit.templates.typed import typed_keys

Table = dict[str, Any]


def template_text(snapshot: Snapshot, locked: Container[str]) -> tuple[str, list[Finding]]:
    """The TOML, and notes of what a template cannot express. The `locked` fields owe their ReadOnly to a signature."""
    form, fields, signatures, left_out, findings = snapshot.form, [], [], [], []
    for field in form.distinct_fields:
        kind, is_nameable = type_in_file(form, field), all(field.name.split("."))
        if is_nameable and kind == "signature" and form.signature(field) is None:
            table: Table = {"name": field.name, "label": text_of(form.get(field, "/TU")) or None}
            table |= _position(snapshot, *field.widgets)
            dated = text_of(form.get(field, DATE_FIELD)) or ""
            table["date_field"] = dated if any(own.kind == "Tx" for own in form.named(dated)) else None
            if (rules := _rules(form, field)) is None:
                message = f"The rules of {quoted(field.name)} are left out, since a template cannot express them all."
                findings.append(Finding("field.left-out", "warning", message, field.name))
            signatures.append(_block("signature", table | (rules or {})))
        elif (
            is_nameable
            and kind in OWN_KEYS
            and snapshot.pages.places(*field.widgets)
            and (kind != "radio" or form.states(field))
            and (kind != "button" or action_keys(form, field))
        ):
            by_signing = {"read_only": None} if field.name in locked else {}
            fields.append(_block("field", (table := _field(snapshot, field, kind)) | by_signing))
            if kind != "radio" and len(snapshot.pages.places(*field.widgets)) > _count(table["page"], snapshot):
                message = f"{quoted(field.name)} stands in boxes that differ, and the template has only the first."
                findings.append(Finding("field.left-out", "info", message, field.name))
        else:
            left_out.append(field.name)
    if left_out:
        message = f"The template leaves out {listed(map(quoted, left_out))}: signed, unseen or of another type."
        findings.append(Finding("field.left-out", "info", message))
    pages = [_block("page_template", page) for page in exported_pages(snapshot)]
    return "\n\n".join([f"version = {FORMAT_VERSION}", *fields, *signatures, *pages]) + "\n", findings


def _count(page: int | str | list[int], snapshot: Snapshot) -> int:
    return 1 if isinstance(page, int) else len(snapshot.pages if isinstance(page, str) else page)


def unlike_existing(snapshot: Snapshot, field: FormField, spec: Field) -> list[str]:
    """The keys in which a template's field differs from the one that is there, and that only a new field takes."""
    table = _field(snapshot, field, type_in_file(snapshot.form, field)) if field.widgets else {}
    fixed = vars(spec).keys() - {"name", "type", "label", "page", "box", "anchor", "buttons", *GENERAL_FLAGS}
    if table.get("type") == "button" and action_of(spec) == sole_action(snapshot.form, field):
        fixed -= set(ACTION_KEYS)
    given = {key: getattr(spec, key) for key in sorted(fixed) if getattr(spec, key) is not None}
    return [
        key for key, value in given.items() if _toml(value or False).lower() != _toml(table.get(key) or False).lower()
    ]


def stands_at(snapshot: Snapshot, field: FormField, place: Place) -> bool:
    """Whether a widget is there, to within half a point."""
    positions = (_position(snapshot, widget) for widget in field.widgets)
    return any(own.get("page") == place.page and math.dist(own["box"], place.box) < 0.5 for own in positions)


def _block(heading: str, table: Table) -> str:
    return "\n".join(
        [f"[[{heading}]]", *(f"{key} = {_toml(value)}" for key, value in table.items() if value is not None)]
    )


def _toml(value: Any) -> str:
    """On one line, as a person would write it."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value)
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = tomli_w.dumps({"k": value}).removeprefix("k = ").rstrip("\n")
    return "".join(f"\\U{ord(character):08x}" if is_unprintable(character) else character for character in text)


def _position(snapshot: Snapshot, *widgets: Ref) -> Table:
    if not (places := snapshot.pages.places(*widgets)):
        return {}
    width, height = snapshot.pages.geometry(places[0].page).size
    x1, y1, x2, y2 = places[0].box
    shown = (max(x1, 0.0), max(y1, 0.0), min(x2, width), min(y2, height))
    box = shown if shown[0] < shown[2] and shown[1] < shown[3] else places[0].box
    return {"page": places[0].page, "box": tuple(round(edge, 2) for edge in box)}


def _positions(snapshot: Snapshot, field: FormField) -> Table:
    """The first box, with every page on which the field has it."""
    first = _position(snapshot, *field.widgets)
    each = filter(None, (_position(snapshot, widget) for widget in field.widgets))
    pages = sorted({own["page"] for own in each if math.dist(own["box"], first["box"]) < 0.5})
    return first | {"page": "all" if len(pages) == len(snapshot.pages) else pages} if len(pages) > 1 else first


def _hex(colour: tuple[float, ...] | None) -> str | None:
    return None if colour is None else f"#{rgb_of(colour).hex()}"


def _field(snapshot: Snapshot, field: FormField, kind: str) -> Table:
    form, flags = snapshot.form, snapshot.form.flags(field)
    widget = snapshot.nodes[field.widgets[0]]
    table: Table = {"name": field.name, "type": kind, "label": text_of(form.get(field, "/TU")) or None}
    if kind == "radio":
        states = form.states(field)
        buttons = {
            states[state]: _position(snapshot, ref) for ref in field.widgets if (state := form.on_state_text(ref))
        }
        table["buttons"] = [{"value": value, **position} for value, position in buttons.items() if position]
    else:
        table |= _positions(snapshot, field)
    table |= {key: True for key, flag in FLAGS.items() if flag in flags and key in (*GENERAL_FLAGS, *OWN_KEYS[kind])}
    if kind == "checkbox":
        table["value"] = next(iter(form.states(field).values()), None)
    elif kind not in ("radio", "image"):
        style = TextStyle.parse(text_of(form.for_widget(field, field.widgets[0], "/DA")) or "")
        alignment = integer(form.for_widget(field, field.widgets[0], "/Q"))
        table |= {"font_size": round(style.size, 2), "color": _hex(style.colour), "align": ALIGNMENTS[alignment % 3]}
    if kind == "text":
        table["max_length"] = max(integer(form.get(field, "/MaxLen")), 0) or None
        table["comb"] = table.get("comb") if table["max_length"] and Flag.MULTILINE not in flags else None
        table["rich_text"] = None if table["comb"] else table.get("rich_text")
    elif kind == "choice":
        table["options"] = [export if export == label else [export, label] for export, label in form.options(field)]
        table["combo"] = Flag.COMBO in flags
        table["multi_select" if table["combo"] else "editable"] = None
    try:
        table["default"] = accepted(form, field, form.value(field, "/DV"))
    except Unfit:
        table["default"] = None
    if kind == "text":
        table |= typed_keys(form, field)
        table |= dict.fromkeys(set(OWN_KEYS["text"]) - set(OWN_KEYS[table["type"]]))
    elif kind == "button":
        table |= {"required": None, "align": None, "default": None, "caption": caption_of(form, field)}
        table |= action_keys(form, field)
    elif kind == "image":
        table["required"] = None
    style_name = f"/{name_of(entry(widget, '/BS', '/S'))}"
    return table | {
        "border": _hex(colour_of(entry(widget, "/MK", "/BC"))) or False,
        "border_width": None if border_width(widget) in (0, 1) else round(border_width(widget), 2),
        "border_style": next((name for name, key in BORDER_STYLES.items() if key == style_name != "/S"), None),
        "background": _hex(colour_of(entry(widget, "/MK", "/BG"))),
    }


def _rules(form: Form, field: FormField) -> Table | None:
    """None unless they read back as they are: a template that says nothing leaves a field's rules alone."""
    table: Table = {}
    seed, lock = read_seed(form.get(field, "/SV")), read_lock(form.get(field, "/Lock"))
    if lock:
        table[f"lock.{lock.action.lower()}"] = True if lock.action == "All" else lock.names
        table["lock.permission"] = PERMISSION_NAMES.get(lock.permission or 0)
    for rule, wanted in in_force(seed):
        key = f"{'require' if wanted.required else 'prefer'}.{'certificate.' * rule.id.startswith('cert.')}{rule.entry}"
        table[key] = _WRITERS.get(rule.entry, lambda value: value)(wanted.value)
    try:
        process = process_of(Template.load(_block("signature", {"name": "it", **table}).encode()))
    except InputError:
        return None
    return table if process.slots["it"] == (seed, lock) and not any(unknown_lock_names(process, form.names)) else None


def _pems(certificates: tuple[Certificate, ...]) -> list[str]:
    bodies = ("\n".join(textwrap.wrap(base64.b64encode(member.der).decode(), 64)) for member in certificates)
    return [f"-----BEGIN CERTIFICATE-----\n{body}\n-----END CERTIFICATE-----\n" for body in bodies]


def _usages(patterns: tuple[str, ...]) -> list[list[str]]:
    return [
        ["!" * (mark == "0") + name for mark, name in zip(pattern, KEY_USAGES, strict=True) if mark != "X"]
        for pattern in patterns
    ]


_WRITERS: dict[str, Callable[[Any], Any]] = {
    "lock_document": lambda choice: {"true": True, "false": False}.get(choice, choice),
    "certify": lambda level: PERMISSION_NAMES.get(level, False),
    "timestamp": lambda url: url or True,
    "subjects": _pems,
    "issuers": _pems,
    "subject_dn": dict,
    "key_usage": _usages,
    "url": lambda enrolment: enrolment.url,
}
