"""Asks a certificate's OCSP responders, and then its CRL servers, until its status is known."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from asn1crypto import pem

from sigkit.pki.envelopes.der import MALFORMED
from sigkit.pki.http import Network, ServiceError, is_web_url
from sigkit.pki.trust import ocsp
from sigkit.pki.trust.certificates import certificates_in
from sigkit.pki.trust.crls import RevocationList, read_crl, uri_of, urls_in
from sigkit.pki.trust.paths import Chain, is_issued_by
from sigkit.pki.trust.revocation import NO_DATA, Judge, Status, Voices, needs_no_status
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.words import listed, quoted

_LARGEST_OCSP, _LARGEST_CRL = 1 << 20, 32 << 20
_MOST_URLS = 16  # of each kind
_MOST_ISSUER_URLS = 3
_LONGEST_REUSE = timedelta(minutes=10)


def fetch_status(chain: Chain, voices: Voices, network: Network, waiting: Chain = ()) -> Status:
    """Of the first in the chain, which must lead to a trusted certificate: only then are its URLs vouched for."""
    status: Status | None
    status, expiry = network.answers.get(chain, (None, None))
    if status is None or expiry <= datetime.now(UTC):
        status, now = _ask_in_turn(chain, voices, network, waiting), datetime.now(UTC)
        if not status.unknown:
            network.answers[chain] = status, min(status.good_until or now + _LONGEST_REUSE, now + _LONGEST_REUSE)
    return status


def _ask_in_turn(chain: Chain, voices: Voices, network: Network, waiting: Chain) -> Status:
    certificate, failures, ignored = chain[0], [], list[str]()
    lists = Evidence()  # each may cover only some reasons
    for url, is_list in _sources(certificate):
        try:
            new = _lists_from(url, certificate, network) if is_list else _response_from(url, chain, network)
        except ServiceError as error:
            failures.append(f"{url} failed, as {error}")
            continue
        status = _judged(chain, (lists := lists | new) if is_list else new, voices, network, waiting)
        ignored += status.ignored
        if not status.unknown:
            return replace(status, ignored=tuple(dict.fromkeys(ignored)))
        failures.append(
            f"at {url} {'the answer is for another certificate' if status.unknown == NO_DATA else status.unknown}"
        )
    reason = listed(failures) if failures else f"the certificate of {quoted(certificate.name)} names no server to ask"
    return Status(certificate, None, None if needs_no_status(certificate) else reason, tuple(dict.fromkeys(ignored)))


def _judged(chain: Chain, evidence: Evidence, voices: Voices, network: Network, waiting: Chain) -> Status:
    """With the status of whoever signed the answer, where that matters."""
    status = Judge(evidence, voices, now := datetime.now(UTC)).status(chain, now)
    waiting = (*waiting, chain[0])
    if vouchers := [voucher for voucher in dict.fromkeys(status.vouchers) if voucher[0] not in waiting]:
        for voucher in vouchers:
            evidence |= Evidence((voucher[0].der,)) | fetch_status(voucher, voices, network, waiting).evidence
        status = Judge(evidence, voices, now := datetime.now(UTC)).status(chain, now)
    return replace(status, evidence=evidence)


def _sources(certificate: Certificate) -> Iterator[tuple[str, bool]]:
    own = certificate.asn1
    try:
        responders = _access_urls(certificate, "ocsp")
        lists = urls_in(own.crl_distribution_points_value)
    except MALFORMED:
        return  # its status stays unknown
    yield from ((url, False) for url in _usable(responders))
    yield from ((url, True) for url in _usable(lists))


def fetch_issuers(certificate: Certificate, network: Network) -> tuple[list[Certificate], list[str]]:
    """From its caIssuers addresses (RFC 5280 4.2.2.1), with what went wrong. What comes is trusted for nothing."""
    failures = []
    try:
        urls = _usable(_access_urls(certificate, "ca_issuers"))[:_MOST_ISSUER_URLS]
    except MALFORMED:
        return [], [f"the certificate of {quoted(certificate.name)} has a malformed address for its issuer"]
    for url in urls:
        try:
            if (key := ("issuers", url)) not in network.answers:
                network.answers[key] = [*filter(None, certificates_in(network.fetch(url, limit=_LARGEST_OCSP)))]
        except ServiceError as error:
            failures.append(f"{url} failed, as {error}")
            continue
        if any(is_issued_by(certificate, other) for other in network.answers[key]):
            return network.answers[key], []
        failures.append(f"{url} did not send the issuer's certificate")
    return [], failures


def _access_urls(certificate: Certificate, method: str) -> list[str]:
    described = certificate.asn1.authority_information_access_value or ()
    places = (one["access_location"] for one in described if one["access_method"].native == method)
    return [uri_of(place) for place in places if place.name == "uniform_resource_identifier"]


def _usable(urls: Sequence[str]) -> list[str]:
    return [url for url in dict.fromkeys(urls) if is_web_url(url)][:_MOST_URLS]


def _response_from(url: str, chain: Chain, network: Network) -> Evidence:
    request = ocsp.request_for(chain[0], chain[1])
    data = network.fetch(url, limit=_LARGEST_OCSP, body=request, kind="application/ocsp-request")
    if (response := ocsp.read_response(data)) is None:
        refusal = ocsp.refusal_in(data)
        raise ServiceError(f"the responder said {quoted(refusal)}" if refusal else "it sent no readable answer")
    return Evidence(tuple(responder.der for responder in response.certificates), ocsps=(data,))


def _lists_from(url: str, certificate: Certificate, network: Network) -> Evidence:
    """The list with its delta. Without a delta that is on offer, the latest revocations would be missed."""
    data, base = _download(url, network)
    try:
        deltas = _usable([*base.delta_urls, *urls_in(certificate.asn1.freshest_crl_value)])
    except MALFORMED:
        raise ServiceError("the certificate's address for delta CRLs is malformed") from None
    failure = None
    for address in () if base.is_delta else deltas:
        try:
            more, delta = _download(address, network)
        except ServiceError as error:
            failure = f"its delta at {address} failed, as {error}"
            continue
        if base.is_base_of(delta) or delta.issued <= base.issued or delta.revocation_of(certificate):
            return Evidence(crls=(data, more))
        failure = f"its delta at {address} belongs to another list"
    if failure and not base.revocation_of(certificate):
        raise ServiceError(failure)
    return Evidence(crls=(data,))


def _download(url: str, network: Network) -> tuple[bytes, RevocationList]:
    data, expiry = network.answers.get(url, (None, None))
    if is_new := data is None or expiry <= datetime.now(UTC):
        data = network.fetch(url, limit=_LARGEST_CRL)
        try:
            data = data if data.startswith(b"\x30") else pem.unarmor(data)[2]
        except ValueError:
            raise ServiceError("it sent no readable answer") from None
    if (listing := read_crl(data)) is None:
        raise ServiceError("it sent no readable answer")
    if is_new and listing.next_update:
        network.answers[url] = data, min(listing.next_update, datetime.now(UTC) + _LONGEST_REUSE)
    return data, listing
