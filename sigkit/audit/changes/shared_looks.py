"""A viewer writes what it draws for an annotation into its AP, and so into all else that uses the same objects."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from pikepdf import Dictionary, Name, Stream

from sigkit.audit.changes.resources import inherited
from sigkit.audit.step import Step
from sigkit.pdf.file.objects import DIRECT, Ref, entry, ref_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import Flag
from sigkit.rules.changes import Change, Kind

_PATHS = (("/AP",), ("/AP", "/N"), ("/AP", "/D"))


def shared_appearances(step: Step) -> Iterator[Change]:
    """An annotation may not take such an object from elsewhere, and nothing may take it from the annotation."""
    old, new, referrers = step.old, step.new, step.referrers
    earlier = {now: was for was, now in step.twins.items()}
    users: Counter[Ref] = Counter()
    keepers: dict[Ref, set[Ref]] = defaultdict(set)  # of an object, those that hold it for the same use as before
    pages: dict[Ref, int] = {}
    for ref in sorted(_suspects(step)):
        was, page = earlier.get(ref, ref), new.pages.showing[ref][0]
        for keys in _PATHS:
            looks = entry(new.nodes[ref], *keys)
            if (own := ref_of(looks)) == DIRECT or not _may_be_written_into(new, ref, keys):
                continue
            is_copied = new.pages.refs[page - 1] in step.copied_pages and (isinstance(looks, Stream) or "/D" in keys)
            if is_copied or (was in old.pages.showing and own == ref_of(entry(old.nodes[was], *keys))):
                keepers[own].update((ref, ref_of(entry(new.nodes[ref], "/AP"))))
                pages[own] = page
                continue
            users[own] += 1
            is_its_own = own in referrers.fresh and len(referrers.of[own]) == users[own] == 1
            if (
                not is_its_own
                or not isinstance(looks, Stream | Dictionary)
                or (len(keys) == 1 and isinstance(looks, Stream))
            ):
                yield step.change(
                    Kind.OTHER, f"something on page {page} was given a look that is not its own", page=page
                )
    for own in sorted(keepers.keys() & referrers.gained.keys()):
        if not referrers.gained[own] <= keepers[own]:
            yield step.change(
                Kind.OTHER, f"the look of something on page {pages[own]} was put to a second use", page=pages[own]
            )


def _suspects(step: Step) -> set[Ref]:
    referrers = step.referrers
    near = {ref for ref in referrers.gained if ref not in step.new.pages.annotations}
    for _ in ("/N", "/AP"):
        near |= {referrer for ref in near for referrer in referrers.of.get(ref, ())}
    return (near | step.dirty | step.relisted | referrers.fresh) & step.new.pages.showing.keys()


def _may_be_written_into(snapshot: Snapshot, ref: Ref, keys: tuple[str, ...]) -> bool:
    """PDFium writes the states of a tick box or a radio button, even into a stream."""
    widget = snapshot.nodes[ref]
    if keys[-1] == "/AP" or (keys[-1] == "/N" and not isinstance(entry(widget, *keys), Stream)):
        return True
    flags = inherited(widget, "/Ff")
    return inherited(widget, "/FT") == Name.Btn and not (type(flags) is int and flags & Flag.PUSHBUTTON)
