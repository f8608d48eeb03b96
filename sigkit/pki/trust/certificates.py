"""Loads certificates from the files that people have: PEM bundles, DER, PKCS#7 and folders of them."""

import binascii
import os
import re
import sys
from collections.abc import Iterable, Sequence

from asn1crypto import parser

from sigkit.basics.inputs import Material, is_path, label_of, marked_encoding, read_bytes
from sigkit.errors import InputError
from sigkit.rules.certificate import Certificate, parse_certificate, subject_in

Materials = Material | Iterable[Material]

_PEM_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 #]+)-----([^-]*+(?:-(?!----END )[^-]*+)*+)-----END \1-----")


def pem_blocks(data: bytes) -> list[tuple[str, bytes]]:
    """The kind and the body of each block, whatever stands between them and however the text was saved."""
    if not data.startswith(b"\x30") and (encoding := marked_encoding(data)):
        data = data.decode(encoding, errors="ignore").encode()
    return [(kind.decode(), body) for kind, body in _PEM_BLOCK.findall(data)]


def certificates_in(data: bytes) -> list[Certificate | None]:
    """None stands for one that is there but cannot be read."""
    return [parse_certificate(der) for der in _unparsed_in(data)]


def _unparsed_in(data: bytes) -> list[bytes]:
    blocks = pem_blocks(data)
    if not blocks:
        return _from_der(data if data.startswith(b"\x30") else _from_base64(data))
    bodies = [body for kind, body in blocks if kind.endswith("CERTIFICATE") or kind in ("PKCS7", "CMS")]
    return [der for body in bodies for der in _from_der(_from_base64(body)) or [b""]]


def _from_base64(text: bytes) -> bytes:
    try:
        return binascii.a2b_base64(text)
    except binascii.Error:
        return b""


def _from_der(der: bytes) -> list[bytes]:
    try:
        if subject_in(first := der[: parser.peek(der)]) is not None:
            return [first]
        from asn1crypto import cms

        return [choice.chosen.dump() for choice in cms.ContentInfo.load(der)["content"]["certificates"]]
    except (ValueError, TypeError, KeyError):
        return []


def load_certificates(materials: Materials, what: str = "certificate") -> tuple[Certificate, ...]:
    return tuple(filter(None, map(parse_certificate, load_unparsed(materials, what, most_checked=sys.maxsize))))


def load_unparsed(materials: Materials, what: str, most_checked: int = 32) -> tuple[bytes, ...]:
    """In a large bundle, a certificate is checked only as far as its name. One that is damaged further on is unused."""
    found: list[bytes] = []
    for material in [materials] if isinstance(materials, str | bytes | bytearray | os.PathLike) else materials or ():
        if is_folder := is_path(material) and os.path.isdir(material):
            files = sorted(
                entry.path for entry in os.scandir(material) if entry.is_file() and entry.stat().st_size < 1 << 20
            )
            read = [der for file in files for der in _unparsed_in(read_bytes(file, what))]
        else:
            read = _unparsed_in(read_bytes(material, what))
        certificates = [der for der in read if der and (len(read) > most_checked or parse_certificate(der))]
        if len(certificates) < len(read) and not is_folder:
            raise InputError(f"{label_of(material, what)} holds a damaged certificate.")
        if not certificates:
            raise InputError(f"{label_of(material, what)} holds no certificate in PEM, DER or PKCS#7 form.")
        found += certificates
    return tuple(dict.fromkeys(found))


def leaves(certificates: Sequence[Certificate]) -> list[Certificate]:
    """Those that could be a signer's own: they issued none of the others and, where that decides it, are no CA."""
    issuers = {certificate.issuer for certificate in certificates if not certificate.self_issued}
    ends = [certificate for certificate in certificates if certificate.subject not in issuers]
    return [certificate for certificate in ends if not certificate.asn1.ca] or ends or list(certificates)
