"""Adds pages from the templates that a document holds (12.7.6)."""

from collections.abc import Sequence

from pikepdf import Array, Dictionary, Name

from sigkit.audit.writing import check_update, stop_on_errors
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import Ref, Value, entries, entry, items, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.named_pages import Contents, NamedPage, contents_of, inherited_by, named_pages, nodes_of, prefix_of
from sigkit.pdf.form.tagging import tag_widget
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted

_SPAWNING = ("Form", "SpawnTemplate")  # Table 255
_NOT_COPIED = ("/Annots", "/StructParents", "/B")
_LINKS = ("/Parent", "/Popup", "/IRT")


def add_named_pages(document: Document, names: Sequence[str]) -> list[Finding]:
    """Appends an update with a copy of each template at the end of the document."""
    update = Update(document)
    builder, count = FormBuilder(update), len(update.snapshot.pages)
    chosen = [_template(update.snapshot, name) for name in names]
    for index, (named, contents) in enumerate(chosen, count):
        page = _add_page(update, named, index)
        copies = _copy_annotations(update, contents, page)
        _add_fields(builder, contents, copies, prefix_of(index, named.name))
        # A page without Tabs would be given one, and differ from its template.
        for widget, field in contents.fields.items() if "/Tabs" in page else ():
            tag_widget(update, copies[widget], page, text_of(contents.form.get(field, "/TU")) or field.name)
    tail = update.render()
    findings = check_update(update, tail, right=_SPAWNING)
    stop_on_errors(findings, "add the page")
    document.append(tail.data)
    return [finding for finding in findings if finding not in document.notes]


def _template(snapshot: Snapshot, name: str) -> tuple[NamedPage, Contents]:
    held = named_pages(snapshot)
    named = next((one for one in held if composed(one.name) == composed(name)), None)
    if named is None:
        raise snapshot.form.unknown(name, [one.name for one in held], "page template")
    contents = contents_of(snapshot, named.ref)
    if contents is None or any(entry(snapshot.nodes[one.chain[0]], "/T") is None for one in contents.fields.values()):
        raise InputError(f"The page template {quoted(name)} cannot be copied, as its fields or comments are damaged.")
    return named, contents


def _add_page(update: Update, named: NamedPage, index: int) -> Dictionary:
    snapshot = update.snapshot
    own = {key: value for key, value in entries(snapshot.nodes[named.ref]).items() if key not in _NOT_COPIED}
    page = update.add(Dictionary(own | inherited_by(snapshot, named.ref)))
    top = update.edit_path(snapshot.root, "/Pages")
    for key, neutral in (("/Rotate", 0), ("/CropBox", entry(page, "/MediaBox"))):
        if key in top and key not in page and neutral is not None:
            page[key] = neutral
    page.Type, page.Parent = Name.Page, top
    update.edit_path(top, "/Kids", kind=Array).append(page)
    top.Count = index + 1
    return page


def _copy_annotations(update: Update, contents: Contents, page: Dictionary) -> dict[Ref, Dictionary]:
    """With the fields above the widgets. Each copy is given by its original."""
    nodes = update.snapshot.nodes
    refs = [ref_of(annotation) for annotation in contents.annotations if annotation.is_indirect]
    refs += [ref for widget, field in contents.fields.items() for ref in nodes_of(field, widget)]
    copies = {ref: update.add(_duplicate(update, nodes[ref])) for ref in dict.fromkeys(refs)}
    listed = [copies[ref_of(one)] if one.is_indirect else _duplicate(update, one) for one in contents.annotations]
    for copy in (*copies.values(), *(copy for copy in listed if not copy.is_indirect)):
        for key in _LINKS:
            if (target := ref_of(entry(copy, key))) in copies:
                copy[key] = copies[target]
        if "/Kids" in copy:
            copy.Kids = Array([copies[ref] for ref in map(ref_of, items(copy.Kids)) if ref in copies])
    for copy in listed:
        copy.P = page
    if listed:
        page.Annots = Array(listed)
    return copies


def _duplicate(update: Update, node: Value) -> Dictionary:
    copy = Dictionary({key: value for key, value in entries(node).items() if key not in ("/StructParent", "/P")})
    for key in ("/AP", "/MK"):
        if isinstance(entry(node, key), Dictionary):
            copy[key] = _own(update, node[key], nested=key == "/AP")
    return copy


def _own(update: Update, value: Value, *, nested: bool = False) -> Value:
    """Filling and viewers write into these dictionaries, so a copy cannot share them. It shares the streams."""
    if not isinstance(value, Dictionary):
        return value
    copy = Dictionary({key: _own(update, item) if nested else item for key, item in entries(value).items()})
    return update.add(copy) if value.is_indirect else copy


def _add_fields(builder: FormBuilder, contents: Contents, copies: dict[Ref, Dictionary], prefix: str) -> None:
    for top in dict.fromkeys(field.chain[0] for field in contents.fields.values()):
        builder.add_field(f"{prefix}{text_of(copies[top].T)}", copies[top])
