"""Decides whether a value in one revision means the same as a value in the next."""

import math
import struct
from codecs import BOM_UTF16_BE
from collections.abc import Collection, Hashable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from pikepdf import Array, Dictionary, Name, Object, Stream, String

from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.file.objects import (
    DIRECT,
    FAR,
    Ref,
    Value,
    ancestors,
    entries,
    entry,
    is_utf8,
    items,
    number,
    ref_of,
    text_of,
)
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.syntax import names_in, tokens
from sigkit.pdf.form.tagging import kids_of

# Under these keys a field, an annotation or the catalog is pointed at, and its content is not used.
_LINKS = frozenset({"/P", "/Popup", "/IRT", "/Obj", "/Fields", "/CO", "/Data", "/T", "/TA", "/AN"})
_TO_TAGS = frozenset({"/K", "/P", "/SE", "/SD", "/Ref", "/Nums", "/Names", "/Dest"})
# Below these keys everything may be drawn, and names are the author's choice, so nothing there counts as a link.
_DRAWING = frozenset({"/Resources", "/Contents", "/AP", "/MK", "/Group", "/OC", "/OCProperties", "/DR"})
# The keys whose mere presence pdf.js asks for. qpdf and PDFBox drop nulls, which under any other key does no harm.
_TOLD_BY_PRESENCE = frozenset(
    {
        "/A", "/AA", "/BS", "/Background", "/Border", "/C", "/CS", "/Contents", "/Count", "/D", "/DA", "/Dest",
        "/Differences", "/Encoding", "/ExtGState", "/Font", "/FunctionType", "/IRT", "/Kids", "/Mask", "/Name", "/OC",
        "/PMD", "/Parent", "/Q", "/RC", "/S", "/SMask", "/SMaskInData", "/State", "/T", "/Type",
    }
)  # fmt: skip
_OF_LAYERS = frozenset({"/OCGs", "/VE"})
CATEGORIES = frozenset({"/Font", "/XObject", "/ExtGState", "/ColorSpace", "/Pattern", "/Shading", "/Properties"})
_USING = {
    b"Tf": "/Font", b"Do": "/XObject", b"gs": "/ExtGState", b"cs": "/ColorSpace", b"CS": "/ColorSpace",
    b"scn": "/Pattern", b"SCN": "/Pattern", b"sh": "/Shading",
}  # fmt: skip
_BOXES = frozenset({"/Rect", "/MediaBox", "/CropBox", "/BleedBox", "/TrimBox", "/ArtBox"})
_ENCODING = frozenset({"/Length", "/Filter", "/DecodeParms", "/DL"})
_ACCENTS = frozenset(bytes(range(0x18, 0x20)).decode("pdfdoc_pikepdf"))  # control characters to MuPDF and pdf.js
_BOX_TOLERANCE = 0.001  # some producers pass coordinates through 32-bit floats
_MOST_ROUNDINGS = 100  # revisions, so that they add up to a tenth of a point at most
# Under any other key a viewer may reject a real number, however whole it is.
_REALS = _BOXES | {
    "/BBox", "/Matrix", "/C", "/IC", "/BC", "/BG", "/CA", "/ca", "/LW", "/Border", "/D", "/RD", "/L", "/CL", "/V",
    "/QuadPoints", "/InkList", "/Vertices", "/Widths", "/FontBBox", "/Ascent", "/Descent", "/CapHeight", "/StemV",
    "/ItalicAngle", "/UserUnit", "/Dest", "/OpenAction", "/W", "/C0", "/C1", "/Domain", "/Range", "/Bounds", "/Encode",
    "/Decode", "/Coords", "/WhitePoint", "/BlackPoint", "/Gamma", "/XStep", "/YStep", "/ML", "/FontMatrix", "/XHeight",
    "/PZ",
}  # fmt: skip
# Text, which means the same in PDFDocEncoding and in UTF-16. Other strings, such as DA, are bytes.
_TEXTS = frozenset(
    {"/T", "/TU", "/TM", "/V", "/DV", "/RV", "/Opt", "/Fields", "/Reasons", "/JS", "/Subj", "/RC", "/NM", "/Name"}
    | {"/Reason", "/Location", "/ContactInfo", "/Alt", "/ActualText", "/Lang"}
    | {"/Title", "/Author", "/Subject", "/Keywords", "/Creator", "/Producer"}
)
_TELLING = _LINKS | _TO_TAGS | _OF_LAYERS | _REALS | _TEXTS | _DRAWING | {"/N", "/R", "/Type", "/Subtype", "/FT"}


class _Pair(NamedTuple):
    old: Value
    new: Value
    key: str
    drawn: bool
    canvas: Value  # the page or stream whose resources these are
    level: int = 0  # 1 for the resources of that canvas, and 2 for one of their categories
    may_grow: bool = False
    is_rehoused: bool = False  # the object that it is written in is another than before


class Comparer:
    """Follows references, so that direct and indirect objects compare alike, but enters only `dirty` objects.

    Pages, fields and annotations are compared once each by the callers, so a link to one is the same if it leads to
    the same one. Reached in any other way, a field or an annotation is playing a second role and is compared whole.
    """

    def __init__(
        self, old: Snapshot, new: Snapshot, dirty: Collection[Ref], twins: dict[Ref, Ref], tolerated: set[Tolerance]
    ) -> None:
        self._old, self._new, self._dirty, self._twins = old, new, dirty, twins
        self._tolerated = tolerated
        self.replaced: set[Ref] = set()  # old objects that were compared with another writing of them
        self.replacements: set[Ref] = set()  # that were found to stand for another object
        self._equal: set[Hashable] = set()
        self._originals: dict[Ref, Ref] = {}  # of the pictures that were copied
        resources = entry(old.form.dictionary, "/DR")
        self._form_resources = {ref_of(part) for part in (resources, *entries(resources).values())} - {DIRECT}

    def differing(self, old: Value, new: Value, skip: Collection[str] = ()) -> set[str]:
        """The keys under which two dictionaries differ."""
        before, after = entries(old), entries(new)
        keys = (before.keys() | after.keys()).difference(skip)
        nulled = self.nulled(old, new).difference(skip)
        if isinstance(old, Stream) != isinstance(new, Stream):  # viewers take no stream in place of a dictionary
            return keys | {"/Type"}
        return nulled | {key for key in keys if not self.same(before.get(key), after.get(key), key, old)}

    def nulled(self, old: Value, new: Value) -> set[str]:
        """The keys under which a null came or went, and does not mean the same as no entry."""
        return {key for key in _nulls(old) ^ _nulls(new) if self._null_matters(old, new, key)}

    def _null_matters(self, old: Value, new: Value, key: str) -> bool:
        """pdf.js takes a null for a value: it ends an inheritance, and an entry that is null is present."""
        if key in _TOLD_BY_PRESENCE or key in _nulls(new):
            return True
        # Only a value that is absent falls back on the XFA data or the default.
        fallbacks = entry(old, "/DV"), entry(old, "/Kids"), entry(self._old.form.dictionary, "/XFA")
        if key == "/V" and any(fallback is not None for fallback in fallbacks):
            return True
        keys, parents = (key, "/DV") if key == "/V" else (key,), islice(ancestors(old), 1, None)
        if any(entry(parent, inherited) is not None for parent in parents for inherited in keys):
            return True
        return key in ("/DA", "/Q", "/DR") and entry(self._old.form.dictionary, key) is not None

    def same(
        self,
        old: Value,
        new: Value,
        key: str = "",
        owner: Value = None,
        *,
        drawn: bool = False,
        is_rehoused: bool = False,
    ) -> bool:
        level = int(key in ("/Resources", "/DR"))
        pending = [_Pair(old, new, key, drawn or key in _DRAWING, owner, level, is_rehoused=is_rehoused)]
        entered: set[Hashable] = set()
        replaced, replacements = set[Ref](), set[Ref]()
        while pending:
            pair = pending.pop()
            a, b = pair.old, pair.new
            if not isinstance(a, Object) or not isinstance(b, Object):
                if _is_rounded(a, b):
                    self._tolerated.add(Tolerance.SINGLE_PRECISION)
                elif not _same_scalar(a, b, pair.key, may_round=self._new.revision.number <= _MOST_ROUNDINGS):
                    return False
                continue
            was, now = a.objgen, b.objgen
            if was == now != DIRECT and was not in self._dirty:
                continue
            if was != DIRECT and (verdict := self._same_link(was, now, pair)) is not None:
                if not verdict:
                    return False
                continue
            if was != now and (self._is_layer(a) or (pair.drawn and _has_moved(pair))):
                return False
            if now != DIRECT or was != DIRECT:
                pair = pair._replace(is_rehoused=was != now)
            if pair.drawn and self._must_have_stayed(pair):
                return False
            if pair.level and was in self._form_resources and isinstance(a, Dictionary):
                pair = pair._replace(may_grow=True)
            if DIRECT not in (was, now):
                if (visit := _visit(pair)) in entered or visit in self._equal:
                    continue
                entered.add(visit)
            elif was != now:  # two cycles may take turns at being direct
                self._old.decoder.spend(1)
            if (members := self._members(pair)) is None:
                return False
            if was not in (now, DIRECT) or isinstance(a, Stream):
                replaced.add(was)
            if now not in (was, DIRECT):
                replacements.add(now)
            pending += members
        self.replaced |= replaced
        self.replacements |= replacements
        self._equal |= entered
        return True

    def _same_link(self, was: Ref, now: Ref, pair: _Pair) -> bool | None:
        """None if this is not a link."""
        pages = self._old.pages
        if was in pages.annotations or was in pages.branches:
            return self._twins.get(was, was) == now
        if pair.drawn:
            return None
        if pair.key in _TO_TAGS and entry(pair.old, "/S") is not None and was in self._tags:
            return was == now
        if pair.key in _LINKS and was == self._old.root.objgen:
            return now in (was, self._new.root.objgen)
        if pair.key in _LINKS and (was in self._old.form.parents or was in pages.showing):
            return self._twins.get(was, was) == now
        return None

    def _must_have_stayed(self, pair: _Pair) -> bool:
        """PDFium keeps a pattern where its first user put it, and a picture in its first user's colours.

        A mask that blends stays too, since `key_order` sees to it only where it stands.
        """
        was, now = pair.old.objgen, pair.new.objgen
        is_masked = isinstance(entry(pair.old, "/SMask"), Dictionary)
        if entry(pair.old, "/PatternType") is not None or (
            is_masked and entry(pair.old, "/BM") not in (None, Name.Normal)
        ):
            return bool(was != now or pair.is_rehoused)
        if was == now or entry(pair.old, "/Subtype") != Name.Image:
            return False
        return self._old.pdf.get_object(now) is not None or self._originals.setdefault(now, was) != was

    def _is_layer(self, value: Object) -> bool:
        """A layer is switched by its reference, so a copy of it is another layer."""
        return value.objgen in self._layers or entry(value, "/Type") == Name.OCG

    @cached_property
    def _layers(self) -> set[Ref]:
        return set(map(ref_of, items(entry(self._old.root, "/OCProperties", "/OCGs")))) - {DIRECT}

    @cached_property
    def _tags(self) -> set[Ref]:
        """The elements of the structure tree, which `tags` compares."""
        found, pending = {DIRECT}, [entry(self._old.root, "/StructTreeRoot")]
        while pending:
            elements = [
                kid for kid in kids_of(pending.pop()) if isinstance(kid, Dictionary) and ref_of(kid) not in found
            ]
            elements = [element for element in elements if "/Obj" not in element]
            found.update(map(ref_of, elements))
            pending += elements
        return found

    def _members(self, pair: _Pair) -> list[_Pair] | None:
        """What remains to be compared, or None if the two differ already."""
        a, b, key, drawn, canvas, level, may_grow, is_rehoused = pair
        if isinstance(a, Array) and isinstance(b, Array):
            if key in _OF_LAYERS and a.is_indirect != b.is_indirect:  # poppler takes the reference for a layer
                return None
            if key == "/W" or (len(a) and isinstance(a[0], Name)):
                key = ""  # a font's table of whole character codes, or a colour space under any name
            pairs = [_Pair(x, y, key, drawn, canvas, is_rehoused=is_rehoused) for x, y in zip(a, b, strict=False)]
            # pdf.js does not follow a reference to every inner array.
            is_moved = any(
                isinstance(x, Array) and (ref_of(x) == DIRECT) != (ref_of(y) == DIRECT) for x, y, *_ in pairs
            )
            return pairs if len(a) == len(b) and not is_moved else None
        if isinstance(a, String) and isinstance(b, String):
            return [] if bytes(a) == bytes(b) or (not drawn and key in _TEXTS and _same_text(a, b)) else None
        if isinstance(a, Name) and isinstance(b, Name):
            # PDFium and MuPDF do not follow a reference to a name everywhere.
            is_followed = a.is_indirect == b.is_indirect or (a.is_indirect and key not in ("/Type", "/Subtype", "/FT"))
            return [] if is_followed and a.unparse(True) == b.unparse(True) else None
        before, after = entries(a), entries(b)
        if isinstance(a, Stream) and isinstance(b, Stream):
            if (ignored := self._stream_keys_to_ignore(a, b)) is None:
                return None
            before, after = ({k: v for k, v in side.items() if k not in ignored} for side in (before, after))
            canvas = a
        elif not isinstance(a, Dictionary) or not isinstance(b, Dictionary):
            return None
        came, gone = _nulls(b) - _nulls(a), _nulls(a) - _nulls(b)
        idle = {"/DecodeParms"} if isinstance(a, Stream) and entry(a, "/DP") is None else set()
        # In what is drawn, viewers go through all the keys, or take a null under an abbreviation for the entry.
        if (came | (gone if pair.drawn or isinstance(a, Stream) else gone & _TOLD_BY_PRESENCE)) - idle:
            return None
        if before.keys() != after.keys():
            added = {name: value for name, value in after.items() if name not in before}
            if not may_grow or before.keys() - after.keys() or not _unused(added, key, canvas, self._old.decoder):
                return None
        members = []
        for name, value in before.items():
            is_category = level == 1 and name in CATEGORIES
            below = 2 if is_category else int(name == "/Resources" and isinstance(a, Stream))
            grows = may_grow and is_category and ref_of(value) == DIRECT
            members.append(
                _Pair(value, after[name], name, drawn or name in _DRAWING, canvas, below, grows, is_rehoused)
            )
        return members

    def _stream_keys_to_ignore(self, old: Stream, new: Stream) -> Collection[str] | None:
        """None if the data may differ. Data that is only compressed in another way is the same."""
        guessed = self._old.guessed_end(old), self._new.guessed_end(new)
        if any(guessed):  # then it is the same only as itself; `soundness` sees to one that was written again
            is_itself = all(guessed) and old.objgen == new.objgen and old.read_raw_bytes() == new.read_raw_bytes()
            return () if is_itself else None
        as_stored = ("/Length",) if old.read_raw_bytes() == new.read_raw_bytes() else None
        if as_stored and all(entry(old, key) == entry(new, key) for key in _ENCODING - {"/Length"}):
            return as_stored
        data = self._old.decoder.plain_data(old)
        return _ENCODING if data is not None and data == self._new.decoder.plain_data(new) else as_stored


def _visit(pair: _Pair) -> Hashable:
    """All that the verdict on two indirect objects rests on."""
    is_key_idle = not pair.level and isinstance(pair.old, Dictionary | Stream)
    key = pair.key if pair.key in _TELLING and not is_key_idle else ""
    return pair.old.objgen, pair.new.objgen, pair.drawn, key, pair.level and (pair.level, ref_of(pair.canvas))


def _has_moved(pair: _Pair) -> bool:
    """poppler does not follow a reference to a button's states, and tells fonts that are written inline by a hash."""
    if not isinstance(pair.old, Dictionary) or pair.old.is_indirect == pair.new.is_indirect:
        return False
    return pair.key in ("/N", "/R", "/D") or (pair.old.is_indirect and not pair.level and pair.key not in _DRAWING)


def _nulls(value: Value) -> set[str]:
    return {key for key, item in value.items() if item is None} if isinstance(value, Dictionary | Stream) else set()


def _is_rounded(old: Value, new: Value) -> bool:
    if not isinstance(old, Decimal) or not isinstance(new, Decimal) or old == new or max(abs(old), abs(new)) > FAR:
        return False
    return struct.pack("f", old) == struct.pack("f", new) and _passes_no_whole_number(old, new)


def _passes_no_whole_number(old: Value, new: Value) -> bool:
    """Viewers test for 0 and for 1, and round a page's size up. Rounding leaves a whole number as it is."""
    return bool(math.floor(old) <= new <= math.ceil(old))


def _same_scalar(old: Value, new: Value, key: str, *, may_round: bool) -> bool:
    a, b = number(old), number(new)
    if a is None or b is None:
        return old is new
    is_real = key in _REALS or (key == "/N" and type(new) is int)  # a function's exponent, or a count
    if type(old) is not type(new) and (not is_real or abs(a) > FAR):
        return False
    is_near = may_round and key in _BOXES and abs(a - b) < _BOX_TOLERANCE
    return bool(old == new) or (is_near and _passes_no_whole_number(old, new))


def _same_text(old: String, new: String) -> bool:
    """The same text, once as PDFDocEncoding and once as UTF-16BE. Not every viewer knows the other encodings."""
    text = text_of(old) or ""
    spellings = {text.encode("pdfdoc_pikepdf", errors="ignore"), BOM_UTF16_BE + text.encode("utf-16-be", "ignore")}
    if any(not own.isascii() and is_utf8(own) for own in spellings):
        return False  # MuPDF takes it for UTF-8
    if not _ACCENTS.isdisjoint(text):
        return False
    return text == text_of(new) and "\ufffd" not in text and {bytes(old), bytes(new)} == spellings


def _unused(added: dict[str, Value], key: str, canvas: Value, decoder: Decoder) -> bool:
    """A page or an appearance may share the form's DR. A new entry there changes it only if it names that entry."""
    names = {name for part in added.values() for name in entries(part)} if key == "/Resources" else set(added)
    if key == "/Resources" and isinstance(canvas, Stream) and _may_borrow(canvas, added.keys(), decoder):
        return False
    return names.isdisjoint(names_drawn(canvas, decoder) | DEFAULT_SPACES)


def _may_borrow(canvas: Stream, categories: Collection[str], decoder: Decoder) -> bool:
    """PDFium takes a resource from the page only while the stream has no such category."""
    below = (own for own in _drawables(entry(canvas, "/Resources")) if entry(own, "/Resources") is None)
    contents = (decoder.data(own) for own in (canvas, *below) if isinstance(own, Stream))
    return any(_USING.get(token) in categories for content in contents for token, _ in tokens(content))


def names_drawn(canvas: Value, decoder: Decoder) -> set[str]:
    """Every name in the content of a page or a stream, and those that streams below it borrow for lack of their own."""
    contents = entry(canvas, "/Contents")
    streams = [canvas] if isinstance(canvas, Stream) else items(contents) or [contents]
    names = _names_in(streams, decoder)
    pending, seen = [canvas], {ref_of(canvas)}
    while pending:
        for member in _drawables(entry(pending.pop(), "/Resources")):
            if not member.is_indirect or ref_of(member) not in seen:
                seen.add(ref_of(member))
                own = {name for part in entries(entry(member, "/Resources")).values() for name in entries(part)}
                names |= _names_in([member, *entries(entry(member, "/CharProcs")).values()], decoder) - own
                pending.append(member)
    return names


def _names_in(streams: list[Value], decoder: Decoder) -> set[str]:
    return {name for stream in streams if isinstance(stream, Stream) for name in names_in(decoder.data(stream))}


def _drawables(resources: Value) -> Iterator[Value]:
    members = [
        member for kind in ("/XObject", "/Pattern", "/Font") for member in entries(entry(resources, kind)).values()
    ]
    members += [entry(state, "/SMask", "/G") for state in entries(entry(resources, "/ExtGState")).values()]
    return (member for member in members if entries(member) and entry(member, "/Subtype") != Name.Image)
