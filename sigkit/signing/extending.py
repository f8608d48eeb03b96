"""Extending: keeping a signed file verifiable after its certificates expire."""

from contextlib import closing
from typing import Unpack

from sigkit.audit.history import read_history
from sigkit.audit.writing import deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Secret
from sigkit.basics.results import Result
from sigkit.pdf.file.document import Document, open_document, open_source
from sigkit.pdf.file.source import DocumentInput
from sigkit.pki.envelopes.timestamps import TimestampServer
from sigkit.pki.http import Credentials
from sigkit.pki.network_options import NetworkOptions, Reach, parse_tsa
from sigkit.pki.trust.certificates import Materials, load_certificates
from sigkit.proof.assessing import Assessor
from sigkit.rules.findings import Finding
from sigkit.signing.long_term import append_evidence, append_timestamp


def extend(
    document: DocumentInput,
    *,
    trust: Materials,
    tsa: str | None = None,
    tsa_auth: Credentials | None = None,
    output: FilePath | None = None,
    password: Secret = None,
    **network_options: Unpack[NetworkOptions],
) -> Result:
    """Adds revocation data for every signature and timestamp and, given `tsa`, a document timestamp over it all.

    Refuses a file with a broken or revoked signature. Run it again before the timestamp's certificate expires.
    """
    anchors = load_certificates(trust, "trusted certificate")
    url, credentials = parse_tsa(tsa, tsa_auth)
    server = TimestampServer(url, credentials) if url else None
    with (
        closing(Reach.of(network_options).network()) as network,
        open_document(document, password, to_append=True) as opened,
    ):

        def assess(version: Document) -> Assessor:
            assessor = Assessor(version, read_history(version), anchors, network, allow_weak=True)
            missing = [] if assessor.all else [Finding("signature.missing", "error", "The file has no signature.")]
            stop_on_errors([*missing, *(found for item in assessor.all for found in item.findings)], "extend the file")
            return assessor

        source, assessor = opened.source, assess(opened)
        if server and not all(item.proof for item in assessor.signatures):
            # The time must be proven first, so that the data for this timestamp is archived with the rest.
            source, _ = append_timestamp(source, opened.password, server, network)
            with open_source(source, opened.password) as stamped:
                assessor = assess(stamped)
        findings = [found for item in assessor.all for found in item.findings]
        source, notes = append_evidence(source, opened.password, assessor.fetched)
        if server:
            source, notes = append_timestamp(source, opened.password, server, network)
        return Result(**deliver(source, output), findings=(*findings, *notes))
