"""Viewers cache fonts, so a new font that they take for a signed one redraws the signed text.

pdf.js joins similar fonts that share a descriptor. poppler joins those that are written inline and have one hash.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal

from pikepdf import Array, Dictionary, Name, Object, Stream

from sigkit.audit.inline_fonts import InlineFonts, is_long_list_with_inline_fonts
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, items, ref_of
from sigkit.pdf.file.snapshot import Snapshot

_OF_A_FONT = re.compile(
    rb"/BaseFont|/FontDescriptor|/DescendantFonts|/Subtype (?:/(?:Type[013]|TrueType|MMType1|CIDFontType[02]) |\d)"
    rb"|/Font << (?!(?:/\S++ \d++ \d++ R )*+>>)"
)
_DESCENDANTS = (Name.CIDFontType0, Name.CIDFontType2)
_DEEPEST = 8


class FontIdentities:
    """`written` gives an object as it stands in the file."""

    def __init__(self, snapshot: Snapshot, written: Callable[[Ref], bytes]) -> None:
        self._inline, self._written = InlineFonts(is_encrypted=snapshot.pdf.is_encrypted), written
        self._holders: set[Ref] = set()  # the objects that are or hold a font with a descriptor
        self._ways: set[Ref] = set()  # from those fonts to their descriptors
        self._copied: set[Ref] = set()  # the fonts of the form that were hashed as they now stand
        self._signed_groups: list[set[Hashable]] = []
        self._with_resources: dict[Ref, int] = {}  # how many DR each object has
        self._has_groups = self._must_regroup = False
        self.may_collide = False
        self.brought: list[Dictionary] = []  # by the latest update

    def note(self, ref: Ref, value: Value, text: bytes, *, is_signed: bool) -> None:
        """`text` is the object as qpdf writes it."""
        self._must_regroup |= ref in self._ways
        self._copied.discard(ref)
        if b"/DR " in text:
            self._with_resources[ref] = text.count(b"/DR ")
        if not _OF_A_FONT.search(text):
            return
        if not is_signed:
            self.brought += (own for own in _dictionaries(value) if "/BaseFont" in own and not _is_descendant(own))
        if b"/FontDescriptor" in text or b"/DescendantFonts" in text:
            self._holders.add(ref)
            self._must_regroup = True
        self.may_collide |= not is_signed and is_long_list_with_inline_fonts(value)
        if b"/Font <<" in text or any(_may_be_font(member) for member in _dictionaries(value) if member is not value):
            self.may_collide |= self._inline.collides(self._written(ref), is_signed=is_signed)

    def settle(self, snapshot: Snapshot, *, is_signed: bool) -> None:
        """Once all the objects of a revision have been noted."""
        form = entry(snapshot.root, "/AcroForm")  # `snapshot.form` would walk all fields, before it can reuse any
        holder = ref_of(form) if ref_of(form) != DIRECT else snapshot.root.objgen
        of_form = {holder: int(entry(form, "/DR") is not None)}
        if any(count > of_form.get(ref, 0) for ref, count in self._with_resources.items()):  # so a field has one
            self._note_copies(snapshot, is_signed=is_signed)
        if self._must_regroup or self._has_groups:
            groups = [{_meaning(snapshot, font) for font in fonts} for fonts in self._groups(snapshot)]
            self._has_groups, self._must_regroup = bool(groups), False
            mixed = [group for group in groups if len(group) > 1]
            if is_signed:
                self._signed_groups = mixed
            self.may_collide |= not all(any(group <= signed for signed in self._signed_groups) for group in mixed)

    def _note_copies(self, snapshot: Snapshot, *, is_signed: bool) -> None:
        """To draw a field that has fonts of its own, poppler copies those of the form inline."""
        for font in entries(entry(snapshot.root, "/AcroForm", "/DR", "/Font")).values():
            if ref_of(font) != DIRECT and isinstance(font, Dictionary) and font.objgen not in self._copied:
                self._copied.add(font.objgen)
                self.may_collide |= self._inline.collides(self._written(font.objgen), is_signed=is_signed, is_font=True)

    def _groups(self, snapshot: Snapshot) -> list[list[Dictionary]]:
        """The fonts that share a descriptor."""
        users: dict[Ref, list[Dictionary]] = defaultdict(list)
        holders = (
            own.stream_dict if isinstance(own, Stream) else own for own in map(snapshot.pdf.get_object, self._holders)
        )
        fonts = [font for holder in holders for font in _dictionaries(holder)]
        composite = (font for font in fonts if entry(font, "/Subtype") == Name.Type0)
        below = (own for font in composite for own in items(entry(font, "/DescendantFonts")))
        descendants = {own.unparse() for own in below if _is_descendant(own)}
        for font in fonts:
            is_descendant = _is_descendant(font) and font.unparse() in descendants
            for way in () if is_descendant else _ways_to_descriptor(font):
                users[way].append(font)
        self._ways = {*users}
        return [fonts for fonts in users.values() if len(fonts) > 1]


def _is_descendant(font: Value) -> bool:
    return entry(font, "/Subtype") in _DESCENDANTS


def _may_be_font(value: Dictionary) -> bool:
    return "/BaseFont" in value or "/Subtype" in value


def _meaning(snapshot: Snapshot, value: Value, depth: int = 0) -> Hashable:
    """Equal for equal fonts, whichever of their parts are indirect. The descriptor is shared, and left out."""
    if isinstance(value, int | Decimal) or not isinstance(value, Object):
        return type(value) is bool, value
    if not isinstance(value, Array | Dictionary | Stream) or depth > _DEEPEST:
        return value.unparse(depth <= _DEEPEST)
    snapshot.decoder.spend(1)
    members = enumerate(value) if isinstance(value, Array) else value.items()
    parts = frozenset((key, _meaning(snapshot, own, depth + 1)) for key, own in members if key != "/FontDescriptor")
    return parts, value.read_raw_bytes() if isinstance(value, Stream) else isinstance(value, Array)


def _ways_to_descriptor(font: Dictionary) -> set[Ref]:
    """Each object between a font and its descriptor. Whoever shares one of them shares the descriptor."""
    listed = entry(font, "/DescendantFonts")
    holders = [listed, *items(listed), *([font] if "/FontDescriptor" in font else ())]
    return {ref_of(step) for holder in holders for step in (holder, entry(holder, "/FontDescriptor"))} - {DIRECT}


def _dictionaries(value: Value) -> Iterator[Dictionary]:
    """Itself and all that are written inside it, whatever their keys claim."""
    pending = [value]
    while pending:
        if isinstance(holder := pending.pop(), Dictionary):
            yield holder
        members = (*entries(holder).values(), *items(holder))
        pending += [member for member in members if isinstance(member, Dictionary | Array) and not member.is_indirect]
