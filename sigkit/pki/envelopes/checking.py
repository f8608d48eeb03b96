"""Checks the raw signature of a CMS signer, a certificate, a CRL or an OCSP response."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from asn1crypto import algos, core, keys
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from sigkit.pki.envelopes import der
from sigkit.pki.envelopes.algorithms import hash_named
from sigkit.pki.envelopes.identifiers import DIGESTS, KEY_TYPES, MGF1, SHAKE256_WITH_LENGTH, SIGNATURES, named

Digester = Callable[[str], bytes]  # from the name of a digest to that digest of the signed bytes

SHAKE256_BYTES = 64  # RFC 8419 3.1
_FITTING_KEYS = {"pss": ("rsa", "pss"), "plain": ("ecdsa",)}
_CURVES = (
    *(ec.SECP256R1(), ec.SECP384R1(), ec.SECP521R1(), ec.SECP224R1(), ec.SECP192R1(), ec.SECP256K1()),
    *(ec.BrainpoolP256R1(), ec.BrainpoolP384R1(), ec.BrainpoolP512R1()),
    *(getattr(ec, name)() for name in ("BrainpoolP224R1", "BrainpoolP320R1") if hasattr(ec, name)),  # in newer releases
)


class Unsupported(Exception):
    """A clause that names the algorithm which sigkit cannot check."""


@dataclass(frozen=True)
class _Pss:
    digest: str = "sha1"
    mask: str = "sha1"
    salt: int = 20


@dataclass(frozen=True)
class _Key:
    type: str
    loaded: Any
    limits: _Pss | None = None


def is_signed_by(
    key: keys.PublicKeyInfo,
    algorithm: algos.SignedDigestAlgorithm,
    data: bytes,
    signature: bytes,
    digest: str | None = None,
) -> bool:
    """`digest` serves where the algorithm names none. What is malformed is not signed. Raises `Unsupported` only."""
    return _holds(key, algorithm, signature, digest, partial(digest_of_data, data), data)


def is_digest_signed_by(
    key: keys.PublicKeyInfo, algorithm: algos.SignedDigestAlgorithm, digest_of: Digester, signature: bytes, digest: str
) -> bool:
    """The same, for data of which only digests can be had."""
    return _holds(key, algorithm, signature, digest, digest_of, None)


def digest_in(algorithm: algos.SignedDigestAlgorithm) -> str | None:
    """The digest that a signature algorithm itself names, if it names one that sigkit knows."""
    try:
        oid, parameters = der.identifier(der.as_read(algorithm))
        scheme, digest = SIGNATURES.get(oid, (None, None))
        return _pss(parameters).digest if scheme == "pss" else digest
    except (Unsupported, *der.MALFORMED):
        return None


def digest_named(identifier: bytes) -> str:
    """Some signers put a signature algorithm where the digest belongs."""
    oid, parameters = der.identifier(identifier)
    if oid == SHAKE256_WITH_LENGTH and parameters == core.Integer(8 * SHAKE256_BYTES).dump():
        return "shake256"
    if name := DIGESTS.get(oid) or SIGNATURES.get(oid, (None, None))[1]:
        _require_digest(name)
        return name
    raise Unsupported(f"it uses the digest {named(oid)}")


def digest_of_data(data: bytes, name: str) -> bytes:
    return hashlib.shake_256(data).digest(SHAKE256_BYTES) if name == "shake256" else hashlib.new(name, data).digest()


@lru_cache(maxsize=16)
def _require_digest(name: str) -> None:
    """Whether RIPEMD-160 and MD5 can be had depends on the system's OpenSSL."""
    try:
        digest_of_data(b"", name)
    except ValueError:
        raise Unsupported(f"it uses the digest {name}") from None


def _holds(
    info: keys.PublicKeyInfo,
    algorithm: algos.SignedDigestAlgorithm,
    signature: bytes,
    digest: str | None,
    digest_of: Digester,
    data: bytes | None,
) -> bool:
    try:
        oid, parameters = der.identifier(der.as_read(algorithm))
        if oid not in SIGNATURES:
            raise Unsupported(f"it uses the algorithm {named(oid)}")
        scheme, own_digest = SIGNATURES[oid]
        key = _load(der.as_read(info))
        if key.type not in _FITTING_KEYS.get(scheme, (scheme,)):
            return False
        if scheme in ("ed25519", "ed448"):
            if data is None:
                raise Unsupported(f"it uses {scheme.capitalize()} without signed attributes")
            key.loaded.verify(signature, data)
            return True
        pss = _pss(parameters) if scheme == "pss" else None
        digest = pss.digest if pss else own_digest or digest
        if digest is None or (pss and not _allows(key.limits, pss)):
            return False
        if digest == "shake256" or (pss and pss.mask == "shake256"):
            raise Unsupported(f"it uses the digest SHAKE256 with the algorithm {named(oid)}")
        _require_digest(digest)
        _verify(key.loaded, scheme, pss, signature, digest, digest_of(digest))
    except UnsupportedAlgorithm:
        raise Unsupported(f"it uses the algorithm {named(oid)}" + (f" with {digest}" if digest else "")) from None
    except (InvalidSignature, *der.MALFORMED):
        return False
    return True


def _verify(key: Any, scheme: str, pss: _Pss | None, signature: bytes, digest: str, hashed: bytes) -> None:
    prehashed = utils.Prehashed(hash_named(digest))
    if pss:
        key.verify(signature, hashed, padding.PSS(padding.MGF1(hash_named(pss.mask)), pss.salt), prehashed)
    elif scheme == "rsa":
        key.verify(signature, hashed, padding.PKCS1v15(), prehashed)
    elif scheme == "dsa":
        key.verify(signature, hashed, prehashed)
    else:
        key.verify(_from_plain(signature, key.curve) if scheme == "plain" else signature, hashed, ec.ECDSA(prehashed))


def _from_plain(signature: bytes, curve: ec.EllipticCurve) -> bytes:
    half = (curve.key_size + 7) // 8
    if len(signature) != 2 * half:
        raise InvalidSignature
    return utils.encode_dss_signature(int.from_bytes(signature[:half]), int.from_bytes(signature[half:]))


def _pss(parameters: bytes | None) -> _Pss:
    """RFC 4055 3.1."""
    if parameters is None:
        raise ValueError("RSA-PSS has no parameters")
    fields = {member[0]: der.members(member)[0] for member in der.members(parameters)}
    digest = digest_named(fields[0xA0]) if 0xA0 in fields else _Pss.digest
    mask = _Pss.mask
    if 0xA1 in fields:
        function, inner = der.identifier(fields[0xA1])
        if function != MGF1:
            raise Unsupported(f"it uses RSA-PSS with the mask function {named(function)}")
        mask = digest_named(inner or b"")
    salt = core.Integer.load(fields[0xA2]).native if 0xA2 in fields else _Pss.salt
    if not 0 <= salt < 1 << 16 or (0xA3 in fields and core.Integer.load(fields[0xA3]).native != 1):
        raise ValueError("RSA-PSS has impossible parameters")
    return _Pss(digest, mask, salt)


def _allows(limits: _Pss | None, used: _Pss) -> bool:
    """RFC 4055 3.3."""
    return limits is None or ((limits.digest, limits.mask) == (used.digest, used.mask) and used.salt >= limits.salt)


@lru_cache(maxsize=256)
def _load(info: bytes) -> _Key:
    algorithm, bits = der.members(info)
    oid, parameters = der.identifier(algorithm)
    if (kind := KEY_TYPES.get(oid)) is None:
        raise Unsupported(f"it uses a key of the type {named(oid)}")
    value = core.OctetBitString.load(bits).native
    if kind in ("rsa", "pss"):
        numbers = keys.RSAPublicKey.load(value)
        loaded = rsa.RSAPublicNumbers(numbers["public_exponent"].native, numbers["modulus"].native).public_key()
        return _Key(kind, loaded, _pss(parameters) if kind == "pss" and parameters else None)
    if kind in ("ecdsa", "dsa") and parameters is None:
        raise Unsupported(f"it uses a key of the type {kind.upper()} that inherits its parameters")
    if kind == "ecdsa":
        curve = _curve(keys.ECDomainParameters.load(parameters))
        return _Key(kind, ec.EllipticCurvePublicKey.from_encoded_point(curve, value))
    return _Key(kind, serialization.load_der_public_key(info))


def _curve(domain: keys.ECDomainParameters) -> ec.EllipticCurve:
    from cryptography.x509 import ObjectIdentifier

    if domain.name == "named":
        try:
            return ec.get_curve_for_oid(ObjectIdentifier(domain.chosen.dotted))()
        except LookupError:
            raise Unsupported(f"it uses the curve {named(domain.chosen.dotted, domain.chosen.native)}") from None
    for curve in _CURVES:
        if _spells_out(domain.chosen, curve):
            return curve
    raise Unsupported("it uses ECDSA on a curve of its own")


def _spells_out(domain: keys.SpecifiedECDomain, curve: ec.EllipticCurve) -> bool:
    """cryptography does not tell a curve's constants. G and -G give the prime, and G and 2G then fix a and b."""
    order = curve.group_order
    if domain["order"].native != order or domain["field_id"]["field_type"].native != "prime_field":
        return False
    base, double, inverse = (ec.derive_private_key(n, curve).public_key().public_numbers() for n in (1, 2, order - 1))
    prime = domain["field_id"]["parameters"].native
    a, b = (int.from_bytes(domain["curve"][name].native) for name in "ab")
    return (
        prime == base.y + inverse.y
        and all((point.x**3 + a * point.x + b - point.y**2) % prime == 0 for point in (base, double))
        and domain["cofactor"].native in (None, 1)
        and ec.EllipticCurvePublicKey.from_encoded_point(curve, domain["base"].native).public_numbers() == base
    )
