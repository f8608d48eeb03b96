"""NeedAppearances, by which a form asks viewers to draw its fields themselves and not from the stored appearances."""

from collections.abc import Callable, Iterator

from sigkit.audit.ink import spill_of, widget_places
from sigkit.audit.step import Step
from sigkit.audit.styles import has_plain_style
from sigkit.pdf.draw.shown import mismatches
from sigkit.pdf.file.objects import entry, inherited
from sigkit.rules.changes import Change, Kind, shown
from sigkit.rules.words import listed, quoted

ASKED = "the editor asked viewers to draw the form's fields themselves"


def redrawing_changes(step: Step, is_locked: Callable[[str], bool], changes: list[Change]) -> Iterator[Change]:
    """`changes` are those of the fields in this step."""
    was, now = (entry(side.form.dictionary, "/NeedAppearances") for side in (step.old, step.new))
    if was is now or (not isinstance(was, bool | None) and step.compare.same(was, now)):
        return
    if not isinstance(now, bool | None):
        yield step.change(Kind.OTHER, "the setting that asks viewers to redraw the fields was garbled")
    elif now:
        yield from _set(step, is_locked, changes)
    else:
        was_set = was not in (None, False)
        widgets = [*sorted(step.new.form.widgets), *step.outside_widgets] if was_set else []
        places = widget_places(step.paintings(step.new), widgets)
        yield step.change(Kind.METADATA, "viewers are no longer asked to redraw the form's fields", places=places)
        if was_set:
            yield from _cleared(step, {change.field for change in changes if change.kind == Kind.FIELD_FILLED})


def _set(step: Step, is_locked: Callable[[str], bool], changes: list[Change]) -> Iterator[Change]:
    form, paintings = step.new.form, step.paintings(step.new)
    fields = [field for field in form.fields if field.kind != "Sig"]
    styles = {ref: form.for_widget(field, ref, "/DA") for field in fields for ref in field.widgets}
    styles |= {ref: inherited(step.new.nodes[ref], "/DA") for ref in step.outside_widgets}
    if locked := [field.name for field in fields if is_locked(field.name)]:
        description = f"the editor asked viewers to redraw locked fields ({listed(map(quoted, locked))})"
        yield step.change(Kind.OTHER, description, field=locked[0])
    elif not any(change.kind == Kind.FIELD_FILLED for change in changes):
        yield step.change(Kind.OTHER, f"{ASKED}, though none was filled")
    elif not all(has_plain_style(paintings, ref, style) for ref, style in styles.items()):
        yield step.change(Kind.OTHER, f"{ASKED}, with a text style that can paint anything")
    else:
        yield step.change(Kind.METADATA, ASKED, places=widget_places(paintings, styles))


def _cleared(step: Step, changed: set[str | None]) -> Iterator[Change]:
    """Viewers showed each value until now. From here on they show what is stored."""
    form, paintings = step.new.form, step.paintings(step.new)
    if any(spill_of(paintings, ref) for ref in step.outside_widgets):
        yield step.change(Kind.OTHER, "a field that the form does not list was made to paint outside its box")
    for field in form.fields:
        if field.kind == "Sig":
            continue
        name, value, places = quoted(field.name), form.value(field), step.new.pages.places(*field.widgets)
        if any(spill_of(paintings, ref) for ref in field.widgets):
            yield step.change(
                Kind.FIELD_CHANGED, f"{name} was made to paint outside its box", field=field.name, places=places
            )
        elif field.name not in changed and (mismatch := next(mismatches(paintings, field), None)):
            description = f"{name} was made to show {mismatch.shown} while its value stayed {shown(value)}"
            yield step.change(Kind.FIELD_FILLED, description, field=field.name, old=value, new=value, places=places)
