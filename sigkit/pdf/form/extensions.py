"""Declares in the catalog what a file uses beyond its version of PDF (ISO 32000-2 7.12)."""

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file.objects import entry, integer, items, name_of
from sigkit.pdf.file.update import Update

_EDDSA = 32002


def version_of(update: Update) -> str:
    return max(update.pdf.pdf_version, name_of(entry(update.snapshot.root, "/Version")) or "")


def declare_pades(update: Update) -> None:
    """Before PDF 2.0, CAdES signatures, document timestamps and the DSS are ETSI's (EN 319 142-1 5.6)."""
    root = update.snapshot.root
    if version_of(update) < "2.0" and entry(root, "/Extensions", "/ESIC") is None:
        update.edit_path(root, "/Extensions").ESIC = Dictionary(BaseVersion=Name("/1.7"), ExtensionLevel=2)


def declare_eddsa(update: Update) -> None:
    """EdDSA extends PDF 2.0 (ISO/TS 32002 4)."""
    root = update.snapshot.root
    if version_of(update) < "2.0":
        update.edit_path(root).Version = Name("/2.0")
    present = entry(root, "/Extensions", "/ISO_")
    declared = [present] if isinstance(present, Dictionary) else items(present)
    if all(integer(entry(extension, "/ExtensionLevel")) != _EDDSA for extension in declared):
        own = Dictionary(
            Type=Name.DeveloperExtensions,
            BaseVersion=Name("/2.0"),
            ExtensionLevel=_EDDSA,
            ExtensionRevision=String(":2022"),
            URL=String("https://www.iso.org/standard/45875.html"),
        )
        # A new array, since validators let no indirect object below Extensions change.
        update.edit_path(root, "/Extensions").ISO_ = Array([*declared, own])
