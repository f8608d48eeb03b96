"""Judges all the answers on a certificate together. Each is used, or set aside for a stated reason."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any, NamedTuple

from sigkit.pki.envelopes.der import MALFORMED
from sigkit.pki.trust import ocsp
from sigkit.pki.trust.answers import (
    ALL_REASONS,
    CLOCK_TOLERANCE,
    HOLD,
    Answer,
    Revocation,
    SetAside,
    bears_signature,
    name_id,
)
from sigkit.pki.trust.crls import REMOVED, RevocationList, points_of, read_crl
from sigkit.pki.trust.paths import Chain, Index, NoPath, Path, find_paths, is_issued_by
from sigkit.pki.trust.validation import fault_in
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.words import listed, quoted, when

_NO_CHECK = "1.3.6.1.5.5.7.48.1.5"
_SHORT_TERM = frozenset({"2.5.29.56", "0.4.0.194121.2.1"})  # RFC 9608; ETSI EN 319 412-1 5.2
_MOST_DELEGATIONS = 4
NO_DATA = "there is no data"


@dataclass(frozen=True)
class Status:
    """Good, unless there is a `revocation`, or a reason why it is `unknown`."""

    certificate: Certificate
    revocation: Revocation | None = None
    unknown: str | None = None
    ignored: tuple[str, ...] = ()  # answers that say "revoked" and were set aside, with the reasons
    good_until: datetime | None = None
    vouchers: tuple[Chain, ...] = ()  # responders and CRL issuers whose own status matters
    evidence: Evidence = field(default_factory=Evidence)  # what was fetched to find out


class Voices(NamedTuple):
    """Who may have signed an answer, beside the issuer."""

    pool: Sequence[Certificate]
    is_listed: Callable[[Certificate, Certificate, datetime], bool] | None = None  # to answer for an issuer, then


class _Heard(NamedTuple):
    """An answer that bears on the certificate. `believe` raises `SetAside` if it does not hold up."""

    source: str
    says_revoked: bool
    believe: Callable[[], Answer | None]


class _Question(NamedTuple):
    chain: Chain  # the certificate, its issuer, and all above
    waiting: Chain  # the signers of the answers that depend on this one
    vouchers: list[Chain]


class Judge:
    """Nothing here is capped by number, as anyone can add to a signed file, and junk must not hide a revocation."""

    def __init__(self, evidence: Evidence, voices: Voices, now: datetime) -> None:
        self._evidence, (self._pool, self._is_listed), self._now = evidence, voices, now
        self._known: dict[tuple[Chain, datetime, Chain], Status] = {}

    @cached_property
    def _lists(self) -> list[RevocationList]:
        return [*filter(None, map(read_crl, self._evidence.crls))]

    @cached_property
    def _responses(self) -> list[ocsp.Response]:
        return [*filter(None, map(ocsp.read_response, self._evidence.ocsps))]

    @cached_property
    def _certificates(self) -> list[Certificate]:
        return [*dict.fromkeys([*self._pool, *(one for response in self._responses for one in response.certificates)])]

    def status(self, chain: Chain, moment: datetime, waiting: Chain = ()) -> Status:
        """Of the first in the chain. A revocation is reported whenever it took place, and however old the answer."""
        if (key := (chain, moment, waiting)) not in self._known:
            self._known[key] = self._weigh(_Question(chain, waiting, []), moment)
        return self._known[key]

    def _weigh(self, question: _Question, moment: datetime) -> Status:
        certificate, answers, reasons, ignored = question.chain[0], list[Answer](), list[str](), list[str]()
        for heard in (*self._from_responses(question), *self._from_lists(question)):
            try:
                answers += filter(None, [self._in_time(heard.believe(), certificate)])
            except (SetAside, *MALFORMED) as error:
                reasons.append(f"{heard.source} {error if isinstance(error, SetAside) else 'is malformed'}")
                ignored += reasons[-1:] if heard.says_revoked else []
        status = Status(certificate, ignored=tuple(dict.fromkeys(ignored)), vouchers=tuple(question.vouchers))
        good = [answer for answer in answers if not answer.revocation]
        if revocation := _standing_revocation(answers, good):
            return replace(status, revocation=revocation)
        current = [answer for answer in good if moment - CLOCK_TOLERANCE <= answer.good_until]
        if ALL_REASONS.issubset(reason for answer in current for reason in answer.reasons):
            return replace(status, good_until=max(answer.good_until for answer in current))
        if needs_no_status(certificate):
            return status
        if good:
            stale = f"the answer is stale, as it held only until {when(max(answer.good_until for answer in good))}"
            reasons.insert(0, "the CRLs cover only some reasons for revocation" if current else stale)
        return replace(status, unknown=listed([*dict.fromkeys(reasons)][:3]) if reasons else NO_DATA)

    def _in_time(self, answer: Answer | None, certificate: Certificate) -> Answer | None:
        if answer is None:
            return None
        self._refuse_future(answer.issued)
        is_kept = answer.keeps_expired_since is not None and answer.keeps_expired_since <= certificate.not_after
        if answer.issued > certificate.not_after and not answer.revocation and not is_kept:
            raise SetAside("was issued after the certificate expired, and may have dropped it")
        return answer

    def _refuse_future(self, time: datetime) -> None:
        if time > self._now + CLOCK_TOLERANCE:
            raise SetAside(f"is dated {when(time)}, which is in the future")

    def _from_responses(self, question: _Question) -> Iterator[_Heard]:
        for response in self._responses:
            for single in response.singles.get(question.chain[0].asn1.serial_number, ()):
                try:
                    is_revoked = ocsp.says_revoked(single)
                except MALFORMED:
                    is_revoked = False  # and `believe` reports it
                yield _Heard(
                    "an OCSP response", is_revoked, partial(self._believe_response, question, response, single)
                )

    def _believe_response(self, question: _Question, response: ocsp.Response, single: Any) -> Answer | None:
        certificate, issuer = question.chain[:2]
        if not ocsp.is_about(single, certificate, issuer):
            return None
        is_own = bears_signature(response.signed, issuer) or self._listed_signer(response, issuer, response.produced)
        delegates = [] if is_own else self._responders(question, response)
        if response.not_understood:
            raise SetAside(f"has the unknown critical extension {response.not_understood}")
        self._refuse_future(response.produced)
        answer = ocsp.answer_in(single, certificate)
        if delegates and not any(_NO_CHECK in _extensions_of(delegate) for delegate in delegates):
            if all(delegate in question.waiting for delegate in delegates):
                raise SetAside("comes from a responder that only vouches for itself")
            chains = [((delegate, *question.chain[1:]), 1) for delegate in delegates]
            self._check_signers(question, chains, response.produced, answer)
        return answer

    def _listed_signer(
        self, answer: ocsp.Response | RevocationList, issuer: Certificate, time: datetime
    ) -> Certificate | None:
        """A service that a trusted list names for the issuer's provider needs no certificate from the issuer."""
        known = (one for one in self._certificates if self._is_listed and self._is_listed(one, issuer, time))
        return next((one for one in known if bears_signature(answer.signed, one)), None)

    def _responders(self, question: _Question, response: ocsp.Response) -> list[Certificate]:
        """RFC 6960 4.2.2.2: the issuer's own key must have certified it for this purpose."""
        issuer = question.chain[1]
        issued = [one for one in self._certificates if is_issued_by(one, issuer) and response.names(one)]
        signers = [one for one in issued if bears_signature(response.signed, one)]
        if not signers:
            raise SetAside("is signed neither by the certificate's issuer nor by a responder that it certified")
        fit = [one for one in signers if _is_responder(one) and not fault_in((one, issuer))]
        if not fit:
            raise SetAside(f"is signed by {quoted(signers[0].name)}, who may not answer for the issuer")
        if not (valid := [one for one in fit if not one.lapse_at(response.produced)]):
            raise SetAside(f"is dated {when(response.produced)}, but {fit[0].lapse_at(response.produced)}")
        return valid

    def _from_lists(self, question: _Question) -> Iterator[_Heard]:
        certificate = question.chain[0]
        try:
            issuers = {name_id(certificate.asn1.issuer), *(one for at in points_of(certificate) for one in at.issuers)}
        except MALFORMED:
            issuers = {name_id(question.chain[1].asn1.subject)}  # and `believe` reports it
        for listing in self._lists:
            entry = listing.revocation_of(certificate)
            if entry or listing.issuer in issuers:
                is_revoked = entry is not None and entry.reason != REMOVED
                yield _Heard("a CRL", is_revoked, partial(self._believe_list, question, listing))

    def _believe_list(self, question: _Question, listing: RevocationList) -> Answer | None:
        certificate = question.chain[0]
        entry, is_delta = listing.revocation_of(certificate), listing.is_delta
        answer = Answer(
            listing.issued, listing.next_update, None if entry and entry.reason == REMOVED else entry,
            listing.reasons_for(certificate), is_delta, listing.keeps_expired_since,
        )  # fmt: skip
        signer = self._check_list_signer(question, listing, answer)
        if listing.fault:
            raise SetAside(listing.fault)
        if answer.revocation or not is_delta:
            return answer
        bases = [base for base in self._lists if base.is_base_of(listing) and bears_signature(base.signed, signer)]
        if not bases:
            raise SetAside("is a delta whose base list is missing")
        return answer if entry or not max(bases, key=lambda base: base.issued).revocation_of(certificate) else None

    def _check_list_signer(self, question: _Question, listing: RevocationList, answer: Answer) -> Certificate:
        """RFC 5280 6.3.3 (f). Another key than the issuer's must be certified from within the issuer's own line."""
        line, is_own = question.chain[1:], listing.issuer == name_id(question.chain[0].asn1.issuer)
        named = [one for one in (*line, *self._certificates) if _may_sign_list(one, listing)]
        if signer := next((one for one in named if one in line and bears_signature(listing.signed, one)), None):
            return signer
        if signer := self._listed_signer(listing, line[0], listing.issued):
            return signer
        chains: list[tuple[Chain, int]] = []
        anchors, pool = Index(line), Index(self._certificates)
        for candidate in (one for one in named if one not in line):
            for path in _paths(candidate, anchors, pool, (listing.issued, self._now)):
                own = path.below_anchor
                if (not is_own or all(name_id(one.asn1.subject) == listing.issuer for one in own)) and bears_signature(
                    listing.signed, candidate
                ):
                    chains.append(((*own, *line[line.index(path.certificates[-1]) :]), len(own)))
        if not chains:
            raise SetAside("is signed by no key that may sign this issuer's CRLs")
        if question.chain[0] in question.waiting and any(chain[0] == question.chain[0] for chain, _ in chains):
            return question.chain[0]  # a CRL issuer may be on its own list
        return self._check_signers(question, chains, listing.issued, answer)

    def _check_signers(
        self, question: _Question, chains: list[tuple[Chain, int]], time: datetime, answer: Answer
    ) -> Certificate:
        """One chain must stand, as far up as its count says. To say "revoked", it need not be proven good."""
        fault = "comes from a signer whose standing rests on its own word"
        for chain, count in chains:
            if chain[0] in question.waiting or len(question.waiting) >= _MOST_DELEGATIONS:
                continue
            question.vouchers.extend(chain[start:] for start in range(count))
            found = [self.status(chain[start:], time, (*question.waiting, chain[0])) for start in range(count)]
            if bad := next((one for one in found if not outlives(one.revocation, time)), None):
                fault = f"comes from {quoted(bad.certificate.name)}, whose certificate is revoked"
            elif not answer.revocation and (bad := next(filter(_is_wanting, found), None)):
                fault = f"comes from {quoted(bad.certificate.name)}, whose own status is unknown"
            else:
                return chain[0]
        raise SetAside(fault)


def outlives(revocation: Revocation | None, time: datetime) -> bool:
    """Whether what a key dated itself still counts."""
    return revocation is None or (revocation.is_harmless and time < revocation.time)


def needs_no_status(certificate: Certificate) -> bool:
    return not certificate.asn1.ca and not _SHORT_TERM.isdisjoint(_extensions_of(certificate))


def _standing_revocation(answers: list[Answer], good: list[Answer]) -> Revocation | None:
    """The earliest time, with the gravest reason."""
    standing = [
        answer.revocation
        for answer in answers
        if answer.revocation and not (answer.revocation.reason == HOLD and any(later.lifts(answer) for later in good))
    ]
    if not standing:
        return None
    gravest = min(standing, key=lambda one: (one.is_harmless, one.reason == HOLD))
    return Revocation(min(one.time for one in standing), gravest.reason)


def _is_wanting(status: Status) -> bool:
    """RFC 6960 4.2.2.2.1: a CA may give no means at all to check its responder."""
    own = status.certificate.asn1
    can_be_asked = bool(own.crl_distribution_points_value or own.ocsp_urls)
    return bool(status.unknown) and (can_be_asked or not _is_responder(status.certificate))


def _paths(certificate: Certificate, anchors: Index, pool: Index, moments: Sequence[datetime]) -> Iterator[Path]:
    for moment in moments:
        try:
            yield from find_paths(certificate, anchors, pool, moment)
        except NoPath:
            continue  # the caller sets the list aside if no candidate has a path
        return


def _may_sign_list(certificate: Certificate, listing: RevocationList) -> bool:
    usage = certificate.key_usage
    return (usage is None or "cRLSign" in usage) and name_id(certificate.asn1.subject) == listing.issuer


def _is_responder(certificate: Certificate) -> bool:
    purposes = certificate.asn1.extended_key_usage_value
    return purposes is not None and "ocsp_signing" in purposes.native


def _extensions_of(certificate: Certificate) -> set[str]:
    return {extension["extn_id"].dotted for extension in certificate.asn1["tbs_certificate"]["extensions"] or ()}
