"""Builds and validates certificate paths, with pyhanko-certvalidator. Revocation is checked apart from this."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from pyhanko_certvalidator import ValidationContext, errors
from pyhanko_certvalidator.authority import CertTrustAnchor, TrustedServiceType, derive_quals_from_cert
from pyhanko_certvalidator.path import ValidationPath
from pyhanko_certvalidator.policy_decl import (
    NO_REVOCATION,
    AcceptAllAlgorithms,
    CertRevTrustPolicy,
    PKIXValidationParams,
)
from pyhanko_certvalidator.validate import async_validate_path

from sigkit.pki import pyhanko_calls
from sigkit.rules.certificate import Certificate, distinguished_name, name_key, parse_certificate, possible_issuers

_PATHS_TRIED = 32


class NoPath(Exception):
    """A clause that says why there is no valid path."""


@dataclass(frozen=True)
class Path:
    certificates: tuple[Certificate, ...]  # from the end entity up to the anchor
    validated: ValidationPath = field(compare=False, repr=False)
    pool: tuple[Certificate, ...] = field(compare=False, repr=False)

    @property
    def below_anchor(self) -> tuple[Certificate, ...]:
        return self.certificates[:-1]


def context(
    anchors: Iterable[Certificate], pool: Iterable[Certificate], moment: datetime, **options: Any
) -> ValidationContext:
    """One that fetches nothing and accepts any algorithm: sigkit's own rules decide on both."""
    options.setdefault("revinfo_policy", CertRevTrustPolicy(NO_REVOCATION))
    return ValidationContext(
        trust_roots=[_anchor(anchor) for anchor in anchors],
        other_certs=[other.asn1 for other in pool],
        moment=moment,
        algorithm_usage_policy=AcceptAllAlgorithms(),
        **options,
    )


def _anchor(certificate: Certificate) -> CertTrustAnchor:
    """An anchor's own validity, path length and name constraints bind. Its policies do not."""
    limits = derive_quals_from_cert(certificate.asn1)
    # The library needs max_aa_path_length wherever there is a path length. `_can_issue` decides what is a CA.
    limits = replace(
        limits, max_aa_path_length=limits.max_path_length, trusted_service_type=TrustedServiceType.UNSPECIFIED
    )
    if derived := limits.standard_parameters:
        names = PKIXValidationParams(
            initial_permitted_subtrees=derived.initial_permitted_subtrees,
            initial_excluded_subtrees=derived.initial_excluded_subtrees,
        )
        limits = replace(limits, standard_parameters=names)
    return CertTrustAnchor(certificate.asn1, limits)


def _can_issue(anchor: Certificate) -> bool:
    """Old roots have no extensions at all."""
    is_ca = anchor.asn1.ca or (anchor.self_issued and anchor.asn1.basic_constraints_value is None)
    return bool(is_ca) and (anchor.key_usage is None or "keyCertSign" in anchor.key_usage)


def find_path(
    certificate: Certificate, anchors: Iterable[Certificate], pool: Iterable[Certificate], moment: datetime
) -> Path:
    anchors, pool = tuple(anchors), tuple(pool)
    if lapse := certificate.lapse_at(moment):
        raise NoPath(lapse)
    others = possible_issuers(certificate, pool)
    if certificate in anchors:
        return Path((certificate,), ValidationPath(_anchor(certificate), [], None), others)
    names = {name_key(member.issuer) for member in (certificate, *others)}
    issuing = [anchor for anchor in anchors if name_key(anchor.subject) in names and _can_issue(anchor)]
    try:
        path = pyhanko_calls.run(_first_valid(certificate, context(issuing, others, moment))) if issuing else None
    except (
        errors.PathError,
        errors.ValidationError,
        ValueError,
        TypeError,
        KeyError,
        AssertionError,
        NotImplementedError,
    ) as error:
        raise NoPath(_plain(error)) from None
    if path is None:
        top = others[-1] if others else certificate
        raise NoPath(
            f"its chain leads to {distinguished_name(top.issuer)}, which is not among the trusted certificates"
        )
    members = (parse_certificate(member.dump()) for member in path.iter_certs(include_root=True))
    return Path(tuple(filter(None, members))[::-1], path, pool)


def whole_path(
    certificate: Certificate, trust: Sequence[Certificate], pool: Sequence[Certificate], moment: datetime
) -> Path:
    """A path through a trusted certificate that goes on to the root where it can, as a verifier may trust only that."""
    known = (*pool, *trust)
    with contextlib.suppress(NoPath):
        path = find_path(certificate, (other for other in known if other.self_issued), known, moment)
        if not set(trust).isdisjoint(path.certificates):
            return path
    return find_path(certificate, trust, pool, moment)


async def _first_valid(certificate: Certificate, within: ValidationContext) -> ValidationPath | None:
    failure: Exception | None = None
    paths = within.path_builder.async_build_paths_lazy(certificate.asn1)
    try:
        for _ in range(_PATHS_TRIED):
            path = await anext(paths)
            try:
                await async_validate_path(within, path)
            except errors.ValidationError as error:
                failure = failure or error
            else:
                return path
    except (StopAsyncIteration, errors.PathBuildingError):
        pass
    finally:
        await paths.cancel()
    if failure:
        raise failure
    return None


def _plain(error: Exception) -> str:
    return str(error).removeprefix("The path could not be validated because ").rstrip(".") or "its chain is malformed"


def chains_to(
    certificate: Certificate, pool: Iterable[Certificate], moment: datetime, issuers: tuple[Certificate, ...]
) -> bool:
    """Whether the certificate was issued under one of `issuers`. That it has expired is for another rule to say."""
    try:
        find_path(certificate, issuers, pool, min(max(moment, certificate.not_before), certificate.not_after))
    except NoPath:
        return False
    return True
