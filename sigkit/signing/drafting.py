"""Everything about a signature that can be settled without the key."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property

from sigkit.audit.writing import check_update, stop_on_errors
from sigkit.basics.results import Settings, SignResult
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import Ref, entry, has_area, integer
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import CREATING, SIGNING, check_xfa
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.dss import add_to_dss
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.placeholder import SignatureEntries, add_signature, unused_name
from sigkit.pdf.form.seed_values import read_lock, read_seed
from sigkit.pki.envelopes import writing as cms
from sigkit.pki.envelopes.algorithms import pss_limits
from sigkit.pki.http import Network, ServiceError, is_web_url, split_credentials
from sigkit.pki.keys.signer import Signer
from sigkit.rules.certificate import Certificate, possible_issuers
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Finding, Severity, errors_in
from sigkit.rules.fitness import check_key_usage, check_required_fields, check_strength, check_validity, weaknesses
from sigkit.rules.locks import NO_CHANGES, PERMISSION_NAMES, FieldLock, Protection, closes_document, level_after
from sigkit.rules.policy import reaches
from sigkit.rules.seed_values.checking import check_seed, unmet
from sigkit.rules.seed_values.model import CADES, DIGESTS, FILTER, PKCS7, SIGNING_SUBFILTERS, WEAK_DIGESTS, Facts, Seed
from sigkit.rules.words import listed, quoted, when
from sigkit.signing.appearance import colour_in, lines_of
from sigkit.signing.long_term import fetch_evidence, no_timestamp
from sigkit.signing.options import Request
from sigkit.signing.pending import State


class Draft:
    """Creating one checks every rule that needs no key and no network, and raises if any is unmet."""

    def __init__(self, document: Document, signer: Signer, request: Request, network: Network) -> None:
        if not isinstance(signer, Signer):
            raise InputError(f"The signer must be a Signer, not {type(signer).__name__}.")
        self._signer, self._request, self._network = signer, request, network
        self._now = datetime.now(UTC).replace(microsecond=0)
        self._update = Update(document)
        self._builder = FormBuilder(self._update)
        self._archive: Evidence | None = None
        self._evidence = Evidence()
        form = document.current.form
        self.findings = [*check_xfa(document.current, filling=False)]
        field, is_new = self._choose_field(form)
        self.field = field.name
        self._seed = read_seed(form.get(field, "/SV"))
        self._lock = read_lock(form.get(field, "/Lock"))
        self.settings = self._adopt()
        self.checks = tuple(check_seed(self._seed, self._facts()))
        self.findings += [*unmet(self.checks, self.field, advise=True), *self._check_signer(), *self._check_services()]
        if request.box and not is_new:
            self._note("field.exists", f"{quoted(self.field)} exists already, and stays where it is.", binding=False)
        if form.signature(field) is not None:
            self._note("field.signed", f"{quoted(self.field)} already holds a signature. Choose another field.")
        else:
            self._write(field)
            right = CREATING if is_new else SIGNING
            self.findings += check_update(self._update, self._update.render(), right=right)
        self._stop_on_errors()

    def result(self) -> SignResult:
        return SignResult(
            file=self._update.document.source.path,
            findings=tuple(self.findings),
            field=self.field,
            signer=self._signer.name,
            settings=self.settings,
            checks=self.checks,
        )

    def dry_result(self) -> SignResult:
        """Warns of what would stop the real run, though a dry run may lack the options for it."""
        if self.settings.revocation_info and (self._request.reach.offline or not self._request.trust):
            self._note("sv.revinfo", "Fetching the revocation data will need --trust and the network.", binding=False)
        return self.result()

    def _note(self, rule: str, message: str, *, binding: bool = True) -> None:
        severity: Severity = "error" if binding else "warning"
        self.findings.append(Finding(rule, severity, message, self.field, self.field))

    def _stop_on_errors(self) -> None:
        wrong_certificate = any(error.rule.startswith("cert.") for error in errors_in(self.findings))
        if wrong_certificate and self._seed.url and self._seed.url.value.kind == "Browser":
            message = f"Get a suitable certificate at {self._seed.url.value.url}."
            self.findings.append(Finding("cert.url", "info", message, self.field, self.field))
        if errors_in(self.findings):
            stop_on_errors(self.findings, f"sign {quoted(self.field)} as {self._signer.name}", self.result())

    def _choose_field(self, form: Form) -> tuple[FormField, bool]:
        request = self._request
        candidates = form.signature_fields if request.field is None else form.named(request.field)
        if any(field.kind != "Sig" for field in candidates):
            raise InputError(
                f"{quoted(candidates[0].name)} is a {form.type_of(candidates[0])} field, not a signature field."
            )
        empty = [field for field in candidates if form.signature(field) is None]
        if request.field is None and len(empty) > 1:
            raise InputError(f"Choose a field with --field: {listed(quoted(field.name) for field in empty)} are empty.")
        if empty or (candidates and request.field is not None):
            return (empty or candidates)[0], False
        if not request.create:
            if candidates:
                message = "Every signature field is signed already. --create adds another."
                name = candidates[0].name if len(candidates) == 1 else None
                stop_on_errors([Finding("field.signed", "error", message, name, name)], f"sign as {self._signer.name}")
            if request.field is None:
                raise InputError("The document has no signature field. Add one with --create.")
            unknown = form.unknown(request.field, {field.name for field in form.signature_fields}, "signature field")
            raise InputError(f"{unknown} --create adds it.")
        name = request.field or unused_name(self._update, "Signature")
        page = self._update.snapshot.pages.resolve(request.page)
        return self._builder.add_signature_field(name, page, request.box), True

    def _adopt(self) -> Settings:
        """Takes over whatever the field asks for and the user left open."""
        seed, request = self._seed, self._request
        revocation_info = request.revocation_info or bool(seed.revocation_info and seed.revocation_info.value)
        offered = [name for name in (seed.subfilters.value if seed.subfilters else ()) if name in SIGNING_SUBFILTERS]
        locking = request.lock_document
        if locking is None:
            locking = bool(seed.lock_document and seed.lock_document.value == "true")
        if locking:
            self._lock = replace(self._lock or FieldLock("All"), permission=NO_CHANGES)
        named = seed.timestamp.value if seed.timestamp and is_web_url(seed.timestamp.value) else None
        return Settings(
            subfilter=request.subfilter or next(iter(offered), PKCS7 if revocation_info else CADES),
            digest=_digest(seed, request, self._signer._certificate),
            certify=PERMISSION_NAMES.get(self._certifies),
            lock_document=closes_document(self._lock),
            tsa=request.tsa or (named and split_credentials(named)[0]),
            revocation_info=revocation_info or reaches(request.profile, "B-LT"),
            profile=request.profile,
        )

    @property
    def _certifies(self) -> int:
        return self._request.certify or (self._seed.certify.value if self._seed.certify else 0)

    @property
    def tsa_is_required(self) -> bool:
        by_field = self._seed.timestamp is not None and self._seed.timestamp.required
        return by_field or self._request.tsa is not None or reaches(self._request.profile, "B-T")

    @property
    def _revocation_is_required(self) -> bool:
        wanted = self._seed.revocation_info
        by_field = wanted is not None and wanted.value and wanted.required
        return by_field or self._request.revocation_info or reaches(self._request.profile, "B-LT")

    def _facts(self) -> Facts:
        signer, request, settings = self._signer, self._request, self.settings

        def issued_under(issuers: tuple[Certificate, ...]) -> bool:
            from sigkit.pki.trust.paths import chains_to

            return chains_to(signer._certificate, self._chain, self._now, issuers)

        return Facts(
            certificate=signer._certificate,
            chains_to=issued_under,
            signing=True,
            filter=FILTER,
            subfilter=settings.subfilter,
            digest=settings.digest,
            reason=request.reason,
            attestation=request.attestation,
            certifies=self._certifies,
            locks_document=settings.lock_document,
            timestamp=settings.tsa is not None,
            revocation_info=settings.revocation_info,
            appearance=request.appearance.name,
            allow_weak=request.allow_weak,
        )

    @cached_property
    def _chain(self) -> tuple[Certificate, ...]:
        """What is embedded: the signer's chain, and those trusted certificates that complete it."""
        own = self._signer._certificate
        return tuple(
            dict.fromkeys((*self._signer._chain, *possible_issuers(own, (*self._signer._chain, *self._request.trust))))
        )

    def _check_signer(self) -> Iterator[Finding]:
        certificate = self._signer._certificate
        yield from check_validity(certificate, self._now, self.field)
        yield from check_key_usage(certificate, self.field)
        issuers = [issuer for issuer in possible_issuers(certificate, self._chain) if not issuer.self_issued]
        weak = weaknesses([self.settings.digest], [certificate, *issuers])
        yield from check_strength(weak, self.field, allow_weak=self._request.allow_weak)
        form = self._update.snapshot.form
        for other in () if self._update.was_signed else form.signature_fields:
            if other.name != self.field and integer(entry(form.get(other, "/SV"), "/MDP", "/P")):
                message = (
                    f"{quoted(other.name)} is meant to certify the document, which it cannot do after this signature."
                )
                yield Finding("policy.order", "warning", message, other.name, self.field)
        if self._request.attestation and not self._certifies:
            message = "The attestation is left out, since only a certification carries one."
            yield Finding("sv.attestation", "warning", message, self.field, self.field)

    def _check_services(self) -> Iterator[Finding]:
        if self.settings.tsa is None:
            if reaches(self._request.profile, "B-T") and not (self._seed.timestamp and self._seed.timestamp.required):
                message = f"Profile {self._request.profile} needs a timestamp. Name a server with --tsa."
                yield Finding("sv.timestamp", "error", message, self.field, self.field)
            return
        try:
            self._network.admit(self.settings.tsa)
        except ServiceError as error:
            yield no_timestamp(self.field, self.settings.tsa, error, required=self.tsa_is_required)
            self.settings = replace(self.settings, tsa=None)

    def _write(self, field: FormField) -> None:
        request, snapshot = self._request, self._update.snapshot
        locks = (self._lock,) if self._lock else ()
        protection = Protection(self.field, level_after(self._certifies, locks), locks, snapshot.form.names)
        self.findings += check_required_fields(snapshot.form.left_empty_by(protection), self.field, "error")
        entries = SignatureEntries(
            self.settings.subfilter, self._signer.name, self._now, request.reason, request.location,
            self._certifies, request.attestation, self._lock,
        )  # fmt: skip
        add_signature(self._builder, field, entries, protection)
        visible = [ref for ref in field.widgets if has_area(snapshot.nodes[ref])]
        if request.appearance.image and not visible:
            self._note("sv.appearance", "The image is not used, since the field is invisible.", binding=False)
        for ref in visible:
            self._draw(ref)

    def _draw(self, widget: Ref) -> None:
        from sigkit.pdf.draw.stamps import Stamp, draw_signature

        request, look, pages = self._request, self._request.appearance, self._update.snapshot.pages
        values = {"signer": self._signer.name, "time": when(self._now), "date": self._now.date().isoformat()}
        lines = lines_of(look, values | {"reason": request.reason or "", "location": request.location or ""})
        stamp = Stamp(
            lines, look.image, look.font, *(colour_in(look, key) for key in ("color", "background", "border"))
        )
        page = pages.showing.get(widget, (pages.resolve(request.page),))[0]
        draw_signature(self._update, widget, pages.geometry(page), stamp)

    def add_revocation_data(self) -> None:
        if not self.settings.revocation_info:
            return
        evidence, findings = fetch_evidence(
            self._signer._certificate, self._chain, self._request.trust, self._network, self.field,
            required=self._revocation_is_required,
        )  # fmt: skip
        self.findings += findings
        self._stop_on_errors()
        if findings:
            self.settings = replace(self.settings, revocation_info=False)
        elif self.settings.subfilter == PKCS7:
            self._archive = evidence
        elif reaches(self.settings.profile, "B-LT"):
            self._evidence = evidence
        else:
            add_to_dss(self._update, evidence)

    def state(self, token_room: int) -> State:
        """Lays the update out, with room for the envelope and a timestamp token of the given size."""
        own, source, settings = self._signer._certificate, self._update.document.source, self.settings
        scheme = self._signer._scheme(settings.digest)
        time = None if settings.subfilter == CADES else self._now
        sample = cms.signed_attributes(own, hashlib.new(settings.digest).digest(), time, self._archive)
        widest_signature = bytes(max(own.key_bits // 4, 64) + 16)
        room = len(cms.envelope(own, self._chain, scheme, sample, widest_signature, None)) + 64
        tail = self._update.render(room + (token_room if settings.tsa else 0))
        return State(
            field=self.field,
            settings=settings,
            pss=scheme.pss,
            to_sign=cms.signed_attributes(own, tail.digester(source)(settings.digest), time, self._archive),
            tail=tail.data,
            gap=tail.gap,
            certificates=tuple(certificate.der for certificate in (own, *self._chain)),
            trust=tuple(anchor.der for anchor in self._request.trust) if reaches(settings.profile, "B-LT") else (),
            evidence=self._evidence,
            tsa_is_required=self.tsa_is_required,
            tsa_is_from_field=self._request.tsa is None,
            checks=self.checks,
            findings=tuple(self.findings),
        )


def _digest(seed: Seed, request: Request, certificate: Certificate) -> str:
    limits = pss_limits(certificate)
    if only := "sha512" if certificate.key_type == "ed25519" else limits and limits[0]:  # RFC 8419, RFC 4055
        if request.digest not in (None, only):
            raise InputError(f"This key signs only with the digest {only}.")
        return only
    offered = seed.digests.value if seed.digests else ()
    usable = (name for name in offered if name in DIGESTS and (request.allow_weak or name not in WEAK_DIGESTS))
    return request.digest or next(usable, "sha256")
