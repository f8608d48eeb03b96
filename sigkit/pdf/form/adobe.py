"""Two features of Adobe's that limit what may be changed: Reader usage rights, and XFA forms."""

import re
from collections.abc import Iterator

from pikepdf import Stream

from sigkit.pdf.file.objects import entry, items, name_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.findings import Finding

# Usage rights (Table 255), by what a change needs.
Right = tuple[str, str]
CREATING, FILLING, SIGNING = ("Form", "Add"), ("Form", "FillIn"), ("Signature", "Modify")


def check_usage_rights(snapshot: Snapshot, right: Right) -> Iterator[Finding]:
    if (rights := entry(snapshot.root, "/Perms", "/UR3")) is None:
        return
    references = items(entry(rights, "/Reference"))
    granted = {name_of(name) for part in references for name in items(entry(part, "/TransformParams", f"/{right[0]}"))}
    if right[1] not in granted:
        message = (
            "The document's usage rights do not cover this change, so Adobe Reader will turn its extended features off."
        )
        yield Finding("document.usage-rights", "warning", message)


def has_xfa(snapshot: Snapshot) -> bool:
    return entry(snapshot.form.dictionary, "/XFA") is not None


def is_dynamic(snapshot: Snapshot) -> bool:
    xfa = entry(snapshot.form.dictionary, "/XFA")
    packets = (snapshot.decoder.data(packet) for packet in items(xfa) or [xfa] if isinstance(packet, Stream))
    says_dynamic = any(re.search(rb"<dynamicRender\s*>\s*required", packet) for packet in packets)
    return says_dynamic or entry(snapshot.root, "/NeedsRendering") is True or not snapshot.form.fields


def check_xfa(snapshot: Snapshot, *, filling: bool) -> Iterator[Finding]:
    if not has_xfa(snapshot):
        return
    if is_dynamic(snapshot):
        message = (
            "This is a dynamic XFA form: viewers build its pages and fields from XML, which sigkit does not change."
        )
        yield Finding("form.xfa", "error" if filling else "warning", message)
    elif not filling:
        message = "This is a hybrid XFA form. Acrobat may not show a field that its XFA part lacks."
        yield Finding("form.xfa", "info", message)
