"""Checks that the structure tree changed only by the tags of annotations that came or went."""

from collections.abc import Iterator

from pikepdf import Dictionary

from sigkit.audit.step import Step
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, integer, items, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.tagging import kids_of
from sigkit.rules.changes import Change, Kind

_INDEXES = ("/ParentTree", "/ParentTreeNextKey", "/IDTree")


def tag_changes(step: Step) -> Iterator[Change]:
    old, new = entry(step.old.root, "/StructTreeRoot"), entry(step.new.root, "/StructTreeRoot")
    if (old is None and new is None) or (ref_of(old) == ref_of(new) != DIRECT and ref_of(old) not in step.dirty):
        return
    tags = _Tags(step)
    if old is None and tags.are_only_of_new_annotations(new):
        step.tolerated.add(Tolerance.FIRST_TAGS)
        yield step.change(Kind.METADATA, "structure tags were added for a field or comment")
    elif old is None or new is None or not (tags.same_elements(old, new) and tags.same_indexes(old, new)):
        yield step.change(Kind.OTHER, "the structure tags changed")
    elif tags.skipped_any:
        yield step.change(Kind.METADATA, "structure tags were updated for a field or comment")


class _Tags:
    def __init__(self, step: Step) -> None:
        self._step = step
        before, after = step.old.pages.showing.keys(), step.new.pages.showing.keys()
        self._gone = {ref for ref in before if step.twin(ref) not in after}
        self._added = after - {step.twin(ref) for ref in before}
        self.skipped_any = False

    def are_only_of_new_annotations(self, root: Value) -> bool:
        kids, owners = kids_of(root), _leaves(entry(root, "/ParentTree"), "/Nums")
        is_plain = isinstance(root, Dictionary) and entries(root).keys() <= {"/Type", "/K", *_INDEXES}
        is_indexed = owners.keys() <= _tag_keys(self._step.new, self._added)
        return (
            is_plain and is_indexed and bool(kids) and all(_tags_only(self._step, kid, self._added, 0) for kid in kids)
        )

    def same_elements(self, old_root: Value, new_root: Value) -> bool:
        step, pending, seen = self._step, [(old_root, new_root)], set()
        while pending:
            old, new = pending.pop()
            if not isinstance(old, Dictionary) or not isinstance(new, Dictionary):
                if not step.compare.same(old, new):
                    return False
                continue
            pair = (old.objgen, new.objgen)
            if DIRECT not in pair and (pair in seen or (pair[0] == pair[1] and pair[0] not in step.dirty)):
                continue
            seen.add(pair)
            if step.compare.differing(old, new, ("/K", "/P", *_INDEXES)):
                return False
            before, after = self._kids(old, self._gone), self._kids(new, self._added)
            if len(before) != len(after) or ref_of(entry(old, "/P")) != ref_of(entry(new, "/P")):
                return False
            pending += zip(before, after, strict=True)
        return True

    def _kids(self, element: Value, annotations: set[Ref]) -> list[Value]:
        kids = kids_of(element)
        others = [kid for kid in kids if not _tags_only(self._step, kid, annotations, 0)] if annotations else kids
        self.skipped_any |= len(others) < len(kids)
        return others

    def same_indexes(self, old: Value, new: Value) -> bool:
        step = self._step
        before, after = _leaves(entry(old, "/ParentTree"), "/Nums"), _leaves(entry(new, "/ParentTree"), "/Nums")
        may_go, may_come = _tag_keys(step.old, self._gone), _tag_keys(step.new, self._added)
        if any(after.get(key) != owners for key, owners in before.items() if key not in may_go):
            return False
        if not after.keys() - before.keys() <= may_come:
            return False
        before, after = _leaves(entry(old, "/IDTree"), "/Names"), _leaves(entry(new, "/IDTree"), "/Names")
        return bool(self._gone or before.items() <= after.items()) and bool(
            self._added or after.keys() <= before.keys()
        )


def _tags_only(step: Step, kid: Value, annotations: set[Ref], depth: int) -> bool:
    """Whether this is a reference to one of the annotations, or a short branch that holds nothing else."""
    if "/Obj" in entries(kid):
        return ref_of(entry(kid, "/Obj")) in annotations and entry(kid, "/K") is None
    kids = kids_of(kid)
    step.new.decoder.spend(len(kids) if depth else 0)
    return bool(kids) and depth < 4 and all(_tags_only(step, child, annotations, depth + 1) for child in kids)


def _tag_keys(snapshot: Snapshot, annotations: set[Ref]) -> set[object]:
    return {integer(entry(snapshot.nodes[ref], "/StructParent"), -1) for ref in annotations}


def _leaves(tree: Value, key: str) -> dict[object, tuple[Ref, ...]]:
    """A name or number tree, each key with the elements that it leads to."""
    found: dict[object, tuple[Ref, ...]] = {}
    pending, seen = [(tree, 0)], set()
    while pending:
        node, depth = pending.pop()
        if ref_of(node) in seen or depth > limits.TREE_DEPTH:
            continue
        seen |= {ref_of(node)} - {DIRECT}
        pairs = items(entry(node, key))
        for name, value in zip(pairs[::2], pairs[1::2], strict=False):
            found[text_of(name) or integer(name)] = tuple(map(ref_of, items(value) or [value]))
        pending += [(kid, depth + 1) for kid in items(entry(node, "/Kids"))]
    return found
