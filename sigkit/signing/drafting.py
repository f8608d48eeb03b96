"""Everything about a signature that can be settled without the key."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from sigkit.audit.writing import check_update, stop_on_errors
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import has_area
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import CREATING, SIGNING, check_xfa
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.dss import add_to_dss
from sigkit.pdf.form.extensions import declare_eddsa
from sigkit.pdf.form.placeholder import SignatureEntries, add_signature
from sigkit.pdf.form.readying import ready_to_sign
from sigkit.pki.envelopes import writing
from sigkit.pki.http import Network
from sigkit.pki.keys.signer import Credential
from sigkit.rules.certificate import parse_certificate, possible_issuers
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Check, Finding, errors_in
from sigkit.rules.fitness import check_required_fields
from sigkit.rules.locks import Protection, level_after
from sigkit.rules.policy import reaches
from sigkit.rules.seed_values.checking import check_seed, unmet
from sigkit.rules.seed_values.model import CADES, PKCS7
from sigkit.rules.words import quoted
from sigkit.signing.appearance import colour_in, lines_of, shown_times
from sigkit.signing.checks import check_services, check_signer, facts_of
from sigkit.signing.filling import fill_in
from sigkit.signing.long_term import fetch_evidence
from sigkit.signing.options import SignOptions
from sigkit.signing.pending import State
from sigkit.signing.planning import Plan, choose_field, make_plan, under_template
from sigkit.signing.process import check_turn, read_earlier
from sigkit.signing.results import SignResult


@dataclass(frozen=True)
class Draft:
    """A plan that has been written into an update, with what its checks found."""

    plan: Plan
    update: Update
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]
    evidence: Evidence = Evidence()  # the answers on the signer's chain

    @property
    def in_envelope(self) -> Evidence | None:
        return self.evidence if self.plan.settings.subfilter == PKCS7 and self.evidence.has_answers else None

    def result(self) -> SignResult:
        return SignResult(
            file=self.update.document.source.path,
            findings=self.findings,
            field=self.plan.name,
            signer=self.plan.credential.name,
            settings=self.plan.settings,
            checks=self.checks,
        )


def draft_signature(document: Document, credential: Credential, options: SignOptions, network: Network) -> Draft:
    """Checks every rule that needs no key and no network, and raises if any is unmet."""
    earlier, of_terms = read_earlier(document, options.terms)
    builder = FormBuilder(update := Update(document))
    own = choose_field(builder, options, credential.name)
    target = under_template(own, options.terms.process)
    plan = make_plan(target, credential, options, datetime.now(UTC).replace(microsecond=0))
    facts = facts_of(plan)
    checks = tuple(
        dict.fromkeys(
            check
            for seed in ([own.seed] if target is own else [own.seed, target.seed])
            for check in check_seed(seed, facts)
        )
    )
    plan, of_services = check_services(plan, network)
    findings = (
        *check_xfa(document.current, filling=bool(options.values)),
        *of_terms,
        *unmet(checks, plan.name, advise=True),
        *check_signer(plan),
        *check_turn(plan, document, earlier),
        *of_services,
        *fill_in(plan, update),
        *_write(plan, builder),
    )
    return _unless_refused(Draft(plan, update, checks, findings))


def dry_result(draft: Draft) -> SignResult:
    """Warns of what would stop the real run, though a dry run may lack the options for it."""
    options = draft.plan.options
    if draft.plan.settings.revocation_info and (options.network.offline or not options.trust):
        warning = draft.plan.finding(
            "sv.revinfo", "warning", "Fetching the revocation data will need --trust and the network."
        )
        draft = replace(draft, findings=(*draft.findings, warning))
    return draft.result()


def with_revocation_data(draft: Draft, network: Network) -> Draft:
    plan = draft.plan
    if not plan.settings.revocation_info:
        return draft
    evidence, findings = fetch_evidence(
        plan.credential.certificate,
        plan.chain,
        plan.options.trust,
        network,
        plan.name,
        required=plan.revocation_is_required,
    )
    draft = _unless_refused(replace(draft, findings=(*draft.findings, *findings)))
    if findings:
        return replace(draft, plan=plan.with_settings(revocation_info=False))
    if plan.settings.subfilter != PKCS7 and not reaches(plan.settings.profile, "B-LT"):
        add_to_dss(draft.update, evidence)  # for B-LT it follows the signature, with the timestamp's
    fetched = possible_issuers(plan.credential.certificate, filter(None, map(parse_certificate, evidence.certificates)))
    return replace(draft, evidence=evidence, plan=replace(plan, chain=tuple(dict.fromkeys((*plan.chain, *fetched)))))


def lay_out(draft: Draft, token_room: int) -> State:
    """Gives the update its bytes, with room for the envelope and a timestamp token of the given size."""
    plan, source = draft.plan, draft.update.document.source
    own, settings = plan.credential.certificate, plan.settings
    scheme, time = plan.credential.scheme(settings.digest), None if settings.subfilter == CADES else plan.time
    sample = writing.signed_attributes(own, hashlib.new(settings.digest).digest(), time, draft.in_envelope)
    widest_signature = bytes(max(own.key_bits // 4, 64) + 16)
    room = len(writing.envelope(own, plan.chain, scheme, sample, widest_signature, None)) + 64
    tail = draft.update.render(room + (token_room if settings.tsa else 0))
    return State(
        field=plan.name,
        settings=settings,
        pss=scheme.pss,
        to_sign=writing.signed_attributes(own, tail.digester(source)(settings.digest), time, draft.in_envelope),
        tail=tail.data,
        gap=tail.gap,
        certificates=tuple(certificate.der for certificate in (own, *plan.chain)),
        trust=plan.options.trust.certificates if settings.tsa else (),
        trust_lists=plan.options.trust.sources if settings.tsa else (),
        evidence=draft.evidence if settings.tsa else Evidence(),
        tsa_is_required=plan.tsa_is_required,
        tsa_is_from_field=plan.options.tsa is None,
        checks=draft.checks,
        findings=draft.findings,
    )


def _unless_refused(draft: Draft) -> Draft:
    plan, errors = draft.plan, errors_in(draft.findings)
    if not errors:
        return draft
    url = plan.target.seed.url
    if url and url.value.kind == "Browser" and any(error.rule.startswith("cert.") for error in errors):
        advice = plan.finding("cert.url", "info", f"Get a suitable certificate at {url.value.url}.")
        draft = replace(draft, findings=(*draft.findings, advice))
    stop_on_errors(draft.findings, f"sign {quoted(plan.name)} as {plan.credential.name}", draft.result())
    return draft


def _write(plan: Plan, builder: FormBuilder) -> list[Finding]:
    """Puts the signature dictionary, the locks and the look into the update, and has the audit judge that."""
    update, options, field, findings = builder.update, plan.options, plan.target.field, []
    form = update.snapshot.form
    if options.box and not plan.target.is_new:
        findings.append(
            plan.finding("field.exists", "warning", f"{quoted(plan.name)} exists already, and stays where it is.")
        )
    if form.signature(field) is not None:
        message = f"{quoted(plan.name)} already holds a signature. Choose another field."
        return [*findings, plan.finding("field.signed", "error", message)]
    locks = (plan.lock,) if plan.lock else ()
    protection = Protection(plan.name, level_after(plan.certifies, locks), locks, form.names)
    required = options.terms.process.required if options.terms.process else ()
    findings += check_required_fields(form.left_empty_by(protection, required), plan.name, "error")
    entries = SignatureEntries(
        plan.settings.subfilter, plan.credential.name, plan.time, options.reason, options.location,
        plan.certifies, options.attestation, plan.lock,
    )  # fmt: skip
    if plan.credential.certificate.key_type in ("ed25519", "ed448"):
        declare_eddsa(update)
    findings += ready_to_sign(update, field, options.appearance.font)
    add_signature(builder, field, entries, protection)
    findings += _draw(plan, update)
    right = CREATING if plan.target.is_new else SIGNING
    return findings + check_update(update, update.render(), right=right, locks=options.terms.locks)


def _draw(plan: Plan, update: Update) -> list[Finding]:
    options, look = plan.options, plan.options.appearance
    visible = [ref for ref in plan.target.field.widgets if has_area(update.snapshot.nodes[ref])]
    if not visible:
        unused = plan.finding("sv.appearance", "warning", "The image is not used, since the field is invisible.")
        return [unused] if look.image else []
    from sigkit.pdf.draw.stamps import Stamp, draw_signature

    values = {"signer": plan.credential.name, **shown_times(plan.time.astimezone(options.time_zone), look)}
    lines = lines_of(look, values | {"reason": options.reason or "", "location": options.location or ""})
    stamp = Stamp(lines, look.image, look.font, *(colour_in(look, key) for key in ("color", "background", "border")))
    pages, findings = update.snapshot.pages, []
    for widget in visible:
        page = pages.showing.get(widget, (pages.resolve(options.page),))[0]
        findings += draw_signature(update, widget, pages.geometry(page), stamp)
    return findings
