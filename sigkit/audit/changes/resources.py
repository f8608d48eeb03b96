"""Finds annotations that are untouched and yet look different, because of the form's resources or a layer."""

import re
from collections.abc import Iterator

from pikepdf import Name, Stream, String

from sigkit.audit.compare import names_drawn
from sigkit.audit.ink import has_colours
from sigkit.audit.step import Step
from sigkit.audit.styles import names_a_font
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.draw.stored import appearances, current_appearance
from sigkit.pdf.file.objects import Ref, Value, entries, entry, inherited, items, name_of
from sigkit.pdf.file.syntax import names_in
from sigkit.pdf.form.fields import FormField
from sigkit.pdf.form.named_pages import named_pages
from sigkit.rules.changes import Change, Kind
from sigkit.rules.words import quoted

# What a viewer takes these names for when the form does not define them.
USUAL_FONTS = {"/Helv": "Helvetica", "/ZaDb": "ZapfDingbats"}
_NO_TEXT = (b"", b"\xfe\xff")
_USUAL_STYLE = re.compile(rb"\s*/Helv\s+(?:[06-9]|1[0-4])(?:\.0*)?\s+Tf(?:\s+0\s+g)?\s*")


def redrawn(step: Step) -> set[Ref]:
    old, new = step.old, step.new
    found = set()
    if not step.compare.same(entry(old.root, "/OCProperties"), entry(new.root, "/OCProperties"), "/OCProperties"):
        found = {ref for ref in old.form.widgets if entry(old.nodes[ref], "/OC") is not None}
    return found | drawn_with(step, changed_resources(step), restyled=_has_unusual_first_style(step))


def drawn_with(step: Step, changed: set[tuple[str, str]], *, restyled: bool) -> set[Ref]:
    """The annotations that use one of these resources of the form, or its first text style."""
    old, found = step.old, set[Ref]()
    fields = {widget: field for field in old.form.fields for widget in field.widgets} if changed or restyled else {}
    is_recoloured = any(name in DEFAULT_SPACES for _, name in changed)
    for ref in fields.keys() | old.pages.showing.keys() if changed or restyled else ():
        annotation, field = old.nodes[ref], fields.get(ref)
        style = None
        if field is None and entry(annotation, "/Subtype") == Name.Widget:  # outside the tree, but drawn all the same
            if _viewer_draws(step, annotation) and (is_recoloured or _may_be_drawn_from_style(annotation)):
                style = inherited(annotation, "/DA")
                if is_recoloured or (restyled and not names_a_font(style)):
                    found.add(ref)
                style = _with_form_style(step, style)
        elif field is None:
            style = None if appearances(annotation) else entry(annotation, "/DA")
        elif (is_recoloured or (restyled and _is_unstyled_box(step, field, ref))) and _viewer_draws(step, annotation):
            found.add(ref)  # even the border of an empty one
        elif viewer_draws_text(step, field, annotation):
            style = old.form.for_widget(field, ref, "/DA")
            if (restyled and not names_a_font(style)) or (field.kind == "Btn" and ("/Font", "/ZaDb") in changed):
                found.add(ref)  # poppler draws a tick with ZaDb whatever the style names
            if ("/Font", "/Helvetica") in changed and not names_a_font(style):
                found.add(ref)  # pdf.js falls back on that name
            style = _with_form_style(step, style)
        if _draws_with(step, annotation, style, changed):
            found.add(ref)
    return found


def _is_unstyled_box(step: Step, field: FormField, ref: Ref) -> bool:
    """pdf.js draws its colours only once it has a style."""
    is_coloured = has_colours(step.old.nodes[ref])
    return is_coloured and field.kind != "Sig" and not names_a_font(step.old.form.for_widget(field, ref, "/DA"))


def _with_form_style(step: Step, style: Value) -> Value:
    """Viewers differ on whether a style without a font gives way to the form's."""
    if names_a_font(style):
        return style
    parts = (style, entry(step.new.form.dictionary, "/DA"))
    return String(b" ".join(bytes(part) for part in parts if isinstance(part, String)))


def redrawn_templates(step: Step) -> Iterator[Change]:
    """No page shows what is on a hidden template, so `redrawn` does not see it."""
    hidden = [named for named in named_pages(step.old) if named.hidden]
    changed, restyled = (changed_resources(step), _has_unusual_first_style(step)) if hidden else (set(), False)
    for named in hidden if changed or restyled else ():
        for annotation in items(entry(step.old.nodes[named.ref], "/Annots")):
            style = inherited(annotation, "/DA") if _may_be_drawn_from_style(annotation) else False
            if is_of_form := style is not False and not names_a_font(style):
                style = _with_form_style(step, style)
            if (restyled and is_of_form) or _draws_with(step, annotation, style, changed):
                yield step.change(Kind.OTHER, f"the look of the page template {quoted(named.name)} changed")
                break


def _may_be_drawn_from_style(annotation: Value) -> bool:
    """Whatever NeedAppearances says today, for a widget: the page may be added after it was set."""
    if entry(annotation, "/Subtype") != Name.Widget:
        return not appearances(annotation) and entry(annotation, "/DA") is not None
    return inherited(annotation, "/FT") in (Name.Btn, Name.Ch) or _has_text(annotation)


def _has_text(node: Value) -> bool:
    """pdf.js falls back on the default, and poppler draws even a blank."""
    values = (inherited(node, key) for key in ("/V", "/DV"))
    return any(value is not None and not (isinstance(value, String) and bytes(value) in _NO_TEXT) for value in values)


def _has_unusual_first_style(step: Step) -> bool:
    """A form DA where there was none is upkeep, but any operator in it runs in the fields that a viewer draws."""
    old, new = (entry(side.form.dictionary, "/DA") for side in (step.old, step.new))
    return old is None and new is not None and not (isinstance(new, String) and _USUAL_STYLE.fullmatch(bytes(new)))


def viewer_draws_text(step: Step, field: FormField, widget: Value) -> bool:
    nodes = widget, *(step.old.nodes[ref] for ref in field.chain)
    has_text = field.kind in ("Btn", "Ch") or (field.kind != "Sig" and any(map(_has_text, nodes)))
    has_text |= field.kind == "Tx" and entry(step.old.form.dictionary, "/XFA") is not None  # pdf.js reads its data
    return has_text and _viewer_draws(step, widget)


def _viewer_draws(step: Step, widget: Value) -> bool:
    is_off = inherited(widget, "/FT") == Name.Btn and entry(widget, "/AS") == Name.Off
    is_stored = current_appearance(widget) is not None or (is_off and appearances(widget))
    return step.new.form.viewers_draw or not is_stored


def changed_resources(step: Step) -> set[tuple[str, str]]:
    before, after = (entries(entry(side.form.dictionary, "/DR")) for side in (step.old, step.new))
    changed = set()
    for kind in before.keys() | after.keys():
        was, now = entries(before.get(kind)), entries(after.get(kind))
        for name in was.keys() | now.keys():
            if not step.compare.same(was.get(name), now.get(name), drawn=True) and (
                name in was or not _is_usual(name, now[name])
            ):
                changed.add((kind, name))
    return changed


def _is_usual(name: str, font: Value) -> bool:
    is_plain = entries(font).keys() <= {"/Type", "/Subtype", "/Name", "/BaseFont", "/Encoding"}
    is_plain &= entry(font, "/Encoding") in (None, Name.WinAnsiEncoding) and entry(font, "/Subtype") == Name.Type1
    return is_plain and name in USUAL_FONTS and name_of(entry(font, "/BaseFont")) == USUAL_FONTS[name]


def _draws_with(step: Step, annotation: Value, style: Value, resources: set[tuple[str, str]]) -> bool:
    """`style` is the DA that a viewer draws it from, if it does. Viewers also take from DR what a stream lacks."""
    if any(_borrows(step, look, resources) for look in appearances(annotation)):
        return True
    named = names_in(bytes(style).replace(b"\0", b"")) | DEFAULT_SPACES if isinstance(style, String) else set()
    return any(name in named for _, name in resources)


def borrows_from_page(step: Step, was: Ref, now: Ref) -> bool:
    """Whether an annotation of the page draws with a name that it lacks and that either page's resources have."""
    sides = (step.old.pages.inherited(was, "/Resources"), step.new.pages.inherited(now, "/Resources"))
    lent = {(kind, name) for side in sides for kind, named in entries(side).items() for name in entries(named)}
    pending = [look for annotation in items(entry(step.old.nodes[was], "/Annots")) for look in appearances(annotation)]
    seen: set[Ref] = set()
    while pending:
        if (
            not isinstance(look := pending.pop(), Stream)
            or look.objgen in seen
            or entry(look, "/Subtype") == Name.Image
        ):
            continue
        seen.add(look.objgen)
        if _borrows(step, look, lent):
            return True
        pending += (part for named in entries(entry(look, "/Resources")).values() for part in entries(named).values())
    return False


def _borrows(step: Step, look: Stream, resources: set[tuple[str, str]]) -> bool:
    lacking = {name for kind, name in resources if entry(look, "/Resources", kind, name) is None}
    return bool(lacking) and not lacking.isdisjoint(names_drawn(look, step.old.decoder) | DEFAULT_SPACES)
