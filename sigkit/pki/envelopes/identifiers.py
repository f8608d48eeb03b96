"""The digests, signature algorithms and key types that sigkit can check, and the names of some that it cannot."""

_NIST, _PKCS1, _X962 = "2.16.840.1.101.3.4", "1.2.840.113549.1.1", "1.2.840.10045"
_SHA2, _SHA3 = ("sha224", "sha256", "sha384", "sha512"), ("sha3_224", "sha3_256", "sha3_384", "sha3_512")
MGF1, SHAKE256_WITH_LENGTH = f"{_PKCS1}.8", f"{_NIST}.2.18"


def _run(arc: str, first: int, digests: tuple[str, ...], scheme: str) -> dict[str, tuple[str, str | None]]:
    return {f"{arc}.{number}": (scheme, digest) for number, digest in enumerate(digests, first)}


DIGESTS = {
    "1.2.840.113549.2.5": "md5",
    "1.3.14.3.2.26": "sha1",
    "1.3.36.3.2.1": "ripemd160",
    "1.0.10118.3.0.49": "ripemd160",
    **{
        f"{_NIST}.2.{number}": name
        for number, name in enumerate(("sha256", "sha384", "sha512", "sha224", "sha512_224", "sha512_256", *_SHA3), 1)
    },
    f"{_NIST}.2.12": "shake256",
}

KEY_TYPES = {
    f"{_PKCS1}.1": "rsa",
    f"{_PKCS1}.10": "pss",
    "1.2.840.10040.4.1": "dsa",
    f"{_X962}.2.1": "ecdsa",
    "1.3.101.112": "ed25519",
    "1.3.101.113": "ed448",
}

# The scheme and the digest. CMS lets the OID of the key's type stand for the scheme alone.
SIGNATURES: dict[str, tuple[str, str | None]] = {
    **{oid: (scheme, None) for oid, scheme in KEY_TYPES.items()},
    **_run(_PKCS1, 4, ("md5", "sha1"), "rsa"),
    **_run(_PKCS1, 11, ("sha256", "sha384", "sha512", "sha224", "sha512_224", "sha512_256"), "rsa"),
    **_run(f"{_NIST}.3", 13, _SHA3, "rsa"),
    "1.3.14.3.2.3": ("rsa", "md5"),
    "1.3.14.3.2.29": ("rsa", "sha1"),
    "1.3.36.3.3.1.2": ("rsa", "ripemd160"),
    "1.2.840.10040.4.3": ("dsa", "sha1"),
    "1.3.14.3.2.27": ("dsa", "sha1"),
    **_run(f"{_NIST}.3", 1, _SHA2 + _SHA3, "dsa"),
    f"{_X962}.4.1": ("ecdsa", "sha1"),
    **_run(f"{_X962}.4.3", 1, _SHA2, "ecdsa"),
    **_run(f"{_NIST}.3", 9, _SHA3, "ecdsa"),
    **_run("1.3.36.3.3.2", 1, ("ripemd160", "sha1"), "ecdsa"),
    **_run("0.4.0.127.0.7.1.1.4.1", 1, ("sha1", *_SHA2, "ripemd160"), "plain"),  # BSI TR-03111 5.2.1
    **_run("0.4.0.127.0.7.1.1.4.1", 8, _SHA3, "plain"),
}

_NAMES = {
    "1.2.840.113549.2.2": "MD2",
    "1.2.840.113549.2.4": "MD4",
    f"{_PKCS1}.2": "RSA with MD2",
    f"{_PKCS1}.3": "RSA with MD4",
    "1.3.36.3.2.2": "RIPEMD-128",
    "1.3.36.3.2.3": "RIPEMD-256",
    "1.0.10118.3.0.55": "Whirlpool",
    f"{_NIST}.2.11": "SHAKE128",
    f"{_NIST}.2.17": "SHAKE128",
    f"{_NIST}.2.12": "SHAKE256",
    SHAKE256_WITH_LENGTH: "SHAKE256",
    **{f"{_NIST}.3.{number}": f"ML-DSA-{level}" for number, level in enumerate((44, 65, 87), 17)},
    **{f"{_NIST}.3.{number}": "SLH-DSA" for number in range(20, 32)},
    "1.2.643.2.2.9": "GOST R 34.11-94",
    **dict.fromkeys(("1.2.643.2.2.3", "1.2.643.2.2.19"), "GOST R 34.10-2001"),
    **{f"1.2.643.7.1.1.{arc}": "GOST R 34.10-2012" for arc in ("1.1", "1.2", "3.2", "3.3")},
    **{f"1.2.643.7.1.1.2.{arc}": "GOST R 34.11-2012" for arc in (2, 3)},
    "1.2.156.10197.1.301": "SM2",
    "1.2.156.10197.1.301.1": "SM2",
    "1.2.156.10197.1.401": "SM3",
    "1.2.156.10197.1.501": "SM2 with SM3",
    "1.2.804.2.1.1.1.1.3.1.1": "DSTU 4145",
    "1.2.804.2.1.1.1.1.2.1": "GOST 34.311-95",
}


def named(oid: str, otherwise: str | None = None) -> str:
    name = _NAMES.get(oid, otherwise)
    return f"{name} ({oid})" if name and name != oid else oid
