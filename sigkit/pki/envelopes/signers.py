"""Finds an envelope's signer, and checks what was signed (RFC 5652 5.6)."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from asn1crypto import algos, cms, core, tsp, x509

from sigkit.pki.envelopes import der
from sigkit.pki.envelopes.checking import (
    Digester,
    Unsupported,
    digest_in,
    digest_named,
    digest_of_data,
    is_digest_signed_by,
    is_signed_by,
)
from sigkit.pki.envelopes.structure import SECOND, SignedData, Unreadable
from sigkit.rules.certificate import Certificate, comparable_value

DATA, TST_INFO = "1.2.840.113549.1.7.1", "1.2.840.113549.1.9.16.1.4"
CONTENT_TYPE, _MESSAGE_DIGEST = "1.2.840.113549.1.9.3", "1.2.840.113549.1.9.4"
_ALGORITHM_PROTECTION = "1.2.840.113549.1.9.52"
_ESS_V1, _ESS_V2 = "1.2.840.113549.1.9.16.2.12", "1.2.840.113549.1.9.16.2.47"
CHANGED, WRONG_VALUE = "the signed bytes were changed", "the signature value does not fit the certificate"

Check = tuple[Callable[[], bool], str]  # what must hold, and the fault if it does not


def first_fault(checks: Iterable[Check]) -> str | None:
    """Raises `Unsupported` only if all that can be checked is right."""
    unsupported = None
    for holds, fault in checks:
        try:
            if not holds():
                return fault
        except Unsupported as error:
            unsupported = unsupported or error
    if unsupported:
        raise unsupported
    return None


def find_signer(data: SignedData, pool: Sequence[Certificate]) -> Certificate:
    """A reissued certificate may share its key identifier with the one that the signer meant."""
    name = cms.SignerIdentifier.load(data.signer)
    found = [certificate for certificate in pool if _is_named(certificate, name)]
    if not found:
        raise Unreadable("its signer's certificate is missing or cannot be read")
    try:
        bound = [certificate for certificate in found if _is_bound(data, certificate)]
    except Unsupported:  # `checks_of` meets it again, once it knows whether anything else is wrong
        bound = found
    if not bound:
        raise Unreadable("it was made for another certificate than the one it holds")
    return bound[0]


def binds_certificate(data: SignedData) -> bool:
    return _ESS_V1 in data.signed or _ESS_V2 in data.signed


def check_attributes(data: SignedData, content_type: str) -> None:
    if not data.signed.encoded:
        return
    stated = data.signed.only(CONTENT_TYPE, "content type")
    if stated is None or der.dotted(stated) != content_type:
        raise Unreadable("it does not sign the right type of content")
    if data.signed.only(_MESSAGE_DIGEST, "message digest") is None:
        raise Unreadable("it signs no message digest")
    protection = data.signed.only(_ALGORITHM_PROTECTION, "list of protected algorithms")
    if protection and not _protects(protection, data):
        raise Unreadable("it names other algorithms than those that were signed")


def checks_of(data: SignedData, signer: Certificate, digest_of: Digester) -> Iterator[Check]:
    key, algorithm = signer.asn1.public_key, algos.SignedDigestAlgorithm.load(data.signature_algorithm)

    def digest() -> str:
        return digest_named(data.digest_algorithm)

    def signs(form: bytes) -> bool:
        fallback = None if digest_in(algorithm) or signer.key_type not in ("rsa", "ec", "dsa") else digest()
        return is_signed_by(key, algorithm, form, data.signature, fallback)

    if not data.signed.encoded:
        yield lambda: is_digest_signed_by(key, algorithm, digest_of, data.signature, digest()), CHANGED
        return
    stated = core.OctetString.load(data.signed.values(_MESSAGE_DIGEST)[0]).native
    yield lambda: stated == digest_of(digest()), CHANGED
    yield lambda: any(map(signs, _signed_forms(data.signed.encoded))), WRONG_VALUE
    yield lambda: _is_bound(data, signer), "it was made for another certificate than the one it holds"


def _signed_forms(encoded: bytes) -> Iterable[bytes]:
    """As they stand, which is how many sign them, or in the order of DER, which RFC 5652 5.4 asks for."""
    attributes = der.members(encoded)
    forms = der.retagged(encoded, der.SET), der.built(der.SET, *attributes), der.built(der.SET, *sorted(attributes))
    return dict.fromkeys(forms)


def _protects(protection: bytes, data: SignedData) -> bool:
    """RFC 6211."""
    digest, *others = der.members(protection)
    return (
        [other[0] for other in others] == [SECOND]
        and _is_same_algorithm(digest, data.digest_algorithm)
        and _is_same_algorithm(der.retagged(others[0], der.SEQUENCE), data.signature_algorithm)
    )


def _is_same_algorithm(*pair: bytes) -> bool:
    if der.identifier(pair[0]) == der.identifier(pair[1]):
        return True
    one, other = (algos.SignedDigestAlgorithm.load(encoded).native for encoded in pair)  # PSS has defaults
    return bool(one == other)


def _is_named(certificate: Certificate, name: cms.SignerIdentifier) -> bool:
    if name.name == "subject_key_identifier":
        return bool(certificate.asn1.key_identifier == name.chosen.native)
    return _has_serial(certificate, name.chosen["issuer"], name.chosen["serial_number"])


def _has_serial(certificate: Certificate, issuer: x509.Name, serial: core.Integer) -> bool:
    own = certificate.asn1
    return own.serial_number == serial.native and _comparable(own.issuer) == _comparable(issuer)


def _comparable(name: x509.Name) -> list[set[tuple[str, str]]]:
    return [{(pair["type"].dotted, comparable_value(pair)) for pair in part} for part in name.chosen]


def _is_bound(data: SignedData, certificate: Certificate) -> bool:
    """RFC 5035: the first certificate of each signing-certificate attribute is the signer's."""
    for oid, digest in ((_ESS_V2, "sha256"), (_ESS_V1, "sha1")):
        if value := data.signed.only(oid, "signing certificate"):
            fields = der.members(der.members(der.members(value)[0])[0])
            if oid == _ESS_V2 and fields[0][0] == der.SEQUENCE:
                digest = digest_named(fields.pop(0))
            if core.OctetString.load(fields[0]).native != digest_of_data(certificate.der, digest):
                return False
            if fields[1:] and not _fits_issuer_serial(certificate, tsp.IssuerSerial.load(fields[1])):
                return False
    return True


def _fits_issuer_serial(certificate: Certificate, stated: tsp.IssuerSerial) -> bool:
    names = stated["issuer"]
    is_one_name = len(names) == 1 and names[0].name == "directory_name"
    return is_one_name and _has_serial(certificate, names[0].chosen, stated["serial_number"])
