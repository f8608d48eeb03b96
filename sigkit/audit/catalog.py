"""What happened in one step to the document as a whole: its trailer, catalog and form dictionary."""

from collections.abc import Iterator

from pikepdf import Dictionary

from sigkit.audit.step import Step
from sigkit.pdf.objects import Value, entry, integer, key_text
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
        is_malformed = key == "/DSS" and not isinstance(entry(new.root, key), Dictionary | None)
        yield _known(step, {} if is_malformed else _CATALOG, key, "the catalog")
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
    if key == "/DR":  # what it does to the look of fields is for `redrawn` to find
        return new is None or isinstance(new, Dictionary)
    return key == "/DA" and old is None
