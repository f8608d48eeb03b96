"""Loads private keys from PEM, DER and PKCS#12."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization

from sigkit.basics.inputs import Secret, reveal
from sigkit.errors import InputError
from sigkit.pki.envelopes.algorithms import public_key
from sigkit.pki.trust.certificates import pem_blocks
from sigkit.rules.certificate import Certificate, parse_certificate

T = TypeVar("T")
PrivateKey = Any

# BER is what Windows and Firefox write. A filter that is set and restored around the call is not safe for threads.
warnings.filterwarnings("ignore", "PKCS#12 bundle could not be parsed as DER", module=__name__)


class KeyUnusable(InputError):
    """The key cannot be opened, so there is no point in trying it on further documents."""


def matches(key: PrivateKey, certificate: Certificate) -> bool:
    try:
        return bool(key.public_key() == public_key(certificate))
    except (ValueError, UnsupportedAlgorithm):
        return False


def load_private_keys(data: bytes, label: str, password: Secret) -> list[PrivateKey]:
    blocks = pem_blocks(data)
    pems = [_as_pem(kind, body) for kind, body in blocks if kind.endswith("PRIVATE KEY")]
    if blocks and not pems:
        raise KeyUnusable(f"{label} holds no private key.")

    if cipher := re.search(rb"DEK-Info: *(?!AES-128-CBC|AES-256-CBC|DES-EDE3-CBC| )([\w-]+)", b"".join(pems)):
        raise KeyUnusable(f"{label} is encrypted with {cipher[1].decode()}. Convert it with `openssl pkcs8 -topk8`.")

    def load(secret: bytes | None) -> list[PrivateKey]:
        if not pems:
            return [_load(serialization.load_der_private_key, data, secret)]
        return [_load(serialization.load_pem_private_key, pem, secret if b"ENCRYPTED" in pem else None) for pem in pems]

    try:
        return load(None)
    except TypeError:
        return _with_password(load, label, password)
    except (ValueError, UnsupportedAlgorithm):
        raise KeyUnusable(f"{label} is not a private key in PEM or DER form. For PKCS#12, use --p12.") from None


def _as_pem(kind: str, body: bytes) -> bytes:
    lines = b"\n".join(line.strip() for line in body.strip().splitlines())
    return b"-----BEGIN %b-----\n%b\n-----END %b-----\n" % (kind.encode(), lines, kind.encode())


def _load(loader: Callable[..., PrivateKey], data: bytes, password: bytes | None) -> PrivateKey:
    # The skipped test of the primes takes 50 times as long as a signature. It guards against a hostile key, whereas
    # this is the user's own, and each signature is checked against the certificate before it is written.
    return loader(data, password, unsafe_skip_rsa_key_validation=True)


def load_pkcs12(data: bytes, label: str, password: Secret) -> tuple[list[PrivateKey], list[Certificate]]:
    from asn1crypto.pkcs12 import Pfx
    from cryptography.hazmat.primitives.serialization import pkcs12
    from cryptography.x509 import InvalidVersion

    try:
        safes = list(Pfx.load(data).authenticated_safe)
    except (ValueError, TypeError, KeyError):
        raise KeyUnusable(f"{label} is not a PKCS#12 file.") from None

    def load(secret: bytes | None) -> tuple[list[PrivateKey], list[Certificate]]:
        try:
            bundle = pkcs12.load_pkcs12(data, secret)
        except (ValueError, InvalidVersion) as error:
            if "password" in str(error):
                raise
            return _load_leniently(safes, secret, label)
        bags = [*filter(None, [bundle.cert]), *bundle.additional_certs]
        certificates = [parse_certificate(bag.certificate.public_bytes(serialization.Encoding.DER)) for bag in bags]
        return [*filter(None, [bundle.key]), *_bagged_keys(safes, secret)], [*filter(None, certificates)]

    try:
        return load(None if callable(password) else reveal(password))
    except ValueError:
        return _with_password(load, label, password)


def _load_leniently(safes: list[Any], password: bytes | None, label: str) -> tuple[list[PrivateKey], list[Certificate]]:
    from sigkit.pki.keys.safes import unpack

    try:
        bagged_keys, bagged_certificates = unpack(safes, password or b"")
        keys = [_load(serialization.load_der_private_key, der, None) for der in bagged_keys]
        certificates = [*filter(None, map(parse_certificate, bagged_certificates))]
    except (ValueError, TypeError, KeyError):
        certificates, keys = [], []
    if not certificates or not keys:
        raise KeyUnusable(
            f"{label} holds a certificate or key that is not well formed. "
            "Unpack it with `openssl pkcs12 -legacy`, and give the result with --key."
        )
    return keys, certificates


def _bagged_keys(safes: list[Any], password: bytes | None) -> Iterator[PrivateKey]:
    """cryptography gives only the first key of a PKCS#12 file."""
    from asn1crypto.pkcs12 import SafeContents

    for safe in safes:
        for bag in SafeContents.load(safe["content"].native) if safe["content_type"].native == "data" else ():
            if bag["bag_id"].native in ("key_bag", "pkcs8_shrouded_key_bag"):
                secret = password if bag["bag_id"].native != "key_bag" else None
                try:
                    yield _load(serialization.load_der_private_key, bag["bag_value"].untag().dump(), secret)
                except (ValueError, TypeError, UnsupportedAlgorithm):
                    continue


def _with_password(load: Callable[[bytes | None], T], label: str, password: Secret) -> T:
    if not (secret := reveal(password)):
        raise KeyUnusable(f"{label} needs a password. Give it, as with SIGKIT_KEY_PASSWORD.")
    text = secret.decode(errors="replace")
    # Accents may be typed in either form, and OpenSSL before 1.1 took each byte of UTF-8 for a character.
    spellings = [unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text), secret.decode("latin-1")]
    for spelling in dict.fromkeys([secret, *(spelling.encode() for spelling in spellings)]):
        try:
            return load(spelling)
        except (ValueError, TypeError):
            continue
        except UnsupportedAlgorithm as error:
            raise KeyUnusable(f"{label} is encrypted in a way that is not supported: {error}.") from None
    raise KeyUnusable(f"The password for {label} is wrong.")
