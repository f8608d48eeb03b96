"""The ways in which a PKCS#11 token can be asked for one and the same signature."""

import hashlib
from typing import Any, NamedTuple

from asn1crypto.algos import DigestInfo
from pkcs11 import MGF, Mechanism

from sigkit.pki.envelopes.algorithms import Scheme


class Request(NamedTuple):
    mechanism: Mechanism
    data: bytes
    parameters: Any = None


def requests_for(data: bytes, scheme: Scheme) -> list[Request]:
    """The more usual first. Many cards cannot hash, and some HSMs sign only what they have hashed themselves."""
    if scheme.key_type not in ("rsa", "ec"):
        return [Request(Mechanism.EDDSA, data)]
    name, digest = scheme.digest.upper(), hashlib.new(scheme.digest, data).digest()
    if scheme.key_type == "ec":
        return [Request(Mechanism.ECDSA, digest), Request(Mechanism[f"ECDSA_{name}"], data)]
    if scheme.pss:
        parameters = (Mechanism["SHA_1" if name == "SHA1" else name], MGF[name], scheme.salt_length)
        return [
            Request(Mechanism[f"{name}_RSA_PKCS_PSS"], data, parameters),
            Request(Mechanism.RSA_PKCS_PSS, digest, parameters),
        ]
    info = DigestInfo({"digest_algorithm": {"algorithm": scheme.digest}, "digest": digest})  # RFC 8017 9.2
    return [Request(Mechanism[f"{name}_RSA_PKCS"], data), Request(Mechanism.RSA_PKCS, info.dump())]
