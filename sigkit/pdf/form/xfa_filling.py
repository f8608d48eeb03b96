"""Writes the values that an update gives to fields into the form's XFA data."""

from collections.abc import Iterator
from contextlib import closing

from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.pictures import has_picture, is_picture_field
from sigkit.pdf.form.values import FILLABLE, Unfit, accepted, write_value
from sigkit.pdf.form.xfa_binding import Binding, Bindings, bind
from sigkit.pdf.form.xfa_packets import DATA_SPACE, Path, read_resource, write_data
from sigkit.pdf.form.xfa_values import Datum, agrees, datum_of
from sigkit.pdf.form.xfa_xml import Element, NotUnderstood, written
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted

Bound = list[tuple[FormField, Binding]]
OF_OLD_CONTENT = frozenset({"dataNode", "contentType", "nil"})  # attributes that go when a node gets plain text


def fill_data(update: Update) -> list[Finding]:
    form, changed = update.snapshot.form, _changed_fields(update)
    try:
        bindings = bind(resource := read_resource(update.snapshot))
    except NotUnderstood as error:
        return [_warning(field, f"the XFA form cannot be read, as {error}") for field in changed]
    sharing, before = fields_by_path(form, bindings), written(resource.data)
    defaults = {binding.path: binding.default for binding in bindings.all if binding.path}
    bound = {field for fields in sharing.values() for field, _ in fields}
    findings = [_warning(field, "sigkit finds no place for it there") for field in changed if field not in bound]
    for path, fields in sharing.items():
        if not (filled := [(field, binding) for field, binding in fields if field in changed]):
            continue
        filled = [pair for pair in filled if pair[0].kind != "Btn" or form.value(pair[0])] or filled
        datum, *others = {datum_of(form, *pair) for pair in filled}
        if datum is None or others:
            cause = "it shares one value there with another field" if others else "its value has no known form there"
            findings += (_warning(field, cause) for field, _ in filled)
            continue
        _store(_made(resource.data, path, defaults), datum)
        findings += _spread(update, filled[0][0], datum, [pair for pair in fields if pair not in filled])
    if bind(resource).paths != bindings.paths:
        return [_warning(field, "a new entry there would be taken for another field's") for field in changed]
    if written(resource.data) != before:
        write_data(update, resource)
    return findings


def fields_by_path(form: Form, bindings: Bindings) -> dict[Path, Bound]:
    found: dict[Path, Bound] = {}
    for field in form.fields:
        if (binding := bindings.of(field.name)) and binding.path:
            found.setdefault(binding.path, []).append((field, binding))
    return found


def _changed_fields(update: Update) -> dict[FormField, None]:
    """In the form's order."""
    form = update.snapshot.form

    def state(own: Form, field: FormField) -> object:
        return has_picture(own, field) if is_picture_field(own, field) else own.value(field)

    with closing(update.document.open(update.document.revisions[-1])) as stored:
        before = {field: state(stored.form, field) for field in stored.form.fields if field.kind != "Sig"}
    return {field: None for field in form.fields if field.kind != "Sig" and state(form, field) != before.get(field)}


def _warning(field: FormField, cause: str) -> Finding:
    message = f"The XFA data of {quoted(field.name)} was not updated: {cause}. Acrobat may show its old value."
    return Finding("form.xfa", "warning", message, field.name)


def _made(node: Element, path: Path, defaults: dict[Path, str]) -> Element:
    """Namesakes that must stand before a new node get what their fields held without them."""
    for depth, (name, index) in enumerate(path):
        for missing in range(len(node.children(name)), index + 1):
            own = (*path[:depth], (name, missing))
            made = Element(name, node.spaces, {"xmlns": ""} if node.spaces.get("") == DATA_SPACE else {})
            if made.attributes:
                made.spaces = node.spaces | {"": ""}
            made.content += filter(None, [defaults.get(own)])
            node.content.append(made)
        node = node.children(name)[index]
    return node


def _store(node: Element, datum: Datum) -> None:
    for space, key, _ in node.properties:
        if space and key.partition(":")[2] in OF_OLD_CONTENT:
            del node.attributes[key]
    node.content.clear()
    node.content += [datum] if isinstance(datum, str) else [Element("value", node.spaces, {}, [own]) for own in datum]


def _spread(update: Update, source: FormField, datum: Datum, others: Bound) -> Iterator[Finding]:
    """Acrobat shows one value in all the fields of a node, so other viewers must too."""
    form, painter = update.snapshot.form, FieldPainter(Pens(update, None))
    for field, binding in others:
        if form.type_of(field) not in FILLABLE or agrees(form, field, binding, datum):
            continue
        is_rival = field.kind == "Btn" and datum not in (datum_of(form, field, binding), *form.states(field).values())
        if is_rival and form.value(field) is None:
            continue
        value = form.value(source) if field.kind != "Btn" else None if is_rival else datum
        try:
            write_value(update, painter, form, field, accepted(form, field, value))
        except Unfit as error:
            message = f"{quoted(field.name)} shares its XFA data with {quoted(source.name)}, but {error}."
            yield Finding("form.xfa", "warning", message, field.name)
    yield from painter.findings
