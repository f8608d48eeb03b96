"""Reads a CRL, and tells which certificates it speaks of (RFC 5280 5 and 6.3.3)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from asn1crypto import core, crl, x509

from sigkit.pki.envelopes.der import MALFORMED
from sigkit.pki.trust.answers import (
    ALL_REASONS,
    Revocation,
    SetAside,
    Signed,
    extensions_in,
    name_id,
    time_or_none,
    unknown_critical,
)
from sigkit.rules.certificate import Certificate, in_utc

T = TypeVar("T")

REMOVED = "remove_from_crl"
_NUMBER, _DELTA, _ISSUING_POINT, _FRESHEST, _EXPIRED_CERTS_ON_CRL = (f"2.5.29.{arc}" for arc in (20, 27, 28, 46, 60))
_ANY_KIND = frozenset({"user", "ca"})
_OF_THE_LIST = (*(f"2.5.29.{arc}" for arc in (18, 20, 27, 28, 35, 46, 60)), "1.3.6.1.5.5.7.1.1")
_OF_AN_ENTRY = tuple(f"2.5.29.{arc}" for arc in (21, 23, 24, 29))
_CRITICAL, _CERTIFICATE_ISSUER = b"\x01\x01", b"\x06\x03\x55\x1d\x1d"


@dataclass(frozen=True)
class Point:
    """A distribution point of a certificate, or the one that a list is issued for."""

    names: frozenset[str]
    reasons: frozenset[str] = ALL_REASONS
    issuers: frozenset[str] = frozenset()  # cRLIssuer


class Scope(NamedTuple):
    point: Point = Point(frozenset())
    kinds: frozenset[str] = _ANY_KIND
    is_indirect: bool = False
    base_number: int | None = None  # only a delta has one


@dataclass(frozen=True, eq=False)
class RevocationList:
    signed: Signed
    issuer: str
    issued: datetime
    next_update: datetime | None
    scope: Scope
    number: int | None
    keeps_expired_since: datetime | None
    delta_urls: tuple[str, ...]
    fault: str | None  # why it cannot be relied on
    entries: dict[tuple[str, int], bytes] = field(repr=False)  # by issuer and serial number

    def revocation_of(self, certificate: Certificate) -> Revocation | None:
        if (data := self.entries.get((name_id(certificate.asn1.issuer), certificate.asn1.serial_number))) is None:
            return None
        try:
            entry = crl.RevokedCertificate.load(data)
            times = in_utc(entry["revocation_date"].native), time_or_none(entry.invalidity_date_value)
            return Revocation(min(filter(None, times)), entry.crl_reason_value and entry.crl_reason_value.native)
        except MALFORMED:  # it is listed, whatever the details
            return Revocation(certificate.not_before, None)

    @property
    def is_delta(self) -> bool:
        return self.scope.base_number is not None

    def is_base_of(self, delta: "RevocationList") -> bool:
        """5.2.4"""
        same_scope = (self.issuer, self.scope) == (delta.issuer, delta.scope._replace(base_number=None))
        if not same_scope or self.fault or self.number is None or delta.scope.base_number is None:
            return False
        return delta.scope.base_number <= self.number <= (delta.number or 0)

    def reasons_for(self, certificate: Certificate) -> frozenset[str]:
        """6.3.3 (b) to (d): the reasons for which it would list the certificate."""
        if ("ca" if certificate.asn1.ca else "user") not in self.scope.kinds:
            raise SetAside("is for another kind of certificate")
        covered: frozenset[str] = frozenset()
        for point in points_of(certificate):
            if point.issuers:
                is_its_issuer = self.scope.is_indirect and self.issuer in point.issuers
            else:
                is_its_issuer = self.issuer == name_id(certificate.asn1.issuer)
            if is_its_issuer and (
                not self.scope.point.names or self.scope.point.names & (point.names or point.issuers)
            ):
                covered |= point.reasons & self.scope.point.reasons
        if not covered:
            raise SetAside("is for another distribution point")
        return covered


@lru_cache(maxsize=32)
def read_crl(data: bytes) -> RevocationList | None:
    """None if the bytes are no readable CRL."""
    try:
        whole = crl.CertificateList.load(data)
        body = whole["tbs_cert_list"]
        signed = Signed(body.dump(), whole["signature_algorithm"], whole.signature)
        found, issuer = extensions_in(body["crl_extensions"]), name_id(whole.issuer)
        scope, fault = _scope(found, whole.issuer)
        entries, of_an_entry = _entries(body["revoked_certificates"].contents or b"", issuer, scope.is_indirect)
        unknown = unknown_critical(body["crl_extensions"], _OF_THE_LIST) or of_an_entry
        return RevocationList(
            signed=signed,
            issuer=issuer,
            issued=in_utc(body["this_update"].native),
            next_update=time_or_none(body["next_update"]),
            scope=scope,
            number=_if_sound(lambda: int(core.Integer.load(found[_NUMBER]).native)),
            keeps_expired_since=_if_sound(lambda: time_or_none(core.load(found[_EXPIRED_CERTS_ON_CRL]))),
            delta_urls=_if_sound(lambda: urls_in(x509.CRLDistributionPoints.load(found[_FRESHEST]))) or (),
            fault=f"has the unknown critical extension {unknown}" if unknown else fault,
            entries=entries,
        )
    except MALFORMED:
        return None


def _if_sound(read: Callable[[], T]) -> T | None:
    """For an extension that only adds to what a list says. If it is absent or sloppy, the rest still counts."""
    try:
        return read()
    except MALFORMED:
        return None


def _scope(extensions: dict[str, bytes], issuer: x509.Name) -> tuple[Scope, str | None]:
    try:
        base = int(core.Integer.load(extensions[_DELTA]).native) if _DELTA in extensions else None
        if _ISSUING_POINT not in extensions:
            return Scope(base_number=base), None
        given = crl.IssuingDistributionPoint.load(extensions[_ISSUING_POINT])
        point = Point(_point_names(given, [issuer]), _reasons(given["only_some_reasons"]))
        only = frozenset(kind for kind in ("user", "ca", "attribute") if given[f"only_contains_{kind}_certs"].native)
        return Scope(point, only or _ANY_KIND, bool(given["indirect_crl"].native), base), None
    except MALFORMED:
        return Scope(), "does not say readably which certificates it covers"


@lru_cache(maxsize=512)
def points_of(certificate: Certificate) -> tuple[Point, ...]:
    """Those that it names, and the one that 6.3.3 assumes for any other list of its issuer."""
    own, points = certificate.asn1, []
    for point in own.crl_distribution_points_value or ():
        issuers = [name.chosen for name in point["crl_issuer"] or () if name.name == "directory_name"]
        names = _point_names(point, issuers or [own.issuer])
        points.append(Point(names, _reasons(point["reasons"]), frozenset(map(name_id, issuers))))
    return *points, Point(frozenset({name_id(own.issuer), *map(_general_name, own.issuer_alt_name_value or ())}))


def urls_in(points: Any) -> tuple[str, ...]:
    full = (point["distribution_point"] for point in points or () if point["distribution_point"])
    names = (name for choice in full if choice.name == "full_name" for name in choice.chosen)
    return tuple(dict.fromkeys(map(uri_of, (name for name in names if name.name == "uniform_resource_identifier"))))


def uri_of(name: x509.GeneralName) -> str:
    """As it is written. asn1crypto would undo its escapes."""
    return str(name.chosen.contents.decode("utf-8", "replace").strip())


def _general_name(name: x509.GeneralName) -> str:
    if name.name == "directory_name":
        return name_id(name.chosen)
    return f"uri {uri_of(name).lower()}" if name.name == "uniform_resource_identifier" else str(name.dump().hex())


def _point_names(point: Any, issuers: list[x509.Name]) -> frozenset[str]:
    if not (choice := point["distribution_point"]):
        return frozenset()
    if choice.name == "full_name":
        return frozenset(map(_general_name, choice.chosen))
    last = x509.RelativeDistinguishedName(contents=choice.chosen.contents).dump()
    whole = (x509.RDNSequence(contents=issuer.chosen.contents + last).dump() for issuer in issuers)
    return frozenset(name_id(x509.Name.load(der)) for der in whole)


def _reasons(flags: Any) -> frozenset[str]:
    return ALL_REASONS if flags.native is None else ALL_REASONS.intersection(flags.native)


def _entries(data: bytes, issuer: str, is_indirect: bool) -> tuple[dict[tuple[str, int], bytes], str | None]:
    """With any critical extension that is not understood. Only an entry that may hold one is parsed in full."""
    entries: dict[tuple[str, int], bytes] = {}
    not_understood, issuers = None, [issuer]
    for serial, entry, rest in _split(data):
        if _CRITICAL in rest or _CERTIFICATE_ISSUER in rest:
            parsed = crl.RevokedCertificate.load(entry)
            not_understood = not_understood or unknown_critical(parsed["crl_entry_extensions"], _OF_AN_ENTRY)
            if is_indirect and (names := parsed.certificate_issuer_value):  # 5.3.3: it holds for those after it too
                issuers = [*map(_general_name, names)]
        for name in issuers:
            entries.setdefault((name, serial), entry)
    return entries, not_understood


def _split(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The serial number, the whole entry, and what follows the number. asn1crypto takes seconds for a long list."""
    start = 0
    while start < len(data):
        body, length = start + 2, data[start + 1]
        if length & 0x80:
            body += length & 0x7F
            length = int.from_bytes(data[start + 2 : body])
        after_serial, end = body + 2 + data[body + 1], body + length
        if data[start] != 0x30 or data[body] != 2 or data[body + 1] & 0x80 or not after_serial < end <= len(data):
            raise ValueError("malformed entry")
        yield int.from_bytes(data[body + 2 : after_serial], signed=True), data[start:end], data[after_serial:end]
        start = end
