"""Pages that an update adds from a template of the revision before (12.7.6, Table 254).

A page that is not found equal to a template is left to `pages`, and its fields to `new_fields`, which forbid them.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

from pikepdf import Array, Name

from sigkit.audit.changes.fields import FILLING
from sigkit.audit.changes.new_fields import follows_tree, is_plain_name, is_visible
from sigkit.audit.changes.pages import page_differences
from sigkit.audit.changes.resources import borrows_from_page
from sigkit.audit.changes.wrapped import wraps_template
from sigkit.audit.compare import names_drawn
from sigkit.audit.ink import ink_places, lacks_bounds
from sigkit.audit.step import Step
from sigkit.audit.styles import has_plain_style
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, items, name_of, ref_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import FormField
from sigkit.pdf.form.named_pages import Contents, NamedPage, contents_of, named_pages, nodes_of, prefix_of
from sigkit.pdf.form.pages import INHERITED
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.words import quoted

_MAY_BE_LEFT_OUT = ("/StructParents", "/B")  # they tie the template to tags and article threads
_BETWEEN_ANNOTATIONS = ("/Popup", "/IRT", "/Parent")
_OF_THE_TREE = frozenset({"/T", "/Kids", "/Parent"})
_COST_OF_TRYING = 10


def template_changes(step: Step, is_locked: Callable[[str], bool]) -> list[Change]:
    """It also notes in `step` which pages and fields it has accounted for."""
    before, after = step.old.pages, step.new.pages
    if len(after) <= len(before):
        return []
    templates = [(named, found) for named in named_pages(step.old) if (found := contents_of(step.old, named.ref))]
    added = {widget: field for field in step.added_fields for widget in field.widgets}
    changes: list[Change] = []
    for number, ref in enumerate(after.refs, 1):
        if ref in before.annotations or ref not in step.referrers.fresh:
            continue
        candidates = (_Copy(step, named, contents, number, added) for named, contents in templates)
        if copy := next((candidate for candidate in candidates if candidate.is_faithful()), None):
            step.copied_pages.add(ref)
            step.copied_fields.update(copy.fields)
            step.compare.replaced.update(copy.originals)
            changes += copy.changes(is_locked)
    return changes


class _Copy:
    """A new page, held against one template. `added` has the update's new fields, by widget."""

    def __init__(
        self, step: Step, named: NamedPage, contents: Contents, number: int, added: dict[Ref, FormField]
    ) -> None:
        self._step, self._named, self._contents, self._number, self._added = step, named, contents, number, added
        self._page = step.new.pages.refs[number - 1]
        self._twins: dict[Ref, Ref] = {}  # from the template's annotations and field nodes to the copy's
        self._filled: set[Ref] = set()  # nodes of the copy
        self.fields: dict[FormField, FormField] = {}  # from the copy's to the template's

    @property
    def originals(self) -> set[Ref]:
        return {self._named.ref, *self._twins}

    def is_faithful(self) -> bool:
        self._step.new.decoder.spend(_COST_OF_TRYING + len(self._contents.annotations))
        return (
            self._is_same_page()
            and self._lists_own_annotations()
            and self._pair_nodes()
            and self._are_renamed()
            and all(self._is_same_annotation(*pair) for pair in self._pairs if pair[1] not in self._added)
            and all(self._is_same_node(was, now) for was, now in self._twins.items() if self._is_of_a_field(was))
            and all(map(self._stays_in_its_box, self.fields))
        )

    @cached_property
    def _pairs(self) -> list[tuple[Value, Ref]]:
        return list(zip(self._contents.annotations, self._step.new.pages.annotations[self._page], strict=False))

    def _is_of_a_field(self, original: Ref) -> bool:
        return original in self._contents.form.parents

    def _is_same_page(self) -> bool:
        step, was, now = self._step, self._named.ref, self._page
        new = step.new.nodes[now]
        skip = ["/Type", "/Parent", *(key for key in _MAY_BE_LEFT_OUT if key not in new)]
        if name_of(entry(new, "/TemplateInstantiated")) == self._named.name:  # Table 30
            skip.append("/TemplateInstantiated")
        if entry(new, "/Type") != Name.Page or new.Type.is_indirect:
            return False
        if differences := page_differences(step, was, now, skip):
            return differences == {"/Contents", "/Resources"} and self._is_wrapped()
        if step.old.pages.ancestors(was) == step.new.pages.ancestors(now):
            return True
        return not _depends_on_its_place(step.old, was) and not _depends_on_its_place(step.new, now)

    def _is_wrapped(self) -> bool:
        step, was, now = self._step, self._named.ref, self._page
        above = ((side, ref) for side, page in ((step.old, was), (step.new, now)) for ref in side.pages.ancestors(page))
        are_own = all("/Resources" not in side.nodes[ref] for side, ref in above)
        is_placed_alike = not _depends_on_its_place(step.old, was) and not _depends_on_its_place(step.new, now)
        return are_own and is_placed_alike and wraps_template(step, was, now) and not borrows_from_page(step, was, now)

    def _lists_own_annotations(self) -> bool:
        """After the template's may come the widgets of new signature fields, which are judged as on any page."""
        new, count = self._step.new, len(self._contents.annotations)
        refs, listed = new.pages.annotations[self._page], entry(new.nodes[self._page], "/Annots")
        return (
            isinstance(listed, Array | None)
            and count <= len(set(refs)) == len(items(listed))
            and all(ref[0] < 0 or ref in self._step.referrers.fresh for ref in refs)
            and all(new.pages.showing[ref] == (self._number,) for ref in refs)
            and all(ref in self._added and self._added[ref].kind == "Sig" for ref in refs[count:])
        )

    def _pair_nodes(self) -> bool:
        """One to one, from each widget upwards. What stands above the template's nodes may only give a name."""
        new, above = self._step.new, set[Ref]()
        for old, now in self._pairs:
            source, field = self._contents.fields.get(ref_of(old)), self._added.get(now)
            if source is None or field is None:
                if source is not None or now in new.form.parents or self._is_of_a_field(ref_of(old)):
                    return False
                self._twins.update({ref_of(old): now} if old.is_indirect else {})
                continue
            originals, line = nodes_of(source, ref_of(old)), nodes_of(field, now)
            groups, copies = line[: -len(originals)], line[-len(originals) :]
            if len(copies) < len(originals) or not all(ref[0] > 0 and follows_tree(new, ref) for ref in line):
                return False
            if any(self._twins.setdefault(was, ref) != ref for was, ref in zip(originals, copies, strict=True)):
                return False
            if self.fields.setdefault(field, source) != source:
                return False
            above.update(groups)
        return len(set(self._twins.values())) == len(self._twins) and all(_is_bare_group(new, ref) for ref in above)

    def _are_renamed(self) -> bool:
        """As Acrobat's scripts do it, or as an imported FDF page does (Annex J)."""
        name = self._named.name
        return any(
            all(field.name == prefix + source.name for field, source in self.fields.items())
            for prefix in (prefix_of(self._number - 1, name), prefix_of(self._number, f"{name}_0"))
        )

    def _differences(self, old: Value, new: Value, skip: frozenset[str] = frozenset()) -> set[str]:
        if entry(new, "/P") is not None and ref_of(new.P) != self._page:
            return {"/P"}
        if entry(new, "/StructParent") is None or type(new.StructParent) is int:  # `tags` judges what it leads to
            skip |= {"/StructParent"}
        return self._step.compare.differing(old, new, {"/P", *skip}) | self._step.compare.nulled(old, new)

    def _is_same_annotation(self, old: Value, now: Ref) -> bool:
        new = self._step.new.nodes[now]
        links = {key: twin for key in _BETWEEN_ANNOTATIONS if (twin := self._twins.get(ref_of(entry(old, key))))}
        are_linked = all(ref_of(entry(new, key)) == twin for key, twin in links.items())
        return are_linked and not self._differences(old, new, frozenset(links))

    def _is_same_node(self, was: Ref, now: Ref) -> bool:
        old, new = self._step.old.nodes[was], self._step.new.nodes[now]
        if now not in self._step.referrers.fresh or any((key in old) != (key in new) for key in ("/T", "/Kids")):
            return False
        kids = [self._twins[ref] for ref in map(ref_of, items(entry(old, "/Kids"))) if ref in self._twins]
        if kids != [*map(ref_of, items(entry(new, "/Kids")))] or ("/T" in new and not is_plain_name(new.T)):
            return False
        if differences := self._differences(old, new, _OF_THE_TREE):
            self._filled.add(now)
        return differences <= FILLING

    def _is_filled(self, field: FormField) -> bool:
        return not self._filled.isdisjoint((*field.chain, *field.widgets))

    def _stays_in_its_box(self, field: FormField) -> bool:
        """The form's own text style may be later than the signature, so it is held to the rules of filling too."""
        form, paintings = self._step.new.form, self._step.paintings(self._step.new)
        is_filled = self._is_filled(field)
        if field.kind == "Sig":
            return not is_filled
        for ref in field.widgets:
            is_signed_style = not is_filled and any("/DA" in form.nodes[node] for node in nodes_of(field, ref))
            if not is_signed_style and not has_plain_style(paintings, ref, form.for_widget(field, ref, "/DA")):
                return False
        return not (is_filled and any(lacks_bounds(paintings, ref) for ref in field.widgets))

    def changes(self, is_locked: Callable[[str], bool]) -> Iterator[Change]:
        step, number, kind = self._step, self._number, Kind.PAGE_FROM_TEMPLATE
        origin = f"the form's page template {quoted(self._named.name)}"
        yield step.change(kind, f"page {number} was added from {origin}", page=number)
        for field, source in self.fields.items():
            if is_locked(field.name):
                description = f"the field {quoted(field.name)} was added with page {number}"
                yield step.change(kind, description, field=field.name, page=number)
            elif source.name in step.old.form.names and is_locked(source.name):
                description = f"{quoted(source.name)} was copied to page {number}"
                yield step.change(kind, description, field=source.name, page=number)
            if self._is_filled(field):
                yield self._filling(field, source)

    def _filling(self, field: FormField, source: FormField) -> Change:
        step, name = self._step, quoted(field.name)
        was, now = self._contents.form.value(source), step.new.form.value(field)
        description = f"{name} changed from {shown(was)} to {shown(now)}"
        if was == now:
            description = f"the appearance of {name} changed while its value stayed {shown(now)}"
        seen = [ref for ref in field.widgets if is_visible(step, step.new, ref)]
        places = tuple(place for ref in seen for place in ink_places(step.paintings(step.new), ref, self._number))
        return step.change(Kind.FIELD_FILLED, description, field=field.name, old=was, new=now, places=places)


def _is_bare_group(snapshot: Snapshot, ref: Ref) -> bool:
    node = snapshot.nodes[ref]
    kids = items(entry(node, "/Kids"))
    snapshot.decoder.spend(len(kids))
    are_fields = all(ref_of(kid) != DIRECT and entry(kid, "/T") is not None for kid in kids)
    is_bare = {key for key, _ in node.items()} == entries(node).keys() <= _OF_THE_TREE
    return is_bare and are_fields and is_plain_name(entry(node, "/T")) and ref not in snapshot.pages.showing


def _depends_on_its_place(snapshot: Snapshot, page: Ref) -> bool:
    """pdf.js adds the resources of all branches above to a page's own, and ends an inheritance at a null."""
    node, branches = snapshot.nodes[page], [snapshot.nodes[ref] for ref in snapshot.pages.ancestors(page)]
    if any(value is None and key in INHERITED for branch in branches for key, value in branch.items()):
        return True
    own = snapshot.pages.inherited(page, "/Resources")
    offered = {
        name
        for branch in branches
        for kind, members in entries(entry(branch, "/Resources")).items()
        for name in entries(members)
        if entry(own, kind, name) is None
    }
    return bool(offered) and not offered.isdisjoint(names_drawn(node, snapshot.decoder) | DEFAULT_SPACES)
