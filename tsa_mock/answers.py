"""Builds timestamp replies, OCSP responses and CRLs."""

import hashlib
import secrets
from collections.abc import Set
from datetime import UTC, datetime, timedelta

from asn1crypto import cms, core, tsp
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from certs import PKI

_TSA_POLICY = "2.999.2.1"
_LIFETIME = timedelta(days=1)
_LARGE_CRL_ENTRIES = 20_000


def timestamp_reply(pki: PKI, body: bytes, faults: Set[str]) -> bytes:
    if "rejection" in faults:
        status = tsp.PKIStatusInfo({"status": "rejection", "fail_info": {"system_failure"}})
        return bytes(core.Sequence(contents=status.dump()).dump())
    request = tsp.TimeStampReq.load(body)
    imprint, nonce = request["message_imprint"].copy(), request["nonce"].native
    if "wrong-imprint" in faults:
        imprint["hashed_message"] = imprint["hashed_message"].native[::-1]
    info = {
        "version": "v1",
        "policy": _TSA_POLICY,
        "message_imprint": imprint,
        "serial_number": secrets.randbits(63),
        "gen_time": datetime.now(UTC).replace(microsecond=0) + timedelta(hours="future-token" in faults),
        "nonce": (nonce or 0) + 1 if "wrong-nonce" in faults else nonce,
    }
    token = _token(pki, tsp.TSTInfo(info).dump(), bool(request["cert_req"].native), faults)
    return bytes(tsp.TimeStampResp({"status": {"status": "granted"}, "time_stamp_token": token}).dump())


def _token(pki: PKI, content: bytes, with_certificates: bool, faults: Set[str]) -> cms.ContentInfo:
    name = "seal" if "wrong-usage" in faults else "tsa"
    own, *chain = (
        asn1_x509.Certificate.load(pki.certificate(each).public_bytes(Encoding.DER))
        for each in (name, *pki.chain(name))
    )
    attributes = cms.CMSAttributes(
        [
            {"type": "content_type", "values": ["tst_info"]},
            {"type": "message_digest", "values": [hashlib.sha256(content).digest()]},
            {"type": "signing_certificate_v2", "values": [{"certs": [{"cert_hash": own.sha256}]}]},
        ]
    )
    signed = attributes.dump() + (b"!" if "bad-signature" in faults else b"")
    signer = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": {"issuer": own.issuer, "serial_number": own.serial_number}},
        "digest_algorithm": {"algorithm": "sha256"},
        "signed_attrs": attributes,
        "signature_algorithm": {"algorithm": "sha256_rsa"},
        "signature": pki.key(name).sign(signed, padding.PKCS1v15(), hashes.SHA256()),
    }
    data = {
        "version": "v3",
        "digest_algorithms": [{"algorithm": "sha256"}],
        "encap_content_info": {"content_type": "tst_info", "content": core.ParsableOctetString(content)},
        "certificates": [own, *chain * (60 if "large-token" in faults else 1)] if with_certificates else None,
        "signer_infos": [signer],
    }
    return cms.ContentInfo({"content_type": "signed_data", "content": data})


def _revocations(pki: PKI, issuer: str, faults: Set[str]) -> dict[str, datetime | None]:
    """Everyone whom this CA issued to, each with the time of revocation if there is one."""
    issued = [name for name, own_issuer in list(pki.issuers.items()) if own_issuer == issuer]
    everyone = datetime.now(UTC) - timedelta(hours=1) if "revoked" in faults and issuer != "root" else None
    return {name: pki.revoked.get(name, everyone) for name in issued}


def ocsp_response(pki: PKI, issuer: str, body: bytes, faults: Set[str]) -> bytes:
    """A CA that has a responder delegates to it. Any other signs its own answers."""
    request, revocations = ocsp.load_der_ocsp_request(body), _revocations(pki, issuer, faults)
    name = next((name for name in revocations if pki.certificate(name).serial_number == request.serial_number), None)
    if name is None:
        return ocsp.OCSPResponseBuilder.build_unsuccessful(ocsp.OCSPResponseStatus.UNAUTHORIZED).public_bytes(
            Encoding.DER
        )
    issued = datetime.now(UTC) - 7 * _LIFETIME * (("stale-ocsp" in faults) - ("future-ocsp" in faults))
    digest = hashes.SHA512() if "ocsp-sha512" in faults else request.hash_algorithm
    status = ocsp.OCSPCertStatus.REVOKED if revocations[name] else ocsp.OCSPCertStatus.GOOD
    responder = f"{issuer}-ocsp" if f"{issuer}-ocsp" in pki.issuers else issuer
    builder = ocsp.OCSPResponseBuilder().add_response(
        pki.certificate(name), pki.certificate(issuer), digest, status, issued, issued + _LIFETIME,
        revocations[name], None,
    )  # fmt: skip
    builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, pki.certificate(responder))
    builder = builder.certificates([pki.certificate(responder)])
    for extension in request.extensions:
        builder = builder.add_extension(extension.value, False)
    return builder.sign(pki.key(responder), hashes.SHA256()).public_bytes(Encoding.DER)


def revocation_list(pki: PKI, issuer: str, faults: Set[str], is_delta: bool = False) -> bytes:
    now, key = datetime.now(UTC), pki.key(issuer)
    serials = {
        pki.certificate(name).serial_number: time for name, time in _revocations(pki, issuer, faults).items() if time
    }
    if has_delta := "delta-crl" in faults and not is_delta:
        serials = {}
    if "large-crl" in faults and issuer != "root":
        serials |= dict.fromkeys(range(1 << 120, (1 << 120) + _LARGE_CRL_ENTRIES), now - _LIFETIME)
    entries = [x509.RevokedCertificateBuilder(serial, time).build() for serial, time in serials.items()]
    builder = x509.CertificateRevocationListBuilder(pki.certificate(issuer).subject, now, now + _LIFETIME, [], entries)
    builder = builder.add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), False)
    builder = builder.add_extension(x509.CRLNumber(int(now.timestamp())), False)
    if has_delta:
        point = x509.DistributionPoint([x509.UniformResourceIdentifier(f"{pki.url}/delta/{issuer}")], None, None, None)
        builder = builder.add_extension(x509.FreshestCRL([point]), False)
    if is_delta:
        builder = builder.add_extension(x509.DeltaCRLIndicator(1), True)
    return builder.sign(key, hashes.SHA256()).public_bytes(Encoding.DER)
