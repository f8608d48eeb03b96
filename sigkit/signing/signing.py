"""Signing: in one step, or in two with the key elsewhere."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Unpack

from sigkit.audit.writing import deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.results import SignResult
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.source import DocumentInput, Source
from sigkit.pdf.file.update import Tail
from sigkit.pki.envelopes import writing as cms
from sigkit.pki.envelopes.algorithms import Scheme
from sigkit.pki.http import Credentials, Network, ServiceError
from sigkit.pki.keys.signer import Signer
from sigkit.pki.network_options import NetworkOptions, Reach
from sigkit.pki.trust.certificates import load_certificates
from sigkit.rules.certificate import parse_certificate
from sigkit.rules.fitness import check_validity
from sigkit.rules.policy import reaches
from sigkit.rules.seed_values.model import DIGESTS
from sigkit.rules.words import quoted
from sigkit.signing.drafting import Draft
from sigkit.signing.long_term import (
    SPARE_TOKEN_ROOM,
    USUAL_TOKEN_ROOM,
    append_evidence,
    append_timestamp,
    fetch_evidence,
    no_timestamp,
)
from sigkit.signing.options import Request, SignOptions
from sigkit.signing.pending import PendingSignature, State

if TYPE_CHECKING:
    from sigkit.pki.envelopes.reading import Envelope
    from sigkit.pki.envelopes.timestamps import TimestampServer


def sign(
    document: DocumentInput,
    signer: Signer,
    *,
    output: FilePath | None = None,
    dry_run: bool = False,
    **options: Unpack[SignOptions],
) -> SignResult:
    """Signs a field under its rules, by appending to the document. The options are those of `sigkit sign`.

    Raises `Refused` with every unmet rule, or `Undecided` if a service fails. A dry run checks the rules without the
    key or the network, and writes nothing.
    """
    request = Request.of(options)
    with closing(request.reach.network()) as network:
        return sign_as_requested(document, signer, request, network, output, dry_run=dry_run)


def sign_as_requested(
    document: DocumentInput | Source,
    signer: Signer,
    request: Request,
    network: Network,
    output: FilePath | None,
    *,
    dry_run: bool,
) -> SignResult:
    with open_document(document, request.password, to_append=True) as opened:
        draft = Draft(opened, signer, request, network)
        if dry_run:
            return draft.dry_result()
        draft.add_revocation_data()
        sign_bytes = signer._open()
        token_room = USUAL_TOKEN_ROOM
        while True:  # ends, since the room grows and a timestamp server's reply is bounded
            completion = _Completion(opened, draft.state(token_room), network, request.tsa_auth)
            if completion.embed(sign_bytes(completion.state.to_sign, completion.scheme)):
                return completion.deliver(output)
            token_room = 2 * completion.token_size


def begin_signing(document: DocumentInput, signer: Signer, **options: Unpack[SignOptions]) -> PendingSignature:
    """Step one of two: checks the rules and gives the bytes to sign. The signer needs no key. Nothing is written."""
    request = Request.of(options)
    with (
        closing(request.reach.network()) as network,
        open_document(document, request.password, to_append=True) as opened,
    ):
        if opened.current.pdf.is_encrypted and any(note.rule == "document.repaired" for note in opened.notes):
            raise InputError(
                f"{opened.source.name} is encrypted and needs repair, which gives other bytes each time. Save it anew "
                "first, as with qpdf, or sign it in one step."
            )
        draft = Draft(opened, signer, request, network)
        draft.add_revocation_data()
        state = draft.state(USUAL_TOKEN_ROOM)
        if state.settings.tsa:  # the room cannot grow once the bytes are signed, so a trial token measures it
            trial = _Completion(opened, state, network, request.tsa_auth)
            trial.fetch_token(b"")
            state = draft.state(max(USUAL_TOKEN_ROOM, trial.token_size + SPARE_TOKEN_ROOM))
        return PendingSignature(state)


def finish_signing(
    document: DocumentInput,
    pending: PendingSignature | Material,
    signature: bytes,
    *,
    output: FilePath | None = None,
    password: Secret = None,
    tsa_auth: Credentials | None = None,
    **network_options: Unpack[NetworkOptions],
) -> SignResult:
    """Step two: takes the same document as step one, and the signature over `pending.to_sign`."""
    state = (pending if isinstance(pending, PendingSignature) else PendingSignature.load(pending))._state
    with (
        closing(Reach.of(network_options).network()) as network,
        open_document(document, password, to_append=True) as opened,
    ):
        completion = _Completion(opened, state, network, tsa_auth)
        if not completion.embed(signature):
            raise InputError("The timestamp token is larger than in step one and does not fit. Begin again.")
        return completion.deliver(output)


class _Completion:
    """From a signature value to the finished document."""

    def __init__(self, document: Document, state: State, network: Network, credentials: Credentials | None) -> None:
        self.state, self._document, self._network = state, document, network
        self._credentials = None if state.tsa_is_from_field else credentials
        self._findings = list(state.findings)
        self._certificates = [*filter(None, map(parse_certificate, state.certificates))]
        if not self._certificates or state.settings.digest not in DIGESTS:
            raise InputError("The pending signature is damaged.")
        self._own = self._certificates[0]
        self.scheme = Scheme.of(self._own, state.settings.digest, state.pss)
        self.token_size = 0
        self._token: Envelope | None = None
        self._signed = document.source

    @property
    def _server(self) -> "TimestampServer":
        from sigkit.pki.envelopes.timestamps import TimestampServer

        return TimestampServer(self.state.settings.tsa or "", self._credentials)

    def _stop_on_errors(self) -> None:
        stop_on_errors(self._findings, f"sign {quoted(self.state.field)} as {self._own.name}")

    def fetch_token(self, signature: bytes) -> bytes | None:
        from sigkit.pki.envelopes.reading import digester

        try:
            token, self._token = self._server.stamp(digester(signature), self._network)
        except ServiceError as error:
            self._findings.append(
                no_timestamp(self.state.field, self._server.url, error, required=self.state.tsa_is_required)
            )
            self._stop_on_errors()
            return None
        self.token_size = len(token)
        return token

    def embed(self, signature: bytes) -> bool:
        """False if the timestamp token needs more room."""
        state, source, tail = self.state, self._document.source, Tail(self.state.tail, self.state.gap)
        if cms.digest_attribute(tail.digester(source)(state.settings.digest)) not in state.to_sign:
            raise InputError(f"{source.name} is not the one that signing was begun on, or has changed since.")
        if not isinstance(signature, bytes) or not (value := self.scheme.confirm(self._own, state.to_sign, signature)):
            raise InputError(
                f"The signature does not fit the certificate of {quoted(self._own.name)}: it must come from that "
                f"certificate's key, with {self.scheme.name} and {self.scheme.digest}."
            )
        self._findings += check_validity(self._own, datetime.now(UTC), state.field)
        self._stop_on_errors()
        token = self.fetch_token(value) if state.settings.tsa else None
        filled = tail.filled(cms.envelope(self._own, self._certificates[1:], self.scheme, state.to_sign, value, token))
        if filled:
            self._signed = source.plus(filled)
        return filled is not None

    def deliver(self, output: FilePath | None) -> SignResult:
        state = self.state
        settings = state.settings if self._token else replace(state.settings, tsa=None)
        signed = self._archived(self._token) if self._token and reaches(settings.profile, "B-LT") else self._signed
        return SignResult(
            **deliver(signed, output),
            findings=tuple(self._findings),
            field=state.field,
            signer=self._own.name,
            settings=settings,
            checks=state.checks,
        )

    def _archived(self, token: "Envelope") -> Source:
        state, password = self.state, self._document.password
        pool, trust = (*token.certificates, *self._certificates), load_certificates(state.trust)
        evidence, findings = fetch_evidence(token.certificate, pool, trust, self._network, state.field)
        self._findings += findings
        self._stop_on_errors()
        source, _ = append_evidence(self._signed, password, state.evidence | evidence)
        if state.settings.profile == "B-LTA":
            source, _ = append_timestamp(source, password, self._server, self._network)
        return source
