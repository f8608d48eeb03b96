"""The parts of a CMS SignedData (RFC 5652 5), each with its bytes as they stand in the file."""

from collections.abc import Iterable
from dataclasses import dataclass

from asn1crypto import core

from sigkit.pki.envelopes import der

_SIGNED_DATA = "1.2.840.113549.1.7.2"
FIRST, SECOND = 0xA0, 0xA1  # the tags [0] and [1]


class Unreadable(Exception):
    """A clause that says why nothing can be made of an envelope."""


@dataclass(frozen=True)
class Attributes:
    encoded: bytes = b""
    pairs: tuple[tuple[str, tuple[bytes, ...]], ...] = ()

    def __contains__(self, oid: str) -> bool:
        return any(own == oid for own, _ in self.pairs)

    def values(self, oid: str) -> list[bytes]:
        return [value for own, values in self.pairs if own == oid for value in values]

    def only(self, oid: str, name: str) -> bytes | None:
        """The value of an attribute that may stand once, with one value (RFC 5652 11)."""
        found = [values for own, values in self.pairs if own == oid]
        if len(found) > 1 or (found and len(found[0]) != 1):
            raise Unreadable(f"it does not have exactly one {name}")
        return found[0][0] if found else None


@dataclass(frozen=True)
class SignedData:
    """With its one signer."""

    content_type: str
    content: bytes | None
    certificates: tuple[bytes, ...]
    revocations: tuple[bytes, ...]
    signer: bytes
    digest_algorithm: bytes
    signed: Attributes
    signature_algorithm: bytes
    signature: bytes
    unsigned: Attributes


def take_apart(contents: bytes) -> SignedData:
    kind, *wrapped = der.members(contents)
    if contents[0] != der.SEQUENCE or der.dotted(kind) != _SIGNED_DATA:
        raise Unreadable("it holds no CMS signature")
    (body,) = der.members(_optional(wrapped, FIRST)[0])
    version, digests, encapsulated, *sets, signers = der.members(body)
    _expect((body, version, digests, encapsulated, signers), (der.SEQUENCE, 0x02, der.SET, der.SEQUENCE, der.SET))
    certificates, revocations = (tuple(der.members(part)) if part else () for part in _optional(sets, FIRST, SECOND))
    content_type, *rest = der.members(encapsulated)
    (content,) = _optional(rest, FIRST)
    return SignedData(
        der.dotted(content_type),
        _content(content) if content else None,
        certificates,
        revocations,
        *_signer(der.members(signers)),
    )


def _content(wrapped: bytes) -> bytes:
    (octets,) = der.members(wrapped)
    return bytes(core.OctetString.load(octets).native)


def _signer(signers: list[bytes]) -> tuple[bytes, bytes, Attributes, bytes, bytes, Attributes]:
    if len(signers) != 1:
        raise Unreadable(f"it has {len(signers)} signers in place of one")
    version, name, digest, *rest = der.members(signers[0])
    _expect((signers[0], version), (der.SEQUENCE, 0x02))
    signed = rest.pop(0) if rest[0][0] == FIRST else b""
    algorithm, signature, *rest = rest
    (unsigned,) = _optional(rest, SECOND)
    return name, digest, _attributes(signed), algorithm, core.OctetString.load(signature).native, _attributes(unsigned)


def _attributes(encoded: bytes) -> Attributes:
    pairs = []
    for attribute in der.members(encoded) if encoded else ():
        oid, values = der.members(attribute)
        pairs.append((der.dotted(oid), tuple(der.members(values))))
    return Attributes(encoded, tuple(pairs))


def _optional(parts: list[bytes], *tags: int) -> list[bytes]:
    """One for each tag, and empty where that part is absent."""
    found = {part[0]: part for part in parts}
    _expect(parts, [tag for tag in tags if tag in found])
    return [found.get(tag, b"") for tag in tags]


def _expect(parts: Iterable[bytes], tags: Iterable[int]) -> None:
    if [part[0] for part in parts] != list(tags):
        raise ValueError("unexpected tags")
