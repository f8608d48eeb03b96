"""What every verb does before and when it writes."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypedDict

from sigkit.basics.inputs import FilePath
from sigkit.basics.results import Result, with_result
from sigkit.errors import Refused, Undecided
from sigkit.pdf.file.document import open_source
from sigkit.pdf.file.encryption import check_access
from sigkit.pdf.file.mac import check_mac
from sigkit.pdf.file.output import write_file
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.update import Tail, Update
from sigkit.pdf.form.adobe import CREATING, Right, check_usage_rights
from sigkit.rules.findings import Finding, errors_in, status_of
from sigkit.rules.locks import FieldLock
from sigkit.rules.words import counted


class Delivery(TypedDict):
    file: str | None
    output: str | None
    data: bytes


def check_update(
    update: Update, tail: Tail, *, right: Right, locks: Mapping[str, FieldLock] | None = None
) -> list[Finding]:
    """Audits the update as `verify` will, so that sigkit never writes what it would itself reject."""
    document = update.document
    findings = [*document.notes]
    if tail.data:
        findings += check_access(update.pdf, creates_fields=right == CREATING)
        findings += check_mac(update.pdf, document.source)
        findings += check_usage_rights(update.snapshot, right)
    if not update.was_signed or not tail.data:
        return findings
    from sigkit.audit.history import read_history

    with open_source(document.source.plus(tail.data), document.password) as changed:
        history, newest = read_history(changed, locks), len(changed.revisions)
    for finding in history.findings:
        if finding.revision == newest:
            findings.append(replace(finding, message=f"Verifying the result would report: {finding.message}"))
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


def stop_on_errors(findings: Iterable[Finding], action: str, result: Result | None = None) -> None:
    findings = tuple(findings)
    if status := status_of(findings):
        count = len(errors_in(findings))
        unmet = f"{counted(count, 'requirement')} {'is' if count == 1 else 'are'} not met"
        error = (
            Refused(f"Cannot {action}: {unmet}.", findings)
            if status == 1
            else Undecided(f"Cannot {action} now.", findings)
        )
        raise error if result is None else with_result(error, result)


def deliver(source: Source, output: FilePath | None) -> Delivery:
    if output is None:
        return Delivery(file=source.path, output=None, data=source.read(0, source.size))
    write_file(output, source)
    return Delivery(file=source.path, output=os.fspath(output), data=b"")
