"""The constraints of RFC 5280 6.1 on one chain, as pyhanko-certvalidator checks them."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from cryptography.exceptions import InvalidSignature
from pyhanko_certvalidator import ValidationContext, errors
from pyhanko_certvalidator.authority import CertTrustAnchor, TrustedServiceType, derive_quals_from_cert
from pyhanko_certvalidator.path import ValidationPath
from pyhanko_certvalidator.policy_decl import (
    NO_REVOCATION,
    AcceptAllAlgorithms,
    CertRevTrustPolicy,
    PKIXValidationParams,
)
from pyhanko_certvalidator.sig_validate import SignatureValidator
from pyhanko_certvalidator.validate import async_validate_path

from sigkit.pki import pyhanko_calls
from sigkit.pki.envelopes.checking import is_signed_by
from sigkit.rules.certificate import Certificate


def broken_constraint(chain: tuple[Certificate, ...], tolerance: timedelta) -> str | None:
    try:
        anchor = _anchor(chain[-1])
        within = ValidationContext(
            trust_roots=[anchor],
            time_tolerance=tolerance,
            revinfo_policy=CertRevTrustPolicy(NO_REVOCATION),
            algorithm_usage_policy=AcceptAllAlgorithms(),
            signature_validator=_Signatures(),
        )
        path = ValidationPath(anchor, [member.asn1 for member in chain[-2:0:-1]], chain[0].asn1)
        pyhanko_calls.run(async_validate_path(within, path))
    except (errors.PathError, errors.ValidationError) as error:
        return str(error).removeprefix("The path could not be validated because ").rstrip(".")
    except (ValueError, TypeError, KeyError, AssertionError, NotImplementedError, OverflowError):
        return "a certificate of its chain is malformed, or has a constraint that sigkit cannot check"
    return None


class _Signatures(SignatureValidator):
    def validate_signature(
        self, signature: bytes, signed_data: bytes, public_key_info: Any, signature_algorithm: Any, context: Any = None
    ) -> None:
        if not is_signed_by(public_key_info, signature_algorithm, signed_data, signature):
            raise InvalidSignature


def _anchor(certificate: Certificate) -> CertTrustAnchor:
    """An anchor's path length and name constraints bind. Its policies do not."""
    limits = derive_quals_from_cert(certificate.asn1)
    # The library needs max_aa_path_length wherever there is a path length.
    limits = replace(
        limits,
        max_aa_path_length=limits.max_path_length,
        trusted_service_type=TrustedServiceType.UNSPECIFIED,
        valid_from=None,
        valid_until=None,
    )
    if derived := limits.standard_parameters:
        names = PKIXValidationParams(
            initial_permitted_subtrees=derived.initial_permitted_subtrees,
            initial_excluded_subtrees=derived.initial_excluded_subtrees,
        )
        limits = replace(limits, standard_parameters=names)
    return CertTrustAnchor(certificate.asn1, limits)
