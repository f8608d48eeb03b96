"""Paths and revocation together: where a certificate stands at a given moment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial, reduce
from operator import or_

from sigkit.pki.http import Network
from sigkit.pki.trust.answers import Revocation
from sigkit.pki.trust.fetching import fetch_status
from sigkit.pki.trust.paths import Chain, Index, NoPath, Path, find_paths
from sigkit.pki.trust.revocation import Judge, Status
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence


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

    anchors: Sequence[Certificate]
    pool: Sequence[Certificate] = ()
    network: Network | None = None
    past_anchor: int = 0  # how many more to ask about, for a later verifier who trusts only the root
    allow_weak: bool = False
    now: datetime = field(default_factory=partial(datetime.now, UTC))
    _paths: dict[tuple[Certificate, datetime], list[Path] | NoPath] = field(default_factory=dict, init=False)
    _judges: dict[Evidence, Judge] = field(default_factory=dict, init=False)
    _fetched: dict[Chain, Status] = field(default_factory=dict, init=False)

    def with_pool(self, more: Iterable[Certificate]) -> "Trust":
        return replace(self, pool=tuple(dict.fromkeys((*self.pool, *more))))

    @cached_property
    def _indexes(self) -> tuple[Index, Index]:
        return Index(self.anchors), Index(self.pool)

    def paths(self, certificate: Certificate, moment: datetime) -> list[Path]:
        """Raises `NoPath`."""
        if (certificate, moment) not in self._paths:
            try:
                self._paths[certificate, moment] = find_paths(certificate, *self._indexes, moment)
            except NoPath as error:
                self._paths[certificate, moment] = error
        if isinstance(found := self._paths[certificate, moment], NoPath):
            raise found
        return found

    def standing(self, certificate: Certificate, evidence: Evidence, moment: datetime) -> Standing:
        """On the best path: one good one is enough. Raises `NoPath`."""
        each = [self._standing(path, evidence, moment, self.network) for path in self.paths(certificate, moment)]
        revoked = tuple(dict.fromkeys(pair for standing in each for pair in standing.revoked))
        found = [replace(standing, elsewhere=revoked) for standing in each]
        return min(found, key=lambda standing: standing.rank(moment))

    def covers(self, certificate: Certificate, evidence: Evidence, moment: datetime) -> bool:
        """Whether the evidence alone gives the status of a whole path."""
        return any(not self._standing(path, evidence, moment, None).unknown for path in self.paths(certificate, moment))

    def _standing(self, path: Path, evidence: Evidence, moment: datetime, network: Network | None) -> Standing:
        lineage, statuses = path.lineage, []
        to_ask = len(path.below_anchor) + len(path.above) + self.past_anchor
        for start in range(len(lineage) - 1):
            chain = lineage[start:]
            if network is None or start >= to_ask:
                statuses.append(self._judge(evidence).status(chain, moment))
                continue
            if chain not in self._fetched:
                self._fetched[chain] = fetch_status(chain, self._candidates, network)
            asked = self._fetched[chain]
            status = self._judge(evidence | asked.evidence).status(chain, moment)
            ignored = tuple(dict.fromkeys((*status.ignored, *asked.ignored)))
            unknown = status.unknown and (asked.unknown or status.unknown)
            statuses.append(replace(status, unknown=unknown, ignored=ignored, evidence=asked.evidence))
        return Standing(path, tuple(statuses))

    @cached_property
    def _candidates(self) -> tuple[Certificate, ...]:
        return (*self.pool, *self.anchors)

    def _judge(self, evidence: Evidence) -> Judge:
        if evidence not in self._judges:
            self._judges[evidence] = Judge(evidence, self._candidates, datetime.now(UTC))
        return self._judges[evidence]
