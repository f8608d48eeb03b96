"""Reads an OCSP response, and makes a request (RFC 6960)."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from asn1crypto import ocsp

from sigkit.pki.envelopes.checking import Unsupported, digest_named, digest_of_data
from sigkit.pki.envelopes.der import MALFORMED
from sigkit.pki.trust.answers import (
    Answer,
    Revocation,
    SetAside,
    Signed,
    extensions_in,
    name_id,
    time_or_none,
    unknown_critical,
)
from sigkit.rules.certificate import Certificate, in_utc, parse_certificate

_CERT_HASH = "1.3.36.8.3.13"  # Common PKI: the responder knows this very certificate, expired or not
_UNDERSTOOD = (*(f"1.3.6.1.5.5.7.48.1.{arc}" for arc in (2, 3, 6, 9)), "2.5.29.21", "2.5.29.24", _CERT_HASH)


@dataclass(frozen=True, eq=False)
class Response:
    signed: Signed
    produced: datetime
    responder: str | bytes  # its name, or the SHA-1 of its key
    certificates: tuple[Certificate, ...]
    singles: dict[int, list[Any]]  # by serial number
    not_understood: str | None  # a critical extension

    def names(self, certificate: Certificate) -> bool:
        own = certificate.asn1
        return self.responder == (own.public_key.sha1 if isinstance(self.responder, bytes) else name_id(own.subject))


@lru_cache(maxsize=256)
def read_response(data: bytes) -> Response | None:
    """None if the bytes hold no readable answer. Some programs store the basic response without its wrapper."""
    try:
        whole = ocsp.OCSPResponse.load(data)
        is_wrapped = whole.contents.startswith(b"\x0a")
        basic = whole.basic_ocsp_response if is_wrapped else ocsp.BasicOCSPResponse.load(data)
        body = basic["tbs_response_data"]
        signed = Signed(body.dump(), basic["signature_algorithm"], basic["signature"].native)
        singles: dict[int, list[Any]] = {}
        for single in body["responses"]:
            singles.setdefault(single["cert_id"]["serial_number"].native, []).append(single)
        responder = body["responder_id"]
        return Response(
            signed=signed,
            produced=in_utc(body["produced_at"].native),
            responder=name_id(responder.chosen) if responder.name == "by_name" else responder.native,
            certificates=tuple(filter(None, (parse_certificate(one.dump()) for one in basic["certs"] or ()))),
            singles=singles,
            not_understood=unknown_critical(body["response_extensions"], _UNDERSTOOD),
        )
    except MALFORMED:
        return None


def refusal_in(data: bytes) -> str | None:
    """The status of a response that is not successful."""
    try:
        status = str(ocsp.OCSPResponse.load(data)["response_status"].native)
    except MALFORMED:
        return None
    return None if status == "successful" else status


def is_about(single: Any, certificate: Certificate, issuer: Certificate) -> bool:
    """4.1.1: the issuer is named by its name and its key, under any hash."""
    identifier = single["cert_id"]
    try:
        digest = digest_named(identifier["hash_algorithm"].dump())
    except Unsupported as error:
        raise SetAside(f"cannot be checked, as {error}") from None
    names = {digest_of_data(name.dump(), digest) for name in (certificate.asn1.issuer, issuer.asn1.subject)}
    key = digest_of_data(bytes(issuer.asn1.public_key["public_key"]), digest)
    return identifier["issuer_name_hash"].native in names and identifier["issuer_key_hash"].native == key


def says_revoked(single: Any) -> bool:
    return bool(single["cert_status"].name == "revoked")


def answer_in(single: Any, certificate: Certificate) -> Answer:
    status, extensions = single["cert_status"], single["single_extensions"]
    if status.name == "unknown":
        raise SetAside("says that the responder does not know the certificate")
    if oid := unknown_critical(extensions, _UNDERSTOOD):
        raise SetAside(f"has the unknown critical extension {oid}")
    revocation = None
    if says_revoked(single):
        times = in_utc(status.chosen["revocation_time"].native), time_or_none(single.invalidity_date_value)
        revocation = Revocation(min(filter(None, times)), status.chosen["revocation_reason"].native)
    cutoff = (
        certificate.not_before if _CERT_HASH in extensions_in(extensions) else time_or_none(single.archive_cutoff_value)
    )
    issued, next_update = in_utc(single["this_update"].native), time_or_none(single["next_update"])
    return Answer(issued, next_update, revocation, keeps_expired_since=cutoff)


def request_for(certificate: Certificate, issuer: Certificate) -> bytes:
    identifier = {
        "hash_algorithm": {"algorithm": "sha1"},  # the only one that every responder knows (RFC 5019)
        "issuer_name_hash": certificate.asn1.issuer.sha1,
        "issuer_key_hash": issuer.asn1.public_key.sha1,
        "serial_number": certificate.asn1.serial_number,
    }
    return bytes(ocsp.OCSPRequest({"tbs_request": {"request_list": [{"req_cert": identifier}]}}).dump())
