"""What happened to the pages in one step."""

from collections import Counter
from collections.abc import Collection, Iterator

from sigkit.audit.changes.annotations import annotation_changes
from sigkit.audit.step import Step
from sigkit.pdf.file.objects import Ref, entry, items, ref_of, setting
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.pages import INHERITED
from sigkit.rules.changes import Change, Kind
from sigkit.rules.words import listed

_WORDS = {
    "/Contents": "content", "/Resources": "fonts, images or other resources", "/MediaBox": "size",
    "/CropBox": "visible area", "/Rotate": "rotation", "/UserUnit": "scale", "/AA": "actions", "/Tabs": "tab order",
}  # fmt: skip


def page_changes(step: Step) -> Iterator[Change]:
    before, after = step.old.pages, step.new.pages
    tree_changed = any(ref in step.dirty for ref in before.branches) or before.branches != after.branches
    if tree_changed:
        yield from _tree_changes(step)
    numbers = {ref: number for number, ref in enumerate(after.refs, 1)}
    for was in dict.fromkeys(before.refs):
        now = step.twin(was)
        if now in numbers and (tree_changed or was in step.dirty):
            yield from _content_changes(step, was, now, numbers[now])
            yield from annotation_changes(step, was, now, numbers[now])


def _tree_changes(step: Step) -> Iterator[Change]:
    before, after = step.old.pages, step.new.pages
    kept = [step.twin(ref) for ref in before.refs]
    copies = step.copied_pages
    if kept != [ref for ref in after.refs if ref not in copies]:
        remaining = {*kept, *copies}
        gone = [number for number, ref in enumerate(kept, 1) if ref not in after.annotations]
        added = [number for number, ref in enumerate(after.refs, 1) if ref not in remaining]
        yield from (step.change(Kind.PAGE_REMOVED, f"page {number} was removed", page=number) for number in gone)
        yield from (step.change(Kind.PAGE_ADDED, f"page {number} was added", page=number) for number in added)
        if not gone and not added:
            yield step.change(Kind.OTHER, "pages were reordered or repeated")
        return
    shape = {step.twin(ref): tuple(map(step.twin, kids)) for ref, kids in before.branches.items()}
    others = {ref: tuple(kid for kid in kids if kid not in copies) for ref, kids in after.branches.items()}
    is_same = shape == others and (not copies or (_is_exact(step.old) and _is_exact(step.new)))
    differences = set() if is_same else {"/Kids"}
    skipped = ("/Kids", "/Count", *INHERITED) if copies else ("/Kids", *INHERITED)
    for ref in () if differences else before.branches:
        old, new = step.old.nodes[ref], step.new.nodes[step.twin(ref)]
        # Inherited entries are compared where they take effect, on the pages.
        differences |= step.compare.differing(old, new, skipped) | step.compare.nulled(old, new)
        resources = entry(old, "/Resources"), entry(new, "/Resources")
        if not step.compare.same(*resources, "/Resources", old, is_rehoused=ref in step.twins):
            differences.add("/Resources")  # pdf.js adds them to those that a page has of its own
        if not copies and len(items(entry(old, "/Kids"))) != len(items(entry(new, "/Kids"))):  # a null is a page too
            differences.add("/Kids")
    if differences == {"/ITXT"}:
        yield step.change(Kind.METADATA, "iText left its mark")
    elif differences:
        yield step.change(Kind.OTHER, "the page tree was rebuilt")


def _is_exact(snapshot: Snapshot) -> bool:
    """Viewers find a page by Count and inherit by Parent, so a page may join only a tree in which both are true."""
    pages, nodes = snapshot.pages, snapshot.nodes
    counts = Counter(branch for ref in pages.refs for branch in pages.ancestors(ref))
    return len(pages.annotations) == len(pages) and all(
        type(count := entry(nodes[ref], "/Count")) is int
        and count == counts[ref]
        and len(items(entry(nodes[ref], "/Kids"))) == len(kids)
        and all(kid[0] > 0 and ref_of(entry(nodes[kid], "/Parent")) == ref for kid in kids)
        for ref, kids in pages.branches.items()
    )


def _content_changes(step: Step, was: Ref, now: Ref, number: int) -> Iterator[Change]:
    new = step.new.nodes[now]
    differences = page_differences(step, was, now)
    gained_annotation = not set(step.new.pages.annotations[now]) <= set(step.old.pages.annotations[was])
    if "/Tabs" in differences and gained_annotation and entry(new, "/Tabs") is not None:
        differences.remove("/Tabs")
        yield step.change(Kind.METADATA, f"the tab order of page {number} was set", page=number)
    if differences:
        words = listed(sorted(_WORDS.get(key) or setting(key) for key in differences))
        kind = Kind.ACTION if differences == {"/AA"} else Kind.PAGE_CONTENT
        yield step.change(kind, f"the {words} of page {number} changed", page=number)


def page_differences(step: Step, was: Ref, now: Ref, skip: Collection[str] = ()) -> set[str]:
    """The keys under which two pages differ, with what they inherit, and without their annotations."""
    old, new = step.old.nodes[was], step.new.nodes[now]
    differences = step.compare.differing(old, new, ("/Annots", *INHERITED, *skip)) | step.compare.nulled(old, new)
    for key in INHERITED:
        a, b = step.old.pages.inherited(was, key), step.new.pages.inherited(now, key)
        if key == "/CropBox":
            a = step.old.pages.inherited(was, "/MediaBox") if a is None else a
            b = step.new.pages.inherited(now, "/MediaBox") if b is None else b
        is_rehoused = now == step.twin(was) and step.old.pages.holder(was, key) != step.new.pages.holder(now, key)
        if not step.compare.same(a, b, key, old, is_rehoused=is_rehoused) and not (
            key == "/Rotate" and _both_upright(a, b)
        ):
            differences.add(key)
    return differences


def _both_upright(old: object, new: object) -> bool:
    return all(value is None or (type(value) is int and value in (-360, 0, 360)) for value in (old, new))
