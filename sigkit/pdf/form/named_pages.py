"""Named pages (12.7.6): the pages of which copies may be added to a form."""

from typing import NamedTuple

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, items, ref_of, strays, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.pages import INHERITED


class NamedPage(NamedTuple):
    name: str
    ref: Ref
    hidden: bool


def named_pages(snapshot: Snapshot) -> list[NamedPage]:
    """Those that are what their tree says. A name that is given twice stands for no page."""
    found = [
        NamedPage(name, ref_of(page), hidden)
        for key, hidden in (("/Pages", False), ("/Templates", True))
        for title, page in leaves(entry(snapshot.root, "/Names", key))
        if isinstance(title, String) and (name := text_of(title)) and _is_usable(snapshot, page, hidden=hidden)
    ]
    by_name: dict[str, list[NamedPage]] = {}
    for named in dict.fromkeys(found):
        by_name.setdefault(named.name, []).append(named)
    return [first for first, *others in by_name.values() if not others]


def template_names(snapshot: Snapshot) -> list[str]:
    return [named.name for named in named_pages(snapshot)]


def leaves(tree: Value) -> list[tuple[Value, Value]]:
    """The keys and values of a name tree (7.9.6)."""
    found: list[tuple[Value, Value]] = []
    pending, seen = [(tree, 0)], set[Ref]()
    while pending:
        node, depth = pending.pop()
        own = {ref_of(part) for part in (node, entry(node, "/Kids"), entry(node, "/Names"))} - {DIRECT}
        if depth > limits.TREE_DEPTH or not seen.isdisjoint(own):
            continue
        seen |= own
        pairs = items(entry(node, "/Names"))
        found += zip(pairs[::2], pairs[1::2], strict=False)
        pending += [(kid, depth + 1) for kid in reversed(items(entry(node, "/Kids")))]
    return found


def _is_usable(snapshot: Snapshot, page: Value, *, hidden: bool) -> bool:
    if not isinstance(page, Dictionary) or not page.is_indirect or "/Kids" in page:
        return False
    if not hidden:
        return ref_of(page) in snapshot.pages.annotations
    return entry(page, "/Type") == Name.Template and ref_of(page) not in snapshot.pages.annotations


def inherited_by(snapshot: Snapshot, page: Ref) -> dict[str, Value]:
    """The entries that a page may have from the page tree, its own first."""
    return {key: value for key in INHERITED if (value := snapshot.pages.inherited(page, key)) is not None}


class Contents(NamedTuple):
    """What a copy of a named page has on it: all but the signatures that are signed."""

    annotations: list[Value]
    form: Form  # of its own, since the document's form need not list the fields of a hidden page
    fields: dict[Ref, FormField]  # by widget


def contents_of(snapshot: Snapshot, page: Ref) -> Contents | None:
    """None if viewers may differ on what its annotations and fields are."""
    listed = entry(snapshot.nodes[page], "/Annots")
    annotations = items(listed)
    refs = [ref for ref in map(ref_of, annotations) if ref != DIRECT]
    if not isinstance(listed, Array | None) or strays(listed) or len(set(refs)) < len(refs):
        return None
    widgets = [annotation for annotation in annotations if entry(annotation, "/Subtype") == Name.Widget]
    lines = {ref_of(widget): _line_of(widget) for widget in widgets}
    if any(DIRECT in line for line in lines.values()):
        return None
    tops = [snapshot.nodes[ref] for ref in dict.fromkeys(line[0] for line in lines.values())]
    form = Form(Dictionary(AcroForm=Dictionary(Fields=tops)), snapshot.nodes)
    snapshot.decoder.spend(len(form.parents) + len(annotations))
    fields = {widget: field for field in form.fields for widget in field.widgets if widget in lines}
    if any(ref not in fields or line != nodes_of(fields[ref], ref) for ref, line in lines.items()):
        return None
    signed = {ref for ref, field in fields.items() if isinstance(form.get(field, "/V"), Dictionary)}
    kept = [annotation for annotation in annotations if ref_of(annotation) not in signed]
    return Contents(kept, form, {ref: field for ref, field in fields.items() if ref not in signed})


def nodes_of(field: FormField, widget: Ref) -> tuple[Ref, ...]:
    """From the field's topmost ancestor down to the widget."""
    return field.chain if widget == field.ref else (*field.chain, widget)


def _line_of(widget: Value) -> tuple[Ref, ...]:
    line = [widget]
    while (parent := entry(line[-1], "/Parent")) is not None and len(line) <= limits.TREE_DEPTH + 1:
        line.append(parent)
    return tuple(map(ref_of, reversed(line)))


def prefix_of(index: int, template: str) -> str:
    """What the names of a copy's fields begin with. `index` counts pages from 0."""
    return f"P{index}.{template}."
