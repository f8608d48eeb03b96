"""Reads a PKCS#12 file (RFC 7292) that cryptography rejects for the sake of a sloppy certificate."""

import hashlib
from collections.abc import Iterator
from typing import Any

from asn1crypto.pkcs12 import SafeContents
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

_KEY, _VECTOR = 1, 2


def unpack(safes: list[Any], password: bytes) -> tuple[list[bytes], list[bytes]]:
    """The keys and the certificates, as DER. Raises ValueError for a cipher other than AES and Triple DES."""
    keys, certificates = [], []
    for bag in _bags(safes, password):
        kind, value = bag["bag_id"].native, bag["bag_value"]
        if kind == "cert_bag" and value["cert_id"].native == "x509":
            certificates.append(bytes(value["cert_value"]))
        elif kind == "key_bag":
            keys.append(value.untag().dump())
        elif kind == "pkcs8_shrouded_key_bag":
            keys.append(_decrypt(value["encryption_algorithm"], value["encrypted_data"].native, password))
    return keys, certificates


def _bags(safes: list[Any], password: bytes) -> Iterator[Any]:
    for safe in safes:
        if safe["content_type"].native == "data":
            data = safe["content"].native
        else:
            info = safe["content"]["encrypted_content_info"]
            data = _decrypt(info["content_encryption_algorithm"], info["encrypted_content"].native, password)
        yield from SafeContents.load(data)


def _decrypt(scheme: Any, data: bytes, password: bytes) -> bytes:
    if scheme.encryption_cipher not in ("aes", "tripledes"):
        raise ValueError(scheme.encryption_cipher)
    if scheme.kdf == "pbkdf2":
        key = hashlib.pbkdf2_hmac(scheme.kdf_hmac, password, scheme.kdf_salt, scheme.kdf_iterations, scheme.key_length)
        vector = scheme.encryption_iv
    else:
        key, vector = _derive(scheme, password, _KEY, scheme.key_length), _derive(scheme, password, _VECTOR, 8)
    cipher = algorithms.AES(key) if scheme.encryption_cipher == "aes" else TripleDES((key * 2)[:24])
    padded = Cipher(cipher, modes.CBC(vector)).decryptor().update(data)
    unpadder = padding.PKCS7(8 * len(vector)).unpadder()
    return unpadder.update(padded) + unpadder.finalize()


def _derive(scheme: Any, password: bytes, purpose: int, length: int) -> bytes:
    """Appendix B.2, with SHA-1."""
    text = (password.decode() + "\0").encode("utf-16-be")
    joined = b"".join((part * 64)[: -(-len(part) // 64) * 64] for part in (scheme.kdf_salt, text))
    blocks, derived = [joined[at : at + 64] for at in range(0, len(joined), 64)], b""
    while len(derived) < length:
        digest = bytes([purpose]) * 64 + b"".join(blocks)
        for _ in range(scheme.kdf_iterations):
            digest = hashlib.new(scheme.kdf_hmac, digest).digest()
        derived += digest
        step = int.from_bytes((digest * 4)[:64]) + 1
        blocks = [((int.from_bytes(block) + step) % (1 << 512)).to_bytes(64) for block in blocks]
    return derived[:length]
