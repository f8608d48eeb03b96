"""Whether a chain holds under RFC 5280 6.1. Most have no constraint to work out, and are spared a slow import."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise

from asn1crypto import x509

import sigkit.pki.pyhanko_calls  # noqa: F401  (lets asn1crypto compare any name)
from sigkit.pki.envelopes.checking import Unsupported, is_signed_by
from sigkit.pki.envelopes.der import MALFORMED
from sigkit.rules.certificate import Certificate

_ANY_TIME = timedelta(days=36500)
_CONSTRAINING = frozenset({"name_constraints", "policy_mappings", "policy_constraints", "inhibit_any_policy"})
_MAY_BE_CRITICAL = frozenset(
    {"basic_constraints", "key_usage", "extended_key_usage", "certificate_policies", "subject_alt_name"}
)
_PLAIN_KEYS = ("rsa", "ec", "ed25519", "ed448")  # a DSA key may inherit its parameters
_LONGEST_CHAIN, _MOST_POLICIES = 6, 16  # well within the library's bound on the graph of policies


@lru_cache(maxsize=1024)
def fault_in(chain: tuple[Certificate, ...]) -> str | None:
    """A clause, unless the chain holds up to its last member. Time, revocation and strength are not judged here."""
    if len(chain) == 1 or plainly_holds(chain):
        return None
    from sigkit.pki.trust.constraints import broken_constraint

    return broken_constraint(chain, _ANY_TIME)


def plainly_holds(chain: tuple[Certificate, ...]) -> bool:
    """True only where the full check would find nothing. False decides nothing."""
    try:
        return (
            len(chain) <= _LONGEST_CHAIN
            and all(map(_is_plain, chain))
            and all(_may_issue(member) for member in chain[1:-1])
            and all(_allows_below(member, count) for count, member in enumerate(chain[1:]))
            and all(_is_linked(member, issuer) for member, issuer in pairwise(chain))
        )
    except (Unsupported, *MALFORMED):
        return False


@lru_cache(maxsize=512)
def _is_plain(certificate: Certificate) -> bool:
    """It is parsed to the last byte, on a copy, so that anything malformed raises."""
    body, now = x509.Certificate.load(certificate.der).native["tbs_certificate"], datetime.now(UTC)
    extensions = body["extensions"] or ()
    return (
        certificate.key_type in _PLAIN_KEYS
        and len(certificate.policies) <= _MOST_POLICIES
        and body["validity"]["not_before"] <= now + _ANY_TIME
        and body["validity"]["not_after"] >= now - _ANY_TIME
        and _CONSTRAINING.isdisjoint(one["extn_id"] for one in extensions)
        and _MAY_BE_CRITICAL.issuperset(one["extn_id"] for one in extensions if one["critical"])
        and isinstance(certificate.asn1.subject.hashable, str)
    )


def _may_issue(certificate: Certificate) -> bool:
    """6.1.4 (k) and (n)"""
    return bool(certificate.asn1.ca) and (certificate.key_usage is None or "keyCertSign" in certificate.key_usage)


def _allows_below(certificate: Certificate, authorities: int) -> bool:
    """6.1.4 (l) and (m)"""
    return (limit := certificate.asn1.max_path_length) is None or limit >= authorities


@lru_cache(maxsize=512)
def _is_linked(certificate: Certificate, issuer: Certificate) -> bool:
    """6.1.3 (a)"""
    own, above = certificate.asn1, issuer.asn1
    return own.issuer == above.subject and is_signed_by(
        above.public_key, own["signature_algorithm"], own["tbs_certificate"].dump(), own.signature
    )
