"""Verifying: whether every rule held, and exactly what changed."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import date
from typing import TypeVar

from sigkit.audit.cautions import check_shown
from sigkit.audit.history import History, read_history
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.pdf.file.document import Document, open_document
from sigkit.pdf.file.objects import entry, integer
from sigkit.pdf.file.output import guarded, write_file
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.form.fields import APPEND_ONLY, SIGNATURES_EXIST
from sigkit.pki.http import DEFAULT_TIMEOUT, Network
from sigkit.pki.trust.anchors import ListSources
from sigkit.pki.trust.certificates import Materials
from sigkit.pki.trust.trusting import Trust
from sigkit.proof.assessing import Assessed, assess, facts_of
from sigkit.proof.assessment import Assessment
from sigkit.rules.changes import Kind
from sigkit.rules.findings import Check, Finding, is_broken
from sigkit.rules.fitness import check_required_fields
from sigkit.rules.permissions import judge
from sigkit.rules.policy import Process, check_process
from sigkit.rules.seed_values.checking import check_seed, unmet
from sigkit.rules.words import composed
from sigkit.templates.model import Template
from sigkit.verifying.options import VerifyOptions
from sigkit.verifying.progress import progress_of, with_progress
from sigkit.verifying.reporting import locked_fields, signature_info, timestamp_info
from sigkit.verifying.results import Progress, Report

T = TypeVar("T")


@public()
def verify(
    document: DocumentInput,
    *,
    trust: Materials = (),
    trust_list: ListSources = (),
    chain: Materials = (),
    at: date | str | None = None,
    require_revocation: bool = False,
    template: Template | Material | None = None,
    original: Material | None = None,
    online: bool = False,
    strict: bool = False,
    compare_pages: bool = False,
    allow_weak: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    html: FilePath | None = None,
    no_clobber: bool = False,
) -> Report:
    """Checks every signature, and every change after the first.

    An invalid file gives a report that is not `ok`. Only one that cannot be read raises.

    Args:
        document: A path, bytes or a binary stream.
        trust: Trusted certificates, as paths, folders or bytes. The system's own are not trusted.
        trust_list: Trusted lists: "eu" for those that `update_trust` fetched, or a folder of them.
        chain: Intermediate certificates that the file lacks. They are not trusted.
        at: Judge the signers as of this time, or with "claimed" as of the time that each signature claims.
        require_revocation: Leave the verdict undecided if a certificate's status is unknown, offline too.
        template: A `Template` or its file. Its rules and its policy bind, whatever the PDF says.
        original: The prepared PDF that was sent out. The file must be that one, filled in and signed.
        online: Ask revocation servers, and fetch missing issuers. Without it no network is used.
        strict: Treat warnings as errors.
        compare_pages: Also draw the pages as signed and as they are, and compare them.
        allow_weak: Accept SHA-1, RIPEMD-160 and short keys.
        password: The PDF's password, or a function that gives it.
        offline: Contact no server.
        allow_hosts: Contact only these hosts.
        timeout: The seconds that each request may take.
        html: Write a report for people to read into this file.
        no_clobber: Refuse to replace a file.
    """
    options, page = VerifyOptions.of(locals()), guarded(html, no_clobber=no_clobber, is_pdf=False)
    with closing(options.network.connect()) as network, open_document(document, password) as opened:
        return with_page(verify_document(opened, options, network), opened, page)


@public(like=verify)
def status(
    document: DocumentInput,
    *,
    trust: Materials = (),
    trust_list: ListSources = (),
    chain: Materials = (),
    at: date | str | None = None,
    require_revocation: bool = False,
    template: Template | Material | None = None,
    original: Material | None = None,
    online: bool = False,
    strict: bool = False,
    compare_pages: bool = False,
    allow_weak: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Progress:
    """Says where a document stands: who has signed, whose turn it is, and whether it can still be completed.

    It makes every check of `verify`. But a document that only waits for signatures is `ok` here.
    """
    options = VerifyOptions.of(locals())
    with closing(options.network.connect()) as network, open_document(document, password) as opened:
        return progress_of(verify_document(opened, options, network))


def with_page(report: Report, document: Document, path: FilePath | None) -> Report:
    """Writes the HTML report. Its pictures come from the very bytes that were verified."""
    if path is None:
        return report
    from sigkit.verifying.report.page import report_page

    write_file(path, report_page(report, document).encode(errors="replace"))
    return replace(report, output=os.fspath(path))


def verify_document(document: Document, options: VerifyOptions, network: Network) -> Report:
    process = options.terms.process
    history = read_history(document, options.terms.locks)
    trust = Trust(
        options.anchors, options.chain, network if options.online else None,
        allow_weak=options.allow_weak, require_revocation=options.require_revocation, at=options.at,
    )  # fmt: skip
    assessed = assess(document, history, trust)
    history = _with_broken_timestamps(history, assessed)
    judged = [_check_constraints(assessed, item, process) for item in assessed.all]
    signatures = tuple(signature_info(item, checks) for item, checks in judged if not item.signing.record.is_timestamp)
    none: list[Finding] = []
    findings = [
        *(finding for item, _ in judged for finding in item.findings),
        *history.findings,
        *assessed.list_findings,
        *_unless_unreadable(history, lambda: [*_check_document(document, has_signatures=bool(signatures))], none),
        *_unless_unreadable(history, lambda: [*options.terms.check(document)], none),
        *(check_process(process, assessed.signed) if process else ()),
        *_compare_pages(document, history, was_asked=options.compare_pages),
    ]
    report = Report(
        file=document.source.path,
        findings=tuple(dict.fromkeys(map(_as_error, findings) if options.strict else findings)),
        signatures=signatures,
        timestamps=tuple(map(timestamp_info, assessed.timestamps)),
        changes=tuple(history.changes),
        locked=tuple(locked_fields(history)),
    )
    return _unless_unreadable(history, lambda: with_progress(report, document.current.form, history, process), report)


def _unless_unreadable(history: History, read: Callable[[], T], otherwise: T) -> T:
    """An update that the audit could not read has made the file invalid already. That verdict stands."""
    try:
        return read()
    except READ_ERRORS:
        if not history.has_unreadable_update:
            raise
        return otherwise


def _as_error(finding: Finding) -> Finding:
    return replace(finding, severity="error") if finding.severity == "warning" else finding


def _compare_pages(document: Document, history: History, *, was_asked: bool) -> Iterator[Finding]:
    """Unasked, only the pages that the audit has doubts about are drawn, and a difference is a warning."""
    if not was_asked and not (history.to_draw and all(change.permitted for change in history.changes)):
        return
    from sigkit.verifying.pictures import compare_pages

    for finding in compare_pages(document, history, all_pages=was_asked):
        yield finding if was_asked else replace(finding, severity="warning", undecided=False)


def _with_broken_timestamps(history: History, assessed: Assessed) -> History:
    """Only an intact document timestamp is permitted at every level. A broken one is a signing like any other."""
    broken = {(item.signing.record.field, item.revision) for item in assessed.timestamps if is_broken(item.findings)}
    changes, findings = [*history.changes], [*history.findings]
    for index, change in enumerate(changes):
        if change.kind == Kind.TIMESTAMP_ADDED and (change.field, change.revision) in broken:
            earlier = [s.protection for s in history.signings if s.protection and s.record.revision < change.revision]
            (changes[index],), found = judge([replace(change, kind=Kind.SIGNATURE_ADDED)], earlier)
            findings += found
    return replace(history, changes=changes, findings=findings)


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


def _check_constraints(assessed: Assessed, item: Assessment, process: Process | None) -> tuple[Assessment, list[Check]]:
    """A timestamp that fills a signature field is held to that field's rules too."""
    record, envelope = item.signing.record, item.envelope
    item = item.finding(*check_required_fields(item.signing.left_empty, record.field, "warning"))
    seeds = {"The field": record.seed}
    if process and (slot := process.slots.get(composed(record.field))):
        seeds["The template"] = slot.seed
    if envelope is None:
        return item, []
    facts = facts_of(assessed, item, envelope, with_revocation=any(seed.revocation_info for seed in seeds.values()))
    checks: list[Check] = []
    for asker, seed in seeds.items():
        new = [check for check in check_seed(seed, facts) if check not in checks]
        item = item.finding(
            *(replace(found, revision=record.revision) for found in unmet(new, record.field, asker=asker))
        )
        checks += new
    return item, checks
