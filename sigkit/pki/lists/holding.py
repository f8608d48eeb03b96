"""The lists that a command holds, and what they say. With a warm cache no XML library is imported."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from sigkit.basics.inputs import FilePath, read_bytes, reason_of
from sigkit.errors import InputError
from sigkit.pki.lists import cache
from sigkit.pki.lists.model import EU, Gap, Held, Period, Service, TrustedList, name_digest, title_of
from sigkit.pki.lists.qualifying import standing_under
from sigkit.rules.certificate import Certificate, Name, Purpose, parse_certificate
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted, sentence, when

LARGEST_LIST = 32 << 20
_WANTED = {"signing": "an issuer of qualified certificates", "timestamping": "a qualified timestamp service"}


@dataclass(frozen=True)
class Qualification:
    """All is None if no listed service stands behind the chain. `kind` is "signature" or "seal"."""

    qualified: bool | None = None
    kind: str | None = None
    on_device: bool | None = None
    provider: str | None = None
    country: str | None = None


@dataclass(frozen=True)
class Lists:
    lists: tuple[TrustedList, ...] = field(default=(), repr=False)
    gaps: tuple[Gap, ...] = ()
    by_subject: Mapping[bytes, Sequence[tuple[Service, bytes]]] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, sources: Sequence[Held]) -> "Lists":
        """Where several hold a country's list, the newest counts."""
        every = sorted((one for held in sources for one in held.lists), key=lambda one: (one.sequence, one.issued))
        newest = {one.country: one for one in every}
        gaps = {gap.country: gap for held in sources for gap in held.gaps if gap.country not in newest}
        by_subject: dict[bytes, list[tuple[Service, bytes]]] = {}
        for service in (service for one in newest.values() for service in one.services):
            for digest, der in service.certificates:
                by_subject.setdefault(digest, []).append((service, der))
        lists = sorted(newest.values(), key=lambda one: (one.country != EU, one.country))
        return cls(tuple(lists), tuple(gaps.values()), by_subject)

    def anchors_named(self, subject: Name, purpose: Purpose, moment: datetime) -> list[Certificate]:
        """The certificates of this subject whose services count for the purpose at that moment."""
        counting = (der for service, der in self._named(subject) if _is_anchor(service, purpose, moment))
        return [certificate for der in dict.fromkeys(counting) if (certificate := parse_certificate(der))]

    def may_answer(self, responder: Certificate, issuer: Certificate, moment: datetime) -> bool:
        """Whether the responder is a listed OCSP or CRL service of the issuer's provider."""
        providers = {(service.country, service.provider) for service in self._services_of([issuer])}
        return any(
            (service.country, service.provider) in providers and _periods([service], "answering", moment)
            for service in self._services_of([responder])
        )

    def why_not(self, subject: Name, purpose: Purpose, moment: datetime) -> str | None:
        """A clause, if a service of this name is listed and does not count."""
        idle = [entry for entry in self._named(subject) if not _is_anchor(entry[0], purpose, moment)]
        if not idle:
            return None
        service, der = max(idle, key=lambda entry: entry[0].periods[0].is_for(purpose))
        certificate = parse_certificate(der)
        name = quoted(certificate.name if certificate else service.provider)
        return f"{title_of(service.country)} names {name}, but {_obstacle(service, purpose, moment)}"

    def qualification(
        self, chain: Sequence[Certificate], moment: datetime, purpose: Purpose = "signing"
    ) -> Qualification:
        """`chain` is a checked path from the signer up. A certificate must be qualified when issued and when used."""
        each = (
            [one for one in self._services_of([member]) if any(period.is_for(purpose) for period in one.periods)]
            for member in chain
        )
        # The nearest that was listed by then decides, so that a listed root does not make up for a withdrawn CA.
        services = next((found for found in each if any(service.at(moment) for service in found)), [])
        if not services:
            return Qualification()
        behind = next((service for service in services if _periods([service], purpose, moment)), services[0])
        if purpose == "timestamping":
            qualified = any(period.type == "TSA/QTST" for period in _periods(services, purpose, moment))
            return Qualification(qualified, None, None, behind.provider, behind.country)
        issued, used = (
            standing_under(_periods(services, purpose, time), chain[0], time) for time in (chain[0].not_before, moment)
        )
        if issued.qualified and used.qualified and issued.kind == used.kind != "website":
            return Qualification(True, used.kind, used.on_device, behind.provider, behind.country)
        return Qualification(False, None, None, behind.provider, behind.country)

    def findings(self, countries: Iterable[str] | None = None) -> list[Finding]:
        """Lists that failed, and those of the countries, or of any, that are overdue or missing."""
        now, wanted = datetime.now(UTC), None if countries is None else {EU, *countries}
        overdue = [one for one in self.lists if one.is_overdue(now) and (wanted is None or one.country in wanted)]
        clauses = [_overdue(overdue)] if overdue else []
        clauses += [
            f"{title_of(gap.country)} is left out: {gap.reason}"
            for gap in self.gaps
            if gap.failed or wanted is None or gap.country in wanted
        ]
        return [Finding("trust.list", "warning", sentence(clause)) for clause in clauses]

    def _named(self, subject: Name) -> Sequence[tuple[Service, bytes]]:
        return self.by_subject.get(name_digest(subject), ())

    def _services_of(self, certificates: Sequence[Certificate]) -> Iterator[Service]:
        """TS 119 612 5.5.3: a service is a name and a key, whichever certificate carries them."""
        for certificate in certificates:
            for service, der in self._named(certificate.subject):
                if (listed := parse_certificate(der)) and listed.key_id == certificate.key_id:
                    yield service


def load_lists(given: Iterable[FilePath]) -> Lists:
    """Each is "eu", for what `sigkit trust update` fetched, or a folder."""
    return Lists.of([load_held(source) for source in given])


def load_held(source: FilePath) -> Held:
    held = _fetched() if source == cache.FETCHED else _from_folder(os.fspath(source))
    if all(one.country == EU for one in held.lists):
        gap = max(held.gaps, key=lambda gap: gap.failed, default=None)
        cause = f" {sentence(f'{title_of(gap.country)} is left out: {gap.reason}')}" if gap else ""
        raise InputError(f"{os.fspath(source)} holds no national trusted list that can be used.{cause}")
    return held


def _fetched() -> Held:
    if held := cache.recall(cache.FETCHED):
        return held
    raise InputError("No EU trusted lists are held. Run `sigkit trust update` to fetch them.")


def _from_folder(folder: str) -> Held:
    files = _lists_in(folder)
    digests = sorted(hashlib.sha256(data).digest() for data in files.values())
    name = f"folder-{hashlib.sha256(b''.join(digests)).hexdigest()}"
    if held := cache.recall(name):
        return held
    require_libraries()
    from sigkit.pki.lists.checking import check_folder

    held = check_folder(folder, files)
    cache.keep_folder(name, held)
    return held


def require_libraries() -> None:
    from sigkit.basics.extras import require
    from sigkit.pki import pyhanko_calls  # noqa: F401 (it quiets the import of pyHanko)

    for module in ("xsdata", "signxml"):
        require("eu", module, "Reading trusted lists")


def _lists_in(folder: str) -> dict[str, bytes]:
    try:
        paths = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in (".xml", ".xtsl"))
    except (OSError, ValueError) as error:
        advice = 'Give "eu", or a folder of trusted lists.'
        raise InputError(f"Cannot read the folder {folder}: {reason_of(error)}. {advice}") from None
    if not paths:
        raise InputError(f"{folder} holds no trusted lists. Their names must end in .xml or .xtsl.")
    return {path.name: read_bytes(path, "trusted list", LARGEST_LIST) for path in paths if path.is_file()}


def _periods(services: Iterable[Service], purpose: str, moment: datetime) -> list[Period]:
    return [period for service in services if (period := service.at(moment)) and period.counts_for(purpose)]


def _is_anchor(service: Service, purpose: Purpose, moment: datetime) -> bool:
    return any(period.kinds != ("website",) for period in _periods([service], purpose, moment))


def _obstacle(service: Service, purpose: Purpose, moment: datetime) -> str:
    period = service.at(moment)
    if not (period or service.periods[-1]).is_for(purpose):
        return f"not as {_WANTED[purpose]}"
    if period is None:
        return f"only from {when(service.periods[-1].start)}"
    if not period.understood:
        return "with a condition that sigkit does not understand"
    if period.counts_for(purpose):
        return "only for websites"
    if period.status in ("recognisedatnationallevel", "setbynationallaw"):
        return f"not as {_WANTED[purpose]}"
    return f"its approval was withdrawn on {when(period.start)}"


def _overdue(lists: Sequence[TrustedList]) -> str:
    due = when(min(one.next_update for one in lists if one.next_update))
    titles = [title_of(EU)] if lists[0].country == EU else []
    if countries := [one.country for one in lists if one.country != EU]:
        titles.append(f"the trusted list{'s' * (len(countries) > 1)} of {', '.join(countries)}")
    state = f"is overdue since {due}" if len(lists) == 1 else f"are overdue, the first since {due}"
    return f"{' and '.join(titles)} {state}. Run `sigkit trust update`, or renew the folder of lists"
