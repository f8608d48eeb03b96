"""Knows who refers to each object, so that a change can be traced to every role that the object plays."""

import re
from collections import defaultdict
from collections.abc import Iterable

from pikepdf import Array, Dictionary, Object, Stream

from sigkit.pdf.objects import Ref, Value, entry
from sigkit.pdf.revisions import header_offset
from sigkit.pdf.snapshot import Snapshot
from sigkit.pdf.source import Source
from sigkit.pdf.syntax import holds_whole_object
from sigkit.pdf.xref import packed_objects

# /Obj leads from a structure tag to its widget, and /Data from a signature to the catalog.
_MENTION = re.compile(rb"/(?:Obj|Data) (\d+) (\d+) R")
_REFERENCE = re.compile(rb" (\d++) (\d++) R")
_WARNED_ABOUT = re.compile(r"object (\d+)[ /](\d+)")
_LONGEST_OBJECT = 16 << 20

Location = int | tuple[int, int, int]  # an offset; or an object stream, the index in it, and a hash of it


class Referrers:
    """Reads all that the first signed revision can reach, and after that only what an update touches.

    Edges are never dropped. One too many costs a comparison; one too few would hide a change.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.of: dict[Ref, set[Ref]] = defaultdict(set)
        self.mentions: dict[Ref, set[Ref]] = defaultdict(set)  # by /Obj and /Data alone
        self.touched: set[Ref] = set()  # by the latest update
        self.fresh: set[Ref] = set()  # reached for the first time after it
        self.numbers: set[int] = set()  # of all objects that exist now
        self._known: set[Ref] = set()
        # These can change without a new xref entry: they refer to an absent object, or qpdf had to guess at their end.
        self.unsettled: set[Ref] = set()
        self._snapshot = snapshot
        self._places = self._earlier_places = _places(snapshot)
        self._unpacked: dict[int, dict[int, bytes]] = {}
        self._read(())

    def advance(self, snapshot: Snapshot) -> set[Ref]:
        """Moves on to the next revision, and gives the objects known so far that differ in it."""
        old, places = self._snapshot.pdf, _places(snapshot)
        self.touched = {ref for ref, _ in self._places.items() ^ places.items()}
        self._snapshot, self._places, self._earlier_places = snapshot, places, self._places
        self.numbers = {number for number, _ in places}
        suspects = (self.touched & self._known) | self.unsettled
        changed = {ref for ref in suspects if not _identical(old.get_object(ref), snapshot.pdf.get_object(ref))}
        before = self._known & self._earlier_places.keys()
        self._read(suspects)
        self.fresh = self._known - before
        return changed

    def place(self, ref: Ref) -> Location | None:
        return self._places.get(ref)

    def leads(self, ref: Ref, target: Ref) -> bool:
        """Whether qpdf followed a reference from one to the other."""
        return target in self._places and (ref in self.of.get(target, ()) or ref in self.mentions.get(target, ()))

    def reachable_numbers(self) -> set[int]:
        return {number for number, _ in self._known & self._places.keys()}

    def text_of(self, ref: Ref, source: Source, snapshot: Snapshot) -> bytes:
        """An object as it stands in the file, perhaps with more after it, in this revision or the one before."""
        place = (self._places if snapshot is self._snapshot else self._earlier_places).get(ref)
        if isinstance(place, tuple):
            if place[2] not in self._unpacked:
                container = snapshot.pdf.get_object(place[0], 0)
                self._unpacked[place[2]] = dict(packed_objects(container)) if isinstance(container, Stream) else {}
            return self._unpacked[place[2]].get(ref[0], b"")
        if not place:
            return b""
        start, length = header_offset(source) + place, 1 << 10
        while length < min(_LONGEST_OBJECT, source.size - start) and not holds_whole_object(source.read(start, length)):
            length *= 4
        return source.read(start, length)

    def _read(self, refs: Iterable[Ref]) -> None:
        pdf, known = self._snapshot.pdf, self._known
        tops = {(int(number), int(generation)) for number, generation in _REFERENCE.findall(pdf.trailer.unparse(True))}
        pending = list({*refs, *(tops - known)})
        known.update(pending)
        while pending:
            ref = pending.pop()
            value = pdf.get_object(ref)
            if isinstance(value, Stream):
                value = value.stream_dict
            elif not isinstance(value, Dictionary | Array):
                continue
            text = value.unparse(True)
            if _has_hole(value, text):
                self.unsettled.add(ref)
            mentioned = _MENTION.findall(text)
            referenced = _REFERENCE.findall(_MENTION.sub(b"", text) if mentioned else text)
            for edges, targets in ((self.mentions, mentioned), (self.of, referenced)):
                for number, generation in targets:
                    edges[target := (int(number), int(generation))].add(ref)
                    if target not in known:
                        known.add(target)
                        pending.append(target)
        for warning in self._snapshot.warnings:
            self.unsettled.update(
                (int(number), int(generation)) for number, generation in _WARNED_ABOUT.findall(warning)
            )


def _has_hole(container: Value, text: bytes) -> bool:
    """qpdf shows a reference to an absent object as null, and leaves such an entry out of a dictionary's text."""
    if b" null" in text:
        return True
    if text.count(b"<<") == isinstance(container, Dictionary):
        return isinstance(container, Dictionary) and len([*container.values()]) != len(container.keys())
    members = container if isinstance(container, Array) else container.values()
    return any(
        member is None
        or (isinstance(member, Dictionary | Array) and not member.is_indirect and _has_hole(member, member.unparse()))
        for member in members
    )


def _places(snapshot: Snapshot) -> dict[Ref, Location]:
    """Where each object lies. One in an object stream moves whenever anything about that stream does."""
    containers: dict[int, int] = {}

    def packed(number: int, index: int | None) -> Location:
        if number not in containers:
            stream = snapshot.pdf.get_object(number, 0)
            readable = isinstance(stream, Stream)
            containers[number] = readable and hash(
                (stream.read_bytes(), repr(entry(stream, "/N")), repr(entry(stream, "/First")))
            )
        return number, index or 0, containers[number]

    return {
        ref: packed(place.obj_stream_number or 0, place.obj_stream_index)
        if (offset := place.offset) is None
        else offset
        for ref, place in snapshot.pdf.get_xref_table().items()
    }


def _identical(old: Value, new: Value) -> bool:
    if isinstance(old, Stream) and isinstance(new, Stream):
        return _identical(old.stream_dict, new.stream_dict) and old.read_raw_bytes() == new.read_raw_bytes()
    if isinstance(old, Object) and isinstance(new, Object):
        return not isinstance(old, Stream) and not isinstance(new, Stream) and old.unparse(True) == new.unparse(True)
    return type(old) is type(new) and old == new
