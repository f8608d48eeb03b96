"""What happened in one step to the document as a whole: its trailer, catalog and form dictionary."""

from collections.abc import Iterator

from pikepdf import Array, Dictionary

from sigkit.audit.step import Step
from sigkit.audit.styles import is_only_styling
from sigkit.pdf.draw.materials import FONT_KINDS
from sigkit.pdf.draw.operators import stays_a_name
from sigkit.pdf.draw.shapes import fits, one_of
from sigkit.pdf.file.objects import Value, entries, entry, integer, setting, strays
from sigkit.pdf.form.fields import Form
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
    "/PageLabels": (Kind.OTHER, "the page numbering changed"),
    "/ViewerPreferences": (Kind.OTHER, "the way viewers open the document changed"),
    "/Outlines": (Kind.OTHER, "the bookmarks changed"),
}
_NAME_TREES = {
    "/AP": (Kind.ANNOTATION_EDITED, "the named appearances of comments changed"),
    "/JavaScript": (Kind.ACTION, "the document's scripts changed"),
    "/EmbeddedFiles": (Kind.OTHER, "the attachments changed"),
}
_FORM = {
    "/CO": (Kind.ACTION, "the order of the form's calculations changed"),
    "/DA": (Kind.OTHER, "the form's default text style changed"),
    "/Q": (Kind.OTHER, "the form's default alignment changed"),
    "/SigFlags": (Kind.OTHER, "the form's notice that it is signed was taken away"),
}
_FONT = {"/Subtype": one_of(*FONT_KINDS)}
_UPKEEP = {
    "/SigFlags": "the form was marked as signed",
    "/DR": "the form's fonts were updated",
    "/DA": "the form was given a default text style",
}


def document_changes(step: Step, *, may_certify: bool = False) -> Iterator[Change]:
    old, new, compare = step.old, step.new, step.compare
    if not compare.same(entry(old.pdf.trailer, "/Info"), entry(new.pdf.trailer, "/Info")):
        yield step.change(Kind.METADATA, "the document information changed")
    if not compare.same(entry(old.pdf.trailer, "/Encrypt"), entry(new.pdf.trailer, "/Encrypt")) or (
        old.pdf.is_encrypted and old.pdf.encryption.encryption_key != new.pdf.encryption.encryption_key
    ):
        yield step.change(Kind.OTHER, "the encryption changed")
    for key in sorted(compare.differing(old.root, new.root, ("/Pages", "/AcroForm", "/Names", "/StructTreeRoot"))):
        if may_certify and _is_of_certifying(step, key):
            continue
        is_malformed = key == "/DSS" and not isinstance(entry(new.root, key), Dictionary | None)
        yield _known(step, {} if is_malformed else _CATALOG, key, "the document")
    for key in sorted(compare.differing(entry(old.root, "/Names"), entry(new.root, "/Names"))):
        yield _known(step, _NAME_TREES, key, "the document")
    before, after = old.form.dictionary, new.form.dictionary
    if not _lists_only_fields(new.form) and strays(entry(after, "/Fields")) > strays(entry(before, "/Fields")):
        yield step.change(Kind.OTHER, "something other than a field was put among the form's fields")
    for key in sorted(compare.differing(before, after, ("/Fields", "/NeedAppearances", "/XFA"))):
        if _is_form_upkeep(key, entry(before, key), entry(after, key)):
            yield step.change(Kind.METADATA, _UPKEEP[key])
        else:
            yield _known(step, _FORM, key, "the form")


def _lists_only_fields(form: Form) -> bool:
    """The walk of the tree found as many dictionaries at the top as Fields has members."""
    listed = entry(form.dictionary, "/Fields")
    return isinstance(listed, Array) and len(listed) == [*form.parents.values()].count(None)


def _is_of_certifying(step: Step, key: str) -> bool:
    """What the first signature may put into the catalog."""
    old, new = entry(step.old.root, key), entry(step.new.root, key)
    if key == "/Perms":
        return step.new.form.is_signed and step.compare.differing(old, new) <= {"/DocMDP"}
    return key == "/Legal" and step.new.form.is_signed


def _known(step: Step, table: dict[str, tuple[Kind, str]], key: str, holder: str) -> Change:
    return step.change(*table.get(key, (Kind.OTHER, f"the {setting(key)} of {holder} changed")))


def odd_resources(resources: Value) -> set[tuple[str, ...]]:
    """poppler writes a font that it misses into the form's list, so that list may not double as anything else."""
    categories = {kind for kind, own in entries(resources).items() if not isinstance(own, Dictionary)} - {"/ProcSet"}
    listed = entries(entry(resources, "/Font")).items()
    fonts = {
        name
        for name, own in listed
        if not (fits(own, _FONT, {}) and stays_a_name(name.encode(errors="surrogateescape")))
    }
    return {(kind,) for kind in categories} | {("/Font", name) for name in fonts}


def _is_form_upkeep(key: str, old: Value, new: Value) -> bool:
    if key == "/SigFlags":
        return isinstance(new, int) and new & integer(old) == integer(old)
    if key == "/DR":  # what it does to the look of fields is for `redrawn` to find
        return new is None or (isinstance(new, Dictionary) and odd_resources(new) <= odd_resources(old))
    return key == "/DA" and old is None and is_only_styling(new)
