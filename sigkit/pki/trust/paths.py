"""Finds certificate paths by their signatures, and has pyhanko-certvalidator validate them. Revocation is apart."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache

from sigkit.pki.envelopes.checking import Unsupported, is_signed_by
from sigkit.pki.trust.validation import fault_in
from sigkit.rules.certificate import Certificate, Name, distinguished_name, name_key
from sigkit.rules.words import quoted

Chain = tuple[Certificate, ...]  # each is issued by the next

_MOST_CHAINS, _MOST_STEPS, _LONGEST_CHAIN = 32, 2000, 32


class NoPath(Exception):
    """A clause that says why there is no valid path. `lapsed` is set if only the time stands in the way.

    `ends` has the certificates whose issuers are neither trusted nor at hand.
    """

    def __init__(self, clause: str, *, lapsed: bool = False, ends: Chain = ()) -> None:
        super().__init__(clause)
        self.lapsed, self.ends = lapsed, ends


@dataclass(frozen=True)
class Path:
    certificates: Chain  # from the end entity up to the first anchor
    above: Chain = ()  # on to a higher anchor
    beyond: Chain = field(default=(), compare=False)  # on from there, by signatures alone and trusted for nothing

    @property
    def below_anchor(self) -> Chain:
        return self.certificates[:-1]

    @property
    def validated(self) -> Chain:
        return (*self.certificates, *self.above)

    @property
    def lineage(self) -> Chain:
        return (*self.validated, *self.beyond)


class Index:
    """Certificates by their subject. `more` finds others by that."""

    def __init__(
        self, certificates: Iterable[Certificate], more: Callable[[Name], list[Certificate]] | None = None
    ) -> None:
        self._named: dict[object, list[Certificate]] = {}
        self._more = cache(more) if more else None
        for certificate in dict.fromkeys(certificates):
            self._named.setdefault(name_key(certificate.subject), []).append(certificate)

    def __contains__(self, certificate: Certificate) -> bool:
        return certificate in self.named(certificate.subject)

    def named(self, subject: Name) -> list[Certificate]:
        return self._named.get(name_key(subject), []) + (self._more(subject) if self._more else [])


def find_paths(certificate: Certificate, anchors: Index, pool: Index, moment: datetime) -> list[Path]:
    """Each valid path, shortest first. One that can go on from its anchor to another does so. Raises `NoPath`."""
    named = _named_above(certificate, anchors, pool)
    chains = [*_chains(certificate, anchors, _genuine_issuers(named, anchors))]
    faults = {chain: _fault(chain, moment) for chain in chains}
    valid = [chain for chain in chains if faults[chain] is None]
    if not valid:
        known = sorted(filter(None, faults.values()), key=lambda fault: not fault.lapsed)
        raise known[0] if known else _why_none(certificate, named, anchors)
    paths = []
    for chain in valid:
        if not any(other != chain and other[: len(chain)] == chain for other in valid):
            length = next(index for index, member in enumerate(chain, 1) if member in anchors)
            paths.append(Path(chain[:length], chain[length:], _beyond(chain, pool)))
    return paths


def chains_to(
    certificate: Certificate, pool: Iterable[Certificate], moment: datetime, issuers: tuple[Certificate, ...]
) -> bool:
    """Whether the certificate was issued under one of `issuers`. That it has expired is for another rule to say."""
    moment = min(max(moment, certificate.not_before), certificate.not_after)
    try:
        find_paths(certificate, Index(issuers), Index(pool), moment)
    except NoPath:
        return False
    return True


@lru_cache(maxsize=4096)
def is_issued_by(certificate: Certificate, issuer: Certificate) -> bool:
    try:
        return name_key(certificate.issuer) == name_key(issuer.subject) and _is_signed(certificate, issuer)
    except Unsupported:
        return False  # `_why_none` names the algorithm


def _is_signed(certificate: Certificate, issuer: Certificate) -> bool:
    own = certificate.asn1
    try:
        algorithm, signed, value = own["signature_algorithm"], own["tbs_certificate"].dump(), own.signature
    except (ValueError, TypeError):
        return False
    return is_signed_by(issuer.asn1.public_key, algorithm, signed, value)


def _can_issue(certificate: Certificate) -> bool:
    """Old roots have no extensions at all."""
    own = certificate.asn1
    try:
        is_ca = own.ca or (certificate.self_issued and own.basic_constraints_value is None)
    except (ValueError, TypeError):
        return False
    return bool(is_ca) and (certificate.key_usage is None or "keyCertSign" in certificate.key_usage)


def _named_above(certificate: Certificate, anchors: Index, pool: Index) -> list[Certificate]:
    """The certificate, and all that could stand above it, going by names alone."""
    found, asked = [certificate], set()
    for member in found:
        if (name := name_key(member.issuer)) not in asked:
            asked.add(name)
            found += (*anchors.named(member.issuer), *pool.named(member.issuer))
    return list(dict.fromkeys(found))


def _genuine_issuers(named: list[Certificate], anchors: Index) -> dict[Certificate, list[Certificate]]:
    """Works down from the anchors, so that no amount of made-up certificates can crowd out a true one."""
    by_issuer: dict[object, list[Certificate]] = {}
    for member in named:
        by_issuer.setdefault(name_key(member.issuer), []).append(member)
    reached = [member for member in named if member in anchors]
    issuers: dict[Certificate, list[Certificate]] = {member: [] for member in reached}
    for issuer in reached:
        for member in by_issuer.get(name_key(issuer.subject), ()) if _can_issue(issuer) else ():
            if member != issuer and is_issued_by(member, issuer):
                reached += [] if member in issuers else [member]
                issuers.setdefault(member, []).append(issuer)
    return issuers


def _chains(certificate: Certificate, anchors: Index, issuers: dict[Certificate, list[Certificate]]) -> Iterator[Chain]:
    pending: deque[Chain] = deque([(certificate,)])
    found = 0
    for _ in range(_MOST_STEPS):
        if not pending or found == _MOST_CHAINS:
            return
        if (chain := pending.popleft())[-1] in anchors:
            found += 1
            yield chain
        pending += [(*chain, issuer) for issuer in issuers.get(chain[-1], ()) if _is_new_in(chain, issuer)]


def _is_new_in(chain: Chain, issuer: Certificate) -> bool:
    """RFC 4158 5.2: a name and key stand once in a path. A CA that signs documents may be its own reissued anchor."""
    key, name = issuer.key_id, name_key(issuer.subject)
    twins = [member for member in chain if name_key(member.subject) == name and member.key_id == key]
    return len(chain) < _LONGEST_CHAIN and (not twins or (len(chain) == 1 and issuer not in chain))


def _fault(chain: Chain, moment: datetime) -> NoPath | None:
    """An anchor that was reissued since still stands for its key."""
    lapses = [member.lapse_at(moment) for member in chain[:-1] or chain]
    lapses.append(chain[-1].lapse_at(max(moment, chain[-1].not_before)))
    if fault := fault_in(chain):
        return NoPath(fault)
    return next((NoPath(lapse, lapsed=True) for lapse in lapses if lapse), None)


def _beyond(chain: Chain, pool: Index) -> Chain:
    found = chain
    while not found[-1].self_issued:
        issuers = [other for other in pool.named(found[-1].issuer) if _is_keyed_above(found, other)]
        if not issuers:
            break
        found = (*found, max(issuers, key=lambda issuer: issuer.self_issued))
    return found[len(chain) :]


def _is_keyed_above(chain: Chain, other: Certificate) -> bool:
    """With a huge exponent, anyone can make an RSA key that fits somebody else's signature."""
    if not _can_issue(other) or not is_issued_by(chain[-1], other) or not _is_new_in(chain, other):
        return False
    return other.key_type != "rsa" or other.asn1.public_key["public_key"].parsed[1].native < 1 << 64


def _why_none(certificate: Certificate, named: list[Certificate], anchors: Index) -> NoPath:
    reached = {*_genuine_issuers(named, anchors)}
    loose = [member for member in named[:_LONGEST_CHAIN] if member not in reached and not member.self_issued]
    ends = tuple(member for member in loose if not any(is_issued_by(member, other) for other in named[:_LONGEST_CHAIN]))
    for member in (member for member in named if member not in reached):
        for issuer in (issuer for issuer in named if issuer in reached):
            if name_key(issuer.subject) != name_key(member.issuer):
                continue
            if not _can_issue(issuer):
                return NoPath(f"{quoted(issuer.name)} may not issue certificates")
            try:
                _is_signed(member, issuer)
            except Unsupported as error:
                return NoPath(f"the certificate of {quoted(member.name)} cannot be checked, as {error}")
            return NoPath(
                f"the certificate of {quoted(member.name)} does not bear its trusted issuer's signature", ends=ends
            )
    top = named[-1] if named else certificate
    return NoPath(
        f"its chain leads to {distinguished_name(top.issuer)}, which is not among the trusted certificates", ends=ends
    )
