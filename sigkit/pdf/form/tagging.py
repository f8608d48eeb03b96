"""Gives a new widget its place in the structure tree of a tagged PDF (ISO 32000-1 14.7.4.3)."""

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import Value, entry, integer, items, ref_of
from sigkit.pdf.file.update import Update


def tag_widget(update: Update, widget: Dictionary, page: Value, label: str) -> None:
    root = entry(update.snapshot.root, "/StructTreeRoot")
    if not _is_element(root):
        return
    tops = kids_of(root)
    parent = tops[0] if len(tops) == 1 and _is_element(tops[0]) else root
    mark = Dictionary(Type=Name.OBJR, Obj=widget, Pg=page)
    element = update.add(Dictionary(Type=Name.StructElem, S=Name.Form, P=parent, Pg=page, Alt=String(label), K=mark))
    update.edit(ref_of(parent)).K = Array([*kids_of(parent), element])
    widget.StructParent = _enter_in_parent_tree(update, root, element)
    if entry(page, "/Tabs") is None:
        update.edit(ref_of(page)).Tabs = Name.S


def _is_element(value: Value) -> bool:
    return isinstance(value, Dictionary) and value.is_indirect


def kids_of(element: Value) -> list[Value]:
    kids = entry(element, "/K")
    return [kid for kid in (items(kids) if isinstance(kids, Array) else [kids]) if kid is not None]


def _enter_in_parent_tree(update: Update, root: Value, element: Dictionary) -> int:
    """The new key is the highest, so it goes at the end of the last leaf."""
    branch = [update.edit_path(root, "/ParentTree")]
    while (kids := items(entry(branch[-1], "/Kids"))) and _is_element(kids[-1]) and len(branch) < limits.TREE_DEPTH:
        branch.append(update.edit(ref_of(kids[-1])))
    pairs = items(entry(branch[-1], "/Nums"))
    key = max([integer(entry(root, "/ParentTreeNextKey")), *(integer(used) + 1 for used in pairs[::2])])
    branch[-1].Nums = Array([*pairs, key, element])
    for node in branch[1:]:
        node.Limits = Array([*(items(entry(node, "/Limits"))[:1] or [key]), key])
    update.edit(ref_of(root)).ParentTreeNextKey = key + 1
    return key
