"""Paths and revocation for the signatures of one file, each worked out once."""

from collections.abc import Sequence
from datetime import datetime

from sigkit.pki.http import Network
from sigkit.pki.trust.paths import NoPath, Path, find_path
from sigkit.pki.trust.revocation import Status, fetch_statuses, statuses
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence


class Trust:
    """`pool` has the certificates in the file. With a network, servers are asked about revocation too."""

    def __init__(
        self,
        anchors: Sequence[Certificate],
        pool: Sequence[Certificate],
        network: Network | None,
        now: datetime,
        *,
        allow_weak: bool,
    ) -> None:
        self.anchors, self.pool, self.network, self.now, self.allow_weak = anchors, pool, network, now, allow_weak
        self._paths: dict[tuple[Certificate, datetime], Path | NoPath] = {}
        self._statuses: dict[tuple[Path, Evidence, datetime], list[Status]] = {}

    def path(self, certificate: Certificate, moment: datetime, extra: Sequence[Certificate] = ()) -> Path:
        """Raises `NoPath`."""
        if (certificate, moment) not in self._paths:
            try:
                self._paths[certificate, moment] = find_path(certificate, self.anchors, (*extra, *self.pool), moment)
            except NoPath as error:
                self._paths[certificate, moment] = error
        if isinstance(found := self._paths[certificate, moment], NoPath):
            raise found
        return found

    def known(self, path: Path, evidence: Evidence, moment: datetime) -> list[Status]:
        if (key := (path, evidence, moment)) not in self._statuses:
            self._statuses[key] = statuses(*key)
        return self._statuses[key]

    def asked(self, path: Path) -> list[Status] | None:
        return fetch_statuses(path, self.network) if self.network else None

    def covers(self, path: Path, evidence: Evidence, moment: datetime) -> bool:
        return not any(status.unknown for status in self.known(path, evidence, moment))
