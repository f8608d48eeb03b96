"""Two features of Adobe's that sigkit keeps but does not maintain: Reader usage rights, and XFA forms."""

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


def check_xfa(snapshot: Snapshot, *, filling: bool) -> Iterator[Finding]:
    if (xfa := entry(snapshot.form.dictionary, "/XFA")) is None:
        return
    packets = (snapshot.decoder.data(packet) for packet in items(xfa) or [xfa] if isinstance(packet, Stream))
    says_dynamic = any(re.search(rb"<dynamicRender\s*>\s*required", packet) for packet in packets)
    if says_dynamic or entry(snapshot.root, "/NeedsRendering") is True or not snapshot.form.fields:
        message = (
            "This is a dynamic XFA form: viewers build its pages and fields from XML, which sigkit does not change."
        )
        yield Finding("form.xfa", "error" if filling else "warning", message)
    else:
        message = (
            "This is a static XFA form. sigkit does not change its XFA data, whose values Acrobat may show instead."
        )
        yield Finding("form.xfa", "warning", message)
