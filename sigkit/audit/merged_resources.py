"""poppler merges the form's resources into those of a field, and so into all else that shares them."""

from pikepdf import Dictionary, Stream

from sigkit.audit.step import Step
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.file.objects import DIRECT, Value, entries, entry, inherited, ref_of

_IDLE = ("/Name", "/Type")  # but not in an inline font, whose hash they change
_DEEPEST = 8


def merge_alters_more(step: Step) -> bool:
    """Whether such a merge would now put something into an object that it did not before."""
    was, now = (entry(side.form.dictionary, "/DR") for side in (step.old, step.new))
    added = {ref for field in step.added_fields for ref in field.widgets}
    if Tolerance.FONTS_OF_A_FIELD in step.tolerated:
        added |= {step.twin(ref) for ref in step.dirty} & step.new.form.widgets
    older = () if step.compare.same(was, now, drawn=True) else {*step.new.form.widgets, *step.outside_widgets} - added
    for refs, before in ((older, was), (added, None)):
        of_fields = (inherited(step.new.nodes[ref], "/DR") for ref in refs)
        distinct = {own.unparse(): own for own in of_fields if isinstance(own, Dictionary)}
        if any(_alters(step, own, before, now, 0) for own in distinct.values()):
            return True
    return False


def _alters(step: Step, own: Value, was: Value, now: Value, depth: int) -> bool:
    if ref_of(own) == ref_of(now) != DIRECT:
        return False
    step.new.decoder.spend(1)
    held, before = entries(own), entries(was)
    is_list = depth < 2 and all(map(_is_listed, held.items()))
    for key, value in entries(now).items():
        if key in held:
            are_merged = isinstance(value, Dictionary) and isinstance(held[key], Dictionary)
            if are_merged and (depth > _DEEPEST or _alters(step, held[key], before.get(key), value, depth + 1)):
                return True
        elif not (key in _IDLE and own.is_indirect) and not step.compare.same(before.get(key), value, drawn=True):
            is_unused = is_list and _is_listed((key, value)) and DEFAULT_SPACES.isdisjoint((key, *entries(value)))
            if not is_unused:
                return True
    return False


def _is_listed(pair: tuple[str, Value]) -> bool:
    """As in a list of resources, which a new name does not alter."""
    return pair[0] == "/ProcSet" or isinstance(pair[1], Dictionary | Stream)
