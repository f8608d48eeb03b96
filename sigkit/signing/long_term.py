"""Long-term validation: fetching revocation data, and appending it and document timestamps."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from sigkit.audit.writing import check_update, stop_on_errors
from sigkit.pdf.file.document import open_source
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import SIGNING
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.dss import add_to_dss
from sigkit.pdf.form.placeholder import add_document_timestamp
from sigkit.pki.http import Network, ServiceError
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted, when

if TYPE_CHECKING:
    from sigkit.pki.envelopes.timestamps import TimestampServer

USUAL_TOKEN_ROOM = 12 << 10
SPARE_TOKEN_ROOM = 4 << 10  # beyond the size of a token that the server has just given


def no_timestamp(field: str | None, url: str, error: ServiceError, *, required: bool = True) -> Finding:
    message = f"No timestamp came from {url}: {error}."
    if required:
        return Finding("sv.timestamp", "error", message, field, field, undecided=True)
    return Finding("sv.timestamp", "warning", f"{message} The signature goes without.", field, field)


def fetch_evidence(
    certificate: Certificate,
    pool: Sequence[Certificate],
    trust: Sequence[Certificate],
    network: Network,
    field: str,
    *,
    required: bool = True,
) -> tuple[Evidence, list[Finding]]:
    """Fresh answers for a whole chain. A revocation is an error even where they were only recommended."""
    from sigkit.pki.trust.paths import NoPath, whole_path
    from sigkit.pki.trust.revocation import evidence_of, fetch_statuses

    def missing(subject: Certificate, why: str) -> Finding:
        message = f"There is no revocation data for {quoted(subject.name)}: {why}."
        return Finding("sv.revinfo", "error" if required else "warning", message, field, field, undecided=required)

    try:
        path = whole_path(certificate, trust, pool, datetime.now(UTC))
    except NoPath as error:
        return Evidence(), [missing(certificate, f"it is fetched only under a --trust certificate, and {error}")]
    statuses = fetch_statuses(path, network)
    findings = [missing(status.certificate, status.unknown) for status in statuses if status.unknown]
    for status in statuses:
        if status.revoked:
            message = f"The certificate of {quoted(status.certificate.name)} was revoked on {when(status.revoked)}."
            findings.append(Finding("sv.revinfo", "error", message, field, field))
    return evidence_of(path, statuses), findings


def append_evidence(source: Source, password: bytes, evidence: Evidence) -> tuple[Source, list[Finding]]:
    with open_source(source, password) as document:
        update = Update(document)
        add_to_dss(update, evidence)
        tail = update.render()
        findings = check_update(update, tail, right=SIGNING)
    stop_on_errors(findings, "add validation data")
    return source.plus(tail.data), findings


def append_timestamp(
    source: Source, password: bytes, server: "TimestampServer", network: Network
) -> tuple[Source, list[Finding]]:
    with open_source(source, password) as document:
        update = Update(document)
        add_document_timestamp(FormBuilder(update))
        findings = check_update(update, update.render(), right=SIGNING)
        stop_on_errors(findings, "add a document timestamp")
        room, stamped = USUAL_TOKEN_ROOM, None
        while stamped is None:  # ends, since the room grows and a reply is bounded
            tail = update.render(room)
            try:
                token, _ = server.stamp(tail.digester(source), network)
            except ServiceError as error:
                stop_on_errors([no_timestamp(None, server.url, error)], "add a document timestamp")
            room, stamped = 2 * len(token), tail.filled(token)
    return source.plus(stamped), findings
