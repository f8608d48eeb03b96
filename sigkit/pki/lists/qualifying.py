"""Whether a certificate is qualified, by its statements and a service's qualifiers (ETSI TS 119 615 4.4, 4.5)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from asn1crypto import core

from sigkit.pki.lists.model import Criterion, Period
from sigkit.rules.certificate import Certificate

_EIDAS = datetime(2016, 6, 30, 22, tzinfo=UTC)
_QC_STATEMENTS = "1.3.6.1.5.5.7.1.3"
# EN 319 412-5 4.2
_COMPLIANCE, _DEVICE, _TYPE, _LEGISLATION = (f"0.4.0.1862.1.{number}" for number in (1, 4, 6, 7))
_KIND_OF_TYPE = {f"{_TYPE}.1": "signature", f"{_TYPE}.2": "seal", f"{_TYPE}.3": "website"}
# TS 101 456 5.2
_POLICY_WITH_DEVICE, _POLICY = "0.4.0.1456.1.1", "0.4.0.1456.1.2"
_KIND_OF_QUALIFIER = {"QCForESig": "signature", "QCForESeal": "seal", "QCForWSA": "website"}
_WITH_DEVICE = {"QCWithSSCD", "QCWithQSCD", "QCQSCDManagedOnBehalf"}
_WITHOUT_DEVICE = {"QCNoSSCD", "QCNoQSCD"}


class _Statement(core.Sequence):  # type: ignore[misc]
    _fields = [("id", core.ObjectIdentifier), ("info", core.Any, {"optional": True})]  # noqa: RUF012


@dataclass(frozen=True)
class Standing:
    qualified: bool
    kind: str | None
    on_device: bool


_UNQUALIFIED = Standing(False, None, False)


def standing_under(periods: Iterable[Period], certificate: Certificate, moment: datetime) -> Standing:
    """Every service that covers this kind of certificate must come to the same result."""
    found = set()
    for period in periods:
        standing = _overruled(_claimed(certificate, moment), _qualifiers(period, certificate))
        if not period.kinds or standing.kind in period.kinds:
            found.add(standing)
    return found.pop() if len(found) == 1 else _UNQUALIFIED


def _claimed(certificate: Certificate, moment: datetime) -> Standing:
    try:
        statements = _statements(certificate)
        types = core.SequenceOf.load(statements.get(_TYPE, b"\x30\0"), spec=core.ObjectIdentifier)
        kinds = {_KIND_OF_TYPE.get(oid.dotted) for oid in types} or {"signature"}
    except (ValueError, TypeError):
        return _UNQUALIFIED
    policies = certificate.policies if moment < _EIDAS else frozenset()
    # A certificate that names a legislation claims to be qualified outside the EU.
    complies = _COMPLIANCE in statements and _LEGISLATION not in statements
    return Standing(
        qualified=complies or not policies.isdisjoint((_POLICY, _POLICY_WITH_DEVICE)),
        kind=kinds.pop() if len(kinds) == 1 else None,
        on_device=_DEVICE in statements or _POLICY_WITH_DEVICE in policies,
    )


def _statements(certificate: Certificate) -> dict[str, bytes]:
    return {
        statement["id"].dotted: statement["info"].dump()
        for extension in certificate.asn1["tbs_certificate"]["extensions"]
        if extension["extn_id"].dotted == _QC_STATEMENTS
        for statement in core.SequenceOf.load(extension["extn_value"].contents, spec=_Statement)
    }


def _overruled(claimed: Standing, qualifiers: set[str]) -> Standing:
    kinds = {kind for name, kind in _KIND_OF_QUALIFIER.items() if name in qualifiers}
    kind = None if len(kinds) > 1 else next(iter(kinds), claimed.kind)
    denied = "NotQualified" in qualifiers or ("QCForLegalPerson" in qualifiers and kind == "signature")
    qualified = (claimed.qualified or "QCStatement" in qualifiers) and kind is not None and not denied
    on_device = (claimed.on_device or bool(qualifiers & _WITH_DEVICE)) and not qualifiers & _WITHOUT_DEVICE
    return Standing(qualified, kind, qualified and on_device)


def _qualifiers(period: Period, certificate: Certificate) -> set[str]:
    return {name for entry in period.qualifiers if _meets(certificate, entry.criterion) for name in entry.names}


def _meets(certificate: Certificate, criterion: Criterion) -> bool:
    parts, values = (_meets(certificate, part) for part in criterion.parts), set(criterion.values)
    usages = certificate.asn1.key_usage_value
    match criterion.kind:
        case "all":
            return all(parts)
        case "atLeastOne":
            return any(parts)
        case "none":
            return not any(parts)
        case "policies":
            return values <= certificate.policies
        case "usages":
            return usages is not None and values <= usages.native
        case "barred usages":
            return usages is not None and values.isdisjoint(usages.native)
        case "purposes":
            return values <= {purpose.dotted for purpose in certificate.asn1.extended_key_usage_value or ()}
        case "attributes":
            return values <= {oid for oid, _ in certificate.subject}
