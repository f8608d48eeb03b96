"""The PDF MAC, a keyed checksum of the whole of an encrypted file, which each update must renew (ISO/TS 32004).

A signed update cannot have it in the trailer, as each would cover the other. There it is an unsigned attribute.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pikepdf import Pdf, String

from sigkit.pdf.file.objects import entry, integer, items
from sigkit.pdf.file.source import Source
from sigkit.rules.findings import Finding

DIGEST = "sha256"
ATTACHED = b"/MACLocation /AttachedToSig"
ATTACHED_ROOM = 512  # bytes that the attribute adds to a signature, at most
_ATTRIBUTE = "1.0.32004.1.2"
_SIGNER_INFO = (1, 0, -1, 0)  # ContentInfo.content, SignedData, signerInfos, the only one
_UNSIGNED_ATTRIBUTES = b"\xa1"


@dataclass(frozen=True)
class MacKey:
    file_key: bytes = field(repr=False)
    salt: bytes

    @classmethod
    def of(cls, pdf: Pdf) -> "MacKey | None":
        """None if the file is not meant to have a MAC."""
        salt = entry(pdf.trailer, "/Encrypt", "/KDFSalt")
        return cls(pdf.encryption.encryption_key, bytes(salt)) if isinstance(salt, String) else None

    def token(self, digest: bytes, signature: bytes | None = None) -> bytes:
        """Its length does not depend on the digest."""
        from pyhanko.pdf_utils.crypt.pdfmac import PdfMacTokenHandler

        handler = PdfMacTokenHandler.from_key_mat(self.file_key, self.salt, DIGEST)
        of_signature = None if signature is None else hashlib.new(DIGEST, signature).digest()
        return bytes(handler.build_pdfmac_token(document_digest=digest, signature_digest=of_signature).dump())

    def attached(self, envelope: bytes, digest: bytes) -> bytes:
        """A signature or timestamp with the MAC among its unsigned attributes. What was signed keeps its bytes."""
        from asn1crypto import cms, core, parser

        signer = cms.ContentInfo.load(envelope)["content"]["signer_infos"][0]
        values = parser.emit(0, 1, 17, self.token(digest, signer["signature"].native))
        attribute = parser.emit(0, 1, 16, core.ObjectIdentifier(_ATTRIBUTE).dump() + values)
        return _with_attribute(envelope, _SIGNER_INFO, attribute)


def _members(encoded: bytes) -> list[bytes]:
    from asn1crypto import parser

    members, rest = [], parser.parse(encoded)[4]
    while rest:
        members.append(rest[: parser.peek(rest)])
        rest = rest[len(members[-1]) :]
    return members


def _with_attribute(encoded: bytes, path: tuple[int, ...], attribute: bytes) -> bytes:
    from asn1crypto import parser

    members = _members(encoded)
    if path:
        members[path[0]] = _with_attribute(members[path[0]], path[1:], attribute)
    else:
        others = _members(members.pop()) if members[-1].startswith(_UNSIGNED_ATTRIBUTES) else []
        members.append(parser.emit(2, 1, 1, b"".join(sorted([*others, attribute]))))
    return bytes(parser.emit(*parser.parse(encoded)[:3], b"".join(members)))


def check_mac(pdf: Pdf, source: Source) -> Iterator[Finding]:
    """A new MAC vouches for all that came before it, so a wrong one must not be replaced in silence."""
    if (key := MacKey.of(pdf)) and not _is_right(key, pdf, source):
        message = (
            "The checksum (PDF MAC) of this encrypted file was missing or wrong, so it may have been changed by "
            "someone without the password. It gets a new one. Check that it looks right."
        )
        yield Finding("document.damaged", "warning", message)


def _is_right(key: MacKey, pdf: Pdf, source: Source) -> bool:
    from asn1crypto import cms
    from pyhanko.pdf_utils.crypt.pdfmac import PdfMacTokenHandler
    from pyhanko.sign.validation.errors import DisallowedAlgorithmError

    code = entry(pdf.trailer, "/AuthCode")
    signature = entry(code, "/SigObjRef")
    try:
        start, low, high, rest = map(integer, items(entry(code if signature is None else signature, "/ByteRange")))
        if not 0 == start < low < high <= high + rest == source.size:
            return False
        token, value = cms.ContentInfo.load(bytes.fromhex(source.read(low + 1, high - low - 2).decode())), None
        if signature is not None:
            token, value = _attached_to(token)
        handler = PdfMacTokenHandler.for_validation(key.file_key, key.salt, token["content"])
        handler.validate_pdfmac_token_cms(
            auth_data=token["content"],
            document_digest=source.digest(handler.md_algorithm, (low, high), source.size),
            signature_digest=value and hashlib.new(handler.md_algorithm, value).digest(),
        )
    except (ValueError, TypeError, LookupError, NotImplementedError, DisallowedAlgorithmError):
        return False
    return True


def _attached_to(envelope: Any) -> tuple[Any, bytes]:
    from asn1crypto import cms

    signer = envelope["content"]["signer_infos"][0]
    (attribute,) = (member for member in signer["unsigned_attrs"] if member["type"].dotted == _ATTRIBUTE)
    return cms.ContentInfo.load(attribute["values"][0].dump()), signer["signature"].native
