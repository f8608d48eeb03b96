"""Turns pyHanko's reading of a list into what is kept.

pyHanko's registry has no providers, responders or statuses from before eIDAS. It also loses a service's history,
whose entries name no certificate. So this takes the parse tree that the registry is built from.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from pyhanko.generated.etsi import ts_119612, ts_119612_extra, ts_119612_sie
from pyhanko.sign.validation.qualified import tsp
from pyhanko.sign.validation.qualified.eutl_parse import _get_qualifications, _raw_tl_parse

from sigkit.pki.lists.model import Criterion, Period, Qualifiers, Service, TrustedList, name_digest
from sigkit.rules.certificate import in_utc, parse_certificate

_BASE = "http://uri.etsi.org/TrstSvc/"
_KINDS = {
    f"{_BASE}TrustedList/SvcInfoExt/{name}": kind
    for name, kind in (("ForeSignatures", "signature"), ("ForeSeals", "seal"), ("ForWebSiteAuthentication", "website"))
}
# These restrict nothing, though lists often mark them critical.
_INFORMATIVE = (ts_119612.ExpiredCertsRevocationInfo, ts_119612_extra.TakenOverBy)
_OF_USE = ("CA/", "TSA", "Certstatus/", "NationalRootCA")


def read_list(signed_xml: str) -> TrustedList:
    tree: Any = _raw_tl_parse(signed_xml)
    scheme = tree.scheme_information
    country, issued = _text(scheme.scheme_territory), _time(scheme.list_issue_date_time)
    next_update = scheme.next_update and scheme.next_update.date_time and _time(scheme.next_update.date_time)
    # TS 119 612 5.3.15: a list with no next update is closed, and nobody supervises its services any more.
    closed = None if next_update else issued
    providers = tree.trust_service_provider_list.trust_service_provider if tree.trust_service_provider_list else ()
    services = tuple(service for provider in providers for service in _services(provider, country, closed))
    return TrustedList(country, scheme.tslsequence_number, issued, next_update or None, services)


def _services(provider: Any, country: str, closed: datetime | None) -> Iterator[Service]:
    names = provider.tspinformation.tspname.name
    name = _text(next((name for name in names if str(name.lang).lower() == "en"), names[0]))
    for service in provider.tspservices.tspservice if provider.tspservices else ():
        current = service.service_information
        history = service.service_history.service_history_instance if service.service_history else ()
        latest = _period(current)
        earlier = sorted(map(_period, history), key=lambda period: period.start, reverse=True)
        ending = [Period(closed, latest.type, "withdrawn")] if closed else []
        identities = (identity.x509_certificate for identity in current.service_digital_identity.digital_id)
        certificates = [found for der in identities if der and (found := parse_certificate(der))]
        if certificates and latest.type.startswith(_OF_USE):
            named = tuple((name_digest(certificate.subject), certificate.der) for certificate in certificates)
            yield Service(name, country, named, (*ending, latest, *earlier))


def _period(entry: Any) -> Period:
    kinds: set[str] = set()
    qualifiers: list[Qualifiers] = []
    understood = True
    for extension in entry.service_information_extensions.extension if entry.service_information_extensions else ():
        for content in extension.content:
            if isinstance(content, ts_119612_sie.Qualifications):
                try:
                    qualifiers += map(_qualifiers, _get_qualifications(content))
                except tsp.TSPServiceParsingError:
                    understood = False
            elif isinstance(content, ts_119612.AdditionalServiceInformation):
                kinds |= {kind for uri, kind in _KINDS.items() if uri == _text(content.uri)}
            elif extension.critical and not isinstance(content, (str, *_INFORMATIVE)):
                understood = False
    return Period(
        start=_time(entry.status_starting_time),
        type=_text(entry.service_type_identifier).removeprefix(f"{_BASE}Svctype/"),
        status=_text(entry.service_status).removeprefix(f"{_BASE}TrustedList/Svcstatus/"),
        kinds=tuple(sorted(kinds)),
        qualifiers=tuple(qualifiers),
        understood=understood,
    )


def _qualifiers(found: tsp.Qualification) -> Qualifiers:
    return Qualifiers(tuple(sorted(name.value for name in found.qualifiers)), _criterion(found.criteria_list))


def _criterion(found: tsp.Criterion) -> Criterion:
    match found:
        case tsp.CriteriaList():
            return Criterion(found.combine_as.value, parts=tuple(map(_criterion, found.criteria)))
        case tsp.PolicySetCriterion():
            return Criterion("policies", _oids(found.required_policy_oids))
        case tsp.CertSubjectDNCriterion():
            return Criterion("attributes", _oids(found.required_rdn_part_oids))
        case tsp.KeyUsageCriterion(settings=settings) if settings.extd_key_usage:
            return Criterion("purposes", _oids(settings.extd_key_usage))
        case tsp.KeyUsageCriterion(settings=settings):
            wanted, barred = tuple(settings.key_usage or ()), tuple(settings.key_usage_forbidden or ())
            return Criterion("all", parts=(Criterion("usages", wanted), Criterion("barred usages", barred)))
    raise tsp.TSPServiceParsingError("unknown criterion")


def _oids(written: Any) -> tuple[str, ...]:
    return tuple(sorted(oid.strip().lower().removeprefix("urn:oid:") for oid in written))


def _text(element: Any) -> str:
    return " ".join(getattr(element, "value", element).split())


def _time(element: Any) -> datetime:
    return in_utc(element.to_datetime())
