"""Finds what viewers draw themselves, and may draw a little differently once there are other fonts about."""

from collections.abc import Iterator

from pikepdf import Name

from sigkit.audit.changes.resources import USUAL_FONTS, changed_resources, drawn_with, viewer_draws_text
from sigkit.audit.ink import widget_places
from sigkit.audit.step import Step
from sigkit.audit.styles import covers_ascii, names_a_font, style_fonts
from sigkit.pdf.draw.measured_fonts import is_measured
from sigkit.pdf.draw.stored import current_appearance
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, inherited, items, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.form.fields import FormField
from sigkit.rules.changes import Change, Kind
from sigkit.rules.words import quoted

RESTYLED = "may look different in some viewers, since the fonts at hand changed"
_WESTERN = frozenset(bytes(range(0xC0, 0x100)).decode("cp1252"))  # the accented letters of WinAnsiEncoding


def restyled_fields(step: Step, known: set[Ref]) -> Iterator[Change]:
    """Editors give a form the usual fonts and text style unasked. Viewers have other ideas of what those are."""
    old, new = (side.form.dictionary for side in (step.old, step.new))
    had, has = (entries(entry(side, "/DR", "/Font")).keys() & USUAL_FONTS for side in (old, new))
    is_first = entry(old, "/DA") is None and entry(new, "/DA") is not None
    touched = drawn_with(step, {("/Font", name) for name in has - had}, restyled=is_first)
    touched = (touched | _seeking_fonts(step) | _merging_fonts(step) | _unstored_texts(step)) - known
    for field in step.old.form.fields if touched else ():
        if places := step.renumbered(widget_places(step.paintings(step.old), touched.intersection(field.widgets))):
            yield step.change(Kind.METADATA, f"{quoted(field.name)} {RESTYLED}", field=field.name, places=places)
    for place in step.renumbered(step.old.pages.places(*sorted(touched - step.old.form.widgets))):
        yield step.change(Kind.METADATA, f"a comment {RESTYLED}", places=(place,))


def changed_fonts(step: Step) -> list[Value]:
    """Of the form. None stands for one that is gone, and for their list if it came, went or moved."""
    lists = [entry(side.form.dictionary, "/DR", "/Font") for side in (step.old, step.new)]
    was, now = map(entries, lists)
    names = (
        name for name in was.keys() | now.keys() if not step.compare.same(was.get(name), now.get(name), drawn=True)
    )
    holders = [entry(side.form.dictionary, "/DR") for side in (step.old, step.new)]
    # poppler finds the font that it makes up only in a direct list.
    is_another = (lists[0] is None) != (lists[1] is None) or _has_moved(*lists) or _has_moved(*holders)
    return [*map(now.get, names), *([None] if is_another else [])]


def _unstored_texts(step: Step) -> set[Ref]:
    """Whether and how viewers draw such a comment hangs on the form, down to whether there is one."""
    old, new = step.old.form.dictionary, step.new.form.dictionary
    is_restyled = not step.compare.differing(old, new, ("/Fields",)).isdisjoint(("/DR", "/DA", "/Q"))
    is_restyled |= (old is None) != (new is None) or bool(changed_fonts(step) or changed_resources(step))
    if not is_restyled and not _stirs_fallbacks(step):
        return set()
    return {ref for ref in step.old.pages.showing if _is_unstored_text(step.old.nodes[ref])}


def _seeking_fonts(step: Step) -> set[Ref]:
    """For a letter that a field's font lacks, poppler and PDFium search all the fonts of the form."""
    old, changed = step.old, changed_fonts(step)
    is_odd = not all(is_measured(font, step.new.decoder) for font in changed)
    return {
        ref
        for field in (old.form.fields if changed or _stirs_fallbacks(step) else ())
        for ref in field.widgets
        if viewer_draws_text(step, field, old.nodes[ref]) and (is_odd or not _has_its_letters(step, field, ref))
    }


def _stirs_fallbacks(step: Step) -> bool:
    """PDFium falls back on any Helvetica that it has loaded. When it draws by itself, it adds fonts to the form."""
    if not all(is_measured(font, step.new.decoder) for font in step.referrers.fonts.brought):
        return True
    touched = step.dirty | step.relisted
    return any(_adds_fonts(side, ref) for side in (step.old, step.new) for ref in touched & side.pages.showing.keys())


def _adds_fonts(snapshot: Snapshot, ref: Ref) -> bool:
    annotation, form = snapshot.nodes[ref], snapshot.form
    if not form.viewers_draw:
        return _is_unstored_text(annotation)
    holders = entry(annotation, "/AP", "/N", "/Resources"), entry(form.dictionary, "/DR")
    own, of_form = ({ref_of(holder), ref_of(entry(holder, "/Font"))} for holder in holders)
    return _is_unstored_text(annotation) or bool(own & of_form - {DIRECT})


def _is_unstored_text(annotation: Value) -> bool:
    return entry(annotation, "/Subtype") == Name.FreeText and current_appearance(annotation) is None


def _merging_fonts(step: Step) -> set[Ref]:
    """pdf.js merges the fonts of the form, of the field and of its appearance, but only lists that are direct."""
    old, new = step.old, step.new
    of_form = [entry(side.form.dictionary, "/DR", "/Font") for side in (old, new)]
    suspects = old.form.widgets if _has_moved(*of_form) else old.form.widgets & step.dirty
    found = set()
    for field in old.form.fields if suspects else ():
        for ref in suspects.intersection(field.widgets):
            if step.twin(ref) in new.form.widgets and viewer_draws_text(step, field, old.nodes[ref]):
                was, now = old.nodes[ref], new.nodes[step.twin(ref)]
                of_field = [entry(inherited(own, "/DR"), "/Font") for own in (was, now)]
                of_look = [entry(current_appearance(own), "/Resources", "/Font") for own in (was, now)]
                lists = [pair for pair in (of_form, of_field, of_look) if pair[0] is not None]
                is_moved = len(lists) > 1 and any(_has_moved(*pair) for pair in lists)
                if is_moved and step.compare.same(entry(was, "/AP"), entry(now, "/AP"), "/AP"):
                    found.add(ref)
    return found


def _has_moved(old: Value, new: Value) -> bool:
    return old is not None and new is not None and (ref_of(old) == DIRECT) != (ref_of(new) == DIRECT)


def _has_its_letters(step: Step, field: FormField, ref: Ref) -> bool:
    form, widget = step.old.form, step.old.nodes[ref]
    options = [part for option in items(form.get(field, "/Opt")) for part in items(option) or [option]]
    texts = [*map(text_of, (*options, entry(widget, "/MK", "/CA"), inherited(widget, "/DV"))), str(form.value(field))]
    style = form.for_widget(field, ref, "/DA")
    fonts = style_fonts(step.old, ref, style) if names_a_font(style) else []
    is_served = form.type_of(field) in ("checkbox", "radio") or (bool(fonts) and all(map(covers_ascii, fonts)))
    is_western = bool(fonts) and all(entry(font, "/Encoding") == Name.WinAnsiEncoding for font in fonts)
    letters = _WESTERN if is_western else frozenset()
    return is_served and all(letter.isascii() or letter in letters for text in texts for letter in text or "")
