"""The page templates of a sigkit template, written into a PDF as named pages (12.7.6) and read back."""

from collections.abc import Collection, Iterator

from pikepdf import Array, Dictionary, Name, String

from sigkit.errors import InputError
from sigkit.pdf.file.objects import Ref, Value, entries, entry, integer, items, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.named_pages import NamedPage, contents_of, inherited_by, leaves, named_pages, nodes_of
from sigkit.pdf.form.pages import Pages
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed, quoted
from sigkit.templates.model import Field, PageTemplate, SignatureField, Template

_TREES = {False: "/Pages", True: "/Templates"}


def declare_pages(builder: FormBuilder, template: Template) -> list[Finding]:
    """Runs when the fields have been made."""
    if not template.page_templates:
        return []
    update, snapshot = builder.update, builder.update.snapshot
    form, pages = Form(snapshot.root, snapshot.nodes), Pages(snapshot.root, snapshot.nodes)
    hidden = {pages.resolve(spec.page) for spec in template.page_templates if spec.hidden}
    held, taken = named_pages(snapshot), set[int]()
    declared = []
    for spec in template.page_templates:
        number = pages.resolve(spec.page)
        named = NamedPage(spec.name, pages.refs[number - 1], spec.hidden)
        if named in held:
            continue
        faults = [*_naming_faults(update, spec), *_page_faults(snapshot, form, pages, named)]
        faults += _hiding_faults(template, form, pages, number, hidden) if spec.hidden else ()
        if number in taken or any(one.ref == named.ref for one in held):
            faults.append(f"page {number} is a page template already")
        if faults:
            raise InputError(f"The page template {quoted(spec.name)} cannot be made: {faults[0]}.")
        _enter(update, named)
        taken.add(number)
        declared.append(named)
    for named in declared:
        if named.hidden:
            _take_fields_out(update, pages.annotations[named.ref])
            _take_page_out(update, named.ref)
    return []


def _naming_faults(update: Update, spec: PageTemplate) -> Iterator[str]:
    if update.was_signed:
        yield "the document is signed, and a page template must be there before the first signature"
    if not spec.name.strip() or "." in spec.name or not spec.name.isprintable():
        yield "its name becomes part of field names, so it needs plain characters and no dot"
    trees = (entry(update.snapshot.root, "/Names", key) for key in _TREES.values())
    if any(composed(text_of(title) or "") == composed(spec.name) for tree in trees for title, _ in leaves(tree)):
        yield "another one has that name"


def _page_faults(snapshot: Snapshot, form: Form, pages: Pages, named: NamedPage) -> Iterator[str]:
    if named.ref[0] < 0 or contents_of(snapshot, named.ref) is None:
        yield "its page, or a field or comment on it, is damaged"
    calculated = set(map(ref_of, items(entry(form.dictionary, "/CO"))))
    for field in _fields_on(form, pages.annotations[named.ref]):
        if field.kind == "Sig" and (named.hidden or pages.places(*field.widgets)):
            yield f"the signature field {quoted(field.name)} is on its page"
        if field.ref in calculated:
            yield f"{quoted(field.name)} is calculated, and its copies would not be"


def _hiding_faults(template: Template, form: Form, pages: Pages, number: int, hidden: Collection[int]) -> Iterator[str]:
    """The template also serves `verify`, so its page numbers must hold without the hidden pages."""
    if len(hidden) == len(pages):
        yield "the document would have no page left"
    own = _fields_on(form, pages.annotations[pages.refs[number - 1]])
    used = [part for spec in template.fields for part in spec.sum or ()]
    used += [spec.date_field for spec in template.signatures if spec.date_field]
    used += [name for spec in template.signatures if spec.lock for name in spec.lock.include or ()]
    for field in own:
        if any(pages.showing.get(widget) != (number,) for widget in field.widgets):
            yield f"{quoted(field.name)} is also on another page"
        if composed(field.name) in map(composed, used):
            yield f"a sum or a signature names {quoted(field.name)}, which would leave the form"
    for name, page in _pages_used(template):
        if pages.resolve(page) not in hidden and (page > number or 0 < -page > len(pages) - number):
            advice = "Put hidden pages last, and count the others from 1"
            yield f"hiding page {number} would change the page number of {quoted(name)}. {advice}"


def _pages_used(template: Template) -> Iterator[tuple[str, int]]:
    yield from ((spec.name, spec.page) for spec in template.page_templates)
    for spec in list[Field | SignatureField]([*template.fields, *template.signatures]):
        buttons = spec.buttons if isinstance(spec, Field) else None
        for choice in (spec.page, *(button.page for button in buttons or ())):
            numbers = [choice] if isinstance(choice, int) else [] if isinstance(choice, str | None) else choice
            yield from ((spec.name, number) for number in numbers)


def _fields_on(form: Form, annotations: Collection[Ref]) -> list[FormField]:
    listed = set(annotations)
    return [field for field in form.fields if not listed.isdisjoint(field.widgets)]


def _enter(update: Update, named: NamedPage) -> None:
    root, key = update.snapshot.root, _TREES[named.hidden]
    pairs = [pair for pair in leaves(entry(root, "/Names", key)) if isinstance(pair[0], String)]
    pairs.append((String(named.name), update.snapshot.nodes[named.ref]))
    pairs.sort(key=lambda pair: bytes(pair[0]))
    update.edit_path(root, "/Names")[key] = update.add(Dictionary(Names=[part for pair in pairs for part in pair]))


def _take_fields_out(update: Update, annotations: Collection[Ref]) -> None:
    """A group that also has fields on other pages stays, and the page gets one of its own."""
    root, nodes = update.snapshot.root, update.snapshot.nodes
    form = Form(root, nodes)
    own = _fields_on(form, annotations)
    leaving = {ref for field in own for widget in field.widgets for ref in nodes_of(field, widget)}
    staying = {ref for field in set(form.fields).difference(own) for ref in field.chain}

    def split(kids: Value) -> list[Value]:
        """Leaves in the list what stays, and gives what goes."""
        gone = [detached(kid) for kid in items(kids) if ref_of(kid) in leaving]
        _drop(kids, leaving - staying)
        return gone

    def detached(node: Value) -> Value:
        if ref_of(node) not in staying:
            return node
        group = update.add(Dictionary({key: value for key, value in entries(node).items() if key != "/Parent"}))
        group.Kids = Array(split(update.edit_path(node, "/Kids", kind=Array)))
        for kid in items(group.Kids):
            update.edit(ref_of(kid)).Parent = group
        return group

    if own:
        split(update.edit_path(root, "/AcroForm", "/Fields", kind=Array))


def _take_page_out(update: Update, ref: Ref) -> None:
    snapshot, page = update.snapshot, update.edit(ref)
    for key, value in inherited_by(snapshot, ref).items():
        page[key] = value
    gone = {ref}
    for above in snapshot.pages.ancestors(ref):
        branch = update.edit(above)
        _drop(update.edit_path(branch, "/Kids", kind=Array), gone)
        branch.Count = integer(entry(branch, "/Count")) - 1
        gone = set() if len(branch.Kids) else {above}
    page.Type = Name.Template
    for key in {"/Parent", "/B"}.intersection(page.keys()):
        del page[key]


def _drop(array: Value, refs: Collection[Ref]) -> None:
    for index in reversed(range(len(array))):
        if ref_of(array[index]) in refs:
            del array[index]


def is_on_hidden_template(template: Template, spec: Field | SignatureField, snapshot: Snapshot) -> bool:
    """Whether `prepare` has taken this field out of the form, together with its page."""
    wanted = {composed(one.name) for one in template.page_templates if one.hidden}
    if not wanted or snapshot.form.named(spec.name):
        return False
    held = (named for named in named_pages(snapshot) if named.hidden and composed(named.name) in wanted)
    return any((contents := contents_of(snapshot, named.ref)) and contents.form.named(spec.name) for named in held)


def exported_pages(snapshot: Snapshot) -> list[dict[str, object]]:
    """A hidden one has no page number, so a template cannot describe it."""
    refs = snapshot.pages.refs
    return [{"name": one.name, "page": refs.index(one.ref) + 1} for one in named_pages(snapshot) if not one.hidden]
