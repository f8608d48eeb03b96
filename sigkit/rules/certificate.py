"""The facts about an X.509 certificate that rules look at."""

import contextlib
import hashlib
import re
import stringprep
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

from asn1crypto import core, x509

from sigkit.rules.words import quoted, when

# In the order of RFC 5280 4.2.1.3, which is also the order of a KeyUsage string in Table 235.
KEY_USAGES = (
    "digitalSignature",
    "nonRepudiation",
    "keyEncipherment",
    "dataEncipherment",
    "keyAgreement",
    "keyCertSign",
    "cRLSign",
    "encipherOnly",
    "decipherOnly",
)
Name = tuple[tuple[str, str], ...]  # each attribute's OID and value
Purpose = Literal["signing", "timestamping"]  # what a certificate is trusted for

_MOST_ISSUERS = 100
_CODECS = {0x0C: "utf-8", 0x13: "ascii", 0x16: "ascii"}  # UTF8String, PrintableString, IA5String
_MAPPED_TO_NOTHING = re.compile(f"[{''.join(map(chr, stringprep.b1_set))}]")  # RFC 3454 B.1
DOTTED_OID = re.compile(r"[0-2](\.[0-9]+)+")

# The first name of each attribute is the one shown.
_ATTRIBUTE_NAMES = {
    "2.5.4.3": ("CN", "commonName"),
    "2.5.4.4": ("SN", "surname"),
    "2.5.4.5": ("serialNumber",),
    "2.5.4.6": ("C", "countryName"),
    "2.5.4.7": ("L", "localityName"),
    "2.5.4.8": ("ST", "S", "stateOrProvinceName"),
    "2.5.4.9": ("street", "streetAddress"),
    "2.5.4.10": ("O", "organizationName"),
    "2.5.4.11": ("OU", "organizationalUnitName"),
    "2.5.4.12": ("title", "T"),
    "2.5.4.13": ("description",),
    "2.5.4.15": ("businessCategory",),
    "2.5.4.17": ("postalCode",),
    "2.5.4.41": ("name",),
    "2.5.4.42": ("GN", "G", "givenName"),
    "2.5.4.43": ("initials",),
    "2.5.4.44": ("generationQualifier",),
    "2.5.4.46": ("dnQualifier",),
    "2.5.4.65": ("pseudonym",),
    "2.5.4.97": ("organizationIdentifier",),
    "0.9.2342.19200300.100.1.1": ("UID", "userId"),
    "0.9.2342.19200300.100.1.25": ("DC", "domainComponent"),
    "1.2.840.113549.1.9.1": ("emailAddress", "E", "email"),
}
ATTRIBUTE_OIDS = {name.lower(): oid for oid, names in _ATTRIBUTE_NAMES.items() for name in names}


@dataclass(frozen=True)
class Certificate:
    """Two certificates are equal only if their bytes are."""

    der: bytes = field(repr=False)
    subject: Name = field(compare=False)
    issuer: Name = field(compare=False)
    not_before: datetime = field(compare=False)
    not_after: datetime = field(compare=False)
    policies: frozenset[str] = field(compare=False)
    key_usage: frozenset[str] | None = field(compare=False)
    key_type: str = field(compare=False)
    key_bits: int = field(compare=False)
    issued_with: str = field(compare=False)
    stamps_time: bool = field(compare=False)
    asn1: x509.Certificate = field(compare=False, repr=False)

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return parse_certificate, (self.der,)

    @property
    def name(self) -> str:
        common_names = [value for oid, value in self.subject if oid == ATTRIBUTE_OIDS["cn"]]
        return common_names[-1] if common_names else distinguished_name(self.subject) or self._alternative_name

    @property
    def _alternative_name(self) -> str:
        """RFC 5280 4.1.2.6: the subject may be empty."""
        with contextlib.suppress(ValueError, TypeError):
            for name in self.asn1.subject_alt_name_value or ():
                if isinstance(name.native, str):
                    return name.native
        return "an unnamed signer"

    @property
    def self_issued(self) -> bool:
        return self.subject == self.issuer

    @property
    def serial(self) -> str:
        body = _parts(_parts(self.asn1.contents)[0][1])
        return (body[body[0][0] == 0xA0][1].lstrip(b"\0") or b"\0").hex()

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.der).hexdigest()

    @property
    def key_id(self) -> bytes:
        """Equal for one key, however its algorithm is named and whether or not a curve's point is compressed."""
        key = _parts(self.asn1.public_key.contents)[-1][1]
        is_whole_point = self.key_type == "ec" and key[1] == 4
        return key[2 : 2 + (len(key) - 2) // (2 if is_whole_point else 1)] if self.key_type == "ec" else key

    def lapse_at(self, moment: datetime) -> str | None:
        """A clause that says when it is valid, if that is not at this moment."""
        if self.not_before <= moment <= self.not_after:
            return None
        period = f"from {when(self.not_before)} to {when(self.not_after)}"
        return f"the certificate of {quoted(self.name)} is valid only {period}"

    def has_attribute(self, key: str, value: str) -> bool:
        oid = attribute_oid(key)
        return any(oid == own_oid and _prepared(value) == _prepared(own) for own_oid, own in self.subject)


@lru_cache(maxsize=512)
def parse_certificate(der: bytes) -> Certificate | None:
    """None if the bytes are not a readable certificate."""
    try:
        parsed = x509.Certificate.load(der, strict=True)
        usage, purposes = parsed.key_usage_value, parsed.extended_key_usage_value
        try:
            key_type = parsed.public_key.algorithm.replace("rsassa_pss", "rsa")
        except KeyError:  # asn1crypto does not know the type, and can give nothing of the key but its bytes
            key_type = "unknown"
        return Certificate(
            der=der,
            subject=_attributes(parsed.subject),
            issuer=_attributes(parsed.issuer),
            not_before=in_utc(parsed.not_valid_before),
            not_after=in_utc(parsed.not_valid_after),
            policies=frozenset(info["policy_identifier"].dotted for info in parsed.certificate_policies_value or ()),
            key_usage=None if usage is None else frozenset(name for n, name in enumerate(KEY_USAGES) if usage[n]),
            key_type=key_type,
            key_bits=parsed.public_key.bit_size if key_type in ("rsa", "dsa", "ec") else 0,
            issued_with=_issuing_digest(parsed),
            stamps_time=purposes is not None and "time_stamping" in purposes.native,
            asn1=parsed,
        )
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError):
        return None


@lru_cache(maxsize=8192)
def subject_in(der: bytes) -> Name | None:
    """As `parse_certificate` gives it, and for a usual name some fifty times as fast."""
    try:
        body = _parts(_parts(_parts(der)[0][1])[0][1])
        parts = _parts(body[4 + (body[0][0] == 0xA0)][1])
        return tuple(
            [(_dotted(oid), text.decode(_CODECS[tag])) for _, part in parts for oid, tag, text in _pairs(part)]
        )
    except (ValueError, LookupError):  # the full parser decides
        return parsed.subject if (parsed := parse_certificate(der)) else None


def _pairs(part: bytes) -> list[tuple[bytes, int, bytes]]:
    """The OID, tag and value of each attribute in one part of a name. Nearly always there is one, and it is short."""
    at = 4 + part[3]
    if part[1] == len(part) - 2 < 0x80 and part[at + 1] == len(part) - at - 2:
        return [(part[4:at], part[at], part[at + 2 :])]
    return [(oid[1], *value) for oid, value in (_parts(pair) for _, pair in _parts(part))]


def _parts(data: bytes) -> list[tuple[int, bytes]]:
    """The tag and the contents of each value in a row."""
    parts, start, size = [], 0, len(data)
    while start < size:
        tag, body, length = data[start], start + 2, data[start + 1]
        if length > 0x7F:
            if length == 0x80:
                raise ValueError("indefinite length")
            body += length & 0x7F
            length = int.from_bytes(data[start + 2 : body])
        if (start := body + length) > size:
            raise ValueError("malformed length")
        parts.append((tag, data[body:start]))
    return parts


@lru_cache(maxsize=64)
def _dotted(oid: bytes) -> str:
    return str(core.ObjectIdentifier(contents=oid).dotted)


def possible_issuers(certificate: Certificate, pool: Iterable[Certificate]) -> tuple[Certificate, ...]:
    """Those that could stand above the certificate, going by names alone, nearest first."""
    by_subject: dict[object, list[Certificate]] = {}
    for other in dict.fromkeys(pool):
        by_subject.setdefault(name_key(other.subject), []).append(other)
    found = [certificate]
    for member in found:
        found += [other for other in by_subject.pop(name_key(member.issuer), ()) if other != certificate]
    return tuple(found[1 : _MOST_ISSUERS + 1])


@lru_cache(maxsize=1024)
def name_key(attributes: Name) -> frozenset[tuple[str, str]]:
    return frozenset([(oid, _prepared(value)) for oid, value in attributes])


def name_words(attributes: Name) -> frozenset[str]:
    """Equal wherever `name_key` is, and quicker to make."""
    return frozenset(_folded(" ".join([value for _, value in attributes])).split())


def in_utc(time: object) -> datetime:
    """ASN.1 allows a time without a zone, and one in the year 0, which raises ValueError."""
    if not isinstance(time, datetime):
        raise ValueError("the time is out of range")
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def attribute_oid(key: str) -> str | None:
    return key if DOTTED_OID.fullmatch(key) else ATTRIBUTE_OIDS.get(key.lower())


def distinguished_name(attributes: Name) -> str:
    return ", ".join(f"{_ATTRIBUTE_NAMES.get(key, (key,))[0]}={value}" for key, value in attributes)


def comparable_value(pair: x509.NameTypeAndValue) -> str:
    return _prepared(_attribute_text(pair))


def _attributes(name: x509.Name) -> Name:
    return tuple((pair["type"].dotted, _attribute_text(pair)) for part in name.chosen for pair in part)


def _attribute_text(pair: x509.NameTypeAndValue) -> str:
    try:
        return str(pair["value"].native)
    except ValueError:
        return f"#{pair.contents.hex()}"


def _issuing_digest(parsed: x509.Certificate) -> str:
    try:
        return str(parsed.hash_algo)
    except ValueError:
        return "unknown"


def _prepared(value: str) -> str:
    """RFC 5280 7.1: letter case, compatibility forms and runs of spaces do not count."""
    return " ".join(_folded(value).split())


def _folded(value: str) -> str:
    if value.isascii():
        return value.lower()
    return unicodedata.normalize("NFKC", _MAPPED_TO_NOTHING.sub("", value).casefold()).casefold()
