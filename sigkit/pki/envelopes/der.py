"""Takes ASN.1 apart without touching its bytes. asn1crypto's `dump` may encode afresh what it has read."""

from asn1crypto import core, parser

SEQUENCE, SET = 0x30, 0x31


def members(encoded: bytes) -> list[bytes]:
    """The values inside a constructed one, each as it stands. ValueError if they cannot be told apart."""
    rest, found = parser.parse(encoded)[4], []
    while rest:
        size = parser.peek(rest)
        found.append(rest[:size])
        rest = rest[size:]
    return found


def retagged(encoded: bytes, tag: int) -> bytes:
    return bytes([tag]) + encoded[1:]


def dotted(encoded: bytes) -> str:
    return str(core.ObjectIdentifier.load(encoded).dotted)


def identifier(encoded: bytes) -> tuple[str, bytes | None]:
    """The OID of an AlgorithmIdentifier, and its parameters unless they are absent or NULL."""
    oid, *parameters = members(encoded)
    if encoded[0] != SEQUENCE or len(parameters) > 1:
        raise ValueError("not an algorithm identifier")
    return dotted(oid), parameters[0] if parameters and parameters[0] != b"\x05\x00" else None


def as_read(sequence: core.Sequence) -> bytes:
    return bytes(parser.emit(0, 1, 16, sequence.contents))
