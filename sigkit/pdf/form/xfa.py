"""Hybrid XFA forms (ISO 32000-1 12.7.8), which describe their fields and values a second time, in XML."""

from sigkit.pdf.file.objects import entry, ref_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import has_xfa, is_dynamic
from sigkit.rules.findings import Finding


def keep_in_step(update: Update) -> list[Finding]:
    if not has_xfa(update.snapshot) or is_dynamic(update.snapshot):
        return []
    from sigkit.pdf.form.xfa_filling import fill_data

    return fill_data(update)


def remove_xfa(update: Update) -> list[Finding]:
    snapshot = update.snapshot
    if not has_xfa(snapshot):
        return []
    if update.was_signed or entry(snapshot.root, "/Perms", "/DocMDP") is not None:
        return [Finding("form.xfa", "error", "The document is signed, and removing XFA would break its signatures.")]
    if is_dynamic(snapshot):
        message = "This is a dynamic XFA form: without XFA, its pages and fields would be lost."
        return [Finding("form.xfa", "error", message)]
    del update.edit_path(snapshot.root, "/AcroForm")["/XFA"]
    if entry(snapshot.root, "/Perms") is None:
        return []
    del update.edit(ref_of(snapshot.root))["/Perms"]
    message = "The document's usage rights were removed with XFA, so Adobe Reader will turn its extended features off."
    return [Finding("document.usage-rights", "warning", message)]
