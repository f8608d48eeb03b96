"""The field tree of an interactive form (ISO 32000-1 12.7.3)."""

from collections.abc import Collection, Iterable
from enum import IntFlag
from functools import cached_property
from typing import NamedTuple

from pikepdf import Array, Dictionary, Stream, String

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.nodes import Nodes, all_indirect
from sigkit.pdf.file.objects import (
    Ref,
    Value,
    entry,
    inherited,
    integer,
    items,
    key_name,
    name_of,
    number,
    ref_of,
    text_of,
)
from sigkit.rules.changes import FieldValue
from sigkit.rules.locks import NO_CHANGES, Protection
from sigkit.rules.words import composed, listed, quoted, suggestion

SIGNATURES_EXIST, APPEND_ONLY = 1, 2  # SigFlags, Table 219
OFF = "Off"


class Flag(IntFlag):
    """Tables 221, 226, 228 and 230."""

    READ_ONLY = 1
    REQUIRED = 1 << 1
    NO_EXPORT = 1 << 2
    MULTILINE = 1 << 12
    PASSWORD = 1 << 13
    NO_TOGGLE_TO_OFF = 1 << 14
    RADIO = 1 << 15
    PUSHBUTTON = 1 << 16
    COMBO = 1 << 17
    EDIT = 1 << 18
    MULTI_SELECT = 1 << 21
    COMB = 1 << 24
    RADIOS_IN_UNISON = 1 << 25
    RICH_TEXT = 1 << 25  # the same bit, in a text field


class FormField(NamedTuple):
    """A terminal field. Its widget may be the same dictionary as the field itself."""

    name: str
    chain: tuple[Ref, ...]  # from its topmost ancestor down to itself
    widgets: tuple[Ref, ...]
    kind: str | None  # FT

    @property
    def ref(self) -> Ref:
        return self.chain[-1]


class _Node(NamedTuple):
    title: str | None
    kind: str | None
    kids: tuple[Ref, ...]


class Form:
    """`earlier` is the form of the revision before: its nodes are not read again unless they are `stale`."""

    def __init__(self, root: Value, nodes: Nodes, earlier: "Form | None" = None, stale: Collection[Ref] = ()) -> None:
        self.nodes = nodes
        self.dictionary = entry(root, "/AcroForm")
        self.fields: list[FormField] = []
        self.parents: dict[Ref, Ref | None] = {}  # has every node and widget of the tree
        self._known: dict[Ref, _Node] = dict(earlier._known) if earlier else {}  # noqa: SLF001
        for ref in stale:
            self._known.pop(ref, None)
        owner = ref_of(self.dictionary) if ref_of(self.dictionary)[0] else ref_of(root)
        for ref in dict.fromkeys(nodes.members(entry(self.dictionary, "/Fields"), owner)):
            if node := self._node(ref):
                self._walk(ref, node, (), None, None)

    def _walk(self, ref: Ref, node: _Node, above: tuple[Ref, ...], prefix: str | None, kind: str | None) -> None:
        name = node.title if prefix is None else prefix if node.title is None else f"{prefix}.{node.title}"
        chain, kind = (*above, ref), node.kind or kind
        seen = ref in self.parents
        self.parents.setdefault(ref, above[-1] if above else None)
        if len(self.fields) >= limits.FIELDS:
            raise limits.LimitExceeded(f"The form has more than the limit of {limits.FIELDS:,} fields.")
        if not node.kids:
            self.fields.append(FormField(name or "", chain, (ref,), kind))
            return
        if ref in above:
            raise limits.LimitExceeded("The form's field tree is cyclic.")
        if len(chain) > limits.TREE_DEPTH:
            raise limits.LimitExceeded(f"The field tree is deeper than the limit of {limits.TREE_DEPTH} levels.")
        widgets, has_fields = [], False
        for kid in dict.fromkeys(node.kids):
            if not (child := self._node(kid)):
                continue
            if child.title is None and not child.kids:
                widgets.append(kid)
                self.parents.setdefault(kid, ref)
                kind = kind or child.kind
            elif not seen:  # a branch with two parents is entered once, or the walk could take exponential time
                has_fields = True
                self._walk(kid, child, chain, name, kind)
        if widgets or not has_fields:
            self.fields.append(FormField(name or "", chain, tuple(widgets), kind))

    def _node(self, ref: Ref) -> _Node | None:
        if node := self._known.get(ref):
            return node
        value = self.nodes[ref]
        if not isinstance(value, Dictionary):
            return None
        kids = self.nodes.members(value["/Kids"], ref) if "/Kids" in value else ()
        title = text_of(value["/T"]) if "/T" in value else None
        node = _Node(title, name_of(value["/FT"]) if "/FT" in value else None, kids)
        if ref[0] > 0 and all_indirect(kids):
            self._known[ref] = node
        return node

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(field.name for field in self.fields)

    @cached_property
    def widgets(self) -> frozenset[Ref]:
        return frozenset(widget for field in self.fields for widget in field.widgets)

    @cached_property
    def signature_fields(self) -> list[FormField]:
        return [field for field in self.fields if field.kind == "Sig"]

    @cached_property
    def _by_name(self) -> dict[str, list[FormField]]:
        index: dict[str, list[FormField]] = {}
        for field in self.fields:
            index.setdefault(composed(field.name), []).append(field)
        return index

    @property
    def distinct_fields(self) -> list[FormField]:
        """The first of each name."""
        return [fields[0] for fields in self._by_name.values()]

    def titles_below(self, parent: Ref | None) -> dict[str, Ref]:
        """The nodes under one, or at the top, by their partial names in composed form."""
        nodes = ((ref, self._node(ref)) for ref, own in self.parents.items() if own == parent)
        return {composed(node.title): ref for ref, node in nodes if node and node.title is not None}

    def named(self, name: str) -> list[FormField]:
        """Usually one field at most, but merged forms repeat names."""
        return self._by_name.get(composed(name), [])

    def unknown(self, name: str, among: Collection[str], noun: str = "field") -> InputError:
        known = f" There is {listed(map(quoted, sorted(among)))}." if among else ""
        return InputError(f"The document has no {noun} {quoted(name)}.{suggestion(name, among) or known}")

    def inherited(self, field: FormField, key: str) -> Value:
        for ref in reversed(field.chain):
            if (value := entry(self.nodes[ref], key)) is not None:
                return value
        return None

    def get(self, field: FormField, key: str) -> Value:
        """Its own or inherited. Some producers put a field's entries on a widget, so that is the last resort."""
        value = self.inherited(field, key)
        for widget in field.widgets:
            if value is None and widget != field.ref:
                value = entry(self.nodes[widget], key)
        return value

    def for_widget(self, field: FormField, widget: Ref, key: str) -> Value:
        """DA and Q, which a widget may override and the form may supply."""
        candidates = (entry(self.nodes[widget], key), self.inherited(field, key), entry(self.dictionary, key))
        return next((value for value in candidates if value is not None), None)

    def flags(self, field: FormField) -> Flag:
        """Viewers also inherit them from a parent that the form does not list."""
        if (flags := self.get(field, "/Ff")) is None:
            flags = inherited(entry(self.nodes[field.chain[0]], "/Parent"), "/Ff")
        return Flag(integer(flags) & 0xFFFFFFFF)

    def type_of(self, field: FormField) -> str:
        if field.kind != "Btn":
            return {"Tx": "text", "Ch": "choice", "Sig": "signature"}.get(field.kind or "", "unknown")
        flags = self.flags(field)
        return "button" if Flag.PUSHBUTTON in flags else "radio" if Flag.RADIO in flags else "checkbox"

    def signature(self, field: FormField) -> Value:
        """The signature dictionary, or None if the field is empty."""
        value = self.get(field, "/V") if field.kind == "Sig" else None
        return value if isinstance(value, Dictionary) and ("/Contents" in value or "/ByteRange" in value) else None

    @property
    def viewers_draw(self) -> bool:
        return entry(self.dictionary, "/NeedAppearances") is True

    @property
    def is_signed(self) -> bool:
        return any(self.signature(field) is not None for field in self.signature_fields)

    def value(self, field: FormField, key: str = "/V") -> FieldValue:
        """None if it is empty. A button that is on gives its export value."""
        value = self.get(field, key)
        if isinstance(value, Stream):
            value = String(self.nodes.decoder.data(value))
        if isinstance(value, Array):
            return tuple(filter(None, map(text_of, items(value)))) or None
        text = text_of(value) if number(value) is None else str(value)
        if field.kind == "Btn":
            return None if not text or text == OFF else self.states(field).get(text, text)
        return text.replace("\r\n", "\n").replace("\r", "\n") if text else None

    def options(self, field: FormField) -> list[tuple[str, str]]:
        """Opt, as pairs of export value and shown text."""
        pairs = [items(option) or [option] for option in items(self.get(field, "/Opt"))]
        return [(text_of(pair[0]) or "", text_of(pair[-1]) or "") for pair in pairs]

    def selected(self, field: FormField) -> list[int]:
        """The positions of the chosen options. Of those that share an export value, I tells which (Table 231)."""
        value, exports = self.value(field), [export for export, _ in self.options(field)]
        marked = [index for item in items(self.get(field, "/I")) if 0 <= (index := integer(item, -1)) < len(exports)]
        found: set[int] = set()
        for part in {value} if isinstance(value, str) else set(value or ()):
            if part in exports:
                found.update([index for index in marked if exports[index] == part] or [exports.index(part)])
        return sorted(found)

    def on_state(self, widget: Ref) -> str | None:
        """The key, slash included, under which a button's widget keeps its appearance when it is on."""
        looks = entry(self.nodes[widget], "/AP", "/N")
        keys = sorted(looks.keys()) if isinstance(looks, Dictionary) else []
        keys.sort(key=lambda key: key.lower() in ("/off", "/no"))  # beside another state, these stand for off
        return next((key for key in keys if key != f"/{OFF}"), None)

    def on_state_text(self, widget: Ref) -> str | None:
        return state_text(key) if (key := self.on_state(widget)) else None

    def states(self, field: FormField) -> dict[str, str]:
        """A button's on states, each with its export value: Opt where there is one (Table 227), else the state."""
        options = self.options(field)
        states: dict[str, str] = {}
        for index, widget in enumerate(field.widgets):
            if state := self.on_state_text(widget):
                states.setdefault(state, options[index][0] if index < len(options) else state)
        return states

    def is_empty(self, field: FormField) -> bool:
        if field.kind == "Sig":
            return self.signature(field) is None
        value = self.value(field)
        return not (value.strip() if isinstance(value, str) else value)

    def locked_by(self, protection: Protection) -> list[FormField]:
        """Signatures are left out, as they may never change in any case."""
        covered = (field for field in self.fields if protection.locks and protection.covers(field.name))
        return [field for field in covered if field.name != protection.signature and self.signature(field) is None]

    def required_empty(self, also: Collection[str] = (), among: Iterable[FormField] | None = None) -> list[FormField]:
        """`also` names fields that are required whatever their flags say."""
        fields = self.fields if among is None else among
        needed = (field for field in fields if Flag.REQUIRED in self.flags(field) or composed(field.name) in also)
        return [field for field in needed if self.is_empty(field) and self.type_of(field) != "button"]

    def left_empty_by(self, protection: Protection, also: Collection[str] = ()) -> tuple[str, ...]:
        """The required fields that are empty, and that nobody may fill after this signature."""
        shut = self.fields if protection.level == NO_CHANGES else self.locked_by(protection)
        return tuple(field.name for field in self.required_empty(also, shut) if field.name != protection.signature)


def state_text(key: str) -> str:
    return name_of(key_name(key)) or ""
