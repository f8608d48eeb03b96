"""What happened to the form's fields in one step."""

from collections.abc import Callable, Iterator, Sequence

from pikepdf import Array, Dictionary, String

from sigkit.audit.annotation_shape import is_well_shaped
from sigkit.audit.changes.new_fields import (
    ACTIONS,
    added_fields,
    follows_tree,
    idle_kids,
    is_plain_widget,
    is_visible,
    namesake_widgets,
)
from sigkit.audit.changes.restated import restated
from sigkit.audit.ink import ink_places, lacks_bounds, paints, widget_places
from sigkit.audit.step import Step
from sigkit.audit.styles import has_plain_style, is_only_styling
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, inherited, items, rectangle, ref_of, setting
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.written import STATEFUL, has_rivals, orders_of
from sigkit.pdf.form.fields import Flag, FormField
from sigkit.pdf.form.pictures import has_picture, is_picture_field
from sigkit.pdf.form.seed_values import read_lock
from sigkit.pdf.form.signatures import locks_of
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.locks import APPROVAL, FieldLock
from sigkit.rules.words import listed, quoted

_INHERITED = frozenset({"/FT", "/Ff", "/V", "/DV", "/DA", "/Q", "/MaxLen", "/Opt", "/RV", "/I"})
FILLING = frozenset({"/V", "/RV", "/I", "/AS", "/AP", "/DA"})
_SIGNING = frozenset({"/V", "/AP", "/AS", "/MK", "/DA"})
_PRINT_AND_LOCKED = 4 | 128  # Table 165
# Differences that are not under one key.
_READ_ONLY, _WIDGETS, _PAGE, _ANCESTRY, _DRAWN_WITH = "read-only flag", "widgets", "page", "parent", "appearance"
_BOUNDS, _DATE, _WILD_STYLE = "bounds of the appearance", "date of last edit", "drawing commands in the text style"
_WORDS = {
    "/V": "value", "/RV": "rich text", "/I": "selection", "/DV": "default", "/AP": "appearance", "/AS": "appearance",
    "/DA": "text style", "/MK": "border or background", "/BS": "border", "/Q": "alignment", "/Rect": "place",
    "/F": "visibility flags", "/Ff": "flags", "/FT": "type", "/Opt": "options", "/MaxLen": "maximum length",
    "/A": "actions", "/AA": "actions", "/OC": "layer", "/SV": "seed values", "/Lock": "lock", "/TU": "label",
    "/P": "page", "/Parent": "parent", "/T": "name", "/Border": "border", "/TI": "scroll position", "/M": _DATE,
}  # fmt: skip


def field_changes(step: Step, is_locked: Callable[[str], bool], redrawn: set[Ref]) -> list[Change]:
    """`redrawn` has the widgets that look different because of something outside them."""
    suspect = step.dirty | step.relisted | redrawn
    form_wide = _changed_defaults(step)
    pairs = step.rebuilt_fields + [
        (field, field)
        for field in step.kept_fields
        if form_wide or not suspect.isdisjoint(field.chain) or not suspect.isdisjoint(field.widgets)
    ]
    changes = [*added_fields(step), *_reordered_namesakes(step)]
    signed_now = {change.field for change in changes if change.kind == Kind.SIGNATURE_ADDED}
    signed_now.update(new.name for old, new in pairs if _is_signing(step, old, new))
    form = step.new.form
    new_locks = [lock for field in form.signature_fields if field.name in signed_now for lock in locks_of(form, field)]
    for old, new in pairs:
        differences = _differences(step, old, new, form_wide, is_free=not is_locked(new.name))
        if not redrawn.isdisjoint(old.widgets) and "/AP" not in differences:
            differences.add(_DRAWN_WITH)
        if _READ_ONLY in differences and (new.name in signed_now or any(lock.covers(new.name) for lock in new_locks)):
            differences.remove(_READ_ONLY)
        elif _READ_ONLY in differences and is_locked(new.name):
            differences.remove(_READ_ONLY)
            changes.append(step.change(Kind.METADATA, f"{quoted(new.name)} was marked read-only", field=new.name))
        elif _READ_ONLY in differences and new.kind != "Sig" and differences & FILLING:
            differences.remove(_READ_ONLY)
            step.tolerated.add(Tolerance.READ_ONLY_WHEN_FILLED)
        is_fixed = is_locked(new.name) or step.old.form.signature(old) is not None
        if _DATE in differences and (not is_fixed or len(differences) > 1):
            differences.remove(_DATE)
            step.tolerated.add(Tolerance.MODIFICATION_DATE)
            if not differences:
                changes.append(_saved_again(step, old, new))
        changes += _explained(step, old, new, differences)
    for field in step.removed_fields:
        was, places = step.old.form.value(field), step.old.pages.places(*field.widgets)
        description = f"{quoted(field.name)} was removed"
        changes.append(step.change(Kind.FIELD_REMOVED, description, field=field.name, old=was, places=places))
    return changes


def _saved_again(step: Step, old: FormField, new: FormField) -> Change:
    """What an editor restates beside the date may be drawn a little differently."""
    pairs = ((step.old.nodes[was], step.new.nodes[now]) for was, now in zip(old.widgets, new.widgets, strict=True))
    is_restated = any(step.compare.differing(*pair, ("/M", "/Parent")) for pair in pairs)
    places = widget_places(step.paintings(step.new), new.widgets) if is_restated else ()
    return step.change(Kind.METADATA, f"{quoted(new.name)} was saved again", field=new.name, places=places)


def _reordered_namesakes(step: Step) -> Iterator[Change]:
    """Of fields that share a name, some viewers report the value of the first."""
    before, after = step.old.form, step.new.form
    for name in sorted(before.names) if len(before.names) < len(before.fields) else ():
        was, now = ([field.ref for field in form.named(name)] for form in (before, after))
        if was != now and sorted(was) == sorted(now):
            yield step.change(
                Kind.FIELD_CHANGED, f"the fields named {quoted(name)} were put in another order", field=name
            )


def _changed_defaults(step: Step) -> set[str]:
    """The entries that fields inherit from the form. A DA where there was none is upkeep."""
    old, new = step.old.form.dictionary, step.new.form.dictionary
    keys = ("/Q",) if entry(old, "/DA") is None else ("/Q", "/DA")
    return {key for key in keys if not step.compare.same(entry(old, key), entry(new, key))}


def _differences(step: Step, old: FormField, new: FormField, form_wide: set[str], *, is_free: bool) -> set[str]:
    before, after, compare = step.old, step.new, step.compare
    is_inlined = any(
        was[0] > 0 > now[0]
        for was, now in (*zip(old.chain, new.chain, strict=False), *zip(old.widgets, new.widgets, strict=False))
    )
    if len(old.chain) != len(new.chain) or is_inlined:
        return {_ANCESTRY, "/V"} if before.form.value(old) != after.form.value(new) else {_ANCESTRY}
    found: set[str] = set()
    for was, now in zip(old.chain, new.chain, strict=True):
        if was != now or was in step.dirty:
            found |= _node_differences(step, was, now, is_free=is_free)
    # Viewers do not all inherit as the standard says, so an entry may move only in a field that is drawn anew.
    is_filled = is_free and ("/AP" in found or before.form.value(old) != after.form.value(new))
    nodes = before.nodes[old.ref], after.nodes[new.ref]
    for key in (found & _INHERITED) | form_wide:
        values = [side.form.inherited(field, key) for side, field in ((before, old), (after, new))]
        if key in form_wide:
            values = [side.form.for_widget(field, field.ref, key) for side, field in ((before, old), (after, new))]
        is_nulled = any(
            key in compare.nulled(before.nodes[was], after.nodes[now])
            for was, now in zip(old.chain, new.chain, strict=True)
        )
        is_zero = (
            key == "/Q"
            and entry(after.form.dictionary, key) is None
            and all(
                value is None or (type(value) is int and not value)
                for value in (*values, *(inherited(own, key) for own in nodes))
            )
        )
        has_own_text = key == "/V" and new.kind == "Tx" and all(entry(own, key) is not None for own in nodes)
        # PDFium may pick one of several appearances by the value of the group.
        looks = (entry(before.nodes[ref], "/AP", "/N") for ref in old.widgets)
        has_own_text = has_own_text and not any(isinstance(look, Dictionary) for look in looks)
        may_move = (is_filled or has_own_text) and all(follows_tree(after, ref) for ref in new.chain[1:])
        is_same = (may_move or key not in found) and compare.same(values[0], values[1], key)
        (found.discard if (is_same or is_zero) and not is_nulled else found.add)(key)
    if new.kind == "Ch" and (respelt := _respelt(step, old, new) - found):
        found |= {"/I"} if is_free else respelt
    # A stand-in for a direct widget says nothing about which widget it is, so those pair by position.
    if [max(step.twin(ref), DIRECT) for ref in old.widgets] != [max(ref, DIRECT) for ref in new.widgets]:
        return found | {_WIDGETS}
    for was, now in zip(old.widgets, new.widgets, strict=True):
        if was != old.ref:
            found |= _node_differences(step, was, now, is_free=is_free)
        if now in step.relisted and now[0] > 0 and (was in before.pages.showing or not _may_join_a_page(step, now)):
            found.add(_PAGE)
        if found & {"/DA", "/V", "/AP", "/AS"} and new.kind != "Sig" and _gains_wild_style(step, old, new, was, now):
            found.add(_WILD_STYLE)
        if "/DA" in found and not is_only_styling(after.form.for_widget(new, now, "/DA")):
            found.add(_WILD_STYLE)
    if "/Ff" in found and _only_read_only(step, old, new):
        found.remove("/Ff")
        if before.form.flags(old) != after.form.flags(new):
            found.add(_READ_ONLY)
    return found


def _may_join_a_page(step: Step, widget: Ref) -> bool:
    return is_plain_widget(step.new.nodes[widget]) and not is_visible(step, step.new, widget)


def _respelt(step: Step, old: FormField, new: FormField) -> set[str]:
    """poppler finds the chosen option by its bytes, so the same text in another encoding changes the selection."""

    def spellings(snapshot: Snapshot, field: FormField, key: str) -> list[list[bytes]]:
        return [_bytes_in(inherited(snapshot.nodes[ref], key)) for ref in (field.ref, *field.widgets)]

    return {key for key in ("/V", "/Opt") if spellings(step.old, old, key) != spellings(step.new, new, key)}


def _bytes_in(value: Value) -> list[bytes]:
    parts = (part for member in items(value) or [value] for part in items(member) or [member])
    return [bytes(part) for part in parts if isinstance(part, String)]


def _gains_wild_style(step: Step, old: FormField, new: FormField, was: Ref, now: Ref) -> bool:
    """One that it had already does no harm as long as viewers draw the field from a stored appearance."""
    style, is_stored = step.new.form.for_widget(new, now, "/DA"), not step.is_drawn_by_viewers(step.new.nodes[now])
    is_idle = is_stored and step.compare.same(step.old.form.for_widget(old, was, "/DA"), style)
    return not is_idle and not has_plain_style(step.paintings(step.new), now, style)


def _node_differences(step: Step, was: Ref, now: Ref, *, is_free: bool) -> set[str]:
    old, new = step.old.nodes[was], step.new.nodes[now]
    found = step.compare.differing(old, new, ("/Kids", "/Parent")) | step.compare.nulled(old, new)
    was_inside, is_inside = follows_tree(step.old, was), follows_tree(step.new, now)
    if not (is_inside if was_inside else _same_outside_parent(step, old, new)):  # even an equal copy could drift apart
        found.add("/Parent")
    found.difference_update([*restated(step, was, now, found, is_redrawn=is_free and bool(found & (FILLING | {"/M"})))])
    if "/M" in found and isinstance(entry(new, "/M"), String):
        found = found - {"/M"} | {_DATE}
    if "/AP" not in found and _first_states(step.old, was) != _first_states(step.new, now):
        found.add("/AP")
    if "/AP" in found and lacks_bounds(step.paintings(step.new), now):
        found.add(_BOUNDS)
    if _build_of_kids(step.old, was) != _build_of_kids(step.new, now):
        found.add(_WIDGETS)
    return found


def _first_states(snapshot: Snapshot, widget: Ref) -> list[object]:
    """Where a button has several on states, the one that viewers go by."""
    looks, firsts = entry(snapshot.nodes[widget], "/AP"), list[object]()
    for states in filter(has_rivals, (entry(looks, key) for key in STATEFUL)):
        holder = next((ref_of(own) for own in (states, looks) if own.is_indirect), snapshot.nodes.holder(widget))
        orders = orders_of(states, text := snapshot.written(holder))
        firsts.append([next(key for key in order if key != "/Off") for order in orders] if orders else text)
    return firsts


def _same_outside_parent(step: Step, old: Value, new: Value) -> bool:
    """Viewers inherit from it though the form does not list it. Its kids are only links."""
    for _ in range(limits.TREE_DEPTH):
        old, new = entry(old, "/Parent"), entry(new, "/Parent")
        if not isinstance(old, Dictionary) or not isinstance(new, Dictionary):
            return step.compare.same(old, new)
        kids = [[*map(ref_of, items(entry(side, "/Kids")))] for side in (old, new)]
        if ref_of(old) != ref_of(new) or kids[0] != kids[1] or DIRECT in kids[0]:
            return step.compare.same(old, new)
        if step.compare.differing(old, new, ("/Kids", "/Parent")):
            return False
        step.tolerated.add(Tolerance.PARENT_OUTSIDE)
    return False


def _build_of_kids(snapshot: Snapshot, node: Ref) -> tuple[bool, bool, int] | None:
    """The walk passes over an empty Kids, a repeat, and what is no dictionary. PDFium may then drop the field."""
    if (kids := entry(snapshot.nodes[node], "/Kids")) is None:
        return None
    # PDFium goes by the first kid to tell a group from a field with widgets.
    first = next(iter(items(kids)), None)
    return (
        isinstance(kids, Array),
        entry(first, "/T") is None and entry(first, "/Kids") is None,
        idle_kids(snapshot, node),
    )


def _only_read_only(step: Step, old: FormField, new: FormField) -> bool:
    """Whether the flags are as before, or with ReadOnly set, for the field, its groups and its widgets."""

    def flags(snapshot: Snapshot, field: FormField) -> list[int]:
        is_new, outside = snapshot is step.new, entry(snapshot.nodes[field.chain[0]], "/Parent")
        shared = [_bits(inherited(outside, "/Ff"), 0, is_new)]
        for ref in field.chain:
            shared.append(_bits(entry(snapshot.nodes[ref], "/Ff"), shared[-1], is_new))
        return [*shared, *(_bits(entry(snapshot.nodes[ref], "/Ff"), shared[-1], is_new) for ref in field.widgets)]

    nodes = zip((*old.chain, *old.widgets), (*new.chain, *new.widgets), strict=True)
    if any("/Ff" in step.compare.nulled(step.old.nodes[was], step.new.nodes[now]) for was, now in nodes):
        return False  # a null ends the inheritance in pdf.js and PDFium
    return all(
        now in (was, was | Flag.READ_ONLY) for was, now in zip(flags(step.old, old), flags(step.new, new), strict=True)
    )


def _bits(flags: Value, default: int, is_new: bool) -> int:
    """Viewers differ on flags that are no whole number, so those equal no others."""
    return default if flags is None else flags if type(flags) is int else -1 << (40 + is_new)


def _is_signing(step: Step, old: FormField, new: FormField) -> bool:
    return old.kind == "Sig" and step.old.form.signature(old) is None and step.new.form.signature(new) is not None


def _explained(step: Step, old: FormField, new: FormField, differences: set[str]) -> Iterator[Change]:
    if not differences:
        return
    name, others = quoted(new.name), namesake_widgets(step, new) if differences & FILLING else []
    places = widget_places(step.paintings(step.new), [*new.widgets, *others])
    places += step.renumbered(step.old.pages.places(*old.widgets))
    for snapshot, field in ((step.new, new), (step.old, old)) if differences & {"/AP", "/AS", _DRAWN_WITH} else ():
        for widget in field.widgets:
            pages = snapshot.pages.showing.get(widget, ()) if is_visible(step, snapshot, widget) else ()
            inked = tuple(place for page in pages for place in ink_places(step.paintings(snapshot), widget, page))
            places += step.renumbered(inked) if snapshot is step.old else inked
    places = tuple(dict.fromkeys(places))
    if _is_signing(step, old, new):
        if not _shows(step, step.old, old) and _shows(step, step.new, new) and "/Rect" not in differences:
            description = f"the invisible signature field {name} was made visible"
            yield step.change(Kind.VISIBLE_SIGNATURE_FIELD_ADDED, description, field=new.name, places=places)
        yield step.change(Kind.SIGNATURE_ADDED, f"{name} was signed", field=new.name, places=places)
        differences = differences - _SIGNING - _also_set_by_signing(step, old, new)
    elif old.kind == "Sig":
        if step.old.form.signature(old) is not None and "/V" in differences:
            differences = (differences - {"/V"}) | {"signature"}
        elif "/AP" in differences and _looks_blank(step, step.old, old) and _looks_blank(step, step.new, new):
            differences = differences - {"/AP"}
            if any(paints(step.paintings(step.new), ref) for ref in new.widgets):  # its colours, unless it has a look
                yield step.change(Kind.METADATA, f"the empty box of {name} was redrawn", field=new.name, places=places)
    elif filled := differences & FILLING:
        was, now = step.old.form.value(old), step.new.form.value(new)
        description = f"{name} changed from {shown(was)} to {shown(now)}"
        if is_picture_field(step.old.form, old):
            is_put = has_picture(step.new.form, new)
            description = f"a picture was put into {name}" if is_put else f"the picture field {name} was emptied"
        elif was == now:
            description = f"the {_words(filled)} of {name} changed while its value stayed {shown(now)}"
        yield step.change(Kind.FIELD_FILLED, description, field=new.name, old=was, new=now, places=places)
        # A list box scrolls to what was chosen.
        differences = differences - FILLING - ({"/TI"} if was != now else set())
    if differences:
        kind = Kind.ACTION if differences <= ACTIONS else Kind.FIELD_CHANGED
        yield step.change(kind, f"the {_words(differences)} of {name} changed", field=new.name, places=places)


def _words(differences: set[str]) -> str:
    return listed(sorted({_WORDS.get(key) or (setting(key) if key[0] == "/" else key) for key in differences}))


def _also_set_by_signing(step: Step, old: FormField, new: FormField) -> set[str]:
    def flags(snapshot: Snapshot, field: FormField) -> list[int]:
        return [_bits(entry(snapshot.nodes[widget], "/F"), 0, snapshot is step.new) for widget in field.widgets]

    allowed = set()
    pairs = zip(flags(step.old, old), flags(step.new, new), strict=False)
    if all(now | _PRINT_AND_LOCKED == was | _PRINT_AND_LOCKED and now & was == was for was, now in pairs):
        allowed.add("/F")
    boxes = [rectangle(entry(step.new.nodes[widget], "/Rect")) for widget in new.widgets]
    if _shows(step, step.old, old) and all(box == (0, 0, 0, 0) for box in boxes) and _looks_blank(step, step.new, new):
        allowed.add("/Rect")
        step.tolerated.add(Tolerance.COLLAPSED_WHEN_SIGNED)
    was, now = read_lock(step.old.form.get(old, "/Lock")), read_lock(step.new.form.get(new, "/Lock"))
    if was is None or (now is not None and (now == was or _is_as_tight(now, was, sorted(step.new.form.names)))):
        allowed.add("/Lock")
    return allowed


def _is_as_tight(lock: FieldLock, earlier: FieldLock, names: Sequence[str]) -> bool:
    level_holds = (lock.permission or APPROVAL) <= (earlier.permission or APPROVAL)
    return level_holds and all(map(lock.covers, filter(earlier.covers, names)))


def _looks_blank(step: Step, snapshot: Snapshot, field: FormField) -> bool:
    return all(step.paintings(snapshot).are_blank(ref) and is_well_shaped(snapshot.nodes[ref]) for ref in field.widgets)


def _shows(step: Step, snapshot: Snapshot, field: FormField) -> bool:
    return any(is_visible(step, snapshot, widget) for widget in field.widgets)
