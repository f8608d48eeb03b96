"""The certificates and revocation answers that an envelope carries. A malformed one costs only itself."""

from asn1crypto import core

from sigkit.pki.envelopes import der
from sigkit.pki.envelopes.structure import FIRST, SECOND, SignedData
from sigkit.pki.envelopes.writing import REVOCATION_ARCHIVE
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.evidence import Evidence

_CERTIFICATE_VALUES, _REVOCATION_VALUES = "1.2.840.113549.1.9.16.2.23", "1.2.840.113549.1.9.16.2.24"
_BASIC_OCSP = core.ObjectIdentifier("1.3.6.1.5.5.7.48.1.1").dump()
_OCSP_FORMATS = (core.ObjectIdentifier("1.3.6.1.5.5.7.16.2").dump(), _BASIC_OCSP)  # RFC 5940, and what came before
_SUCCESSFUL = b"\x0a\x01\x00"


def certificates_in(data: SignedData) -> tuple[Certificate, ...]:
    added = [member for value in data.unsigned.values(_CERTIFICATE_VALUES) for member in _inside(value)]
    return tuple(filter(None, map(parse_certificate, dict.fromkeys([*data.certificates, *added]))))


def signed_answers_in(data: SignedData) -> Evidence:
    return _archived(data.signed.values(REVOCATION_ARCHIVE))


def unsigned_answers_in(data: SignedData) -> Evidence:
    others = [_inside(member) for member in data.revocations if member[0] == SECOND]
    ocsps = [other[1] for other in others if len(other) == 2 and other[0] in _OCSP_FORMATS]
    return _evidence(list(data.revocations), ocsps) | _archived(data.unsigned.values(_REVOCATION_VALUES))


def _archived(values: list[bytes]) -> Evidence:
    """Adobe's attribute and that of CAdES both list CRLs under [0] and OCSP responses under [1]."""
    parts = [part for value in values for part in _inside(value)]
    crls, ocsps = (
        [answer for part in parts if part[0] == tag for answers in _inside(part) for answer in _inside(answers)]
        for tag in (FIRST, SECOND)
    )
    return _evidence(crls, ocsps)


def _evidence(crls: list[bytes], ocsps: list[bytes]) -> Evidence:
    return Evidence(
        ocsps=tuple(_whole_response(ocsp) for ocsp in ocsps if ocsp[0] == der.SEQUENCE and _inside(ocsp)),
        crls=tuple(crl for crl in crls if crl[0] == der.SEQUENCE and len(_inside(crl)) == 3),
    )


def _whole_response(ocsp: bytes) -> bytes:
    """CAdES keeps only the BasicOCSPResponse."""
    if _inside(ocsp)[0][0] != der.SEQUENCE:
        return ocsp
    body = der.built(der.SEQUENCE, _BASIC_OCSP, core.OctetString(ocsp).dump())
    return der.built(der.SEQUENCE, _SUCCESSFUL, der.built(FIRST, body))


def _inside(encoded: bytes) -> list[bytes]:
    try:
        return der.members(encoded)
    except ValueError:
        return []
