"""Which field is signed, and how: the field's wishes and the signer's, put together."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sigkit.audit.writing import stop_on_errors
from sigkit.errors import InputError
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.fields import FormField
from sigkit.pdf.form.placeholder import unused_name
from sigkit.pdf.form.seed_values import read_lock, read_seed
from sigkit.pki.envelopes.algorithms import pss_limits
from sigkit.pki.http import is_web_url, split_credentials
from sigkit.pki.keys.signer import Credential
from sigkit.rules.certificate import Certificate, possible_issuers
from sigkit.rules.findings import Finding, Severity
from sigkit.rules.locks import NO_CHANGES, PERMISSION_NAMES, FieldLock, closes_document
from sigkit.rules.policy import Process, reaches
from sigkit.rules.seed_values.model import CADES, DIGESTS, PKCS7, SIGNING_SUBFILTERS, WEAK_DIGESTS, Seed
from sigkit.rules.words import composed, listed, quoted
from sigkit.signing.options import SignOptions
from sigkit.signing.results import Settings


@dataclass(frozen=True)
class Target:
    """The field to sign, with its rules."""

    field: FormField
    is_new: bool
    seed: Seed
    lock: FieldLock | None


@dataclass(frozen=True)
class Plan:
    target: Target
    credential: Credential
    options: SignOptions
    time: datetime
    settings: Settings
    certifies: int  # the level, or 0 for an approval
    lock: FieldLock | None
    chain: tuple[Certificate, ...]  # what is embedded: the signer's, and those trusted certificates that complete it

    @property
    def name(self) -> str:
        return self.target.field.name

    @property
    def tsa_is_required(self) -> bool:
        wanted = self.target.seed.timestamp
        return bool(wanted and wanted.required) or self.options.tsa is not None or reaches(self.options.profile, "B-T")

    @property
    def revocation_is_required(self) -> bool:
        wanted = self.target.seed.revocation_info
        by_field = wanted is not None and wanted.value and wanted.required
        return by_field or self.options.revocation_info or reaches(self.options.profile, "B-LT")

    def with_settings(self, **changed: Any) -> "Plan":
        return replace(self, settings=replace(self.settings, **changed))

    def finding(self, rule: str, severity: Severity, message: str) -> Finding:
        return Finding(rule, severity, message, self.name, self.name)


def choose_field(builder: FormBuilder, options: SignOptions, signer: str) -> Target:
    """Adds the field if that is asked for and needed."""
    form = builder.update.snapshot.form
    candidates = form.signature_fields if options.field is None else form.named(options.field)
    if any(field.kind != "Sig" for field in candidates):
        raise InputError(
            f"{quoted(candidates[0].name)} is a {form.type_of(candidates[0])} field, not a signature field."
        )
    empty = [field for field in candidates if form.signature(field) is None]
    if options.field is None and len(empty) > 1:
        raise InputError(f"Choose a field with --field: {listed(quoted(field.name) for field in empty)} are empty.")
    if empty or (candidates and options.field is not None):
        field = (empty or candidates)[0]
        return Target(field, False, read_seed(form.get(field, "/SV")), read_lock(form.get(field, "/Lock")))
    if options.create:
        name, page = (
            options.field or unused_name(builder.update, "Signature"),
            builder.update.snapshot.pages.resolve(options.page),
        )
        return Target(builder.add_signature_field(name, page, options.box), True, Seed(), None)
    if candidates:
        message = "Every signature field is signed already. --create adds another."
        only = candidates[0].name if len(candidates) == 1 else None
        stop_on_errors([Finding("field.signed", "error", message, only, only)], f"sign as {signer}")
    if options.field is None:
        raise InputError("The document has no signature field. Add one with --create.")
    unknown = form.unknown(options.field, {field.name for field in form.signature_fields}, "signature field")
    raise InputError(f"{unknown} --create adds it.")


def under_template(target: Target, process: Process | None) -> Target:
    """The template's rules fill in for the field's, and win where both have one. Both are checked."""
    if not process or not (slot := process.slots.get(composed(target.field.name))):
        return target
    wishes = {key: wanted for key, wanted in vars(slot.seed).items() if wanted}
    return replace(target, seed=replace(target.seed, **wishes), lock=target.lock or slot.lock)


def make_plan(target: Target, credential: Credential, options: SignOptions, time: datetime) -> Plan:
    """Takes over whatever the field asks for and the user left open."""
    seed, lock = target.seed, target.lock
    revocation_info = options.revocation_info or bool(seed.revocation_info and seed.revocation_info.value)
    offered = [name for name in (seed.subfilters.value if seed.subfilters else ()) if name in SIGNING_SUBFILTERS]
    if options.lock_document or (
        options.lock_document is None and seed.lock_document and seed.lock_document.value == "true"
    ):
        lock = replace(lock or FieldLock("All"), permission=NO_CHANGES)
    named = seed.timestamp.value if seed.timestamp and is_web_url(seed.timestamp.value) else None
    certifies = options.certify or (seed.certify.value if seed.certify else 0)
    settings = Settings(
        subfilter=options.subfilter or next(iter(offered), PKCS7 if revocation_info else CADES),
        digest=_digest(seed, options, credential.certificate),
        certify=PERMISSION_NAMES.get(certifies),
        lock_document=closes_document(lock),
        tsa=options.tsa or (named and split_credentials(named)[0]),
        revocation_info=revocation_info or reaches(options.profile, "B-LT"),
        profile=options.profile,
    )
    chain = dict.fromkeys(
        (
            *credential.chain,
            *possible_issuers(
                credential.certificate,
                (*credential.chain, *options.trust.above((credential.certificate, *credential.chain), time)),
            ),
        )
    )
    return Plan(target, credential, options, time, settings, certifies, lock, tuple(chain))


def _digest(seed: Seed, options: SignOptions, certificate: Certificate) -> str:
    limits = pss_limits(certificate)
    if only := "sha512" if certificate.key_type == "ed25519" else limits and limits[0]:  # RFC 8419, RFC 4055
        if options.digest not in (None, only):
            raise InputError(f"This key signs only with the digest {only}.")
        return only
    offered = seed.digests.value if seed.digests else ()
    usable = (name for name in offered if name in DIGESTS and (options.allow_weak or name not in WEAK_DIGESTS))
    return options.digest or next(usable, "sha256")
