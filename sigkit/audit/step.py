"""Two revisions in a row: what may differ between them, and which page or field is which."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from pikepdf import Object

from sigkit.audit.compare import Comparer
from sigkit.audit.referrers import Referrers
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.stored import current_appearance
from sigkit.pdf.file.objects import Ref, Value, entries, entry, name_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.written import STATEFUL, has_rivals
from sigkit.pdf.form.fields import FormField
from sigkit.rules.changes import Change, Kind, Place

T = TypeVar("T")


class Step:
    """`dirty` has the changed objects and all that lead to one. `twins` maps the renumbered to their new numbers."""

    def __init__(self, old: Snapshot, new: Snapshot, referrers: Referrers) -> None:
        self.old, self.new, self.referrers = old, new, referrers
        self.dirty: set[Ref] = set()
        self.twins: dict[Ref, Ref] = {}
        self.tolerated: set[Tolerance] = set()
        self.copied_pages: set[Ref] = set()  # new, and found equal to a template
        self.copied_fields: set[FormField] = set()  # the fields on those
        self.has_decoy = False  # an object inside another, which no viewer should have a reason to find
        self.may_lose_parts = False  # if poppler repairs the file
        self._paintings = {old: Paintings(old), new: Paintings(new)}
        could_collide = referrers.fonts.may_collide
        self.changed = referrers.advance(new)
        self.fonts_may_collide = referrers.fonts.may_collide and not could_collide
        self._spread(self.changed | self._with_rival_states())
        new.follow(old, self.dirty)
        self.dirty |= old.nodes.stand_ins | new.nodes.stand_ins
        self._pair_pages()
        self._pair_fields()
        self._spread(self.twins)
        self.relisted = self._relisted()
        self.compare = Comparer(old, new, self.dirty, self.twins, self.tolerated)

    def change(self, kind: Kind, description: str, **details: Any) -> Change:
        if details.get("places"):
            details.setdefault("page", details["places"][0].page)
        return Change(self.new.revision.number, kind, description, **details)

    def paintings(self, snapshot: Snapshot) -> Paintings:
        return self._paintings[snapshot]

    def is_drawn_by_viewers(self, annotation: Value) -> bool:
        """From its entries and not from a stored appearance, after this step."""
        return self.new.form.viewers_draw or current_appearance(annotation) is None

    def twin(self, ref: Ref) -> Ref:
        return self.twins.get(ref, ref)

    def renumbered(self, places: Iterable[Place]) -> tuple[Place, ...]:
        """Places of the old revision, by the numbers that their pages have in the new one."""
        return tuple(Place(self._numbers.get(place.page, place.page), place.box) for place in places)

    @cached_property
    def outside_widgets(self) -> list[Ref]:
        """Those on a page that the form does not list. Viewers take them for fields all the same."""
        others = self.new.pages.showing.keys() - self.new.form.widgets
        return sorted(ref for ref in others if name_of(entry(self.new.nodes[ref], "/Subtype")) == "Widget")

    @cached_property
    def _numbers(self) -> dict[int, int]:
        if len(self.old.pages) == len(self.new.pages):
            return {}
        after = {ref: number for number, ref in enumerate(self.new.pages.refs, 1)}
        return {number: after.get(ref, number) for number, ref in enumerate(self.old.pages.refs, 1)}

    def _with_rival_states(self) -> set[Ref]:
        """The widgets whose states may be in another order, which qpdf takes for no change."""
        near = self.referrers.touched - self.changed - self.old.pages.annotations.keys()
        for _ in ("/N", "/AP"):
            near |= {referrer for ref in near for referrer in self.referrers.of.get(ref, ())}
        widgets = near & self.old.pages.showing.keys()
        return {ref for ref in widgets if any(has_rivals(entry(self.old.nodes[ref], "/AP", key)) for key in STATEFUL)}

    def _spread(self, refs: Iterable[Ref]) -> None:
        """Stops where a referrer is sure to hold only a link: at pages, and between a field and its parent or tag."""
        form, pages = self.old.form, self.old.pages
        pending = list(refs)
        self.dirty.update(pending)
        while pending:
            ref = pending.pop()
            if (ref in pages.annotations or ref in pages.branches) and ref not in self.twins:
                continue
            referrers = set(self.referrers.of.get(ref, ()))
            if ref in self.twins or (ref not in form.widgets and ref != self.old.root.objgen):
                referrers.update(self.referrers.mentions.get(ref, ()))
            if (parent := form.parents.get(ref)) and parent not in pages.showing and self._only_lists(parent, ref):
                referrers.discard(parent)
            pending += referrers - self.dirty
            self.dirty |= referrers

    def _only_lists(self, parent: Ref, kid: Ref) -> bool:
        others = (own for key, own in entries(self.old.nodes[parent]).items() if key != "/Kids")
        return not any(b" %d %d R" % kid in b" " + own.unparse() for own in others if isinstance(own, Object))

    def _pair_pages(self) -> None:
        before, after = self.old.pages, self.new.pages
        if len(before) == len(after) and before.refs != after.refs:
            for was, now in zip(before.refs, after.refs, strict=True):
                if was not in after.annotations and now not in before.annotations and now[0] > 0:
                    self.twins[was] = now
        if len(before.branches) == len(after.branches):
            for was, now in zip(before.branches, after.branches, strict=True):
                if was not in after.branches and now not in before.branches and now[0] > 0:
                    self.twins[was] = now

    def _pair_fields(self) -> None:
        """Sorts fields into those with the same objects as before, those with the same name, the gone and the new."""
        before, after = self.old.form.fields, self.new.form.fields
        self.rebuilt_fields: list[tuple[FormField, FormField]] = []
        self.added_fields: list[FormField] = []
        self.removed_fields: list[FormField] = []
        appended = after[len(before) :]
        if after[: len(before)] == before and all(field.ref not in self.old.form.parents for field in appended):
            self.kept_fields, self.added_fields = after[: len(before)], appended
        else:
            self._match_fields(before, after)

    def _match_fields(self, before: list[FormField], after: list[FormField]) -> None:
        kept = set(before).intersection(after)
        self.kept_fields = [field for field in after if field in kept]
        unmatched: dict[str, deque[FormField]] = {}
        for field in before:
            if field not in kept:
                unmatched.setdefault(field.name, deque()).append(field)
        for field in after:
            if field in kept:
                continue
            if not unmatched.get(field.name):
                self.added_fields.append(field)
                continue
            old = unmatched[field.name].popleft()
            self.rebuilt_fields.append((old, field))
            for was, now in (*_same_length(old.chain, field.chain), *_same_length(old.widgets, field.widgets)):
                if was not in self.new.form.parents and now not in self.old.form.parents:
                    self.twins[was] = now
        self.removed_fields = [field for fields in unmatched.values() for field in fields]

    def _relisted(self) -> set[Ref]:
        """The annotations that some page lists more or less often than before."""
        before = {self.twin(page): listed for page, listed in self.old.pages.annotations.items()}
        after = self.new.pages.annotations
        relisted: set[Ref] = set()
        for page in before.keys() | after.keys():
            was, now = before.get(page, ()), after.get(page, ())
            if was != now or (was and self.twins):
                counts = Counter(map(self.twin, was))
                counts.subtract(now)
                relisted.update(ref for ref, surplus in counts.items() if surplus)
        return relisted


def _same_length(old: Sequence[T], new: Sequence[T]) -> Iterable[tuple[T, T]]:
    return zip(old, new, strict=True) if len(old) == len(new) else ()
