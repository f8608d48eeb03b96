"""Adds fields to the field tree and widgets to pages."""

from functools import cached_property

from pikepdf import Array, Dictionary, Name, String

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, integer, items, ref_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.fields import Flag, FormField
from sigkit.pdf.form.tagging import tag_widget
from sigkit.rules.changes import Box
from sigkit.rules.words import composed, quoted

DATE_FIELD = "/SigkitDateField"  # on a signature field: the name of the field that signing dates
PRINT = 4  # Table 165
_SLACK = 0.01


class FormBuilder:
    def __init__(self, update: Update) -> None:
        self.update = update
        self._snapshot = update.snapshot
        self._titles: dict[Ref, dict[str, Ref]] = {}
        self._own_lists: set[int] = set()

    def form(self) -> Value:
        """The form dictionary, marked as changed."""
        root = self._snapshot.root
        if not isinstance(entry(root, "/AcroForm"), Dictionary):
            self.update.edit_path(root).AcroForm = self.update.add(Dictionary(Fields=Array()))
        return self.update.edit_path(root, "/AcroForm")

    def set_signature_flags(self, bits: int) -> None:
        flags = integer(entry(self._snapshot.root, "/AcroForm", "/SigFlags"))
        if flags & bits != bits:
            self.form().SigFlags = flags | bits

    def add_field(self, name: str, field: Dictionary) -> None:
        """Dots in the name make a hierarchy. `field` must be indirect."""
        *path, title = parts = name.split(".")
        if not all(parts):
            raise InputError(f"{quoted(name)} is not a field name: each part between dots needs a character.")
        if len(parts) > limits.TREE_DEPTH:
            raise InputError(f"{quoted(name)} has more parts than the limit of {limits.TREE_DEPTH}.")
        parent = None
        for part in path:
            if (ref := self._children(parent).get(composed(part))) is None:
                parent = self._attach(parent, part, self.update.add(Dictionary(Kids=Array())))
            elif ref[0] < 0 or ref in self._terminals:
                raise InputError(f"{quoted(name)} cannot be added, as {quoted(part)} is a field and not a group.")
            else:
                parent = self._snapshot.nodes[ref]
        if composed(title) in self._children(parent):
            raise InputError(f"{quoted(name)} cannot be added, as there is a field or a group of that name.")
        self._attach(parent, title, field)
        self._terminals.add(ref_of(field))

    @cached_property
    def _terminals(self) -> set[Ref]:
        return {field.ref for field in self._snapshot.form.fields}

    def _children(self, parent: Value) -> dict[str, Ref]:
        if ref_of(parent) not in self._titles:
            self._titles[ref_of(parent)] = self._snapshot.form.titles_below(None if parent is None else ref_of(parent))
        return self._titles[ref_of(parent)]

    def _attach(self, parent: Value, title: str, node: Dictionary) -> Dictionary:
        node.T = String(title)
        self._children(parent)[composed(title)] = ref_of(node)
        if parent is None:
            if entry(self._snapshot.root, "/AcroForm", "/Fields") is None:
                self.form()
            self.update.edit_path(self._snapshot.root, "/AcroForm", "/Fields", kind=Array).append(node)
        else:
            node.Parent = parent
            self.update.edit_path(parent, "/Kids", kind=Array).append(node)
        return node

    def add_widget(self, page: int, box: Box | None, label: str) -> Dictionary:
        """`box` is as the page is displayed, and None for an invisible widget. Its content will stand upright."""
        pages = self._snapshot.pages
        page_ref = pages.ref_at(page)
        if page_ref[0] < 0:
            raise InputError(f"Page {page} is not an indirect object, so nothing can be put on it.")
        page_object = self._snapshot.nodes[page_ref]
        widget = Dictionary(Type=Name.Annot, Subtype=Name.Widget, F=PRINT, P=page_object, Rect=Array([0, 0, 0, 0]))
        widget = self.update.add(widget)
        if box:
            geometry = pages.geometry(page)
            _check_on_page(box, geometry.size, page, label)
            widget.Rect = Array(round(edge, 4) for edge in geometry.rect(box))
            widget.MK = Dictionary(R=geometry.rotation) if geometry.rotation else Dictionary()
        elif self._snapshot.pdfa_part == 1:  # later parts exempt a widget of no size from having an appearance
            empty = self.update.add_stream(
                b"", Type=Name.XObject, Subtype=Name.Form, BBox=Array([0, 0, 0, 0]), Resources=Dictionary()
            )
            widget.AP = Dictionary(N=empty)
        self._annotations(page, page_object).append(widget)
        # An invisible widget needs no tag, and other validators take one that is added after a signature for tampering.
        if box or not self.update.was_signed:
            tag_widget(self.update, widget, page_object, label)
        return widget

    def _annotations(self, page: int, page_object: Value) -> Value:
        """Pages may share one list, and then this page needs a copy of its own."""
        listed, nodes = ref_of(entry(page_object, "/Annots")), self._snapshot.nodes
        if listed != DIRECT and page not in self._own_lists:
            self._own_lists.add(page)
            if sum(ref_of(entry(nodes[ref], "/Annots")) == listed for ref in self._snapshot.pages.refs) > 1:
                self.update.edit(ref_of(page_object)).Annots = Array(items(page_object.Annots))
        return self.update.edit_path(page_object, "/Annots", kind=Array)

    def add_signature_field(self, name: str, page: int, box: Box | None, label: str | None = None) -> FormField:
        widget = self.add_widget(page, box, label or name)
        widget.FT = Name.Sig
        if label:
            widget.TU = String(label)
        self.add_field(name, widget)
        return FormField(name, (ref_of(widget),), (ref_of(widget),), "Sig")

    def set_flag(self, field: FormField, flag: Flag, on: bool = True) -> None:
        flags = self._snapshot.form.flags(field)
        if (flag in flags) != on:
            self.update.edit(field.ref).Ff = int(flags ^ flag)


def _check_on_page(box: Box, size: tuple[float, float], page: int, label: str) -> None:
    x1, y1, x2, y2 = box
    corners = f"[{', '.join(f'{edge:g}' for edge in box)}]"
    if not (x1 < x2 and y1 < y2):
        raise InputError(
            f"The box {corners} of {quoted(label)} has no area. Give its lower left corner, then its upper right."
        )
    if min(x1, y1) < -_SLACK or x2 > size[0] + _SLACK or y2 > size[1] + _SLACK:
        raise InputError(
            f"The box {corners} of {quoted(label)} lies off page {page}, which is {size[0]:g} by {size[1]:g} points."
        )
