"""Takes ASN.1 apart without touching its bytes. asn1crypto's `dump` may encode afresh what it has read."""

from asn1crypto import core, parser

SEQUENCE, SET = 0x30, 0x31
MALFORMED = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError)  # asn1crypto raises them all


def members(encoded: bytes) -> list[bytes]:
    """The values inside a constructed one, each as it stands. ValueError if they cannot be told apart."""
    _, is_constructed, _, _, contents, _ = parser.parse(encoded)
    if not is_constructed:
        raise ValueError("not a constructed value")
    start, found = 0, []
    while start < len(contents):
        end = parser._parse(contents, len(contents), start)[1]  # noqa: SLF001  (`peek` would copy the rest each time)
        found.append(contents[start:end])
        start = end
    return found


def built(tag: int, *parts: bytes) -> bytes:
    """`tag` is the whole first byte."""
    size = len(contents := b"".join(parts))
    if size < 0x80:
        return bytes((tag, size)) + contents
    length = size.to_bytes((size.bit_length() + 7) // 8)
    return bytes((tag, 0x80 | len(length))) + length + contents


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
    return built(SEQUENCE, sequence.contents)
