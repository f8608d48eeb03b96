"""Reads signatures and timestamp tokens, and checks that they match what they sign."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from asn1crypto import algos, cms, core, pdf, tsp
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import padding

import sigkit.pki.pyhanko_calls  # noqa: F401  (prepares for pyHanko before it is imported)
from sigkit.errors import SigkitError
from sigkit.pki.envelopes.algorithms import Scheme, digest_name, public_key
from sigkit.pki.envelopes.writing import REVOCATION_ARCHIVE, TIMESTAMP_TOKEN
from sigkit.rules.certificate import Certificate, in_utc, parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.seed_values.model import PKCS7_SHA1, X509_SHA1

Digester = Callable[[str], bytes]  # from the name of a digest to that digest of the signed bytes


class Unreadable(Exception):
    """A clause that says why nothing can be made of an envelope."""


@dataclass(frozen=True)
class Envelope:
    certificate: Certificate
    certificates: tuple[Certificate, ...]
    digests: tuple[str, ...]  # the first is the one taken over the signed bytes
    fault: str | None  # why it does not match them
    signature: bytes = b""
    tokens: tuple[bytes, ...] = ()
    archive: Evidence = field(default_factory=Evidence)
    time: datetime | None = None  # claimed in a signature; attested in a token
    nonce: int | None = None


def digester(data: bytes) -> Digester:
    return lambda name: hashlib.new(name, data).digest()


def read_envelope(contents: bytes, subfilter: str, certificates: Sequence[bytes], digest_of: Digester) -> Envelope:
    with _any_malformation():
        if subfilter == X509_SHA1:
            return _read_bare_rsa(contents, certificates, digest_of)
        signed = _signed_data(contents)  # national encodings, such as Brazil's PBAD.PAdES, are detached CMS too
        content = signed["encap_content_info"]["content"].native
        if subfilter == PKCS7_SHA1 and content is not None:
            return _read(signed, "data", digester(content), ("sha1",), content == digest_of("sha1"))
        return _read(signed, "data", digest_of)


def read_token(token: bytes, digest_of: Digester, known: Sequence[Certificate] = ()) -> Envelope:
    """RFC 3161. A token need not carry its authority's certificate, which is then looked for among those `known`."""
    with _any_malformation():
        signed = _signed_data(token)
        if not signed["certificates"]:
            signed["certificates"] = [certificate.asn1 for certificate in known if certificate.stamps_time]
        content = bytes(signed["encap_content_info"]["content"])
        info = tsp.TSTInfo.load(content)
        imprint = info["message_imprint"]
        digest = digest_name(imprint["hash_algorithm"])
        read = _read(signed, "tst_info", digester(content), (digest,))
        fault = read.fault and "its own signature is wrong"
        if imprint["hashed_message"].native != digest_of(digest):
            fault = "it was issued for other data"
        elif not read.certificate.stamps_time:
            fault = "its certificate is not meant for timestamping"
        time = in_utc(info["gen_time"].native)
        return Envelope(read.certificate, read.certificates, read.digests, fault, time=time, nonce=info["nonce"].native)


@contextlib.contextmanager
def _any_malformation() -> Iterator[None]:
    """asn1crypto parses lazily and pyHanko asserts, so a malformed envelope can surface as almost any exception."""
    try:
        yield
    except (Unreadable, SigkitError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0].rstrip(".")[:120] or type(error).__name__
        raise Unreadable(f"it cannot be read ({cause})") from None


def _signed_data(contents: bytes) -> cms.SignedData:
    info = cms.ContentInfo.load(contents)
    if info["content_type"].native != "signed_data":
        raise Unreadable("it holds no CMS signature")
    return info["content"]


def _read(
    signed: cms.SignedData,
    content_type: str,
    digest_of: Digester,
    outer: tuple[str, ...] = (),
    outer_matches: bool = True,
) -> Envelope:
    from pyhanko.sign.general import extract_signer_info
    from pyhanko.sign.validation.generic_cms import extract_certs_for_validation, validate_sig_integrity

    signer = extract_signer_info(signed)
    own = parse_certificate(extract_certs_for_validation(signed).signer_cert.dump())
    if own is None:
        raise Unreadable("its certificate cannot be read")
    digest = digest_name(signer["digest_algorithm"])
    validator: Any = _Validator(own, digest)
    matches, valid = validate_sig_integrity(signer, own.asn1, content_type, digest_of(digest), validator)
    fault = None if valid else "the signature value does not fit the certificate"
    if not matches or not outer_matches:
        fault = "the signed bytes were changed"
    embedded = (
        parse_certificate(choice.chosen.dump()) for choice in signed["certificates"] if choice.name == "certificate"
    )
    times = _values(signer["signed_attrs"], "1.2.840.113549.1.9.5")
    return Envelope(
        certificate=own,
        certificates=tuple(filter(None, embedded)),
        digests=(*outer, digest, *validator.digests),
        fault=fault,
        signature=signer["signature"].native,
        tokens=tuple(token.dump() for token in _values(signer["unsigned_attrs"], TIMESTAMP_TOKEN)),
        archive=_archive(_values(signer["signed_attrs"], REVOCATION_ARCHIVE)),
        time=in_utc(times[0].native) if times and isinstance(times[0].native, datetime) else None,
    )


class _Validator:
    """pyHanko's check of the raw signature, plus RIPEMD-160. Notes the digest that the signature itself uses."""

    def __init__(self, certificate: Certificate, digest: str) -> None:
        self._certificate, self._digest = certificate, digest
        self.digests: list[str] = []

    def validate_signature(self, signature: bytes, data: bytes, key: Any, algorithm: Any, context: Any) -> None:
        from pyhanko_certvalidator.sig_validate import DefaultSignatureValidator

        with contextlib.suppress(ValueError):
            self.digests.append(algorithm.hash_algo)
        if self._digest != "ripemd160":
            DefaultSignatureValidator().validate_signature(signature, data, key, algorithm, context)
        elif not Scheme(self._certificate.key_type, self._digest).confirm(self._certificate, data, signature):
            raise InvalidSignature


def _values(attributes: cms.CMSAttributes, oid: str) -> list[Any]:
    return [value for attribute in attributes or () if attribute["type"].dotted == oid for value in attribute["values"]]


def _archive(values: list[Any]) -> Evidence:
    try:
        archives = [pdf.RevocationInfoArchival.load(value.dump()) for value in values]
        ocsps, crls = (tuple(item.dump() for part in archives for item in part[key] or ()) for key in ("ocsp", "crl"))
    except (ValueError, TypeError):
        return Evidence()
    return Evidence(ocsps=ocsps, crls=crls)


def _read_bare_rsa(contents: bytes, chain: Sequence[bytes], digest_of: Digester) -> Envelope:
    """12.8.3.2. Despite the name any digest may be used, and only the signature itself says which."""
    certificates = [parse_certificate(der) for der in chain]
    if not certificates or certificates[0] is None or certificates[0].key_type != "rsa":
        raise Unreadable("it has no readable RSA certificate")
    own, signature = certificates[0], core.OctetString.load(contents).native
    try:
        recovered = public_key(own).recover_data_from_signature(signature, padding.PKCS1v15(), None)
    except InvalidSignature:
        raise Unreadable("the signature value does not fit the certificate") from None
    identifier = algos.DigestInfo.load(recovered)["digest_algorithm"]
    digest = digest_name(identifier)
    # Compared as whole bytes, or there would be room for the junk that a forgery against a small exponent needs.
    expected = algos.DigestInfo(
        {
            "digest_algorithm": {"algorithm": identifier["algorithm"].dotted, "parameters": core.Null()},
            "digest": digest_of(digest),
        }
    )
    fault = None if recovered == expected.dump() else "the signed bytes were changed"
    return Envelope(own, tuple(filter(None, certificates)), (digest,), fault, signature)
