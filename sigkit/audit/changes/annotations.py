"""What happened in one step to the annotations of a page, other than the widgets of fields."""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.audit.annotation_shape import is_well_shaped
from sigkit.audit.ink import ink_places
from sigkit.audit.step import Step
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import Ref, Value, entry, name_of, rectangle, ref_of, strays, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.words import quoted

# Table 169.
_MARKUP = frozenset(
    {"Text", "FreeText", "Line", "Square", "Circle", "Polygon", "PolyLine", "Highlight", "Underline", "Squiggly"}
    | {"StrikeOut", "Stamp", "Caret", "Ink", "FileAttachment", "Sound", "Redact"}
)
_CANDIDATES_TRIED = 8
_MOST_ANNOTATIONS = 10_000
_VERBS = {
    Kind.ANNOTATION_ADDED: "added to",
    Kind.ANNOTATION_EDITED: "edited on",
    Kind.ANNOTATION_DELETED: "deleted from",
}


def annotation_changes(step: Step, old_page: Ref, new_page: Ref, page: int) -> Iterator[Change]:
    old_list, new_list = step.old.pages.annotations[old_page], step.new.pages.annotations[new_page]
    before = [
        ref
        for ref in old_list
        if ref not in step.old.form.widgets and isinstance(step.old.nodes[ref], Dictionary | Stream)
    ]
    after = [
        ref
        for ref in new_list
        if ref not in step.new.form.widgets and isinstance(step.new.nodes[ref], Dictionary | Stream)
    ]
    kept = Counter(ref for ref in before if ref[0] > 0) & Counter(after)
    yield from _list_changes(step, old_page, new_page, page)
    gone, added = (list((Counter(side) - kept).elements()) for side in (before, after))
    rewritten = _match_by_content(step, gone, added)
    for ref in kept:
        if ref in step.dirty and _differences(step, ref, ref):
            yield from _changes(step, Kind.ANNOTATION_EDITED, ref, ref, page)
    for ref in dict.fromkeys(gone):
        if ref not in rewritten:
            yield from _changes(step, Kind.ANNOTATION_DELETED, ref, None, page)
    for ref in Counter(added) - Counter(rewritten.values()):
        yield from _changes(step, Kind.ANNOTATION_ADDED, None, ref, page)
    earlier = [rewritten.get(ref) or step.twin(ref) for ref in old_list if ref[0] > 0 or ref in rewritten]
    yield from _restacking(step, earlier, new_list, page)


def _list_changes(step: Step, old_page: Ref, new_page: Ref, page: int) -> Iterator[Change]:
    """Viewers differ on members that are no annotation, and poppler draws nothing from a list that is too long."""
    was, now = entry(step.old.nodes[old_page], "/Annots"), entry(step.new.nodes[new_page], "/Annots")
    if not isinstance(now, Array | None) and not step.compare.same(was, now):
        yield step.change(Kind.OTHER, f"the list of fields and comments on page {page} was garbled", page=page)
    before, after = (len(side) if isinstance(side, Array) else 0 for side in (was, now))
    if (before > _MOST_ANNOTATIONS) != (after > _MOST_ANNOTATIONS):
        yield step.change(Kind.OTHER, f"page {page} has more comments than some viewers will draw", page=page)
    elif strays(now) > strays(was) + _freed_members(step, old_page):
        yield step.change(Kind.OTHER, f"something other than a field or a comment was put on page {page}", page=page)


def _freed_members(step: Step, old_page: Ref) -> int:
    """An editor may delete a comment and leave the reference to it."""
    listed = set(step.old.pages.annotations[old_page])
    return sum(ref in step.referrers.touched and ref not in step.referrers.places for ref in listed)


def redrawn_annotations(step: Step, redrawn: set[Ref]) -> Iterator[Change]:
    for ref in sorted(redrawn - step.old.form.widgets):
        for page in step.old.pages.showing[ref]:
            yield from _changes(step, Kind.ANNOTATION_EDITED, ref, None, page)


def _match_by_content(step: Step, gone: list[Ref], added: list[Ref]) -> dict[Ref, Ref]:
    """Pairs annotations that are written straight into the list, or again under another number."""
    by_place: dict[bytes, list[Ref]] = {}
    for ref in added:
        by_place.setdefault(_place(step.new.nodes[ref]), []).append(ref)
    pairs = {}
    for was, count in Counter(gone).items():
        candidates = by_place.get(_place(step.old.nodes[was]), [])
        if count == 1 and (
            now := next((ref for ref in candidates[:_CANDIDATES_TRIED] if not _differences(step, was, ref)), None)
        ):
            pairs[was] = now
            candidates.remove(now)
    return pairs


def _place(annotation: Value) -> bytes:
    """In single precision, to which editors round."""
    return array("f", rectangle(entry(annotation, "/Rect")) or ()).tobytes()


def _differences(step: Step, was: Ref, now: Ref) -> set[str]:
    old, new = step.old.nodes[was], step.new.nodes[now]
    parent = ref_of(entry(old, "/Parent"))
    linked = _subtype(step.old, was) == "Popup" and parent in step.old.pages.showing
    skip = ("/Parent",) if linked and parent == ref_of(entry(new, "/Parent")) else ()
    # A comment that it links to lends it entries, even after that one was deleted.
    is_lent_others = _has_changed_leader(step, old, new) or (not is_well_shaped(new) and is_well_shaped(old))
    return step.compare.differing(old, new, skip) | ({"/IRT"} if is_lent_others else set())


def _has_changed_leader(step: Step, old: Value, new: Value) -> bool:
    """pdf.js draws a member of a group with the entries of the comment that it points at."""
    was, now = entry(old, "/IRT"), entry(new, "/IRT")
    if entry(old, "/RT") != Name.Group or ref_of(was) not in step.dirty:
        return False
    return not isinstance(now, Dictionary) or bool(step.compare.differing(was, now))


def _subtype(snapshot: Snapshot, ref: Ref) -> str | None:
    return name_of(entry(snapshot.nodes[ref], "/Subtype"))


def _is_comment(snapshot: Snapshot, ref: Ref) -> bool:
    if _subtype(snapshot, ref) != "Popup":
        return _subtype(snapshot, ref) in _MARKUP
    if (parent := entry(snapshot.nodes[ref], "/Parent")) is not None:
        return name_of(entry(parent, "/Subtype")) in _MARKUP
    return ref in snapshot.pages.popups and _subtype(snapshot, snapshot.pages.popups[ref]) in _MARKUP


def _field_name(snapshot: Snapshot, ref: Ref) -> str | None:
    """Viewers take a widget for a field by its T and Parent, even if the form does not list it."""
    node, parts = snapshot.nodes[ref], list[str]()
    for _ in range(limits.TREE_DEPTH):
        parts += filter(None, [text_of(entry(node, "/T"))])
        node = entry(node, "/Parent")
    return ".".join(reversed(parts)) or None


def _changes(step: Step, kind: Kind, was: Ref | None, now: Ref | None, page: int) -> Iterator[Change]:
    sides = [(snapshot, ref) for snapshot, ref in ((step.new, now), (step.old, was)) if ref]
    old, new = step.old.nodes[was] if was else None, step.new.nodes[now] if now else None
    places = tuple(dict.fromkeys(place for side, ref in sides for place in ink_places(step.paintings(side), ref, page)))
    is_comment = all(_is_comment(*side) for side in sides)
    subtype = _subtype(*sides[0]) or "nameless"
    noun = f"a comment ({subtype})" if is_comment else f"an annotation that is no comment ({subtype})"
    yield step.change(
        kind if is_comment else Kind.OTHER,
        _comment_words(noun, f"was {_VERBS[kind]} page {page}", old, new)
        if is_comment
        else f"{noun} was {_VERBS[kind]} page {page}",
        field=_field_name(*sides[0]) if subtype == "Widget" else None,
        page=page,
        old=text_of(entry(old, "/Contents")),
        new=text_of(entry(new, "/Contents")),
        places=places,
    )
    for key in ("/A", "/AA") if is_comment else ():
        if entry(new, key) not in (None, Dictionary()) and not step.compare.same(entry(old, key), entry(new, key), key):
            yield step.change(Kind.ACTION, f"{noun} on page {page} was given an action", page=page, places=places)


def _comment_words(noun: str, event: str, old: Value, new: Value) -> str:
    """The author and the text are what the comment says of itself. An edit is told from what it was before."""
    first = new if old is None else old
    author, text, state = (_line(first, key) for key in ("/T", "/Contents", "/State"))
    about = [f"{label} {quoted(value)}" for label, value in (("by", author), ("with the state", state)) if value]
    edits = [
        f"{label}from {shown(_line(old, key))} to {shown(_line(new, key))}"
        for label, key in (("", "/Contents"), ("with its author changed ", "/T"), ("with its state changed ", "/State"))
        if old is not None and new is not None and _line(old, key) != _line(new, key)
    ]
    if text and (new is None or text == _line(new, "/Contents")):
        about.append(f"saying {quoted(text)}")
    return " ".join([noun, *about, event, *edits])


def _line(annotation: Value, key: str) -> str:
    return " ".join((text_of(entry(annotation, key)) or "").split())


def _restacking(step: Step, before: list[Ref], after: tuple[Ref, ...], page: int) -> Iterator[Change]:
    """Later annotations are drawn over earlier ones, so their order is part of the look."""
    common = set(before).intersection(after)
    was, now = ([ref for ref in dict.fromkeys(side) if ref in common] for side in (before, after))
    if was == now:
        return
    comments = {ref for ref in common if _is_comment(step.new, ref)}
    if [ref for ref in was if ref not in comments] != [ref for ref in now if ref not in comments]:
        yield step.change(Kind.OTHER, f"the stacking order of the fields on page {page} changed", page=page)
    else:
        ranks = [
            set(enumerate(zip(side, accumulate(ref in comments for ref in side), strict=True))) for side in (was, now)
        ]
        moved = {ref for _, (ref, _) in ranks[0] ^ ranks[1]} & comments  # in the list, or among the comments
        places = tuple(place for ref in sorted(moved) for place in ink_places(step.paintings(step.new), ref, page))
        yield step.change(Kind.ANNOTATION_EDITED, f"comments on page {page} were restacked", page=page, places=places)
