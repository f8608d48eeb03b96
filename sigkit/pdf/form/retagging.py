"""Hands a widget's place in the structure tree to the page content that replaces it (ISO 32000-1 14.7.4, 14.8.5.6)."""

from functools import cached_property

from pikepdf import Array, Dictionary, Name, NumberTree

from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, integer, items, name_of, ref_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.tagging import kids_of

ARTIFACT = "/Artifact BMC"


class Retagger:
    """Edits in memory, for a file that will be written anew."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._root = snapshot, entry(snapshot.root, "/StructTreeRoot")

    def replace(self, widget: Ref, page: Value, attributes: Dictionary | None) -> str:
        """The operator that begins its marked content. `attributes` say what kind of field it was."""
        if (element := self._owners.get(widget)) is None:
            return ARTIFACT if isinstance(self._root, Dictionary) else "/Span BMC"
        marks = self._marks_of(page)
        mark = Dictionary(Type=Name.MCR, Pg=page, MCID=len(marks))
        marks.append(element)
        element.K = Array([mark if _points_to(kid) == widget else kid for kid in kids_of(element)])
        if attributes is not None:
            if "/Alt" in element:  # it would be read out in place of the value
                attributes.Desc = element.Alt
                del element["/Alt"]
            own = entry(element, "/A")
            element.A = attributes if own is None else Array([*(items(own) or [own]), attributes])
        elif entry(element, "/S") == Name.Form and "/Alt" in element:
            element.S = Name.Figure
        return f"/Span <</MCID {mark.MCID}>> BDC"

    def forget(self, widget: Ref) -> None:
        """Removes what is left of its tag."""
        if not isinstance(self._root, Dictionary):
            return
        key = entry(self._snapshot.nodes[widget], "/StructParent")
        if (element := self._owners.get(widget)) is None:
            return
        if isinstance(key, int) and key in self._parents and ref_of(self._parents[key]) == ref_of(element):
            del self._parents[key]
        element.K = Array([kid for kid in kids_of(element) if _points_to(kid) != widget])
        if not len(element.K) and isinstance(parent := entry(element, "/P"), Dictionary):
            parent.K = Array([kid for kid in kids_of(parent) if ref_of(kid) != ref_of(element)])

    @cached_property
    def _owners(self) -> dict[Ref, Value]:
        owners: dict[Ref, Value] = {}
        seen, due = set(), kids_of(self._root)
        while due:
            if (ref := ref_of(element := due.pop())) != DIRECT and ref not in seen:
                seen.add(ref)
                kids = kids_of(element)
                owners |= {target: element for kid in kids if (target := _points_to(kid))}
                due += kids
        return owners

    @cached_property
    def _parents(self) -> NumberTree:
        tree = entry(self._root, "/ParentTree")
        if not isinstance(tree, Dictionary) or not ("/Nums" in tree or "/Kids" in tree):
            tree = Dictionary(Nums=Array())
        self._root.ParentTree = tree if tree.is_indirect else self._snapshot.pdf.make_indirect(tree)
        return NumberTree(self._root.ParentTree)

    def _marks_of(self, page: Value) -> Value:
        """The elements that own the page's marked content, by its identifiers."""
        key = entry(page, "/StructParents")
        if not (isinstance(key, int) and key in self._parents and isinstance(self._parents[key], Array)):
            key = max([integer(entry(self._root, "/ParentTreeNextKey")), *(used + 1 for used in self._parents)])
            page.StructParents, self._root.ParentTreeNextKey = key, key + 1
            self._parents[key] = self._snapshot.pdf.make_indirect(Array())
        return self._parents[key]


def _points_to(kid: Value) -> Ref | None:
    return (
        ref_of(entry(kid, "/Obj")) if name_of(entry(kid, "/Type")) == "OBJR" or entry(kid, "/Obj") is not None else None
    )
