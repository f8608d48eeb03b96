"""Widgets that are on a page, but that the form's field list has lost, as happens when files are merged."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.pdf.file import limits
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import Ref, Value, entry, items, ref_of, text_of
from sigkit.pdf.file.offsets import containers_in
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.update import Update
from sigkit.rules.findings import Finding
from sigkit.rules.words import listed, quoted

_FILE_ID = re.compile(rb"/ID \[ (\((?:\\.|[^\\)])*\)|<\w*>) (?:\((?:\\.|[^\\)])*\)|<\w*>) \]", re.DOTALL)


class _Lost(NamedTuple):
    name: str
    chain: tuple[Value, ...]  # from the widget up to its topmost ancestor

    @property
    def is_signed(self) -> bool:
        return any(entry(node, "/V", "/ByteRange") is not None for node in self.chain)


class _RepeatableUpdate(Update):
    """Has the same bytes each time, since the second step of signing and a batch's rerun open the input again."""

    def _trailer(self, highest: int) -> bytes:
        source = self.document.source
        own = b"<%b>" % source.prefix_hash("sha256", source.size).hexdigest()[:32].encode()
        keeps_first = self.pdf.is_encrypted or bool(items(entry(self.pdf.trailer, "/ID")))
        return _FILE_ID.sub(
            lambda old: b"/ID [ %b %b ]" % (old[1] if keeps_first else own, own), super()._trailer(highest)
        )


def adopt_widgets(document: Document, *, only_to_read: bool = False) -> list[Finding]:
    """Makes them fields, in an update of their own or else only in memory. A signed file is left as it is."""
    snapshot = document.current
    if _lists_all_widgets(document) or not (lost := [*_lost_widgets(snapshot)]):
        return []
    is_fixed = snapshot.form.is_signed or entry(snapshot.root, "/Perms") is not None
    free = [one for one in lost if not (is_fixed or one.is_signed)]
    left = [one for one in lost if is_fixed or one.is_signed]
    if free:
        _relink(update := _RepeatableUpdate(document), free)
        if only_to_read:
            del snapshot.form
        else:
            document.append(update.render().data)
    outcome = "Filling or signing puts that right." if only_to_read else "That was put right first."
    return [
        *_report("document.damaged" if only_to_read else "document.repaired", free, outcome),
        *_report("document.damaged", left, "Because of a signature, that cannot be put right."),
    ]


def _report(rule: str, lost: list[_Lost], outcome: str) -> Iterator[Finding]:
    if names := dict.fromkeys(quoted(one.name) for one in lost):
        yield Finding(
            rule, "warning", f"The pages show {listed(names)}, which the form's list of fields lacks. {outcome}"
        )


def _lists_all_widgets(document: Document) -> bool:
    """Spares the walk of many pages: the file names no more widgets than the form has."""
    snapshot, source = document.current, document.source
    if snapshot.pages.is_walked or source.on_disk or document.sound_size is None:
        return False
    numbers = containers_in(source, document.revisions[-1].chain, document.decoder)
    containers = (snapshot.pdf.get_object(number, 0) for number in numbers)
    packed = (document.decoder.data(container) for container in containers if isinstance(container, Stream))
    form = snapshot.form
    listed = (snapshot.nodes[ref] for field in form.fields if field.name and field.kind for ref in field.widgets)
    count = sum(entry(widget, "/Subtype") == Name.Widget for widget in listed)
    return sum(data.count(b"/Widget") for data in (source.memory, *packed)) <= count


def _lost_widgets(snapshot: Snapshot) -> Iterator[_Lost]:
    """Also those that are listed in place of the parent that has their name or type."""
    form, nodes = snapshot.form, snapshot.nodes
    nameless = {ref for field in form.fields if not (field.name and field.kind) for ref in field.widgets}
    for ref in snapshot.pages.showing:
        if ref[0] < 0 or (ref in form.parents and ref not in nameless) or entry(nodes[ref], "/Subtype") != Name.Widget:
            continue
        chain = _ancestry(nodes[ref])
        if not chain or (ref in form.parents and ref_of(chain[-1]) in form.parents):
            continue
        titles = [title for node in reversed(chain) if (title := text_of(entry(node, "/T")))]
        if titles and any(entry(node, "/FT") is not None for node in chain):
            yield _Lost(".".join(titles), chain)


def _ancestry(widget: Value) -> tuple[Value, ...]:
    """Empty if it is cyclic, or cannot be linked to."""
    chain = [widget]
    while isinstance(parent := entry(chain[-1], "/Parent"), Dictionary):
        if not parent.is_indirect or len(chain) >= limits.TREE_DEPTH:
            return ()
        chain.append(parent)
    return tuple(chain)


def _relink(update: Update, lost: list[_Lost]) -> None:
    form, root = update.snapshot.form, update.snapshot.root
    kids: dict[Ref, set[Ref]] = {}
    for kid, parent in (pair for one in lost for pair in pairwise(one.chain)):
        if ref_of(parent) not in kids:
            kids[ref_of(parent)] = {*map(ref_of, items(entry(parent, "/Kids")))}
        if ref_of(kid) not in kids[ref_of(parent)]:
            kids[ref_of(parent)].add(ref_of(kid))
            update.edit_path(parent, "/Kids", kind=Array).append(kid)
    if not isinstance(form.dictionary, Dictionary):
        update.edit_path(root).AcroForm = update.add(Dictionary())
    tops = {ref_of(one.chain[-1]): one.chain[-1] for one in lost if ref_of(one.chain[-1]) not in form.parents}
    dropped = {ref_of(node) for one in lost for node in one.chain[:-1]} | _ghosts(update.snapshot, lost)
    kept = [node for node in items(entry(form.dictionary, "/Fields")) if ref_of(node) not in dropped]
    update.edit_path(root, "/AcroForm").Fields = Array([*kept, *tops.values()])


def _ghosts(snapshot: Snapshot, lost: list[_Lost]) -> set[Ref]:
    """Copies of a lost signature field that are on no page. One would be signed in place of the box that is seen."""
    ancestors = {ref_of(node) for one in lost for node in one.chain}
    return {
        field.ref
        for one in lost
        for field in snapshot.form.named(one.name)
        if field.kind == "Sig"
        and field.ref not in ancestors
        and snapshot.pages.showing.keys().isdisjoint(field.widgets)
    }
