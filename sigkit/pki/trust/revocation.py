"""Whether the certificates of a path are revoked: from data at hand, or from OCSP and then CRL servers."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from asn1crypto import crl, ocsp, pem
from pyhanko_certvalidator import errors
from pyhanko_certvalidator.policy_decl import NO_REVOCATION, CertRevTrustPolicy, FreshnessReqType
from pyhanko_certvalidator.revinfo.validate_crl import verify_crl
from pyhanko_certvalidator.revinfo.validate_ocsp import verify_ocsp_response

from sigkit.pki import pyhanko_calls
from sigkit.pki.http import Network, ServiceError, is_web_url
from sigkit.pki.trust.paths import Path, context
from sigkit.rules.certificate import Certificate, in_utc, possible_issuers
from sigkit.rules.evidence import Evidence
from sigkit.rules.words import listed, quoted

_LARGEST_OCSP, _LARGEST_CRL = 1 << 20, 32 << 20
_URLS_TRIED = 3
_LONGEST_REUSE = timedelta(minutes=10)
_CLOCK_TOLERANCE = timedelta(minutes=5)
# An answer from after the moment in question is as good as one from before it.
_FRESH = CertRevTrustPolicy(NO_REVOCATION, retroactive_revinfo=True)
# A revocation stands, however old the answer that tells of it.
_ANY_AGE = CertRevTrustPolicy(NO_REVOCATION, timedelta(days=36500), FreshnessReqType.MAX_DIFF_REVOCATION_VALIDATION)


@dataclass(frozen=True)
class Status:
    """Good, unless it is `revoked` or there is a reason why it is `unknown`."""

    certificate: Certificate
    revoked: datetime | None = None
    unknown: str | None = None
    evidence: Evidence = field(default_factory=Evidence)  # what was fetched to find out


def statuses(path: Path, evidence: Evidence, moment: datetime) -> list[Status]:
    """What the evidence says of each certificate below the anchor. A revocation is reported whenever it took place."""
    found = []
    for certificate in path.below_anchor:
        said = [*_answers(certificate, path, evidence, moment, _ANY_AGE)]
        last_good = max((answer.issued for answer in said if not answer.revoked), default=None)
        standing = [answer for answer in said if not (answer.is_hold and last_good and last_good > answer.issued)]
        if revoked := min((answer.revoked for answer in standing if answer.revoked), default=None):
            found.append(Status(certificate, revoked))
        elif said and any(not answer.revoked for answer in _answers(certificate, path, evidence, moment, _FRESH)):
            found.append(Status(certificate))
        else:
            found.append(Status(certificate, unknown="the data is out of date" if said else "there is no data"))
    return found


def fetch_statuses(path: Path, network: Network) -> list[Status]:
    """The path must lead to a trusted certificate: only then have the URLs in it been vouched for."""
    found = []
    for certificate, issuer in zip(path.certificates, path.certificates[1:], strict=False):
        status, expiry = network.answers.get((certificate, issuer), (None, None))
        if status is None or expiry <= datetime.now(UTC):
            status, expiry = network.answers[certificate, issuer] = _fetch(certificate, issuer, path, network)
        found.append(status)
    return found


def evidence_of(path: Path, found: list[Status]) -> Evidence:
    evidence = Evidence(tuple(certificate.der for certificate in path.certificates))
    for status in found:
        evidence |= status.evidence
    return evidence


def _fetch(certificate: Certificate, issuer: Certificate, path: Path, network: Network) -> tuple[Status, datetime]:
    failures = []
    for ask, urls in ((_ask_ocsp, _ocsp_urls(certificate)), (_ask_crl, _crl_urls(certificate))):
        for url in [url for url in urls if is_web_url(url)][:_URLS_TRIED]:
            try:
                evidence, next_update = ask(url, certificate, issuer, network)
            except ServiceError as error:
                failures.append(f"{url} failed, as {error}")
                continue
            except (ValueError, TypeError, KeyError, IndexError):
                failures.append(f"{url} sent no readable answer")
                continue
            now, next_update = datetime.now(UTC), next_update and next_update.replace(tzinfo=next_update.tzinfo or UTC)
            for answer in _answers(certificate, path, evidence, now, _FRESH):
                return Status(certificate, answer.revoked, None, evidence), min(
                    next_update or now, now + _LONGEST_REUSE
                )
            stale = next_update and next_update < now
            failures.append(f"the answer from {url} {'is stale' if stale else 'does not vouch for it'}")
    reason = listed(failures) if failures else f"the certificate of {quoted(certificate.name)} names no server to ask"
    return Status(certificate, unknown=reason), datetime.now(UTC)


def _ocsp_urls(certificate: Certificate) -> list[str]:
    with contextlib.suppress(ValueError):
        return list(certificate.asn1.ocsp_urls)
    return []


def _crl_urls(certificate: Certificate) -> list[str]:
    with contextlib.suppress(ValueError):
        names = [
            name for point in certificate.asn1.crl_distribution_points for name in point["distribution_point"].chosen
        ]
        return [name.native for name in names if name.name == "uniform_resource_identifier"]
    return []


def _ask_ocsp(
    url: str, certificate: Certificate, issuer: Certificate, network: Network
) -> tuple[Evidence, datetime | None]:
    identifier = {
        "hash_algorithm": {"algorithm": "sha1"},  # the only one that every responder knows (RFC 5019)
        "issuer_name_hash": certificate.asn1.issuer.sha1,
        "issuer_key_hash": issuer.asn1.public_key.sha1,
        "serial_number": certificate.asn1.serial_number,
    }
    request = ocsp.OCSPRequest({"tbs_request": {"request_list": [{"req_cert": identifier}]}}).dump()
    data = network.fetch(url, limit=_LARGEST_OCSP, body=request, kind="application/ocsp-request")
    response = ocsp.OCSPResponse.load(data, strict=True)
    if (status := response["response_status"].native) != "successful":
        raise ServiceError(f"the responder said {quoted(str(status))}")
    basic = response.basic_ocsp_response
    responders = tuple(responder.dump() for responder in basic["certs"] or ())
    return Evidence(responders, ocsps=(data,)), basic["tbs_response_data"]["responses"][0]["next_update"].native


def _ask_crl(url: str, _: Certificate, __: Certificate, network: Network) -> tuple[Evidence, datetime | None]:
    data = network.fetch(url, limit=_LARGEST_CRL)
    data = pem.unarmor(data)[2] if not data.startswith(b"\x30") else data
    return Evidence(crls=(data,)), crl.CertificateList.load(data, strict=True)["tbs_cert_list"]["next_update"].native


class _Answer(NamedTuple):
    issued: datetime
    revoked: datetime | None = None
    is_hold: bool = False  # a suspension, which a later answer can lift


class _Source(NamedTuple):
    """An OCSP response or a CRL."""

    verify: Any
    given_as: dict[str, Any]  # to a validation context
    issued: datetime
    signer: str | bytes  # its name, or the SHA-1 of its key


def _answers(
    certificate: Certificate, path: Path, evidence: Evidence, moment: datetime, policy: CertRevTrustPolicy
) -> Iterator[_Answer]:
    """The answers that hold up at `moment`, now, or when they were given, as their signers may be short-lived.

    Each is judged alone, so that a "good" cannot hide a "revoked", nor a malformed one spoil the rest.
    """
    own_path = path.validated
    while own_path.leaf is not None and own_path.leaf.dump() != certificate.der:
        own_path = own_path.copy_and_drop_leaf()
    now = datetime.now(UTC)

    def read(source: _Source, helpers: tuple[Certificate, ...]) -> Iterator[_Answer]:
        issued = source.issued
        for at in (moment, now, *([issued] if issued <= now and (policy is _ANY_AGE or issued >= moment) else [])):
            try:
                within = context(
                    path.certificates[-1:], (*path.certificates, *helpers), at,
                    revinfo_policy=policy, time_tolerance=_CLOCK_TOLERANCE, **source.given_as,
                )  # fmt: skip
                pyhanko_calls.run(source.verify(certificate.asn1, own_path, within))
            except errors.RevokedError as error:
                yield _Answer(issued, in_utc(error.revocation_dt), error.reason.native == "certificate_hold")
                break
            except (errors.CRLNoMatchesError, errors.OCSPNoMatchesError):
                break
            except Exception:  # an answer that does not hold up, for whatever reason, says nothing
                continue
            else:
                yield _Answer(issued)

    for source in _sources(evidence):
        for helpers in _helpers(source, path):
            if answers := list(read(source, helpers)):
                yield from answers
                break


def _helpers(source: _Source, path: Path) -> Iterator[tuple[Certificate, ...]]:
    """None at first, then each other certificate that may have signed the answer, without and with its issuers.

    Anyone can add certificates to a signed file. If all were used at once, a malformed one would erase a revocation.
    """
    yield ()
    for other in path.pool:
        with contextlib.suppress(ValueError, TypeError, KeyError):
            if other not in path.certificates and source.signer in (
                other.asn1.subject.hashable,
                other.asn1.public_key.sha1,
            ):
                yield (other,)
                if issuers := [one for one in possible_issuers(other, path.pool) if one not in path.certificates]:
                    yield (other, *issuers)


def _sources(evidence: Evidence) -> Iterator[_Source]:
    """Each readable answer."""
    for data in evidence.ocsps:
        with contextlib.suppress(ValueError, TypeError, KeyError, IndexError):
            response = ocsp.OCSPResponse.load(data)
            issued = response.response_data["responses"][0]["this_update"].native
            responder = response.response_data["responder_id"]
            signer = responder.chosen.hashable if responder.name == "by_name" else responder.native
            yield _Source(verify_ocsp_response, {"ocsps": [response]}, in_utc(issued), signer)
    for data in evidence.crls:
        with contextlib.suppress(ValueError, TypeError, KeyError):
            listing = crl.CertificateList.load(data)
            issued = listing["tbs_cert_list"]["this_update"].native
            yield _Source(verify_crl, {"crls": [listing]}, in_utc(issued), listing.issuer.hashable)
