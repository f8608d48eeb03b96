"""Encrypts what is appended to an encrypted file, and reads its permissions (ISO 32000-1 7.6)."""

import hashlib
import os
from collections.abc import Iterator

from pikepdf import Pdf

from sigkit.pdf.objects import Ref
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

    def _encrypt(self, data: bytes, ref: Ref, method: str) -> bytes:
        from cryptography.hazmat.decrepit.ciphers.algorithms import ARC4
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        if method == "none":
            return data
        key = self._key
        if method != "aesv3":  # Algorithm 1: a key for each object
            salted = key + ref[0].to_bytes(4, "little")[:3] + ref[1].to_bytes(4, "little")[:2]
            salted += b"sAlT" if method == "aes" else b""
            key = hashlib.md5(salted, usedforsecurity=False).digest()[: len(key) + 5]
        if method == "rc4":
            # RC4 cycles through its key, so repeating it gives a length that the library takes, to the same effect.
            return Cipher(ARC4(key if len(key) * 8 in ARC4.key_sizes else key * 2), None).encryptor().update(data)
        vector, padding = os.urandom(16), 16 - len(data) % 16
        cipher = Cipher(algorithms.AES(key), modes.CBC(vector)).encryptor()
        return vector + cipher.update(data + bytes([padding]) * padding) + cipher.finalize()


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
