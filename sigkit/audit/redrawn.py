"""Finds annotations that are untouched and yet look different, because of the form's resources or a layer."""

from pikepdf import Name, String

from sigkit.audit.compare import names_drawn
from sigkit.audit.step import Step
from sigkit.pdf.looks import appearances
from sigkit.pdf.objects import Ref, Value, entries, entry, name_of
from sigkit.pdf.syntax import names_in

# What a viewer takes these names for when the form does not define them.
_USUAL_FONTS = {"/Helv": "Helvetica", "/ZaDb": "ZapfDingbats"}


def redrawn(step: Step) -> set[Ref]:
    old, new = step.old, step.new
    found = set()
    if not step.compare.same(entry(old.root, "/OCProperties"), entry(new.root, "/OCProperties"), "/OCProperties"):
        found = {ref for ref in old.form.widgets if entry(old.nodes[ref], "/OC") is not None}
    if changed := _changed_resources(step):
        fields = {widget: field for field in old.form.fields for widget in field.widgets}
        for ref in fields.keys() | old.pages.showing.keys():
            annotation, field = old.nodes[ref], fields.get(ref)
            if field is None:
                style = entry(annotation, "/DA")
            else:
                shows_text = field.kind == "Btn" or (field.kind != "Sig" and not old.form.is_empty(field))
                style = old.form.for_widget(field, ref, "/DA") if shows_text else None
            regenerated = field is not None and entry(new.form.dictionary, "/NeedAppearances") is True
            if _draws_with(annotation, style if regenerated or not appearances(annotation) else None, changed):
                found.add(ref)
    return found


def _changed_resources(step: Step) -> set[tuple[str, str]]:
    before, after = (entries(entry(side.form.dictionary, "/DR")) for side in (step.old, step.new))
    changed = set()
    for kind in before.keys() | after.keys():
        was, now = entries(before.get(kind)), entries(after.get(kind))
        for name in was.keys() | now.keys():
            if not step.compare.same(was.get(name), now.get(name), "/DR") and (
                name in was or not _is_usual(name, now[name])
            ):
                changed.add((kind, name))
    return changed


def _is_usual(name: str, font: Value) -> bool:
    is_plain = entries(font).keys() <= {"/Type", "/Subtype", "/Name", "/BaseFont", "/Encoding"}
    is_plain &= entry(font, "/Encoding") in (None, Name.WinAnsiEncoding) and entry(font, "/Subtype") == Name.Type1
    return is_plain and name in _USUAL_FONTS and name_of(entry(font, "/BaseFont")) == _USUAL_FONTS[name]


def _draws_with(annotation: Value, style: Value, resources: set[tuple[str, str]]) -> bool:
    """`style` is the DA that a viewer draws it from, if it does. Viewers also take from DR what a stream lacks."""
    for look in appearances(annotation):
        lacking = {name for kind, name in resources if entry(look, "/Resources", kind, name) is None}
        if lacking and not lacking.isdisjoint(names_drawn(look)):
            return True
    named = names_in(bytes(style).replace(b"\0", b"")) if isinstance(style, String) else set()
    return any(name in named for _, name in resources)
