"""New fields. Those that no page template brings must be signature fields, and an invisible one has a fixed shape."""

import re
import unicodedata
from codecs import BOM_UTF16_BE
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from pikepdf import Array, Dictionary, Name, String

from sigkit.audit.ink import ink_places, lacks_bounds, paints
from sigkit.audit.step import Step
from sigkit.pdf.file.objects import (
    DIRECT,
    Ref,
    Value,
    ancestors,
    entries,
    entry,
    has_area,
    is_utf8,
    items,
    key_text,
    rectangle,
    ref_of,
    strays,
    text_of,
)
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import FormField
from sigkit.pdf.form.signatures import is_timestamp
from sigkit.rules.changes import Change, Kind
from sigkit.rules.words import quoted

ACTIONS = frozenset({"/A", "/AA"})
_SHAPE: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("/Type", "/Subtype", "/FT", "/H", "/AS"), Name),
    **dict.fromkeys(("/T", "/TU", "/TM", "/DA", "/M", "/NM", "/Contents", "/Lang"), String),
    **dict.fromkeys(("/F", "/Ff", "/Q", "/StructParent"), (int, Decimal)),
    **dict.fromkeys(("/Rect", "/Border", "/Kids", "/C"), Array),
    **dict.fromkeys(("/P", "/Parent", "/V", "/DV", "/AP", "/MK", "/BS", "/DR", "/Lock", "/SV"), Dictionary),
}
_ANY_UTF8 = re.compile(rb"(?:[\0-\x7f]|[\xc0-\xf7][\x80-\xbf]++)*+")
# 7.9.2.2. In PDFDocEncoding the same byte is a dot above, which pdf.js takes for a mark too.
_LANGUAGE_MARK = re.compile("\x1b[^\x1b]*\x1b?|\u02d9[^\u02d9]*\u02d9?")


def added_fields(step: Step) -> Iterator[Change]:
    if not step.added_fields:
        return
    counts = Counter([_as_taken(_legible(step.new, field)) for field in step.new.form.fields])
    adopted = [field.ref for field in step.old.form.fields if field.chain[0] in step.referrers.with_parent]
    others = [*(step.new.nodes[ref] for ref in step.outside_widgets), *(step.old.nodes[ref] for ref in adopted)]
    counts.update({_as_taken(_name_outside(node)) for node in others} - {""})
    groups = {group for name in counts if "." in name for group in _groups_above(name)}
    taken: dict[str, str] = {}
    for field in step.added_fields:
        own = _as_taken(_legible(step.new, field))
        if counts[own] > 1 or own in groups or any(group in counts for group in _groups_above(own)):
            taken = taken or {_as_taken(_legible(step.old, old)): old.name for old in step.old.form.fields}
            rival = next((taken[name] for name in (own, *_groups_above(own)) if name in taken), field.name)
            description = f"a second field was added that viewers would take for {quoted(rival)}"
            places, value = step.new.pages.places(*field.widgets), step.new.form.value(field)
            yield step.change(Kind.FIELD_ADDED, description, field=rival, new=value, places=places)
        elif field not in step.copied_fields:
            yield from _added(step, field)


def namesake_widgets(step: Step, field: FormField) -> list[Ref]:
    """PDFium shows a value in all the boxes that have its name."""
    listed = [ref for other in step.new.form.named(field.name) if other != field for ref in other.widgets]
    return listed + [ref for ref in step.outside_widgets if _name_outside(step.new.nodes[ref]) == field.name]


def _name_outside(widget: Value) -> str:
    return ".".join(reversed([title for node in ancestors(widget) if (title := text_of(entry(node, "/T")))]))


def _legible(snapshot: Snapshot, field: FormField) -> str:
    """A title in UTF-8 without its mark may hold bytes that PDFDocEncoding lacks."""
    if "\ufffd" not in field.name:
        return field.name
    titles = [title for ref in field.chain if isinstance(title := entry(snapshot.nodes[ref], "/T"), String)]
    return ".".join(
        bytes(own).decode(errors="replace") if _ANY_UTF8.fullmatch(bytes(own)) else text_of(own) or "" for own in titles
    )


def _as_taken(name: str) -> str:
    """What is left of a name in the most forgiving viewer: one ends it at a zero, another at an empty part."""
    if name.isascii() and name.isprintable() and ".." not in name:
        return name.strip(".").strip()
    name = ".".join(map(_as_guessed, name.split(".")))
    plain = _LANGUAGE_MARK.sub("", name).partition("\0")[0].partition("..")[0].strip(".")
    kept = (
        letter for letter in unicodedata.normalize("NFKC", plain) if unicodedata.category(letter) not in ("Cc", "Cf")
    )
    return plain.strip() if plain.isascii() and plain.isprintable() else "".join(kept).strip()


def _as_guessed(title: str) -> str:
    """MuPDF reads a title as UTF-8 if it can."""
    raw = title.encode("pdfdoc_pikepdf", errors="ignore")
    return raw.decode() if len(raw) == len(title) and is_utf8(raw) and not raw.isascii() else title


def _groups_above(name: str) -> Iterator[str]:
    return (name[: dot.start()] for dot in re.finditer(r"\.", name[:2000]))


def _added(step: Step, field: FormField) -> Iterator[Change]:
    new, name, signature = step.new, quoted(field.name), step.new.form.signature(field)
    places = tuple(
        place
        for ref in field.widgets
        for page in new.pages.showing.get(ref, ())
        if is_visible(step, new, ref)
        for place in ink_places(step.paintings(new), ref, page)
    )
    own = [
        ref for ref in dict.fromkeys((*field.chain, *field.widgets)) if ref not in step.old.form.parents or ref[0] < 0
    ]

    def change(kind: Kind, description: str) -> Change:
        return step.change(kind, description, field=field.name, new=new.form.value(field), places=places)

    is_seen = any(is_visible(step, new, ref) for ref in field.widgets)
    if not _is_signature_field(step, field):
        yield change(Kind.FIELD_ADDED, f"the field {name} was added")
    elif flaw := next(_flaws(step, field, own, is_seen=is_seen), None):
        yield change(Kind.FIELD_ADDED, f"the signature field {name} was added, and {flaw}")
    elif is_seen:
        yield change(Kind.VISIBLE_SIGNATURE_FIELD_ADDED, f"the visible signature field {name} was added")
        if signature is not None:
            yield change(Kind.SIGNATURE_ADDED, f"{name} was signed")
    elif is_timestamp(signature):
        yield change(Kind.TIMESTAMP_ADDED, f"the document timestamp {name} was added")
    elif signature is not None:
        yield change(Kind.SIGNATURE_ADDED, f"{name} was added and signed")
    else:
        yield change(Kind.SIGNATURE_FIELD_ADDED, f"the invisible signature field {name} was added")
    if any(
        entry(new.nodes[ref], key) is not None and entry(new.nodes[ref], key) != Dictionary()
        for ref in own
        for key in ACTIONS
    ):
        yield change(Kind.ACTION, f"actions were added with {name}")


def is_visible(step: Step, snapshot: Snapshot, widget: Ref) -> bool:
    return has_area(snapshot.nodes[widget]) or paints(step.paintings(snapshot), widget)


def is_plain_widget(node: Value) -> bool:
    has_box = rectangle(entry(node, "/Rect")) is not None
    return entry(node, "/Subtype") == Name.Widget and has_box and entry(node, "/Kids") is None


def follows_tree(snapshot: Snapshot, ref: Ref) -> bool:
    """Viewers inherit through Parent. One that leaves the tree is no mere link."""
    parent = entry(snapshot.nodes[ref], "/Parent")
    return (None if parent is None else ref_of(parent)) == snapshot.form.parents[ref]


def idle_kids(snapshot: Snapshot, node: Ref) -> int:
    """Those that are no dictionary, or are listed here or elsewhere already. poppler walks each listing anew."""
    kids = entry(snapshot.nodes[node], "/Kids")
    refs = [ref for ref in map(ref_of, items(kids)) if ref != DIRECT]
    return strays(kids) + len(refs) - len({ref for ref in refs if snapshot.form.parents.get(ref, node) == node})


def _is_signature_field(step: Step, field: FormField) -> bool:
    old, new = step.old, step.new
    is_reused = any(ref[0] > 0 and (ref in old.form.parents or ref in old.pages.showing) for ref in field.widgets)
    are_widgets = all(
        entry(new.nodes[ref], "/Subtype") == Name.Widget for ref in field.widgets if ref in new.pages.showing
    )
    types = (entry(new.nodes[ref], "/FT") for ref in (*field.chain, *field.widgets))
    return field.kind == "Sig" and not is_reused and are_widgets and all(kind in (None, Name.Sig) for kind in types)


def _flaws(step: Step, field: FormField, own: list[Ref], *, is_seen: bool) -> Iterator[str]:
    new = step.new
    # pdf.js draws no page if it meets a name that is null or no text, even on a widget.
    titles = [title for ref in own for key, title in new.nodes[ref].items() if key == "/T"]
    if entry(new.nodes[field.ref], "/T") is None or not all(map(is_plain_name, titles)):
        yield "its name is not plain text"
    if not all(follows_tree(new, ref) for ref in own):
        yield "it was given a parent that does not list it"
    if any(lacks_bounds(step.paintings(new), ref) for ref in field.widgets):
        yield "its appearance has no bounds"
    for ref in own:
        node = new.nodes[ref]
        kids = entry(node, "/Kids")
        if (above := entry(node, "/P", "/Parent")) is not None and ref_of(above) not in new.pages.branches:
            yield "it names a page outside the page tree"  # pdf.js would climb that for ever
        if entry(node, "/OC") is not None:
            yield "it is on a layer"
        if kids is not None and (not items(kids) or idle_kids(new, ref)):
            yield "its list of widgets is malformed"
        if ref not in step.old.form.parents and any(ref_of(kid) in step.old.form.parents for kid in items(kids)):
            yield "it lists an older field as its own"
        if ref in new.pages.showing and (kids is not None or rectangle(entry(node, "/Rect")) is None):
            yield "its widget is malformed"
        is_free = is_seen and (ref not in field.widgets or is_visible(step, new, ref))
        for key, value in () if is_free else entries(node).items():
            if key not in ACTIONS and (isinstance(value, bool) or not isinstance(value, _SHAPE.get(key, ()))):
                yield f"it has a setting that an invisible field does not need ({key_text(key[1:])})"


def is_plain_name(title: Value) -> bool:
    """In one of the two encodings that all viewers know, with nothing that any of them would drop."""
    text = text_of(title) if isinstance(title, String) else None
    if not text or "\ufffd" in text or not all(part.strip() for part in text.split(".")):
        return False
    if any(unicodedata.category(letter) in ("Cc", "Cs") or letter == "\ufeff" for letter in text):
        return False
    if _ANY_UTF8.fullmatch(raw := bytes(title)) and not is_utf8(raw):
        return False  # MuPDF reads even an overlong spelling
    return bytes(title) in (BOM_UTF16_BE + text.encode("utf-16-be"), text.encode("pdfdoc_pikepdf", errors="ignore"))
