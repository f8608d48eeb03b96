"""From a signature value to the finished document."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from sigkit.audit.writing import deliver, stop_on_errors
from sigkit.basics.inputs import FilePath
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.update import Tail
from sigkit.pki.envelopes import writing
from sigkit.pki.http import Credentials, Network, ServiceError
from sigkit.pki.trust.anchors import Anchors
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding
from sigkit.rules.fitness import check_validity
from sigkit.rules.policy import reaches
from sigkit.rules.words import quoted
from sigkit.signing.long_term import (
    append_evidence,
    append_timestamp,
    check_authority,
    fetch_evidence,
    is_covered,
    no_timestamp,
)
from sigkit.signing.pending import State
from sigkit.signing.results import SignResult

if TYPE_CHECKING:
    from sigkit.pki.envelopes.reading import Envelope
    from sigkit.pki.envelopes.timestamps import TimestampServer


@dataclass(frozen=True)
class Services:
    """The servers that one signing may ask."""

    network: Network
    login: Credentials | None

    def timestamp_server(self, state: State) -> "TimestampServer":
        from sigkit.pki.envelopes.timestamps import TimestampServer

        return TimestampServer(state.settings.tsa or "", None if state.tsa_is_from_field else self.login)


@dataclass(frozen=True)
class Token:
    """A timestamp on the signature. It is empty if none was asked for, or if one that was only advised failed."""

    data: bytes = b""
    read: "Envelope | None" = None
    findings: tuple[Finding, ...] = ()


def confirm(state: State, source: Source, signature: bytes) -> bytes:
    """The signature value as CMS wants it, once it is known to be this signer's, for this document."""
    own, scheme = state.signer, state.scheme
    if writing.digest_attribute(Tail(state.tail, state.gap).digester(source)(scheme.digest)) not in state.to_sign:
        raise InputError(f"{source.name} is not the one that signing was begun on, or has changed since.")
    if not isinstance(signature, bytes) or not (value := scheme.confirm(own, state.to_sign, signature)):
        raise InputError(
            f"The signature does not fit the certificate of {quoted(own.name)}: it must come from that "
            f"certificate's key, with {scheme.name} and {scheme.digest}."
        )
    _stop_on_errors(state, *check_validity(own, datetime.now(UTC), state.field))
    return value


def fetch_token(state: State, signature: bytes, services: Services) -> Token:
    if not state.settings.tsa:
        return Token()
    from sigkit.pki.envelopes.reading import digester

    server = services.timestamp_server(state)
    try:
        return Token(*server.stamp(digester(signature), services.network))
    except ServiceError as error:
        failure = no_timestamp(state.field, server.url, error, required=state.tsa_is_required)
    _stop_on_errors(state, failure)
    return Token(findings=(failure,))


def embed(state: State, document: Document, signature: bytes, token: Token) -> Source | None:
    """The signed document. None if the token needs more room."""
    envelope = writing.envelope(state.signer, state.chain, state.scheme, state.to_sign, signature, token.data or None)
    filled = Tail(state.tail, state.gap).filled(envelope, document)
    return document.source.plus(filled) if filled else None


def conclude(
    state: State, document: Document, signed: Source, token: Token, services: Services, output: FilePath | None
) -> SignResult:
    """Appends what the profile still lacks, and writes the file."""
    findings, trust = (
        [*state.findings, *token.findings],
        replace(Anchors.of({"trust_list": state.trust_lists}), certificates=state.trust),
    )
    if token.read:
        findings += _check_token(state, token.read, trust, services.network)
        if evidence := _evidence_to_append(state, token.read, trust, services.network):
            signed, _ = append_evidence(signed, document.password, evidence)
        if state.settings.profile == "B-LTA":
            server = services.timestamp_server(state)
            signed, notes = append_timestamp(signed, document.password, server, trust, services.network)
            findings += [note for note in notes if note.rule == "signature.timestamp"]
    return SignResult(
        **deliver(signed, output),
        findings=tuple(findings),
        field=state.field,
        signer=state.signer.name,
        settings=state.settings if token.read else replace(state.settings, tsa=None),
        checks=state.checks,
    )


def _check_token(state: State, token: "Envelope", trust: Anchors, network: Network) -> list[Finding]:
    assert token.time
    findings = [*check_validity(state.signer, token.time, state.field)]
    if trust or reaches(state.settings.profile, "B-T"):
        findings += check_authority(token, state.chain, trust, network, state.field)
    _stop_on_errors(state, *findings)
    return findings


def _evidence_to_append(state: State, token: "Envelope", trust: Anchors, network: Network) -> Evidence | None:
    """The signer's answers must be current at the token's time, which may be long after step one."""
    assert token.time
    own, pool, renewed = state.signer, (*token.certificates, state.signer, *state.chain), None
    if state.evidence.has_answers and not is_covered(own, pool, trust, state.evidence, token.time):
        renewed, findings = fetch_evidence(own, pool, trust, network, state.field)
        _stop_on_errors(state, *findings)
    if not reaches(state.settings.profile, "B-LT"):
        return renewed
    of_authority, findings = fetch_evidence(
        token.certificate, pool, trust, network, state.field, purpose="timestamping"
    )
    _stop_on_errors(state, *findings)
    return (renewed or state.evidence) | of_authority


def _stop_on_errors(state: State, *findings: Finding) -> None:
    stop_on_errors((*state.findings, *findings), f"sign {quoted(state.field)} as {state.signer.name}")
