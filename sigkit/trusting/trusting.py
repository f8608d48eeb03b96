"""The verbs that fetch the trusted lists and show them."""

import os
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime

from sigkit.basics.inputs import FilePath, reason_of
from sigkit.errors import InputError, Undecided
from sigkit.pki.http import DEFAULT_TIMEOUT, ServiceError, is_web_url
from sigkit.pki.lists import cache
from sigkit.pki.lists.holding import Lists, load_held, require_libraries
from sigkit.pki.lists.model import EU, Gap, Held, ListError, title_of
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.certificates import Materials, load_certificates
from sigkit.rules.findings import Finding
from sigkit.rules.words import sentence
from sigkit.trusting.results import TrustedListInfo, TrustedLists

_LIST_OF_LISTS = "https://ec.europa.eu/tools/lotl/eu-lotl.xml"


def update_trust(
    *,
    url: str | None = None,
    signers: Materials = (),
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> TrustedLists:
    """Fetches the EU trusted lists, checks their signatures, and keeps them in the user's cache.

    A national list that cannot be renewed gives a warning, and its last good copy stays.

    Args:
        url: Where the list of lists is, if not at the European Commission.
        signers: The certificates that may sign it, in place of those in the Official Journal.
        offline: Contact no server, and so fail.
        allow_hosts: Contact only these hosts.
        timeout: Seconds for each request.

    Raises:
        Undecided: The list of lists cannot be renewed, or no national list can be had. Nothing is changed.
    """
    options = NetworkOptions.of({"offline": offline, "allow_hosts": allow_hosts, "timeout": timeout})
    if url is not None and not is_web_url(url):
        raise InputError("The address of the list of lists must be an http or https URL.")
    own = [certificate.asn1 for certificate in load_certificates(signers)]
    require_libraries()
    from sigkit.pki.lists.fetching import fetch_lists

    try:
        with closing(options.connect()) as network:
            held, faults = fetch_lists(network, url or _LIST_OF_LISTS, own or None, cache.recall(cache.FETCHED))
    except (ListError, ServiceError) as error:
        raise _failure(f"Cannot renew {title_of(EU)}: {error}.") from None
    warnings = [_not_renewed(fault, kept=fault not in held.gaps) for fault in faults]
    if len(held.lists) == 1:
        raise _failure("No national list could be had.", warnings)
    _keep(held)
    return _described(held, None, [*warnings, *Lists(held.lists).findings()])


def list_trust(source: FilePath = "eu") -> TrustedLists:
    """Tells which trusted lists are held, and how old they are. It uses no network.

    Args:
        source: "eu" for what `update_trust` fetched, or a folder of lists.
    """
    held = load_held(source)
    return _described(held, None if source == cache.FETCHED else os.fspath(source), Lists.of([held]).findings())


def _failure(cause: str, warnings: Iterable[Finding] = ()) -> Undecided:
    message = f"{cause} What was held stays."
    return Undecided(message, [Finding("trust.list", "error", message, undecided=True), *warnings])


def _not_renewed(fault: Gap, *, kept: bool) -> Finding:
    outcome = "The last good copy stays." if kept else "No copy is held."
    cause = sentence(f"{title_of(fault.country)} was not renewed: {fault.reason}")
    return Finding("trust.list", "warning", f"{cause} {outcome}")


def _keep(held: Held) -> None:
    try:
        cache.keep(cache.FETCHED, held)
    except OSError as error:
        advice = "Set SIGKIT_CACHE to a folder that can be written."
        raise InputError(f"Cannot keep the lists in {cache.cache_folder()}: {reason_of(error)}. {advice}") from None


def _described(held: Held, folder: str | None, findings: Iterable[Finding]) -> TrustedLists:
    now = datetime.now(UTC)
    lists = tuple(
        TrustedListInfo(one.country, one.sequence, one.issued, one.next_update, one.is_overdue(now), len(one.services))
        for one in held.lists
    )
    return TrustedLists(file=folder, findings=tuple(findings), lists=lists, fetched=held.fetched)
