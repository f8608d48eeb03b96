"""Gives a new widget or comment its place in the structure tree of a tagged PDF (ISO 32000-1 14.7.4.3)."""

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import Value, entries, entry, integer, items, ref_of, text_of
from sigkit.pdf.file.update import Update


def tag_widget(update: Update, widget: Dictionary, page: Value, label: str) -> None:
    _tag(update, widget, page, Name.Form, label)


def tag_comment(update: Update, comment: Dictionary, page: Value, label: str) -> None:
    """Viewers read out Contents, so only a comment without any needs the label."""
    _tag(update, comment, page, Name.Annot, None if text_of(entry(comment, "/Contents")) else label)


def untag(update: Update, annotation: Value) -> None:
    """Takes out the reference to it, and its element if that holds nothing else."""
    key, root = entry(annotation, "/StructParent"), entry(update.snapshot.root, "/StructTreeRoot")
    due, seen = [(entry(root, "/ParentTree"), root)] if isinstance(key, int) and _is_element(root) else [], set()
    while due:
        node, holder = due.pop()
        holder, pairs = node if _is_element(node) else holder, items(entry(node, "/Nums"))
        due += [(kid, kid) for kid in items(entry(node, "/Kids")) if _is_element(kid) and ref_of(kid) not in seen]
        seen.add(ref_of(holder))
        for index in range(0, len(pairs) - 1, 2):
            if pairs[index] == key and _is_element(element := pairs[index + 1]):
                update.edit(ref_of(holder))
                node.Nums = Array(pairs[:index] + pairs[index + 2 :])
                _drop_mark(update, element, annotation)
                return


def _drop_mark(update: Update, element: Value, annotation: Value) -> None:
    kept = [kid for kid in kids_of(element) if "/Obj" not in entries(kid) or ref_of(kid.Obj) != ref_of(annotation)]
    if kept or not _is_element(parent := entry(element, "/P")):
        update.edit(ref_of(element)).K = Array(kept)
    else:
        update.edit(ref_of(parent)).K = Array([kid for kid in kids_of(parent) if ref_of(kid) != ref_of(element)])


def _tag(update: Update, annotation: Dictionary, page: Value, role: Name, label: str | None) -> None:
    root = entry(update.snapshot.root, "/StructTreeRoot")
    if not _is_element(root):
        return
    tops = kids_of(root)
    parent = tops[0] if len(tops) == 1 and _is_element(tops[0]) else root
    mark = Dictionary(Type=Name.OBJR, Obj=annotation, Pg=page)
    element = update.add(Dictionary(Type=Name.StructElem, S=role, P=parent, Pg=page, K=mark))
    if label is not None:
        element.Alt = String(label)
    update.edit(ref_of(parent)).K = Array([*kids_of(parent), element])
    annotation.StructParent = _enter_in_parent_tree(update, root, element)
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
