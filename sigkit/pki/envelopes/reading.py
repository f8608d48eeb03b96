"""Reads signatures and timestamp tokens, and checks that they match what they sign."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from asn1crypto import algos, cms, core, tsp
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import padding

from sigkit.errors import SigkitError
from sigkit.pki.envelopes import carried, der, signers
from sigkit.pki.envelopes.algorithms import public_key
from sigkit.pki.envelopes.checking import Digester, Unsupported, digest_in, digest_named, digest_of_data
from sigkit.pki.envelopes.signers import CHANGED, DATA, TST_INFO, WRONG_VALUE, Check
from sigkit.pki.envelopes.structure import SignedData, Unreadable, take_apart
from sigkit.pki.envelopes.writing import TIMESTAMP_TOKEN
from sigkit.rules.certificate import Certificate, in_utc, parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.seed_values.model import PKCS7_SHA1, X509_SHA1

__all__ = ["Digester", "Envelope", "Unreadable", "Unsupported", "digester", "read_envelope", "read_token"]

_SIGNING_TIME = "1.2.840.113549.1.9.5"
_NOT_IN_BASELINE = {
    _SIGNING_TIME: "signing-time",
    "1.2.840.113549.1.9.6": "counter-signature",
    "1.2.840.113549.1.9.16.2.10": "content-reference",
    "1.2.840.113549.1.9.16.2.7": "content-identifier",
    "1.2.840.113549.1.9.16.2.4": "content-hints",
}


@dataclass(frozen=True)
class Envelope:
    certificate: Certificate
    certificates: tuple[Certificate, ...]
    digests: tuple[str, ...]  # the first is the one taken over the signed bytes
    fault: str | None  # why it does not match them
    signature: bytes = b""
    tokens: tuple[bytes, ...] = ()
    archive: Evidence = field(default_factory=Evidence)  # every answer that it carries
    time: datetime | None = None  # claimed in a signature; attested in a token
    nonce: int | None = None
    signed_archive: Evidence = field(default_factory=Evidence)  # those in Adobe's signed attribute
    binds_certificate: bool = False  # by an ESS signing-certificate attribute
    baseline_faults: tuple[str, ...] = ()  # why a signature has no profile of EN 319 142-1
    unfit: str | None = None  # why a token that matches is still not to be relied on


def digester(data: bytes) -> Digester:
    return partial(digest_of_data, data)


def read_envelope(contents: bytes, subfilter: str, certificates: Sequence[bytes], digest_of: Digester) -> Envelope:
    """Raises `Unreadable`, or `Unsupported` if all is right but what sigkit cannot check."""
    with _any_malformation():
        if subfilter == X509_SHA1:
            return _read_bare_rsa(contents, certificates, digest_of)
        data = take_apart(contents)  # national encodings, such as Brazil's PBAD.PAdES, are detached CMS too
        read = replace(_read(data, DATA), baseline_faults=tuple(_baseline_faults(data)))
        outer: list[Check] = []
        if subfilter == PKCS7_SHA1 and data.content is not None:
            matches = data.content == digest_of("sha1")
            outer, digest_of = [(lambda: matches, CHANGED)], digester(data.content)
            read = replace(read, digests=("sha1", *read.digests))
        return replace(read, fault=signers.first_fault([*outer, *signers.checks_of(data, read.certificate, digest_of)]))


def read_token(token: bytes, digest_of: Digester, known: Sequence[Certificate] = ()) -> Envelope:
    """RFC 3161. A token need not carry its authority's certificate, which is then looked for among those `known`."""
    with _any_malformation():
        data = take_apart(token)
        if data.content is None or data.content_type != TST_INFO:
            raise Unreadable("it holds no timestamp")
        info = tsp.TSTInfo.load(data.content)
        algorithm, imprint = der.members(der.as_read(info["message_imprint"]))
        read = _read(data, TST_INFO, [certificate for certificate in known if certificate.stamps_time])
        own = signers.checks_of(data, read.certificate, digester(data.content))
        stated = core.OctetString.load(imprint).native
        checks: list[Check] = [
            (lambda: stated == digest_of(digest_named(algorithm)), "it was issued for other data"),
            (lambda: read.certificate.stamps_time, "its certificate is not meant for timestamping"),
            *((holds, "its own signature is wrong") for holds, _ in own),
        ]
        return replace(
            read,
            digests=(_digest_label(algorithm), *read.digests),
            fault=signers.first_fault(checks),
            time=in_utc(info["gen_time"].native),
            nonce=info["nonce"].native,
            unfit=_unfitness(read),
        )


@contextlib.contextmanager
def _any_malformation() -> Iterator[None]:
    """asn1crypto parses lazily, so a malformed envelope can surface as almost any exception."""
    try:
        yield
    except (Unreadable, Unsupported, SigkitError):
        raise
    except Exception as error:
        raise Unreadable("it cannot be read") from error


def _read(data: SignedData, content_type: str, known: Sequence[Certificate] = ()) -> Envelope:
    """What it says. It counts as faulty until the caller has checked it."""
    signers.check_attributes(data, content_type)
    embedded, signed_archive = carried.certificates_in(data), carried.signed_answers_in(data)
    own = signers.find_signer(data, [*embedded, *known])
    inner = digest_in(algos.SignedDigestAlgorithm.load(data.signature_algorithm))
    return Envelope(
        certificate=own,
        certificates=tuple(dict.fromkeys([*embedded, own])),
        digests=(_digest_label(data.digest_algorithm), *filter(None, [inner])),
        fault="it was not checked",
        signature=data.signature,
        tokens=tuple(data.unsigned.values(TIMESTAMP_TOKEN)),
        archive=signed_archive | carried.unsigned_answers_in(data),
        time=_claimed_time(data),
        signed_archive=signed_archive,
        binds_certificate=signers.binds_certificate(data),
    )


def _digest_label(identifier: bytes) -> str:
    """An envelope with a digest that sigkit lacks is still reported if something else in it is wrong."""
    try:
        return digest_named(identifier)
    except Unsupported:
        return der.identifier(identifier)[0]


def _claimed_time(data: SignedData) -> datetime | None:
    times = [cms.Time.load(value).native for value in data.signed.values(_SIGNING_TIME)[:1]]
    return in_utc(times[0]) if times and isinstance(times[0], datetime) else None


def _baseline_faults(data: SignedData) -> Iterator[str]:
    """EN 319 142-1 4.1, 5.2 and 6.3."""
    if not signers.binds_certificate(data):
        yield "it lacks the signing-certificate attribute"
    if signers.CONTENT_TYPE not in data.signed or data.content_type != DATA:
        yield "it lacks the content type id-data"
    for oid, name in _NOT_IN_BASELINE.items():
        if oid in data.signed or oid in data.unsigned:
            yield f"it has a {name} attribute"
    if data.content is not None:
        yield "it has content inside its envelope"


def _unfitness(token: Envelope) -> str | None:
    """RFC 3161 2.3 and 2.4.2."""
    authority = token.certificate.asn1
    if token.certificate.stamps_time and set(authority.extended_key_usage_value.native) != {"time_stamping"}:
        return "its authority's certificate has other purposes than timestamping"
    if "extended_key_usage" not in authority.critical_extensions:
        return "its authority's certificate does not mark its purpose as critical"
    return None if token.binds_certificate else "it does not name its authority's certificate among what it signs"


def _read_bare_rsa(contents: bytes, chain: Sequence[bytes], digest_of: Digester) -> Envelope:
    """12.8.3.2. Despite the name any digest may be used, and only the signature itself says which."""
    certificates = [parse_certificate(member) for member in chain]
    if not certificates or certificates[0] is None or certificates[0].key_type != "rsa":
        raise Unreadable("it has no readable RSA certificate")
    own, signature = certificates[0], core.OctetString.load(contents).native
    try:
        recovered = public_key(own).recover_data_from_signature(signature, padding.PKCS1v15(), None)
    except InvalidSignature:
        raise Unreadable(WRONG_VALUE) from None
    identifier = algos.DigestInfo.load(recovered)["digest_algorithm"]
    digest = digest_named(der.members(recovered)[0])
    # Compared as whole bytes, or there would be room for the junk that a forgery against a small exponent needs.
    expected = algos.DigestInfo(
        {
            "digest_algorithm": {"algorithm": identifier["algorithm"].dotted, "parameters": core.Null()},
            "digest": digest_of(digest),
        }
    )
    fault = None if recovered == expected.dump() else CHANGED
    return Envelope(own, tuple(filter(None, certificates)), (digest,), fault, signature)
