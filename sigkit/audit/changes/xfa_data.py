"""Explains a change to XFA by the values of the fields. Nothing but the data may differ."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sigkit.audit.changes.new_fields import follows_tree
from sigkit.audit.step import Step
from sigkit.pdf.file.objects import entry, name_of
from sigkit.pdf.form.adobe import has_xfa, is_dynamic
from sigkit.pdf.form.xfa_binding import Bindings, bind
from sigkit.pdf.form.xfa_filling import OF_OLD_CONTENT, Bound, fields_by_path
from sigkit.pdf.form.xfa_packets import DATA_SPACE, Path, Resource, nodes_below, read_resource
from sigkit.pdf.form.xfa_values import Datum, agrees, datum_in
from sigkit.pdf.form.xfa_xml import SPACE, Element, NotUnderstood
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.words import quoted

_UNEXPLAINED = "no field explains the change to its data"


def data_changes(step: Step, is_locked: Callable[[str], bool], of_fields: list[Change]) -> Iterator[Change]:
    try:
        if not has_xfa(step.old) or not has_xfa(step.new):
            raise NotUnderstood("it was added or removed")
        old, new = read_resource(step.old), read_resource(step.new)
        if _surroundings(old) != _surroundings(new) or is_dynamic(step.old) != is_dynamic(step.new):
            raise NotUnderstood("more than its data differs")
        if any(
            node.tag == "xfa:datasets" and node is not side.datasets
            for side in (old, new)
            for node in side.document.descendants()
        ):
            raise NotUnderstood("some readers would take another element for its data")
        changes, is_same = [*of_fields], old.data.meaning() == new.data.meaning()
        for change in () if is_same else _explained(step, old, new, is_locked, of_fields):
            changes.append(change)
            yield change
        yield from _of_namesakes(
            step, old, new, {change.field for change in changes if change.kind == Kind.FIELD_FILLED}
        )
    except NotUnderstood as error:
        yield step.change(Kind.OTHER, f"the XFA form changed ({error})")


def _of_namesakes(step: Step, old: Resource, new: Resource, reported: set[str | None]) -> Iterator[Change]:
    """For a field without a value, pdf.js shows the first entry of its own name, whatever the template binds.

    It reads XML in its own way, so text that a field shows like this may change with any rewriting.
    """
    form, (before, after) = step.new.form, map(_texts_by_name, (old, new))
    for field in (field for field in form.fields if field.kind != "Sig" and field.name not in reported):
        name = field.name.rpartition(".")[2].partition("[")[0]
        has_state = form.type_of(field) == "checkbox" and all(
            name_of(entry(form.nodes[ref], "/AS")) for ref in field.widgets
        )
        is_found = name in before or name in ("#text", "#cdata-section")  # as a DOM names what is no element
        may_differ = before.get(name) != after.get(name) or (is_found and not has_state)
        has_value = form.inherited(field, "/V") is not None and all(follows_tree(step.new, ref) for ref in field.chain)
        if may_differ and not has_value:
            description = f"the XFA data that some viewers show in the empty {quoted(field.name)} was written anew"
            yield step.change(
                Kind.FIELD_FILLED, description, field=field.name, places=step.new.pages.places(*field.widgets)
            )


def _texts_by_name(resource: Resource) -> dict[str, list[str]]:
    """Names that have no text anywhere are left out."""
    texts: dict[str, list[str]] = {}
    for node in resource.datasets.descendants():
        texts.setdefault(node.tag, []).append("".join(part.text for part in (node, *node.descendants())))
    return {name: found for name, found in texts.items() if any(found)}


def _surroundings(resource: Resource) -> object:
    """All but the data. iText writes the template again, with the same meaning."""
    root = resource.document.children()[0]
    names = [name for name in resource.names if name != "datasets"]
    packets = _without(root, resource.datasets), _without(resource.datasets, resource.data)
    return names, _without(resource.document, root), packets, _without(resource.data, *resource.data.children())


def _without(element: Element, *left_out: Element) -> object:
    """And without the white space between its children."""
    gone = set(left_out)
    kept = [part for part in element.content if (part.strip(SPACE) if isinstance(part, str) else part not in gone)]
    return replace(element, content=kept).meaning()


def _explained(
    step: Step, old: Resource, new: Resource, is_locked: Callable[[str], bool], of_fields: list[Change]
) -> Iterator[Change]:
    bindings = bind(old)
    sharing = fields_by_path(step.new.form, bindings)
    defaults: dict[Path, set[str]] = {}
    for binding in bindings.all:
        if binding.path:
            defaults.setdefault(binding.path, set()).add(binding.default)
    before, after = (dict(nodes_below(resource.data, defaults)) for resource in (old, new))
    reported = {change.field for change in of_fields if change.kind == Kind.FIELD_FILLED}
    is_filled = False
    for path in (path for path in defaults if _meaning(before.get(path)) != _meaning(after.get(path))):
        unset = min(defaults[path]) if len(defaults[path]) == 1 else None
        was, now = (datum_in(nodes[path]) if path in nodes else unset for nodes in (before, after))
        is_plain = path in after and now is not None and _keeps_markup(before.get(path), after[path], was != now)
        if not is_plain or was != now:
            is_filled = True
            fields = sharing.get(path, [])
            yield from _of_value(step, fields, (was, now if is_plain else None), is_locked, reported)
    _check_structure(before, after, bindings, set(defaults))
    _check_bindings(step, bindings, bind(new), is_locked)
    if not is_filled and before.keys() != after.keys():
        yield step.change(Kind.METADATA, "the XFA data got entries for values that the form had already")


def _meaning(node: Element | None) -> object:
    return node and node.meaning()


def _keeps_markup(old: Element | None, new: Element, is_refilled: bool) -> bool:
    if old is None:
        return not new.properties and _is_local(new)
    dropped = {key.partition(":")[2] for _, key, _ in old.properties - new.properties}
    stale = any(key.endswith((":nil", ":contentType")) and value != "false" for _, key, value in new.properties)
    is_same = (old.tag, old.space) == (new.tag, new.space) and new.properties <= old.properties
    return is_same and not stale and (not dropped or (is_refilled and dropped <= OF_OLD_CONTENT))


def _is_local(node: Element) -> bool:
    """Readers skip a node in some namespaces."""
    return node.tag == node.name and ("xmlns" not in node.attributes or not node.space)


def _of_value(
    step: Step,
    fields: Bound,
    data: tuple[Datum | None, Datum | None],
    is_locked: Callable[[str], bool],
    reported: set[str | None],
) -> Iterator[Change]:
    form, (was, now) = step.new.form, data
    agreeing = {field for field, binding in fields if now is not None and agrees(form, field, binding, now)}
    if not fields:
        yield step.change(Kind.OTHER, f"the XFA form changed ({_UNEXPLAINED})")
    for field, _ in fields:
        name, places = field.name, step.new.pages.places(*field.widgets)
        if name in reported and field in agreeing:
            continue
        outcome = "something that is no plain value" if now is None else shown(now)
        description = f"the XFA data of {quoted(name)} was set to {outcome}"
        is_rival = field.kind == "Btn" and form.value(field) is None  # another button of its group is on
        is_fill = is_locked(name) or field in agreeing or (agreeing and (name not in reported or is_rival))
        if not is_fill:
            description += ", which is not the field's value"
        kind = Kind.FIELD_FILLED if is_fill else Kind.FIELD_CHANGED
        yield step.change(kind, description, field=name, old=was or None, new=now or None, places=places)


def _check_structure(
    before: dict[Path, Element], after: dict[Path, Element], bindings: Bindings, values: set[Path]
) -> None:
    """Nodes keep their order, and none goes. A new one is a value or a group that the template asks for."""
    if [path for path in after if path in before] != list(before):
        raise NotUnderstood("entries of its data were removed or put in another order")
    for path, node in after.items():
        if path in values:
            continue
        old = before.get(path)
        if path not in bindings.groups:
            is_same = old is not None and _outline(old) == _outline(node)
        else:
            is_same = _group(node) == _group(old or Element(node.tag, node.spaces)) and bool(old or _is_local(node))
        if not is_same:
            raise NotUnderstood(_UNEXPLAINED)


def _outline(node: Element) -> object:
    """Without its children, which are compared in their turn. White space counts in a value and in rich text."""
    is_text = not node.children() or node.text.strip(SPACE) or node.space == "http://www.w3.org/1999/xhtml"
    return node.meaning() if is_text else _without(node, *node.children())


def _group(node: Element) -> object:
    """A group may say that it is one, which matters only while it is empty."""
    marks = {key for space, key, value in node.properties if (space, value) == (DATA_SPACE, "dataGroup")}
    kept = {key: value for key, value in node.attributes.items() if key not in marks or not key.endswith(":dataNode")}
    return _without(replace(node, attributes=kept), *node.children())


def _check_bindings(step: Step, old: Bindings, new: Bindings, is_locked: Callable[[str], bool]) -> None:
    if is_dynamic(step.old):
        raise NotUnderstood("it is dynamic, so its data may change its pages")
    if old.paths != new.paths:
        raise NotUnderstood("its fields would take their values from other entries")
    form = step.new.form
    for field in form.fields:
        binding = old.of(field.name)
        if binding and binding.path is None and field.kind != "Sig" and is_locked(field.name):
            raise NotUnderstood(f"there is no telling which entry of its data the locked {quoted(field.name)} shows")
