"""Extending: keeping a signed file verifiable after its certificates expire."""

from collections.abc import Iterable
from contextlib import closing
from functools import reduce
from operator import or_

from sigkit.audit.history import read_history
from sigkit.audit.writing import deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Secret
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.pdf.file.document import Document, open_document, open_source
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.source import DocumentInput
from sigkit.pki.envelopes.timestamps import TimestampServer
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials, Network
from sigkit.pki.network_options import NetworkOptions, parse_tsa
from sigkit.pki.trust.anchors import Anchors, ListSources
from sigkit.pki.trust.certificates import Materials
from sigkit.pki.trust.trusting import Trust
from sigkit.proof.assessing import Assessed, assess
from sigkit.rules.findings import Finding
from sigkit.signing.long_term import append_evidence, append_timestamp


@public()
def extend(
    document: DocumentInput,
    *,
    trust: Materials = (),
    trust_list: ListSources = (),
    tsa: str | None = None,
    tsa_auth: Credentials | None = None,
    output: FilePath | None = None,
    no_clobber: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Result:
    """Adds revocation data for every signature and timestamp and, given `tsa`, a document timestamp over it all.

    Refuses a file with a broken or revoked signature. Run it again before the timestamp's certificate expires.

    Args:
        document: A path, bytes or a binary stream.
        trust: Trusted certificates. Data is fetched only for chains that lead to one.
        trust_list: Trusted lists: "eu" for those that `update_trust` fetched, or a folder of them.
        tsa: The URL of a timestamp server.
        tsa_auth: A user name and a password for `tsa`.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file that exists.
        password: The PDF's password, or a function that gives it.
        offline: Contact no server.
        allow_hosts: Contact only these hosts.
        timeout: The seconds that each request may take.
    """
    output = guarded(output, no_clobber=no_clobber)
    anchors = Anchors.of(locals())
    url, login = parse_tsa(tsa, tsa_auth)
    server = TimestampServer(url, login) if url else None
    with (
        closing(NetworkOptions.of(locals()).connect()) as network,
        open_document(document, password, to_append=True) as opened,
    ):
        source, assessed = opened.source, _assess(opened, anchors, network)
        if server and not all(item.proof for item in assessed.signatures):
            # The time must be proven first, so that the data for this timestamp is archived with the rest.
            source, _ = append_timestamp(source, opened.password, server, anchors, network)
            with open_source(source, opened.password) as stamped:
                assessed = _assess(stamped, anchors, network)
        fetched = reduce(or_, (item.fetched for item in assessed.all))
        source, notes = append_evidence(source, opened.password, fetched)
        if server:
            source, notes = append_timestamp(source, opened.password, server, anchors, network)
        return Result(**deliver(source, output), findings=(*_findings(assessed), *notes))


def _assess(document: Document, anchors: Anchors, network: Network) -> Assessed:
    assessed = assess(document, read_history(document), Trust(anchors, (), network, past_anchor=1, allow_weak=True))
    missing = [] if assessed.all else [Finding("signature.missing", "error", "The file has no signature.")]
    stop_on_errors([*missing, *_findings(assessed)], "extend the file")
    return assessed


def _findings(assessed: Assessed) -> list[Finding]:
    return [finding for item in assessed.all for finding in item.findings] + assessed.list_findings
