"""poppler merges the form's resources into those of a field, and so into all else that shares them.

One merge builds on another, so what an update brings to either side has a fixed shape.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.audit.compare import CATEGORIES
from sigkit.audit.step import Step
from sigkit.pdf.draw.materials import DEFAULT_SPACES, FONT_KINDS
from sigkit.pdf.draw.shapes import fits, of_type
from sigkit.pdf.file.objects import DIRECT, Ref, Value, ancestors, entries, entry, name_of, ref_of
from sigkit.pdf.file.snapshot import Snapshot

_OF_RESOURCES = CATEGORIES | {"/ProcSet", "/Encoding"}
_IDLE_IN_A_FONT = ("/Name", "/Type")  # but not in an inline one, whose hash they change
_DEEPEST = 8


class _Target(NamedTuple):
    """A dictionary that the merge enters."""

    value: Value
    holder: Ref | bytes  # the object that it is written in, or the text of the field's own resources
    path: tuple[str, ...] = ()  # from the field's resources

    def below(self, key: str, value: Value) -> "_Target":
        return _Target(value, ref_of(value) if value.is_indirect else self.holder, (*self.path, key))


def merge_alters_more(step: Step) -> bool:
    """Whether such a merge would now put something into an object that it did not before."""
    old, new = step.old, step.new
    added = {ref for field in step.added_fields for ref in field.widgets}
    copied = {ref for field in step.copied_fields for ref in field.widgets}
    if not all(map(_is_as_signers_write, _resources(new, added - copied))) or any(_writes(new, added - copied)):
        return True
    was, now = (entry(side.form.dictionary, "/DR") for side in (old, new))
    if step.compare.same(was, now, drawn=True):
        touched = {step.twin(ref) for ref in step.dirty}
        fields = (field for field in new.form.fields if not touched.isdisjoint(field.chain))
        widgets = copied | (touched & new.form.widgets) | {ref for field in fields for ref in field.widgets}
    elif not _gains_only_the_usual(step, was, now):
        return True
    else:
        widgets = {*new.form.widgets, *step.outside_widgets}
    writes, earlier = [*_writes(new, widgets)], defaultdict(list)
    outside = old.pages.showing.keys() & step.outside_widgets if writes else set()
    for place, value in _writes(old, old.form.widgets | outside) if writes else ():
        earlier[place].append(value)
    return not all(any(step.compare.same(own, value, drawn=True) for own in earlier[place]) for place, value in writes)


def _resources(snapshot: Snapshot, widgets: Iterable[Ref]) -> Iterable[Dictionary]:
    found = (entry(node, "/DR") for ref in widgets for node in ancestors(snapshot.nodes[ref]))
    return {own.unparse(): own for own in found if isinstance(own, Dictionary)}.values()


def _is_as_signers_write(resources: Dictionary) -> bool:
    """A new field could otherwise name any signed dictionary as one of its lists."""
    lists = [own for own in entries(resources).values() if isinstance(own, Dictionary)]
    are_direct = not any(own.is_indirect for own in (resources, *lists))
    return are_direct and all(_is_usual(*member) for member in _members(resources))


def _gains_only_the_usual(step: Step, was: Value, now: Value) -> bool:
    before = {(kind, name): own for kind, name, own in _members(was)}
    return all(
        _is_usual(kind, name, own)
        or ((kind, name) in before and step.compare.same(before[kind, name], own, drawn=True))
        for kind, name, own in _members(now)
    )


def _members(resources: Value) -> Iterator[tuple[str, str | None, Value]]:
    """With the nulls, which poppler merges too. What is no list has no name."""
    for kind, listed in resources.items() if isinstance(resources, Dictionary) else ():
        if isinstance(listed, Dictionary):
            yield from ((kind, name, own) for name, own in listed.items())
        else:
            yield kind, None, listed


def _is_usual(kind: str, name: str | None, value: Value) -> bool:
    """Of what editors put there, the merge enters only fonts and their encoding."""
    if name is None:
        return kind == "/ProcSet" and isinstance(value, Array)
    if kind == "/Encoding":
        return name == "/PDFDocEncoding" and fits(value, {"/Differences": of_type(Array)}, {}) and len(value) <= 2
    return _is_font(value) if kind == "/Font" else kind in CATEGORIES and isinstance(value, Stream | Array)


def _writes(snapshot: Snapshot, widgets: Iterable[Ref]) -> Iterator[tuple[object, Value]]:
    """Where the merge puts what, apart from the harmless."""
    of_form = entry(snapshot.form.dictionary, "/DR")
    tops = (_Target(own, ref_of(own) if own.is_indirect else own.unparse()) for own in _resources(snapshot, widgets))
    pending: list[tuple[_Target, Value]] = [(top, of_form) for top in tops] if isinstance(of_form, Dictionary) else []
    while pending:
        target, source = pending.pop()
        if ref_of(target.value) == ref_of(source) != DIRECT:
            continue
        snapshot.decoder.spend(1)
        held = dict(target.value.items())
        for key, value in source.items():
            is_merged = isinstance(value, Dictionary) and isinstance(held.get(key), Dictionary)
            if is_merged and len(target.path) < _DEEPEST:
                pending.append((target.below(key, held[key]), value))
            elif is_merged or (key not in held and not _is_harmless(target, key, value)):
                yield (target.holder, target.path, key), value


def _is_harmless(target: _Target, key: str, value: Value) -> bool:
    """A new name does not alter a list of resources, if that is all that the target is."""
    own, is_private = target.value, isinstance(target.holder, bytes)
    if not DEFAULT_SPACES.isdisjoint((key, *entries(value))):
        return False
    if not target.path:
        return is_private or (key in _OF_RESOURCES and _lists_fonts(entry(own, "/Font")))
    if len(target.path) == 1:
        return is_private or (target.path == ("/Font",) and _lists_fonts(own) and _is_font(value))
    return (
        key in _IDLE_IN_A_FONT and isinstance(value, Name) and own.is_indirect and _is_font(own) and "/BaseFont" in own
    )


def _is_font(value: Value) -> bool:
    return isinstance(value, Dictionary) and name_of(entry(value, "/Subtype")) in FONT_KINDS


def _lists_fonts(value: Value) -> bool:
    fonts = entries(value).values()
    return bool(fonts) and all(_is_font(font) and font.is_indirect for font in fonts)
