"""Paths and revocation together: where a certificate stands at a given moment."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial, reduce
from operator import or_
from typing import Literal

from sigkit.pki.http import Network
from sigkit.pki.trust.anchors import Anchors
from sigkit.pki.trust.answers import Revocation
from sigkit.pki.trust.fetching import fetch_issuers, fetch_status
from sigkit.pki.trust.paths import Chain, Index, NoPath, Path, find_paths
from sigkit.pki.trust.revocation import Judge, Status, Voices
from sigkit.rules.certificate import Certificate, Purpose, possible_issuers
from sigkit.rules.evidence import Evidence

_MOST_ISSUERS_FETCHED = 6


@dataclass(frozen=True)
class Standing:
    """One path, with a status for each member of its lineage but the last."""

    path: Path
    statuses: tuple[Status, ...]
    elsewhere: tuple[tuple[Certificate, Revocation], ...] = ()  # the revocations on other paths

    @property
    def unknown(self) -> list[Status]:
        """An anchor needs no status of its own."""
        return [status for status in self.statuses[: len(self.path.below_anchor)] if status.unknown]

    @property
    def revoked(self) -> list[tuple[Certificate, Revocation]]:
        """Earliest first. An anchor counts if a higher anchor revoked it, and a stolen key counts on every path."""
        counted = self.statuses[: len(self.path.below_anchor) + len(self.path.above)]
        found = [(status.certificate, status.revocation) for status in counted if status.revocation]
        keys = {member.key_id for member in self.path.certificates}
        found += (pair for pair in self.elsewhere if pair[1].is_compromise and pair[0].key_id in keys)
        return sorted(found, key=lambda pair: pair[1].time)

    @property
    def fetched(self) -> Evidence:
        own = Evidence(tuple(member.der for member in self.path.lineage))
        return reduce(or_, (status.evidence for status in self.statuses), own)

    def rank(self, moment: datetime) -> int:
        """A path of unknown status makes up for a retired certificate, but not for a stolen key."""
        if harm := [revocation for _, revocation in self.revoked if revocation.time <= moment]:
            return 4 if all(revocation.is_harmless for revocation in harm) else 2
        return 3 if self.unknown else 1 if self.revoked else 0


@dataclass(frozen=True, eq=False)
class Trust:
    """Works each thing out once. `pool` has untrusted certificates. With a network, servers are asked too."""

    anchors: Anchors
    pool: Sequence[Certificate] = ()
    network: Network | None = None
    past_anchor: int = 0  # how many more to ask about, for a later verifier who trusts only the root
    allow_weak: bool = False
    require_revocation: bool = False
    at: datetime | Literal["claimed"] | None = None  # the time to assume
    outside: frozenset[Certificate] = frozenset()  # those of the pool that the file lacks
    now: datetime = field(default_factory=partial(datetime.now, UTC))
    _paths: dict[tuple[Certificate, datetime, Purpose], list[Path] | NoPath] = field(default_factory=dict, init=False)
    _judges: dict[Evidence, Judge] = field(default_factory=dict, init=False)
    _fetched: dict[Chain, Status] = field(default_factory=dict, init=False)
    _issuers: list[Certificate] = field(default_factory=list, init=False)  # that were fetched

    def with_file(self, certificates: Collection[Certificate]) -> "Trust":
        pool = tuple(dict.fromkeys((*self.pool, *certificates)))
        return replace(self, pool=pool, outside=frozenset(self.pool).difference(certificates))

    @cached_property
    def _at_hand(self) -> tuple[Certificate, ...]:
        return (*self.pool, *self.anchors.above(self.pool, self.now))

    @property
    def candidates(self) -> tuple[Certificate, ...]:
        """All that might issue a certificate or sign an answer."""
        return (*self._at_hand, *self._issuers)

    def paths(self, certificate: Certificate, moment: datetime, purpose: Purpose) -> list[Path]:
        """Raises `NoPath`."""
        if (key := (certificate, moment, purpose)) not in self._paths:
            self._paths[key] = self._search(*key)
        if isinstance(found := self._paths[key], NoPath):
            raise found
        return found

    def _search(self, certificate: Certificate, moment: datetime, purpose: Purpose) -> list[Path] | NoPath:
        anchors, asked = Index((), lambda name: self.anchors.named(name, purpose, moment)), set[Certificate]()
        failures: list[str] = []
        while True:
            try:
                return find_paths(certificate, anchors, Index((*self.pool, *self._issuers)), moment)
            except NoPath as error:
                end = next((end for end in error.ends if end not in asked), None)
                if end is None or not (self.network and self.anchors) or len(asked) == _MOST_ISSUERS_FETCHED:
                    return self._explained(error, failures, certificate, moment, purpose)
            asked.add(end)
            found, more = fetch_issuers(end, self.network)
            self._issuers.extend(one for one in found if one not in self.pool)
            self._judges.clear()
            failures += more

    def _explained(
        self, error: NoPath, failures: list[str], own: Certificate, moment: datetime, purpose: Purpose
    ) -> NoPath:
        lists, chain = self.anchors.lists, (own, *possible_issuers(own, self.pool))
        names = dict.fromkeys(name for member in chain for name in (member.subject, member.issuer))
        of_lists = filter(None, (lists.why_not(name, purpose, moment) for name in names)) if lists else ()
        return NoPath("; ".join([str(error), *of_lists, *failures[:2]]), lapsed=error.lapsed, ends=error.ends)

    def standing(
        self, certificate: Certificate, evidence: Evidence, moment: datetime, purpose: Purpose = "signing"
    ) -> Standing:
        """On the best path: one good one is enough. Raises `NoPath`."""
        each = [
            self._standing(path, evidence, moment, self.network) for path in self.paths(certificate, moment, purpose)
        ]
        revoked = tuple(dict.fromkeys(pair for standing in each for pair in standing.revoked))
        found = [replace(standing, elsewhere=revoked) for standing in each]
        return min(found, key=lambda standing: standing.rank(moment))

    def covers(
        self, certificate: Certificate, evidence: Evidence, moment: datetime, purpose: Purpose = "signing"
    ) -> bool:
        """Whether the file alone has a whole path, and the evidence gives its status."""
        own = (
            path
            for path in self.paths(certificate, moment, purpose)
            if self.outside.union(self._issuers).isdisjoint(path.below_anchor)
        )
        return any(not self._standing(path, evidence, moment, None).unknown for path in own)

    def _standing(self, path: Path, evidence: Evidence, moment: datetime, network: Network | None) -> Standing:
        lineage, statuses = path.lineage, []
        to_ask = len(path.below_anchor) + len(path.above) + self.past_anchor
        for start in range(len(lineage) - 1):
            chain = lineage[start:]
            if network is None or start >= to_ask:
                statuses.append(self._judge(evidence).status(chain, moment))
                continue
            if chain not in self._fetched:
                self._fetched[chain] = fetch_status(chain, self._voices, network)
            asked = self._fetched[chain]
            status = self._judge(evidence | asked.evidence).status(chain, moment)
            ignored = tuple(dict.fromkeys((*status.ignored, *asked.ignored)))
            unknown = status.unknown and (asked.unknown or status.unknown)
            statuses.append(replace(status, unknown=unknown, ignored=ignored, evidence=asked.evidence))
        return Standing(path, tuple(statuses))

    @property
    def _voices(self) -> Voices:
        return Voices(self.candidates, self.anchors.lists.may_answer if self.anchors.lists else None)

    def _judge(self, evidence: Evidence) -> Judge:
        if evidence not in self._judges:
            self._judges[evidence] = Judge(evidence, self._voices, datetime.now(UTC))
        return self._judges[evidence]
