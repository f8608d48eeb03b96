"""Assembles the outgoing CMS envelope (RFC 5652) from ready DER, which is far quicker than objects."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from functools import cache, lru_cache

from asn1crypto import core, parser

from sigkit.pki.envelopes.algorithms import Scheme, digest_identifier, signature_identifier
from sigkit.pki.envelopes.der import built
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence

_DATA, _SIGNED_DATA = "1.2.840.113549.1.7.1", "1.2.840.113549.1.7.2"
_CONTENT_TYPE, _MESSAGE_DIGEST = "1.2.840.113549.1.9.3", "1.2.840.113549.1.9.4"
_SIGNING_TIME, _SIGNING_CERTIFICATE_V2 = "1.2.840.113549.1.9.5", "1.2.840.113549.1.9.16.2.47"
TIMESTAMP_TOKEN, REVOCATION_ARCHIVE = "1.2.840.113549.1.9.16.2.14", "1.2.840.113583.1.1.8"
_VERSION_1 = b"\x02\x01\x01"


def signed_attributes(
    certificate: Certificate, digest: bytes, time: datetime | None, archive: Evidence | None
) -> bytes:
    """The bytes that the key signs. PAdES forbids a signing time among them."""
    attributes = [
        _attribute(_CONTENT_TYPE, _oid(_DATA)),
        digest_attribute(digest),
        _attribute(_SIGNING_CERTIFICATE_V2, _sequence(_sequence(_certificate_id(certificate)))),
    ]
    if time:
        encoded = core.UTCTime(time) if time.year < 2050 else core.GeneralizedTime(time.replace(microsecond=0))
        attributes.append(_attribute(_SIGNING_TIME, encoded.dump()))
    if archive:
        parts = [
            _tagged(tag, _sequence(*answers)) for tag, answers in enumerate((archive.crls, archive.ocsps)) if answers
        ]
        attributes.append(_attribute(REVOCATION_ARCHIVE, _sequence(*parts)))
    return _set(*attributes)


def digest_attribute(digest: bytes) -> bytes:
    return _attribute(_MESSAGE_DIGEST, _octets(digest))


def mentions(contents: bytes, attribute: str) -> bool:
    return _oid(attribute) in contents


def envelope(
    certificate: Certificate,
    chain: Iterable[Certificate],
    scheme: Scheme,
    attributes: bytes,
    signature: bytes,
    token: bytes | None,
) -> bytes:
    digest = digest_identifier(scheme.digest)
    signer = _sequence(
        _VERSION_1,
        _sequence(*_issuer_and_serial(certificate)),
        digest,
        _tagged(0, parser.parse(attributes)[4]),
        signature_identifier(scheme),
        _octets(signature),
        _tagged(1, _attribute(TIMESTAMP_TOKEN, token)) if token else b"",
    )
    certificates = _tagged(0, *sorted(member.der for member in (certificate, *chain)))
    content = _sequence(_VERSION_1, _set(digest), _sequence(_oid(_DATA)), certificates, _set(signer))
    return _sequence(_oid(_SIGNED_DATA), _tagged(0, content))


@lru_cache(maxsize=64)
def _issuer_and_serial(certificate: Certificate) -> tuple[bytes, bytes]:
    body = certificate.asn1["tbs_certificate"]
    return body["issuer"].dump(), body["serial_number"].dump()


def _certificate_id(certificate: Certificate) -> bytes:
    """ESSCertIDv2 (RFC 5035), with its default digest."""
    issuer, serial = _issuer_and_serial(certificate)
    return _sequence(
        _octets(hashlib.sha256(certificate.der).digest()), _sequence(_sequence(_tagged(4, issuer)), serial)
    )


def _attribute(oid: str, value: bytes) -> bytes:
    return _sequence(_oid(oid), _set(value))


@cache
def _oid(dotted: str) -> bytes:
    return bytes(core.ObjectIdentifier(dotted).dump())


def _octets(data: bytes) -> bytes:
    return built(0x04, data)


def _sequence(*members: bytes) -> bytes:
    return built(0x30, *members)


def _set(*members: bytes) -> bytes:
    return built(0x31, *sorted(members))


def _tagged(tag: int, *members: bytes) -> bytes:
    return built(0xA0 | tag, *members)
