"""Verifying: whether every rule held, and exactly what changed."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Unpack

from sigkit.audit.cautions import check_shown
from sigkit.audit.history import History, read_history
from sigkit.basics.results import LockedField, Report, SignatureInfo, TimestampInfo
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.objects import entry, integer
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.form.fields import APPEND_ONLY, SIGNATURES_EXIST, Form
from sigkit.pki.http import Network
from sigkit.proof.assessing import Assessment, Assessor
from sigkit.rules.certificate import distinguished_name, possible_issuers
from sigkit.rules.changes import Kind
from sigkit.rules.findings import Check, Finding
from sigkit.rules.fitness import check_required_fields
from sigkit.rules.locks import PERMISSION_NAMES
from sigkit.rules.permissions import judge
from sigkit.rules.policy import Process, Signed, check_process
from sigkit.rules.seed_values.checking import check_seed, unmet
from sigkit.rules.words import composed, quoted
from sigkit.verifying.options import Terms, VerifyOptions


def verify(document: DocumentInput, **options: Unpack[VerifyOptions]) -> Report:
    """Checks every signature and every change after the first. The options are those of `sigkit verify`.

    An invalid file gives a report that is not `ok`. Only one that cannot be read raises.
    """
    terms = Terms.of(options)
    with closing(terms.reach.network()) as network, open_document(document, terms.password) as opened:
        return verify_opened(opened, terms, network)


def verify_opened(document: Document, terms: Terms, network: Network) -> Report:
    process = terms.process
    history = read_history(
        document, {name: slot.lock for name, slot in process.slots.items() if slot.lock} if process else {}
    )
    assessor = Assessor(document, history, terms.trust, network if terms.online else None, allow_weak=terms.allow_weak)
    _rejudge_broken_timestamps(history, assessor)
    signatures = tuple(_signature(assessor, item, process) for item in assessor.signatures)
    for item in assessor.timestamps:  # one that fills a signature field is held to that field's rules
        _check_constraints(assessor, item, process)
    findings = [*(finding for item in assessor.all for finding in item.findings), *history.findings]
    findings += _check_document(document, has_signatures=bool(signatures))
    if process:
        findings += check_process(process, [Signed(info.field, info.revision, info.profile) for info in signatures])
        findings += _check_fields_exist(document.current.form, terms.fields)
    if terms.compare_pages:
        from sigkit.verifying.pictures import compare_pages

        findings += compare_pages(document, history)
    if terms.strict:
        findings = [replace(found, severity="error") if found.severity == "warning" else found for found in findings]
    return Report(
        file=document.source.path,
        findings=tuple(dict.fromkeys(findings)),
        signatures=signatures,
        timestamps=tuple(map(_timestamp, assessor.timestamps)),
        changes=tuple(history.changes),
        locked=tuple(_locked_fields(history)),
    )


def _rejudge_broken_timestamps(history: History, assessor: Assessor) -> None:
    """Only an intact document timestamp is permitted at every level. A broken one is a signing like any other."""
    broken = {
        (item.signing.record.field, item.signing.record.revision) for item in assessor.timestamps if not item.intact
    }
    for index, change in enumerate(history.changes):
        if change.kind == Kind.TIMESTAMP_ADDED and (change.field, change.revision) in broken:
            earlier = [s.protection for s in history.signings if s.protection and s.record.revision < change.revision]
            (history.changes[index],), findings = judge([replace(change, kind=Kind.SIGNATURE_ADDED)], earlier)
            history.findings += findings


def _check_document(document: Document, *, has_signatures: bool) -> Iterator[Finding]:
    if not has_signatures:
        document.reject_truncation()
        len(document.current.pages)  # a page tree past the limits is the cause to name
        yield Finding("signature.missing", "error", "The file has no signature.")
        return
    flags = integer(entry(document.current.form.dictionary, "/SigFlags"))
    if flags & (wanted := SIGNATURES_EXIST | APPEND_ONLY) != wanted:
        message = (
            f"SigFlags is {flags} and should be {wanted}, so an editor may not know that saving breaks the signatures."
        )
        yield Finding("form.sigflags", "warning", message)
    yield from check_shown(document.current)
    if document.revisions[-1].xref is None or document.current.was_reconstructed:
        message = (
            "The file has a broken cross-reference table, so readers must repair it and may not all show the same."
        )
        yield Finding("document.damaged", "warning", message)


def _check_fields_exist(form: Form, names: tuple[str, ...]) -> Iterator[Finding]:
    for name in names:
        if not form.named(name):
            yield Finding("policy.field", "warning", f"The template's field {quoted(name)} is not in the file.", name)


def _check_constraints(assessor: Assessor, item: Assessment, process: Process | None) -> list[Check]:
    record = item.signing.record
    seeds = {"The field": record.seed}
    if process and (slot := process.slots.get(composed(record.field))):
        seeds["The template"] = slot.seed
    if item.envelope is None:
        return []
    facts = assessor.facts(item, item.envelope, with_revocation=any(seed.revocation_info for seed in seeds.values()))
    checks: list[Check] = []
    for asker, seed in seeds.items():
        new = [check for check in check_seed(seed, facts) if check not in checks]
        item.findings += (replace(found, revision=record.revision) for found in unmet(new, record.field, asker=asker))
        checks += new
    return checks


def _signature(assessor: Assessor, item: Assessment, process: Process | None) -> SignatureInfo:
    signing, record, envelope = item.signing, item.signing.record, item.envelope
    item.findings += check_required_fields(signing.left_empty, record.field, "warning")
    chain = (envelope.certificate, *possible_issuers(envelope.certificate, envelope.certificates)) if envelope else ()
    return SignatureInfo(
        field=record.field,
        revision=record.revision,
        intact=item.intact,
        trusted=item.trusted,
        signer=envelope.certificate.name if envelope else None,
        chain=tuple(distinguished_name(member.subject) for member in (item.path.certificates if item.path else chain)),
        time=item.proof.time if item.proof else record.claimed_time or (envelope.time if envelope else None),
        time_proven=item.proof is not None,
        reason=record.reason,
        location=record.location,
        subfilter=record.subfilter,
        digest=envelope.digests[0] if envelope else None,
        profile=item.profile,
        certifies=bool(record.certifies),
        permission=PERMISSION_NAMES.get(signing.protection.level) if signing.protection else None,
        locked_fields=tuple(signing.locked),
        checks=tuple(_check_constraints(assessor, item, process)),
    )


def _timestamp(item: Assessment) -> TimestampInfo:
    return TimestampInfo(
        field=item.signing.record.field,
        revision=item.signing.record.revision,
        intact=item.intact,
        trusted=item.trusted,
        authority=item.envelope.certificate.name if item.envelope else None,
        time=item.envelope.time if item.envelope else None,
    )


def _locked_fields(history: History) -> Iterator[LockedField]:
    valued = (Kind.FIELD_FILLED, Kind.FIELD_REMOVED, Kind.FIELD_ADDED)
    latest = {change.field: change for change in history.changes if change.kind in valued}
    seen = set()
    for signing in history.signings:
        for name, then in signing.locked.items():
            if name not in seen:
                seen.add(name)
                change = latest.get(name)
                now = change.new if change and change.revision > signing.record.revision else then
                yield LockedField(field=name, signature=signing.record.field, then=then, now=now)
