"""What happened in one step to the document as a whole: its trailer, catalog and form dictionary."""

import re
from collections.abc import Iterator

from pikepdf import Dictionary, Stream

from sigkit.audit.compare import names_drawn
from sigkit.audit.step import Step
from sigkit.pdf.form import FormField
from sigkit.pdf.objects import Ref, Value, entries, entry, integer, key_text, text_of
from sigkit.rules.changes import Change, Kind

_CATALOG = {
    "/DSS": (Kind.VALIDATION_DATA, "validation data was updated"),
    "/Metadata": (Kind.METADATA, "the XMP metadata changed"),
    "/Version": (Kind.METADATA, "the PDF version changed"),
    "/Extensions": (Kind.METADATA, "the list of PDF extensions changed"),
    "/ITXT": (Kind.METADATA, "iText left its mark"),
    "/OpenAction": (Kind.ACTION, "what happens on opening the document changed"),
    "/AA": (Kind.ACTION, "the document's actions changed"),
    "/OCProperties": (Kind.OTHER, "the layers (optional content) changed"),
    "/Perms": (Kind.OTHER, "the certification or the usage rights changed"),
    "/Outlines": (Kind.OTHER, "the bookmarks changed"),
}
_NAME_TREES = {
    "/AP": (Kind.ANNOTATION_EDITED, "the named appearances of comments changed"),
    "/JavaScript": (Kind.ACTION, "the document's scripts changed"),
    "/EmbeddedFiles": (Kind.OTHER, "the attachments changed"),
}
_FORM = {
    "/XFA": (Kind.OTHER, "the XFA form changed"),
    "/CO": (Kind.ACTION, "the order of the form's calculations changed"),
}


def document_changes(step: Step) -> Iterator[Change]:
    old, new, compare = step.old, step.new, step.compare
    if not compare.same(entry(old.pdf.trailer, "/Info"), entry(new.pdf.trailer, "/Info")):
        yield step.change(Kind.METADATA, "the document information changed")
    if not compare.same(entry(old.pdf.trailer, "/Encrypt"), entry(new.pdf.trailer, "/Encrypt")) or (
        old.pdf.is_encrypted and old.pdf.encryption.encryption_key != new.pdf.encryption.encryption_key
    ):
        yield step.change(Kind.OTHER, "the encryption changed")
    for key in sorted(compare.differing(old.root, new.root, ("/Pages", "/AcroForm", "/Names", "/StructTreeRoot"))):
        yield _known(step, _CATALOG, key, "the catalog")
    for key in sorted(compare.differing(entry(old.root, "/Names"), entry(new.root, "/Names"))):
        yield _known(step, _NAME_TREES, key, "the name dictionary")
    before, after = old.form.dictionary, new.form.dictionary
    for key in sorted(compare.differing(before, after, ("/Fields",))):
        if _is_form_upkeep(key, entry(before, key), entry(after, key)):
            yield step.change(Kind.METADATA, f"the form's {key} entry was updated")
        else:
            yield _known(step, _FORM, key, "the form")


def _known(step: Step, table: dict[str, tuple[Kind, str]], key: str, holder: str) -> Change:
    return step.change(*table.get(key, (Kind.OTHER, f"the {key_text(key)} entry of {holder} changed")))


def _is_form_upkeep(key: str, old: Value, new: Value) -> bool:
    if key == "/SigFlags":
        return isinstance(new, int) and new & integer(old) == integer(old)
    if key == "/NeedAppearances":
        return new is None or new is False
    if key == "/DR":  # what it does to the look of fields is for `redrawn_widgets` to find
        return new is None or isinstance(new, Dictionary)
    return key == "/DA" and old is None


def redrawn_widgets(step: Step) -> set[Ref]:
    """The widgets that draw with a form resource or belong to a layer that changed."""
    old, new, compare = step.old, step.new, step.compare
    redrawn = set()
    if not compare.same(entry(old.root, "/OCProperties"), entry(new.root, "/OCProperties"), "/OCProperties"):
        redrawn = {ref for ref in old.form.widgets if entry(old.nodes[ref], "/OC") is not None}
    before, after = entries(entry(old.form.dictionary, "/DR")), entries(entry(new.form.dictionary, "/DR"))
    changed = {}
    for kind in before.keys() | after.keys():
        was, now = entries(before.get(kind)), entries(after.get(kind))
        for name in was.keys() | now.keys():
            if not compare.same(was.get(name), now.get(name), "/DR"):
                changed[kind, name] = name in was
    for field in old.form.fields if changed else ():
        redrawn.update(widget for widget in field.widgets if _draws_with(step, field, widget, changed))
    return redrawn


def _draws_with(step: Step, field: FormField, widget: Ref, resources: dict[tuple[str, str], bool]) -> bool:
    """`resources` tells of each changed one whether it existed before. Viewers take from DR what a stream lacks."""
    form = step.old.form
    looks = [look for state in entries(entry(form.nodes[widget], "/AP")).values() for look in _streams(state)]
    for look in looks:
        lacking = {name for kind, name in resources if entry(look, "/Resources", kind, name) is None}
        if lacking and not lacking.isdisjoint(names_drawn(look)):
            return True
    if field.kind not in ("Tx", "Ch") or form.is_empty(field):
        return False
    # The font in DA is what a viewer draws the value with as soon as it makes the appearance anew.
    fonts = re.findall(r"/[^\s/]+", text_of(form.for_widget(field, widget, "/DA")) or "")
    return any(("/Font", font) in resources and (resources["/Font", font] or not looks) for font in fonts)


def _streams(state: Value) -> list[Stream]:
    return (
        [state] if isinstance(state, Stream) else [look for look in entries(state).values() if isinstance(look, Stream)]
    )
