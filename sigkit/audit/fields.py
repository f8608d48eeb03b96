"""What happened to the form's fields in one step."""

from collections.abc import Callable, Iterator, Sequence

from pikepdf import Array, Dictionary, Name

from sigkit.audit.reach import inks_without_area, reach
from sigkit.audit.step import Step
from sigkit.pdf.form import Flag, FormField
from sigkit.pdf.looks import can_stray, has_ink, looks_blank
from sigkit.pdf.objects import DIRECT, Ref, Value, entries, entry, has_area, integer, items, key_text, ref_of
from sigkit.pdf.seeds import read_lock
from sigkit.pdf.signatures import is_timestamp, locks_of
from sigkit.pdf.snapshot import Snapshot
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.locks import APPROVAL, FieldLock
from sigkit.rules.words import listed, quoted

_INHERITED = frozenset({"/FT", "/Ff", "/V", "/DV", "/DA", "/Q", "/MaxLen", "/Opt", "/RV", "/I"})
_FILLING = frozenset({"/V", "/RV", "/I", "/AS", "/AP", "/DA"})
_SIGNING = frozenset({"/V", "/AP", "/AS", "/MK", "/DA"})
_ACTIONS = frozenset({"/A", "/AA"})
_PRINT_AND_LOCKED = 4 | 128  # Table 165
# Differences that are not under one key.
_READ_ONLY, _WIDGETS, _PAGE, _ANCESTRY, _DRAWN_WITH = "read-only flag", "widgets", "page", "parent", "appearance"
_BOUNDS = "bounds of the appearance"
_WORDS = {
    "/V": "value", "/RV": "rich text", "/I": "selection", "/DV": "default", "/AP": "appearance", "/AS": "appearance",
    "/DA": "text style", "/MK": "border or background", "/BS": "border", "/Q": "alignment", "/Rect": "place",
    "/F": "visibility flags", "/Ff": "flags", "/FT": "type", "/Opt": "options", "/MaxLen": "maximum length",
    "/A": "actions", "/AA": "actions", "/OC": "layer", "/SV": "seed values", "/Lock": "lock", "/TU": "label",
    "/P": "page", "/Parent": "parent",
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
    changes = [change for field in step.added_fields for change in _added(step, field)]
    signed_now = {change.field for change in changes if change.kind == Kind.SIGNATURE_ADDED}
    signed_now.update(new.name for old, new in pairs if _is_signing(step, old, new))
    form = step.new.form
    new_locks = [lock for field in form.signature_fields if field.name in signed_now for lock in locks_of(form, field)]
    for old, new in pairs:
        differences = _differences(step, old, new, form_wide)
        if not redrawn.isdisjoint(old.widgets) and "/AP" not in differences:
            differences.add(_DRAWN_WITH)
        if _READ_ONLY in differences and (new.name in signed_now or any(lock.covers(new.name) for lock in new_locks)):
            differences.remove(_READ_ONLY)
        elif _READ_ONLY in differences and is_locked(new.name):
            differences.remove(_READ_ONLY)
            changes.append(step.change(Kind.METADATA, f"{quoted(new.name)} was marked read-only", field=new.name))
        changes += _explained(step, old, new, differences)
    for field in step.removed_fields:
        was, places = step.old.form.value(field), step.old.pages.places(*field.widgets)
        description = f"{quoted(field.name)} was removed"
        changes.append(step.change(Kind.FIELD_REMOVED, description, field=field.name, old=was, places=places))
    return changes


def _changed_defaults(step: Step) -> set[str]:
    """The entries that fields inherit from the form. A DA where there was none is upkeep."""
    old, new = step.old.form.dictionary, step.new.form.dictionary
    keys = ("/Q",) if entry(old, "/DA") is None else ("/Q", "/DA")
    return {key for key in keys if not step.compare.same(entry(old, key), entry(new, key))}


def _differences(step: Step, old: FormField, new: FormField, form_wide: set[str]) -> set[str]:
    before, after, compare = step.old, step.new, step.compare
    if len(old.chain) != len(new.chain):
        return {_ANCESTRY, "/V"} if before.form.value(old) != after.form.value(new) else {_ANCESTRY}
    found: set[str] = set()
    for was, now in zip(old.chain, new.chain, strict=True):
        if was != now or was in step.dirty:
            found |= _node_differences(step, was, now)
    for key in (found & _INHERITED) | form_wide:
        values = [side.form.inherited(field, key) for side, field in ((before, old), (after, new))]
        if key in form_wide:
            values = [side.form.for_widget(field, field.ref, key) for side, field in ((before, old), (after, new))]
        (found.discard if compare.same(values[0], values[1], key) else found.add)(key)
    # A stand-in for a direct widget says nothing about which widget it is, so those pair by position.
    if [max(step.twin(ref), DIRECT) for ref in old.widgets] != [max(ref, DIRECT) for ref in new.widgets]:
        return found | {_WIDGETS}
    for was, now in zip(old.widgets, new.widgets, strict=True):
        if was != old.ref:
            found |= _node_differences(step, was, now)
        if now in step.relisted and now[0] > 0 and (was in before.pages.showing or _is_visible(after, now)):
            found.add(_PAGE)
    if "/Ff" in found and _only_read_only(step, old, new):
        found.remove("/Ff")
        if before.form.flags(old) != after.form.flags(new):
            found.add(_READ_ONLY)
    return found


def _is_visible(snapshot: Snapshot, widget: Ref) -> bool:
    return has_area(snapshot.nodes[widget]) or has_ink(snapshot, widget) or can_stray(snapshot, widget)


def _node_differences(step: Step, was: Ref, now: Ref) -> set[str]:
    old, new = step.old.nodes[was], step.new.nodes[now]
    follows_tree = _follows_tree(step.old, was) and _follows_tree(step.new, now)
    found = step.compare.differing(old, new, ("/Kids", "/Parent") if follows_tree else ("/Kids",))
    if "/P" in found and entry(old, "/P") is None and _names_own_page(step.new, now):
        found.remove("/P")
    if "/Type" in found and entry(old, "/Type") is None and entry(new, "/Type") == Name.Annot:
        found.remove("/Type")
    if "/F" in found and all(entry(side, "/F") is None or entry(side, "/F") == 0 for side in (old, new)):
        found.remove("/F")
    if "/AP" in found and can_stray(step.new, now):
        found.add(_BOUNDS)
    if _build_of_kids(old) != _build_of_kids(new):
        found.add(_WIDGETS)
    return found


def _build_of_kids(node: Value) -> tuple[bool, int] | None:
    """The walk passes over an empty Kids and over what is no dictionary in it. PDFium may then drop the field."""
    if (kids := entry(node, "/Kids")) is None:
        return None
    return isinstance(kids, Array), sum(not isinstance(kid, Dictionary) for kid in items(kids))


def _follows_tree(snapshot: Snapshot, ref: Ref) -> bool:
    """Viewers inherit through Parent. One that leaves the tree is no mere link, and is compared whole."""
    parent = entry(snapshot.nodes[ref], "/Parent")
    return (None if parent is None else ref_of(parent)) == snapshot.form.parents[ref]


def _names_own_page(snapshot: Snapshot, widget: Ref) -> bool:
    pages = snapshot.pages
    return ref_of(entry(snapshot.nodes[widget], "/P")) in [pages.refs[n - 1] for n in pages.showing.get(widget, ())]


def _only_read_only(step: Step, old: FormField, new: FormField) -> bool:
    """Whether the flags are as before, or with ReadOnly set, for the field and for each widget that has its own."""

    def flags(snapshot: Snapshot, field: FormField) -> list[int]:
        shared = integer(snapshot.form.inherited(field, "/Ff"))
        return [shared, *(integer(entry(snapshot.nodes[widget], "/Ff"), shared) for widget in field.widgets)]

    return all(
        now in (was, was | Flag.READ_ONLY) for was, now in zip(flags(step.old, old), flags(step.new, new), strict=True)
    )


def _is_signing(step: Step, old: FormField, new: FormField) -> bool:
    return old.kind == "Sig" and step.old.form.signature(old) is None and step.new.form.signature(new) is not None


def _explained(step: Step, old: FormField, new: FormField, differences: set[str]) -> Iterator[Change]:
    if not differences:
        return
    name = quoted(new.name)
    places = tuple(dict.fromkeys(step.new.pages.places(*new.widgets) + step.old.pages.places(*old.widgets)))
    for widget in new.widgets if "/AP" in differences else ():
        if inks_without_area(step.new, widget):
            pages = step.new.pages.showing.get(widget, ())
            places += tuple(place for page in pages for place in reach(step.new, widget, page))
    if _is_signing(step, old, new):
        if not _shows(step.old, old) and _shows(step.new, new) and "/Rect" not in differences:
            description = f"the invisible signature field {name} was made visible"
            yield step.change(Kind.VISIBLE_SIGNATURE_FIELD_ADDED, description, field=new.name, places=places)
        yield step.change(Kind.SIGNATURE_ADDED, f"{name} was signed", field=new.name, places=places)
        differences = differences - _SIGNING - _also_set_by_signing(step, old, new)
    elif old.kind == "Sig":
        if step.old.form.signature(old) is not None and "/V" in differences:
            differences = (differences - {"/V"}) | {"signature"}
        elif _looks_blank(step.old, old) and _looks_blank(step.new, new):
            differences = differences - {"/AP"}
    elif filled := differences & _FILLING:
        was, now = step.old.form.value(old), step.new.form.value(new)
        description = f"{name} changed from {shown(was)} to {shown(now)}"
        if was == now:
            description = f"the {_words(filled)} of {name} changed while its value stayed {shown(now)}"
        yield step.change(Kind.FIELD_FILLED, description, field=new.name, old=was, new=now, places=places)
        # A list box scrolls to what was chosen.
        differences = differences - _FILLING - ({"/TI"} if was != now else set())
    if differences:
        kind = Kind.ACTION if differences <= _ACTIONS else Kind.FIELD_CHANGED
        yield step.change(kind, f"the {_words(differences)} of {name} changed", field=new.name, places=places)


def _words(differences: set[str]) -> str:
    return listed(
        sorted({_WORDS.get(key) or (f"{key_text(key)} entry" if key[0] == "/" else key) for key in differences})
    )


def _also_set_by_signing(step: Step, old: FormField, new: FormField) -> set[str]:
    def flags(snapshot: Snapshot, field: FormField) -> list[int]:
        return [integer(entry(snapshot.nodes[widget], "/F")) for widget in field.widgets]

    allowed = set()
    pairs = zip(flags(step.old, old), flags(step.new, new), strict=False)
    if all(now | _PRINT_AND_LOCKED == was | _PRINT_AND_LOCKED and now & was == was for was, now in pairs):
        allowed.add("/F")
    was, now = read_lock(step.old.form.get(old, "/Lock")), read_lock(step.new.form.get(new, "/Lock"))
    if was is None or (now is not None and _is_as_tight(now, was, sorted(step.new.form.names))):
        allowed.add("/Lock")
    return allowed


def _is_as_tight(lock: FieldLock, earlier: FieldLock, names: Sequence[str]) -> bool:
    level_holds = (lock.permission or APPROVAL) <= (earlier.permission or APPROVAL)
    return level_holds and all(map(lock.covers, filter(earlier.covers, names)))


def _looks_blank(snapshot: Snapshot, field: FormField) -> bool:
    return all(looks_blank(snapshot, widget) for widget in field.widgets)


def _shows(snapshot: Snapshot, field: FormField) -> bool:
    return any(_is_visible(snapshot, widget) for widget in field.widgets)


def _added(step: Step, field: FormField) -> Iterator[Change]:
    new, name = step.new, quoted(field.name)
    places = new.pages.places(*field.widgets)
    widgets = [new.nodes[widget] for widget in field.widgets]
    signature = new.form.signature(field)

    def change(kind: Kind, description: str) -> Change:
        return step.change(kind, description, field=field.name, new=new.form.value(field), places=places)

    shown_as = [entry(new.nodes[ref], "/Subtype") for ref in field.widgets if ref in new.pages.showing]
    reused = any(
        ref[0] > 0 and (ref in step.old.form.parents or ref in step.old.pages.showing) for ref in field.widgets
    )
    if len(new.form.named(field.name)) > 1 or any(other.startswith(f"{field.name}.") for other in step.old.form.names):
        yield change(Kind.FIELD_ADDED, f"a second field named {name} was added")
    elif (
        field.kind != "Sig" or reused or any(subtype != Name.Widget for subtype in shown_as) or _has_other_type(widgets)
    ):
        yield change(Kind.FIELD_ADDED, f"the field {name} was added")
    elif any(can_stray(new, widget) for widget in field.widgets):
        yield change(Kind.FIELD_ADDED, f"the field {name}, whose appearance has no bounds, was added")
    elif _shows(new, field):
        yield change(Kind.VISIBLE_SIGNATURE_FIELD_ADDED, f"the visible signature field {name} was added")
        if signature is not None:
            yield change(Kind.SIGNATURE_ADDED, f"{name} was signed")
    elif is_timestamp(signature):
        yield change(Kind.TIMESTAMP_ADDED, f"the document timestamp {name} was added")
    elif signature is not None:
        yield change(Kind.SIGNATURE_ADDED, f"{name} was added and signed")
    else:
        yield change(Kind.SIGNATURE_FIELD_ADDED, f"the invisible signature field {name} was added")
    own_nodes = [new.nodes[ref] for ref in field.chain if ref not in step.old.form.parents or ref[0] < 0]
    if any(entries(entry(node, key)) for node in own_nodes + widgets for key in _ACTIONS):
        yield change(Kind.ACTION, f"actions were added with {name}")
    if not all(_follows_tree(new, ref) for ref in (*field.chain, *field.widgets) if ref not in step.old.form.parents):
        yield change(Kind.FIELD_CHANGED, f"{name} was given a parent that does not list it")


def _has_other_type(widgets: list[Value]) -> bool:
    return any(entry(widget, "/FT") not in (None, Name.Sig) for widget in widgets)
