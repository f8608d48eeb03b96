"""Entries of a field that an editor wrote in another way, to the same effect."""

from collections.abc import Iterator

from pikepdf import Dictionary, Name

from sigkit.audit.changes.catalog import odd_resources
from sigkit.audit.step import Step
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.objects import Ref, Value, entries, entry, items, number, ref_of

_DEFAULTS = {"/F": 0, "/H": Name.I, "/Type": Name.Annot}
_BORDER_DEFAULTS = {"/Type": Name.Border, "/S": Name.S, "/W": 1}
_ONE_LEVEL = 1 / 255 + 1e-6
_OTHER_INKS = 0.25  # each program has its own recipe for turning CMYK into RGB


def restated(step: Step, was: Ref, now: Ref, differing: set[str], *, is_redrawn: bool) -> Iterator[str]:
    """Those among the differing keys. `is_redrawn` says that the widget's appearance may change in any case."""
    old, new = step.old.nodes[was], step.new.nodes[now]
    for key in differing:
        before, after = entry(old, key), entry(new, key)
        tolerance: Tolerance | None = None
        if key == "/MK":
            tolerance = _same_characteristics(step, before, after, is_redrawn=is_redrawn)
        elif key == "/DR":
            is_redone = is_redrawn and "/AP" in differing and entry(new, "/Kids") is None
            tolerance = Tolerance.FONTS_OF_A_FIELD if is_redone and _gains_only_fonts(step, before, after) else None
        elif (
            (
                key in _DEFAULTS
                and all(_is(side, _DEFAULTS[key]) for side in (before, after))
                and (key != "/Type" or after is not None)
            )
            or (key == "/P" and before is None and _names_own_page(step, now))
            or (key in ("/BS", "/Border") and is_redrawn and _border(old) == _border(new) is not None)
        ):
            tolerance = Tolerance.DEFAULT_WRITTEN
        if tolerance:
            step.tolerated.add(tolerance)
            yield key


def _is(value: Value, default: object) -> bool:
    return value is None or (type(value) is type(default) and value == default)


def _gains_only_fonts(step: Step, old: Value, new: Value) -> bool:
    was, now = entry(old, "/Font"), entry(new, "/Font")
    are_dictionaries = all(isinstance(side, Dictionary) for side in (old, new, was, now))
    if not are_dictionaries or step.compare.differing(old, new) != {"/Font"}:
        return False
    is_kept = all(step.compare.same(font, entries(now).get(name), drawn=True) for name, font in entries(was).items())
    return is_kept and odd_resources(new) <= odd_resources(old)


def _names_own_page(step: Step, widget: Ref) -> bool:
    pages = step.new.pages
    return ref_of(entry(step.new.nodes[widget], "/P")) in [pages.refs[n - 1] for n in pages.showing.get(widget, ())]


def _border(widget: Value) -> dict[str, object] | None:
    """Table 166, with its defaults. None if it is more than a width and a style."""
    style, older = entry(widget, "/BS"), items(entry(widget, "/Border"))
    if not isinstance(style, Dictionary | None) or (style is None and older and (len(older) != 3 or any(older[:2]))):
        return None
    given = entries(style) if style is not None else {"/W": older[2]} if older else {}
    border = _BORDER_DEFAULTS | given
    dashes = [*map(number, items(border.pop("/D", None)))] or [3]
    width = older[2] if len(older) > 2 else 0 if older else border["/W"]  # PDFium prefers it even to BS
    return {**border, "/D": dashes if border["/S"] == Name.D else None, "/Border": width}


def _same_characteristics(step: Step, old: Value, new: Value, *, is_redrawn: bool) -> Tolerance | None:
    if not all(isinstance(side, Dictionary | None) for side in (old, new)):
        return None
    tolerance = Tolerance.DEFAULT_WRITTEN
    for key in step.compare.differing(old, new):
        before, after = entry(old, key), entry(new, key)
        if key in ("/BC", "/BG") and _same_colour(before, after, is_redrawn=is_redrawn):
            tolerance = Tolerance.ROUNDED_COLOUR
        elif not (key == "/R" and _is(before, 0) and _is(after, 0)) and not (
            is_redrawn and after is None and key not in ("/BC", "/BG", "/R")  # pdf.js keeps only those three
        ):
            return None
    return tolerance


def _same_colour(old: Value, new: Value, *, is_redrawn: bool) -> bool:
    before, after = ([number(part) for part in items(side)] for side in (old, new))
    if not before and not after:
        return is_redrawn
    if not all(part is not None and 0 <= part <= 1 for part in (*before, *after)):
        return False
    was, now, slack = [part or 0 for part in before], [part or 0 for part in after], _ONE_LEVEL
    if len(was) == 1 and len(now) == 3:
        was *= 3
    elif len(was) == 4 and len(now) == 3 and is_redrawn:
        was, slack = [(1 - ink) * (1 - was[3]) for ink in was[:3]], _OTHER_INKS
    if not is_redrawn:  # or many updates could add up to another colour
        return [round(255 * part) for part in was] == [round(255 * part) for part in now]
    return len(was) == len(now) and all(abs(a - b) <= slack for a, b in zip(was, now, strict=True))
