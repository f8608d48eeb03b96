"""poppler merges the form's resources into those of a field, and so into all else that shares them."""

from pikepdf import Dictionary

from sigkit.audit.step import Step
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.file.objects import Value, entries, entry, inherited

_IDLE = ("/Name", "/Type")
_DEEPEST = 8


def merge_alters_more(step: Step) -> bool:
    """Whether the update has given the form's resources something that such a merge would put into an older one."""
    was, now = (entry(side.form.dictionary, "/DR") for side in (step.old, step.new))
    if step.compare.same(was, now, "/DR"):
        return False
    widgets = (*step.new.form.widgets, *step.outside_widgets)
    of_fields = (inherited(step.new.nodes[ref], "/DR") for ref in widgets)
    distinct = {own.unparse(): own for own in of_fields if isinstance(own, Dictionary)}
    return any(_alters(step, own, was, now, 0) for own in distinct.values())


def _alters(step: Step, own: Value, was: Value, now: Value, depth: int) -> bool:
    """A new category, or a new name in one, is idle unless it sets a default colour space."""
    step.new.decoder.spend(1)
    held, before = entries(own), entries(was)
    for key, value in entries(now).items():
        if key in held:
            are_merged = isinstance(value, Dictionary) and isinstance(held[key], Dictionary)
            is_itself = are_merged and value.is_indirect and value.objgen == held[key].objgen
            if (
                are_merged
                and not is_itself
                and (depth > _DEEPEST or _alters(step, held[key], before.get(key), value, depth + 1))
            ):
                return True
        elif not step.compare.same(before.get(key), value, drawn=True) and (
            key not in _IDLE if depth > 1 else not DEFAULT_SPACES.isdisjoint((key, *entries(value)))
        ):
            return True
    return False
