"""Knows who refers to each object, so that a change can be traced to every role that the object plays."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from operator import ne

from pikepdf import Array, Dictionary, Object, Stream

from sigkit.audit.font_identity import FontIdentities
from sigkit.pdf.file.objects import Ref, Value
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.syntax import references
from sigkit.pdf.file.written import has_hole, text_at
from sigkit.pdf.file.xref import packed_objects

# /Obj leads from a structure tag to its widget, and /Data from a signature to the catalog.
_MENTION = re.compile(rb"/(?:Obj|Data) (\d+) (\d+) R")
_REFERENCE = re.compile(rb" (\d++) (\d++) R")
_WARNED_ABOUT = re.compile(r"object (\d+)[ /](\d+)")
_LOOSE_NUMBER = re.compile(rb"[-+]*(\d{1,300})(\.\d*)?")
# Up to its end or its data, an object has none of the bytes that only some readers take for white space.
_PLAINLY_SPACED = re.compile(
    rb"(?:[^es(%\v\x80\xff]++|e(?!ndobj)|s(?!tream[\r\n])|\((?:[^()\\]++|\\.)*+\))*+(?:[es]|\Z)", re.DOTALL
)
_DISPUTED_SPACE = bytes.maketrans(b"\v\x80\xff", b"   ")
_CONTAINERS = (Dictionary, Array)

Location = int | tuple[int, int, int]  # an offset; or an object stream, the index in it, and a hash of it


class Referrers:
    """Reads all that the first signed revision can reach, and after that only what an update touches.

    Edges are never dropped. One too many costs a comparison; one too few would hide a change.
    """

    def __init__(self, source: Source, snapshot: Snapshot) -> None:
        self.of: dict[Ref, set[Ref]] = defaultdict(set)
        self.mentions: dict[Ref, set[Ref]] = defaultdict(set)  # by /Obj and /Data alone
        self.touched: set[Ref] = set()  # by the latest update
        self.rewritten: set[Ref] = set()  # by any update
        self.fresh: set[Ref] = set()  # reached for the first time after it
        self.gained: dict[Ref, set[Ref]] = defaultdict(set)  # the part of `of` that it brought
        self.with_parent: set[Ref] = set()  # that have named one
        self.places = self.earlier_places = _places(snapshot)
        self.numbers = self.earlier_numbers = {number for number, _ in self.places}  # of all objects that exist
        self.fonts = FontIdentities(snapshot, self._text_of)
        self.has_faults = False  # whether qpdf warned of an object in use
        self._source, self._base, self._snapshot = source, header_offset(source), snapshot
        self._known: set[Ref] = set()
        # These can change without a new xref entry: they refer to an absent object, or qpdf had to guess at their end.
        self._unsettled: set[Ref] = set()
        self._unseen_in: dict[Ref, set[Ref]] = {}
        self._unpacked: dict[int, dict[int, bytes]] = {}
        self._read((), is_strictly_read=False)
        self.unseen_before = self.unseen = self._unseen()  # the targets of references that qpdf does not follow

    def advance(self, snapshot: Snapshot) -> set[Ref]:
        """Moves on to the next revision, and gives the objects known so far that differ in it."""
        old, places = self._snapshot.pdf, _places(snapshot)
        self.touched = _moved(self.places, places)
        self.rewritten |= self.touched
        self._snapshot, self.places, self.earlier_places = snapshot, places, self.places
        self.earlier_numbers, self.numbers = self.numbers, {number for number, _ in places}
        suspects = (self.touched & self._known) | self._unsettled
        changed = {ref for ref in suspects if not _identical(old.get_object(ref), snapshot.pdf.get_object(ref))}
        before, freed = self._known & self.earlier_places.keys(), self.earlier_numbers - self.numbers
        # qpdf leaves a null out of an object's text, so an object that has or had one is compared by meaning.
        changed |= self.touched & self._unsettled
        gone = [ref for ref in self.touched if ref[0] in freed]
        orphaned = {user for edges in (self.of, self.mentions) for ref in gone for user in edges.get(ref, ())}
        self.gained.clear()
        self.fonts.brought.clear()
        self._read(suspects | orphaned, is_strictly_read=True)
        self.fresh = self._known - before
        self.unseen_before, self.unseen = self.unseen, self._unseen()
        return changed | (self.touched & self._unsettled & before)

    def is_reachable(self, ref: Ref) -> bool:
        return ref in self._known

    def reachable_numbers(self) -> set[int]:
        return {number for number, _ in self._known & self.places.keys()}

    def mentioned_numbers(self) -> set[int]:
        return {number for number, _ in self._known | self.unseen}

    def packed_text(self, ref: Ref, place: tuple[int, int, int], snapshot: Snapshot) -> bytes:
        if place[2] not in self._unpacked:
            container = snapshot.pdf.get_object(place[0], 0)
            is_stream = isinstance(container, Stream)
            self._unpacked[place[2]] = dict(
                packed_objects(snapshot.decoder.data(container), container) if is_stream else ()
            )
        return self._unpacked[place[2]].get(ref[0], b"")

    def _text_of(self, ref: Ref) -> bytes:
        """An object as it stands in the file, perhaps with more after it."""
        if isinstance(place := self.places.get(ref), tuple):
            return self.packed_text(ref, place, self._snapshot)
        return text_at(self._source, self._base + place) if place else b""

    def _unseen(self) -> set[Ref]:
        return set().union(*self._unseen_in.values())

    def _read(self, refs: Iterable[Ref], *, is_strictly_read: bool) -> None:
        pdf, known = self._snapshot.pdf, self._known
        tops = {(int(number), int(generation)) for number, generation in _REFERENCE.findall(pdf.trailer.unparse(True))}
        pending = list({*refs, *(tops - known)})
        known.update(pending)
        while pending:
            self._follow(pending, is_strictly_read)
            warned = {(int(n), int(g)) for text in self._snapshot.warnings for n, g in _WARNED_ABOUT.findall(text)}
            self.has_faults |= not warned.isdisjoint(known)
            pending = list(warned & known - self._unsettled)
            self._unsettled.update(pending)
        self.fonts.settle(self._snapshot, is_signed=not is_strictly_read)

    def _follow(self, pending: list[Ref], is_strictly_read: bool) -> None:
        pdf, known = self._snapshot.pdf, self._known
        while pending:
            ref = pending.pop()
            value = pdf.get_object(ref)
            value = value.stream_dict if isinstance(value, Stream) else value
            is_container = isinstance(value, _CONTAINERS)
            text = value.unparse(True) if is_container else b""
            if (is_container and has_hole(value, text)) or (
                not is_strictly_read and not _PLAINLY_SPACED.match(self._text_of(ref))
            ):
                self._unsettled.add(ref)
            self.fonts.note(ref, value, text, is_signed=not is_strictly_read)
            if b"/Parent " in text:
                self.with_parent.add(ref)
            mentioned = _MENTION.findall(text)
            referenced = _REFERENCE.findall(_MENTION.sub(b"", text) if mentioned else text)
            if ref in self._unsettled:
                # By tokens, or the same words in a string would pass for a reference that qpdf follows.
                seen = {
                    (int(number), int(generation))
                    for number, generation in references(text)
                    if (number + generation).isdigit()
                }
                self._unseen_in[ref] = self._written_targets(ref) - seen
                # A viewer may follow these whatever their generation, and so what they lead to is in use too.
                referenced += [(number, 0) for number, _ in self._unseen_in[ref] if (number, 0) in self.places]
            for edges, targets in ((self.mentions, mentioned), (self.of, referenced)):
                for number, generation in targets:
                    target = int(number), int(generation)
                    if is_strictly_read and edges is self.of and ref not in edges[target]:
                        self.gained[target].add(ref)
                    edges[target].add(ref)
                    if target not in known:
                        known.add(target)
                        pending.append(target)

    def _written_targets(self, ref: Ref) -> set[Ref]:
        """All that any reader might take for a reference. Some count in 32 bits."""
        words = references(self._text_of(ref).translate(_DISPUTED_SPACE))
        pairs = ((_LOOSE_NUMBER.fullmatch(first), _LOOSE_NUMBER.fullmatch(second)) for first, second in words)
        return {
            (int(number[1]) % (1 << 32), int(generation[1]) if generation else -1)
            for number, generation in pairs
            if number
        }


def _places(snapshot: Snapshot) -> dict[Ref, Location]:
    """Where each object lies. One in an object stream moves whenever that stream does, or what it is read with."""
    table, containers = snapshot.pdf.get_xref_table(), dict[int, int]()

    def packed(number: int, index: int | None) -> Location:
        if number not in containers:
            stream = snapshot.pdf.get_object(number, 0)
            is_stream = isinstance(stream, Stream)
            has_references = is_stream and _REFERENCE.search(stream.stream_dict.unparse(True))
            reading = (
                (snapshot.decoder.data(stream), *(repr(stream.get(key)) for key in ("/N", "/First", "/Length")))
                if has_references
                else ()
            )
            containers[number] = hash((number, table[number, 0].offset if is_stream else None, reading))
        return number, index or 0, containers[number]

    return {
        ref: packed(place.obj_stream_number or 0, place.obj_stream_index)
        if (offset := place.offset) is None
        else offset
        for ref, place in table.items()
    }


def _moved(before: dict[Ref, Location], after: dict[Ref, Location]) -> set[Ref]:
    """Those that came, went or lie elsewhere. Most updates only add to the end of the table."""
    refs = [*after]
    if refs[: len(before)] != [*before]:
        return {ref for ref, _ in before.items() ^ after.items()}
    return {*compress(refs, map(ne, before.values(), after.values())), *refs[len(before) :]}


def _identical(old: Value, new: Value) -> bool:
    if isinstance(old, Stream) and isinstance(new, Stream):
        return _identical(old.stream_dict, new.stream_dict) and old.read_raw_bytes() == new.read_raw_bytes()
    if isinstance(old, Object) and isinstance(new, Object):
        return not isinstance(old, Stream) and not isinstance(new, Stream) and old.unparse(True) == new.unparse(True)
    return type(old) is type(new) and old == new
