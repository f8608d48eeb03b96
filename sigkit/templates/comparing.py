"""Compares a template's fields with those of a file."""

from collections.abc import Iterator, Sequence

from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import Ref, entry, integer, name_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.fields import Flag, Form, FormField
from sigkit.rules.changes import Place, shown
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, keyword, listed, quoted
from sigkit.templates.buttons import button_faults
from sigkit.templates.creating import FLAGS, OWN_KEYS, stored_type, type_in_file
from sigkit.templates.meaning import located
from sigkit.templates.model import Field, SignatureField, Template
from sigkit.templates.named_pages import is_on_hidden_template
from sigkit.templates.placing import places_of
from sigkit.templates.typed import stored_default, typed_faults

Spec = Field | SignatureField

_UNSEEN = 2 | 32  # Hidden and NoView, Table 165
_SLACK = 1.0  # points
_LEAST_SHARE = 0.25  # of the smaller box. Neighbours in a tight form overlap a little.


def compare_fields(template: Template, document: Document) -> Iterator[Finding]:
    """What a template leaves open is not compared, since it may have taken over a field that existed."""
    snapshot, specs = document.current, list[Spec]([*template.fields, *template.signatures])
    strangers = _strangers(snapshot, {composed(spec.name) for spec in specs})
    for spec in specs:
        if not snapshot.form.named(spec.name) and is_on_hidden_template(template, spec, snapshot):
            continue
        if not (fields := snapshot.form.named(spec.name)):
            faults = ["is not in the file"] if isinstance(spec, Field) else []  # `policy.unsigned` tells of a signature
        else:
            places = snapshot.pages.places(*(ref for field in fields for ref in field.widgets))
            faults = [fault for field in fields for fault in _faults(snapshot.form, field, spec)]
            faults += (*_misplaced(document, spec, fields, places), *_covered(places, strangers))
        if faults:
            message = f"The template's field {quoted(spec.name)} {listed(dict.fromkeys(faults))}."
            yield Finding("policy.field", "warning", message, spec.name)


def _faults(form: Form, field: FormField, spec: Spec) -> Iterator[str]:
    kind = keyword(spec.type, OWN_KEYS) or spec.type if isinstance(spec, Field) else "signature"
    if type_in_file(form, field) != stored_type(kind):
        yield f"is a {form.type_of(field)} field in the file, not a {kind} field"
    elif isinstance(spec, Field) and kind == "button":
        yield from _other_settings(form, field, spec)
        with located(f"field {quoted(spec.name)}"):
            yield from button_faults(form, field, spec)
    elif isinstance(spec, Field):
        yield from _other_settings(form, field, spec)
        yield from typed_faults(form, field, spec)
        yield from unfit_value(form, field, spec)
    elif spec.date_field is not None:
        dated = text_of(form.get(field, DATE_FIELD))
        if composed(dated or "") != composed(spec.date_field):
            yield f"dates {quoted(dated) if dated else 'no field'} in the file, not {quoted(spec.date_field)}"


def _other_settings(form: Form, field: FormField, spec: Field) -> Iterator[str]:
    flags = form.flags(field)
    for key, flag in FLAGS.items():
        is_locked = flag == Flag.READ_ONLY and flag in flags and form.is_signed
        if getattr(spec, key) not in (None, flag in flags) and not is_locked:
            yield f"has {key} = {str(flag in flags).lower()} in the file"
    if field.kind == "Tx" and Flag.PASSWORD in flags and (spec.box or spec.anchor):
        yield "hides its value behind asterisks"
    if spec.max_length not in (None, most := integer(form.get(field, "/MaxLen"))):
        yield f"takes {most or 'any number of'} characters in the file, not {spec.max_length}"
    if spec.options is not None and _composed(form.options(field)) != _composed(_pairs(spec)):
        yield f"has other options in the file ({listed(quoted(text) for _, text in form.options(field))})"
    if field.kind == "Btn" and (wanted := _choices(spec)) and {*map(composed, form.states(field).values())} != wanted:
        yield f"has other values in the file ({listed(map(quoted, form.states(field).values()))})"


def unfit_value(form: Form, field: FormField, spec: Field) -> Iterator[str]:
    value = form.value(field)
    parts = {*map(composed, [value] if isinstance(value, str) else value or ())}
    if spec.max_length and any(len(part) > spec.max_length for part in parts):
        yield f"holds {shown(value)}, which is longer than {spec.max_length} characters"
    if (choices := _choices(spec)) and not spec.editable and not parts <= choices:
        yield f"holds {shown(value)}, which is not among its options"
    if spec.read_only and spec.default is not None and not spec.sum and not _is_default(form, field, spec):
        yield f"is read-only, but holds {shown(value)} in place of its default"


def _is_default(form: Form, field: FormField, spec: Field) -> bool:
    from sigkit.pdf.form.values import Unfit, accepted

    try:
        return accepted(form, field, stored_default(form, field, spec)) == form.value(field)
    except (Unfit, InputError):
        return False


def _pairs(spec: Field) -> list[tuple[str, str]]:
    return [(option, option) if isinstance(option, str) else (option[0], option[1]) for option in spec.options or ()]


def _composed(options: list[tuple[str, str]]) -> set[tuple[str, str]]:
    return {(composed(export), composed(text)) for export, text in options}


def _choices(spec: Field) -> set[str]:
    values = [*(export for export, _ in _pairs(spec)), *(button.value for button in spec.buttons or ()), spec.value]
    return {composed(value) for value in values if value is not None}


def _misplaced(document: Document, spec: Spec, fields: list[FormField], found: Sequence[Place]) -> Iterator[str]:
    snapshot = document.current
    try:
        wanted = places_of(spec, document)
    except InputError as error:
        yield f"cannot be placed ({str(error).rstrip('.')})"
        return
    if not wanted:
        return
    if not all(_is_among(place, wanted, snapshot) for place in found) or not all(
        _is_among(place, found, snapshot) for place in wanted
    ):
        yield f"is {_where(found)} in the file, not {_where(wanted)}"
    elif any(integer(entry(snapshot.nodes[ref], "/F")) & _UNSEEN for field in fields for ref in field.widgets):
        yield "is hidden in the file"
    for button, place in zip((spec.buttons or ()) if isinstance(spec, Field) else (), wanted, strict=False):
        states = snapshot.form.states(fields[0])
        own = [ref for ref in fields[0].widgets if states.get(snapshot.form.on_state_text(ref) or "") == button.value]
        if _is_among(place, found, snapshot) and not _is_among(place, snapshot.pages.places(*own), snapshot):
            yield f"has its button {quoted(button.value)} in another's place"


def _is_among(place: Place, others: Sequence[Place], snapshot: Snapshot) -> bool:
    width, height = snapshot.pages.geometry(place.page).size

    def edges(one: Place) -> list[float]:
        xs, ys = sorted(one.box[::2]), sorted(one.box[1::2])
        return [*(min(max(x, 0), width) for x in xs), *(min(max(y, 0), height) for y in ys)]

    same_page = (other for other in others if other.page == place.page)
    return any(
        all(abs(a - b) <= _SLACK for a, b in zip(edges(place), edges(other), strict=True)) for other in same_page
    )


def _where(places: Sequence[Place]) -> str:
    each = (f"on page {place.page} at {', '.join(f'{edge:.0f}' for edge in place.box)}" for place in places)
    return listed(each) if places else "invisible"


def _strangers(snapshot: Snapshot, names: set[str]) -> dict[int, list[tuple[str, Place]]]:
    """By page, what the template does not know and a viewer may draw."""
    owners: dict[Ref, str] = {ref: field.name for field in snapshot.form.fields for ref in field.widgets}
    found: dict[int, list[tuple[str, Place]]] = {}
    for ref in (ref for ref in snapshot.pages.showing if ref not in owners or composed(owners[ref]) not in names):
        node = snapshot.nodes[ref]
        kind = name_of(entry(node, "/Subtype"))
        if kind not in ("Link", "Popup") or entry(node, "/AP") is not None:
            what = f"the field {quoted(owners[ref])}" if ref in owners else f"an annotation ({kind})"
            for place in snapshot.pages.places(ref):
                found.setdefault(place.page, []).append((what, place))
    return found


def _covered(places: Sequence[Place], strangers: dict[int, list[tuple[str, Place]]]) -> Iterator[str]:
    def area(box: Sequence[float]) -> float:
        return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)

    for own in places:
        for what, other in strangers.get(own.page, ()):
            shared = (*map(max, own.box[:2], other.box[:2]), *map(min, own.box[2:], other.box[2:]))
            if area(shared) >= _LEAST_SHARE * min(area(own.box), area(other.box)):
                yield f"has {what} lying over it"
