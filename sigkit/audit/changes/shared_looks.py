"""A viewer writes what it draws for an annotation into its AP, and so into all else that uses the same objects."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from pikepdf import Dictionary, Name, Stream

from sigkit.audit.step import Step
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, inherited, items, ref_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import Flag
from sigkit.rules.changes import Change, Kind

Keys = tuple[str, ...]

_OF_STATES = (("/AP",), ("/AP", "/N"), ("/AP", "/D"))
_OF_FONTS = (("/AP", "/N"), ("/AP", "/N", "/Resources"), ("/AP", "/N", "/Resources", "/Font"))


def shared_appearances(step: Step) -> Iterator[Change]:
    for page in _sharing_pages(step, _OF_STATES, partial(_holds_states, step.new)):
        yield step.change(Kind.OTHER, f"something on page {page} was given a look that is not its own", page=page)


def pages_sharing_font_lists(step: Step) -> set[int]:
    """When it is asked to redraw a field, PDFium adds a font to the resources of its appearance."""
    form = step.new.form
    if entry(form.dictionary, "/NeedAppearances") is not True:
        return set()
    of_form = {ref_of(entry(form.dictionary, *keys)) for keys in (("/DR",), ("/DR", "/Font"))}

    def holds_fonts(ref: Ref, keys: Keys) -> bool:
        widget = step.new.nodes[ref]
        is_of_form = len(keys) > 2 and ref_of(entry(widget, *keys)) in of_form
        return ref in form.widgets and inherited(widget, "/FT") != Name.Sig and not is_of_form

    return set(_sharing_pages(step, _OF_FONTS, holds_fonts))


def pages_redrawn_together(step: Step) -> Iterator[int]:
    """Where a changed widget has shared a dictionary of its appearances all along, and viewers write into that."""
    old, new = step.old, step.new
    for ref in step.dirty & old.form.widgets:
        was, now = old.nodes[ref], new.nodes[step.twin(ref)] if step.twin(ref) in new.form.widgets else None
        near = _dictionaries_of(was)
        if not near or now is None or not step.is_drawn_by_viewers(now):
            continue
        ticking = ("/V", "/AS") if inherited(was, "/FT") == Name.Btn else ()
        is_ticked = near == _dictionaries_of(now) and not step.compare.differing(was, now, ("/M", *ticking))
        if is_ticked and (ticking or step.compare.same(inherited(was, "/V"), inherited(now, "/V"))):
            continue
        for _ in ("/N", "/AP"):
            near |= {user for own in near if own not in old.pages.showing for user in step.referrers.of.get(own, ())}
        siblings = {ref, *map(ref_of, items(entry(was, "/Parent", "/Kids") if entry(was, "/T") is None else None))}
        yield from (new.pages.showing[other][0] for other in near - siblings if other in new.pages.showing)


def _dictionaries_of(widget: Value) -> set[Ref]:
    return {ref_of(own) for keys in _OF_STATES if isinstance(own := entry(widget, *keys), Dictionary)} - {DIRECT}


def _sharing_pages(step: Step, paths: tuple[Keys, ...], counts: Callable[[Ref, Keys], bool]) -> Iterator[int]:
    """An annotation may not take such an object from elsewhere, and nothing may take it from the annotation."""
    old, new, referrers = step.old, step.new, step.referrers
    earlier = {now: was for was, now in step.twins.items()}
    users: Counter[Ref] = Counter()
    keepers: dict[Ref, set[Ref]] = defaultdict(set)  # of an object, those that hold it for the same use as before
    pages: dict[Ref, int] = {}
    for ref in sorted(_suspects(step, len(paths[-1]))):
        was, page = earlier.get(ref, ref), new.pages.showing[ref][0]
        for keys in paths:
            looks = entry(new.nodes[ref], *keys)
            if (own := ref_of(looks)) == DIRECT or not counts(ref, keys):
                continue
            is_states = keys in _OF_STATES[:2] and not isinstance(looks, Stream)
            is_copied = new.pages.refs[page - 1] in step.copied_pages and not is_states
            if is_copied or (was in old.pages.showing and own == ref_of(entry(old.nodes[was], *keys))):
                keepers[own].update([ref, *(ref_of(entry(new.nodes[ref], *keys[:n])) for n in range(1, len(keys)))])
                pages[own] = page
                continue
            users[own] += 1
            is_its_own = own in referrers.fresh and len(referrers.of[own]) == users[own] == 1
            if not is_its_own or not (isinstance(looks, Dictionary) or (isinstance(looks, Stream) and len(keys) == 2)):
                yield page
    yield from (pages[own] for own in sorted(keepers) if not referrers.gained.get(own, set()) <= keepers[own])


def _suspects(step: Step, depth: int) -> set[Ref]:
    referrers = step.referrers
    near = (referrers.gained.keys() & referrers.rewritten) - step.new.pages.annotations.keys()
    for _ in range(depth):
        near |= {referrer for ref in near for referrer in referrers.of.get(ref, ())}
    return (near | step.dirty | step.relisted | referrers.fresh) & step.new.pages.showing.keys()


def _holds_states(snapshot: Snapshot, ref: Ref, keys: Keys) -> bool:
    """PDFium writes the states of a tick box or a radio button, even into a stream."""
    widget = snapshot.nodes[ref]
    if keys[-1] == "/AP" or (keys[-1] == "/N" and not isinstance(entry(widget, *keys), Stream)):
        return True
    flags = inherited(widget, "/Ff")
    return inherited(widget, "/FT") == Name.Btn and not (type(flags) is int and flags & Flag.PUSHBUTTON)
