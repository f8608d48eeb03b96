"""Long-term validation: fetching revocation data, and appending it and document timestamps."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from sigkit.audit.writing import check_update, stop_on_errors
from sigkit.pdf.file.document import open_source
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import SIGNING
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.dss import add_to_dss, read_dss
from sigkit.pdf.form.placeholder import add_document_timestamp
from sigkit.pki.http import Network, ServiceError
from sigkit.pki.trust.anchors import Anchors
from sigkit.rules.certificate import Certificate, Purpose, parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.fitness import weaknesses
from sigkit.rules.words import listed, quoted, when

if TYPE_CHECKING:
    from sigkit.pki.envelopes.reading import Envelope
    from sigkit.pki.envelopes.timestamps import TimestampServer
    from sigkit.pki.trust.trusting import Standing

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
    trust: Anchors,
    network: Network,
    field: str,
    *,
    required: bool = True,
    purpose: Purpose = "signing",
) -> tuple[Evidence, list[Finding]]:
    """Fresh answers for a whole chain. A revocation is an error even where they were only recommended."""
    from sigkit.pki.trust.paths import NoPath
    from sigkit.pki.trust.trusting import Trust

    def missing(subject: Certificate, why: str) -> Finding:
        message = f"There is no revocation data for {quoted(subject.name)}: {why}."
        return Finding("sv.revinfo", "error" if required else "warning", message, field, field, undecided=required)

    try:
        asking = Trust(trust, (certificate, *pool), network, past_anchor=len(pool))
        standing = asking.standing(certificate, Evidence(), asking.now, purpose)
    except NoPath as error:
        return Evidence(), [missing(certificate, f"it is fetched only under a --trust certificate, and {error}")]
    findings = [missing(status.certificate, str(status.unknown)) for status in standing.unknown]
    return standing.fetched, [*findings, *_revocations(standing, field)]


def is_covered(
    certificate: Certificate,
    pool: Sequence[Certificate],
    trust: Anchors,
    evidence: Evidence,
    moment: datetime,
) -> bool:
    """Whether `verify` will find the answers current."""
    from sigkit.pki.trust.paths import NoPath
    from sigkit.pki.trust.trusting import Trust

    helpers = filter(None, map(parse_certificate, evidence.certificates))
    try:
        return Trust(trust, (*pool, *helpers)).covers(certificate, evidence, moment)
    except NoPath:
        return False


def check_authority(
    token: "Envelope", pool: Sequence[Certificate], trust: Anchors, network: Network, field: str | None
) -> list[Finding]:
    """An error if `verify` would never rely on the token, and a warning if it would need other trust."""
    from sigkit.pki.trust.paths import NoPath
    from sigkit.pki.trust.trusting import Trust

    assert token.time
    try:
        standing = Trust(trust, (*token.certificates, *pool), network).standing(
            token.certificate, Evidence(), token.time, "timestamping"
        )
    except NoPath as error:
        if error.lapsed:
            return [
                Finding(
                    "sv.timestamp", "error", f"The timestamp proves no time: {error}.", field, field, undecided=True
                )
            ]
        message = f"The timestamp proves the time only to those who trust {quoted(token.certificate.name)}: {error}."
        return [Finding("signature.timestamp", "warning", message, field, field)]
    if weak := weaknesses((), standing.path.below_anchor):
        message = f"The timestamp proves no time: it rests on {listed(weak)}."
        return [Finding("sv.timestamp", "error", message, field, field, undecided=True)]
    return _revocations(standing, field)


def _revocations(standing: "Standing", field: str | None) -> list[Finding]:
    messages = (
        f"The certificate of {quoted(one.name)} was revoked on {when(why.time)}." for one, why in standing.revoked
    )
    return [Finding("sv.revinfo", "error", message, field, field) for message in messages]


def append_evidence(source: Source, password: bytes, evidence: Evidence) -> tuple[Source, list[Finding]]:
    with open_source(source, password) as document:
        update = Update(document)
        add_to_dss(update, evidence)
        tail = update.render()
        findings = check_update(update, tail, right=SIGNING)
    stop_on_errors(findings, "add validation data")
    return source.plus(tail.data), findings


def append_timestamp(
    source: Source, password: bytes, server: "TimestampServer", trust: Anchors, network: Network
) -> tuple[Source, list[Finding]]:
    with open_source(source, password) as document:
        update, pool = (
            Update(document),
            [*filter(None, map(parse_certificate, read_dss(document.current).certificates))],
        )
        add_document_timestamp(FormBuilder(update))
        findings = check_update(update, update.render(), right=SIGNING)
        stop_on_errors(findings, "add a document timestamp")
        room, stamped = USUAL_TOKEN_ROOM, None
        while stamped is None:  # ends, since the room grows and a reply is bounded
            tail = update.render(room)
            try:
                token, read = server.stamp(tail.digester(source), network)
            except ServiceError as error:
                stop_on_errors([no_timestamp(None, server.url, error)], "add a document timestamp")
            room, stamped = 2 * len(token), tail.filled(token, document)
    findings += check_authority(read, pool, trust, network, None)
    stop_on_errors(findings, "add a document timestamp")
    return source.plus(stamped), findings
