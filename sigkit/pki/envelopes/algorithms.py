"""Raw signatures: making one with a private key, checking one, and naming its algorithm."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from asn1crypto import algos
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from sigkit.errors import InputError
from sigkit.rules.certificate import Certificate
from sigkit.rules.seed_values.model import DIGESTS

SIGNING_KEY_TYPES = ("rsa", "ec", "ed25519")


class _Ripemd160(hashes.HashAlgorithm):
    """OpenSSL has it, and cryptography finds a digest by its name."""

    name = "ripemd160"
    digest_size = 20
    block_size = 64


def hash_named(name: str) -> hashes.HashAlgorithm:
    algorithm: hashes.HashAlgorithm = _Ripemd160() if name == "ripemd160" else getattr(hashes, name.upper())()
    return algorithm


@dataclass(frozen=True)
class Scheme:
    key_type: str
    digest: str
    pss: bool = False
    salt: int | None = None  # as long as the digest, unless the certificate fixes it

    @classmethod
    def of(cls, certificate: Certificate, digest: str, pss: bool) -> "Scheme":
        limits = pss_limits(certificate)
        is_pss = certificate.key_type == "rsa" and (pss or certificate.asn1.public_key.algorithm == "rsassa_pss")
        return cls(certificate.key_type, digest, is_pss, limits[1] if limits else None)

    @property
    def salt_length(self) -> int:
        return hash_named(self.digest).digest_size if self.salt is None else self.salt

    @property
    def name(self) -> str:
        rsa = "rsa-pss" if self.pss else "rsa-pkcs1v15"
        return {"rsa": rsa, "ec": "ecdsa"}.get(self.key_type, self.key_type)

    def arguments(self) -> tuple[Any, ...]:
        """What follows the data in cryptography's `sign` and `verify`."""
        digest = hash_named(self.digest)
        if self.key_type == "rsa":
            return padding.PSS(padding.MGF1(digest), self.salt_length) if self.pss else padding.PKCS1v15(), digest
        return (ec.ECDSA(digest),) if self.key_type == "ec" else ()

    def confirm(self, certificate: Certificate, data: bytes, signature: bytes) -> bytes | None:
        """The signature as CMS wants it, or None if it is wrong. Browsers and some KMSs give ECDSA as bare r and s."""
        forms = [signature]
        if self.key_type == "ec" and (half := len(signature) // 2):
            forms.append(utils.encode_dss_signature(int.from_bytes(signature[:half]), int.from_bytes(signature[half:])))
        for form in forms:
            try:
                public_key(certificate).verify(form, data, *self.arguments())
            except (InvalidSignature, UnsupportedAlgorithm, ValueError):
                continue
            return form
        return None


@lru_cache(maxsize=64)
def pss_limits(certificate: Certificate) -> tuple[str, int] | None:
    """The digest and the salt length to which a certificate restricts its key, if it does (RFC 4055 3.3)."""
    algorithm = certificate.asn1.public_key["algorithm"].native
    if algorithm["algorithm"] != "rsassa_pss" or not (limits := algorithm["parameters"]):
        return None
    digest = limits["hash_algorithm"]["algorithm"]
    if digest not in DIGESTS or limits["mask_gen_algorithm"]["parameters"]["algorithm"] != digest:
        raise InputError("The certificate restricts its key to RSA-PSS parameters that sigkit does not sign with.")
    return digest, limits["salt_length"]


@lru_cache(maxsize=64)
def public_key(certificate: Certificate) -> Any:
    return serialization.load_der_public_key(certificate.asn1.public_key.dump())


@cache
def digest_identifier(digest: str) -> bytes:
    oid = "1.3.36.3.2.1" if digest == "ripemd160" else digest
    return bytes(algos.DigestAlgorithm({"algorithm": oid}).dump())


@cache
def signature_identifier(scheme: Scheme) -> bytes:
    fields: dict[str, Any] = {"algorithm": scheme.key_type}
    if scheme.key_type == "rsa" and scheme.pss:
        digest = algos.DigestAlgorithm.load(digest_identifier(scheme.digest))
        fields["algorithm"] = "rsassa_pss"
        fields["parameters"] = {
            "hash_algorithm": digest,
            "mask_gen_algorithm": {"algorithm": "mgf1", "parameters": digest},
            "salt_length": scheme.salt_length,
        }
    elif scheme.key_type == "rsa":
        fields["algorithm"] = "rsassa_pkcs1v15" if scheme.digest == "ripemd160" else f"{scheme.digest}_rsa"
    elif scheme.key_type == "ec":
        fields["algorithm"] = "ecdsa" if scheme.digest == "ripemd160" else f"{scheme.digest}_ecdsa"
    return bytes(algos.SignedDigestAlgorithm(fields).dump())
