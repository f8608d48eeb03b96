"""What every verb does before and when it writes."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypedDict

from pikepdf import Stream

from sigkit._input import FilePath
from sigkit.errors import Refused, Undecided
from sigkit.pdf.document import open_source
from sigkit.pdf.encryption import check_access
from sigkit.pdf.objects import entry, items, name_of
from sigkit.pdf.output import write_file
from sigkit.pdf.snapshot import Snapshot
from sigkit.pdf.source import Source
from sigkit.pdf.update import Tail, Update
from sigkit.rules.findings import Finding, errors_in, status_of
from sigkit.rules.words import counted

_PAST_TENSE = re.compile(r'"[^"]*"|\b(was|were|changed|lies)\b')
_CONDITIONAL = {"was": "would be", "were": "would be", "changed": "would change", "lies": "would lie"}


class Delivery(TypedDict):
    file: str | None
    output: str | None
    data: bytes


def check_update(update: Update, tail: Tail, *, right: tuple[str, str]) -> list[Finding]:
    """Audits the update as `verify` will, so that sigkit never writes what it would itself reject.

    `right` is the usage right (Table 255) that the change needs. ("Form", "Add") means that fields are created.
    """
    document = update.document
    findings = [*document.notes]
    if tail.data:
        findings += check_access(update.pdf, creates_fields=right == ("Form", "Add"))
        findings += _check_usage_rights(update.snapshot, right)
    if not update.was_signed or not tail.data:
        return findings
    from sigkit.audit.history import read_history

    with open_source(document.source.plus(tail.data), document.password) as changed:
        history, newest = read_history(changed), len(changed.revisions)
    for finding in history.findings:
        if finding.revision == newest:
            message = _PAST_TENSE.sub(lambda word: _CONDITIONAL.get(word[1], word[0]), finding.message)
            findings.append(replace(finding, message=message))
        elif finding.severity == "error":
            findings.append(
                replace(finding, severity="warning", message=f"The file is invalid already. {finding.message}")
            )
    for signing in history.signings:
        if isinstance(fault := signing.record.coverage, str):
            name = signing.record.field
            message = f'The file is invalid already. The signature "{name}" is broken: {fault}.'
            findings.append(Finding("signature.integrity", "warning", message, name, name))
    return findings


def _check_usage_rights(snapshot: Snapshot, right: tuple[str, str]) -> Iterator[Finding]:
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
    packets = (packet.read_bytes() for packet in items(xfa) or [xfa] if isinstance(packet, Stream))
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


def stop_on_errors(findings: Iterable[Finding], action: str, result: object = None) -> None:
    findings = tuple(findings)
    if status := status_of(findings):
        count = len(errors_in(findings))
        unmet = f"{counted(count, 'requirement')} {'is' if count == 1 else 'are'} not met"
        error = (
            Refused(f"Cannot {action}: {unmet}.", findings)
            if status == 1
            else Undecided(f"Cannot {action} now.", findings)
        )
        error._result = result
        raise error


def deliver(source: Source, output: FilePath | None) -> Delivery:
    if output is None:
        return Delivery(file=source.path, output=None, data=source.read(0, source.size))
    write_file(output, source)
    return Delivery(file=source.path, output=os.fspath(output), data=b"")
