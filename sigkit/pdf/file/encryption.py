"""Encrypts what is appended to an encrypted file, and reads its permissions (ISO 32000-1 7.6)."""

import hashlib
import os
from collections.abc import Iterator

from pikepdf import Pdf

from sigkit.pdf.file.objects import Ref
from sigkit.rules.findings import Finding


class Encryptor:
    def __init__(self, pdf: Pdf) -> None:
        info = pdf.encryption
        self._key = info.encryption_key
        # Before V 4 there are no crypt filters, and qpdf reports no method.
        self._for_strings = info.string_method.name if info.V >= 4 else "rc4"
        self._for_streams = info.stream_method.name if info.V >= 4 else "rc4"

    def string(self, data: bytes, ref: Ref) -> bytes:
        return self._encrypt(data, ref, self._for_strings)

    def stream(self, data: bytes, ref: Ref) -> bytes:
        return self._encrypt(data, ref, self._for_streams)

    def plain_string(self, data: bytes, ref: Ref) -> bytes | None:
        """None if the padding is wrong, which each reader treats in its own way."""
        return self._decrypt(data, ref, self._for_strings)

    def is_padded(self, ending: bytes, length: int, ref: Ref) -> bool:
        """Whether a stream of this length, whose last 32 bytes are given, ends as its cipher demands."""
        if self._for_streams not in ("aes", "aesv3"):
            return True
        return length % 16 == 0 and self._decrypt(ending, ref, self._for_streams) is not None

    def _key_for(self, ref: Ref, method: str) -> bytes:
        """Algorithm 1."""
        if method == "aesv3":
            return self._key
        salted = self._key + ref[0].to_bytes(4, "little")[:3] + ref[1].to_bytes(4, "little")[:2]
        salted += b"sAlT" if method == "aes" else b""
        return hashlib.md5(salted, usedforsecurity=False).digest()[: len(self._key) + 5]

    def _encrypt(self, data: bytes, ref: Ref, method: str) -> bytes:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        if method == "none":
            return data
        key = self._key_for(ref, method)
        if method == "rc4":
            return _rc4(key, data)
        vector, padding = os.urandom(16), 16 - len(data) % 16
        cipher = Cipher(algorithms.AES(key), modes.CBC(vector)).encryptor()
        return vector + cipher.update(data + bytes([padding]) * padding) + cipher.finalize()

    def _decrypt(self, data: bytes, ref: Ref, method: str) -> bytes | None:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        if method in ("none", "rc4") or not data:
            return self._encrypt(data, ref, method) if data else data
        if len(data) < 32 or len(data) % 16:
            return None
        plain = Cipher(algorithms.AES(self._key_for(ref, method)), modes.CBC(data[:16])).decryptor().update(data[16:])
        padding = plain[-1]
        return plain[:-padding] if 1 <= padding <= 16 and plain.endswith(bytes([padding]) * padding) else None


def _rc4(key: bytes, data: bytes) -> bytes:
    from cryptography.hazmat.decrepit.ciphers.algorithms import ARC4
    from cryptography.hazmat.primitives.ciphers import Cipher

    if len(key) * 8 in ARC4.key_sizes:
        return Cipher(ARC4(key), None).encryptor().update(data)
    return bytes(byte ^ mask for byte, mask in zip(data, _rc4_stream(key), strict=False))


def _rc4_stream(key: bytes) -> Iterator[int]:
    """For the key lengths that Table 20 allows and cryptography does not take."""
    state, j = list(range(256)), 0
    for i in range(256):
        j = (j + state[i] + key[i % len(key)]) & 255
        state[i], state[j] = state[j], state[i]
    i = j = 0
    while True:
        i = (i + 1) & 255
        j = (j + state[i]) & 255
        state[i], state[j] = state[j], state[i]
        yield state[(state[i] + state[j]) & 255]


def check_access(pdf: Pdf, *, creates_fields: bool) -> Iterator[Finding]:
    """Table 22: bit 6 or 9 allows filling and signing; creating a field takes bits 4 and 6."""
    if not pdf.is_encrypted or pdf.owner_password_matched:
        return
    allow = pdf.allow
    if creates_fields:
        allowed, action = allow.modify_annotation and allow.modify_other, "adding or changing fields"
    else:
        allowed, action = allow.modify_annotation or allow.modify_form, "filling and signing"
    if not allowed:
        message = f"The document's encryption forbids {action}. Give the owner password."
        yield Finding("document.permission", "error", message)
