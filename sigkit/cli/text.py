"""Results as lines of text."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sigkit.basics.results import Result
from sigkit.errors import SigkitError
from sigkit.forms.results import AnnotationInfo, FieldInfo, Inspection
from sigkit.rules.changes import shown
from sigkit.rules.findings import Finding, errors_in
from sigkit.rules.locks import PERMISSION_LEVELS, PERMISSION_WORDS
from sigkit.rules.words import counted, listed, quoted, when
from sigkit.signing.results import SignResult
from sigkit.verifying.report.words import (
    OF_CHANGES,
    WAITING,
    events_of,
    is_awaited,
    look_of,
    problems_of,
    summary,
)
from sigkit.verifying.results import Report

VERDICTS = {0: "VALID", 1: "INVALID", 2: "UNREADABLE", 3: "UNDECIDED"}
STATUS_COLOURS = {0: "green", 1: "red", 2: "red", 3: "yellow"}
_SEVERITY_COLOURS = {"error": "red", "warning": "yellow", "info": None}
_TONE_COLOURS = {"good": "green", "bad": "red", "old": "yellow", "unsure": "yellow", "waiting": "cyan"}


class Line(NamedTuple):
    text: str
    colour: str | None = None


def finding_lines(findings: Iterable[Finding]) -> Iterator[Line]:
    findings = sorted(findings, key=lambda finding: list(_SEVERITY_COLOURS).index(finding.severity))
    width = max((len(error.rule) for error in errors_in(findings)), default=0)
    for finding in findings:
        label = (
            finding.rule.ljust(width) + " "
            if finding.severity == "error"
            else f"{finding.severity.replace('info', 'note')}:"
        )
        rule = f" [{finding.rule}]" if finding.severity == "warning" else ""
        yield Line(f"  {label} {finding.message}{rule}", _SEVERITY_COLOURS[finding.severity])


def failure_lines(error: SigkitError) -> Iterator[Line]:
    headline = str(error.args[0])
    yield Line(headline, "red")
    if error.findings[0].message != headline:
        yield from finding_lines(error.findings)
        yield Line("Nothing was written.")


def written(verb: str, result: Result) -> Iterator[Line]:
    yield Line(f"{verb}: {result.output or 'standard output'}")
    yield from finding_lines(result.findings)


def signed_lines(result: SignResult) -> Iterator[Line]:
    verb = "Certified" if result.settings.certify else "Signed"
    return written(f"{verb} {quoted(result.field)} as {result.signer}", result)


def plan_lines(result: SignResult) -> Iterator[Line]:
    settings = result.settings
    yield Line(f"Dry run for {quoted(result.field)} as {result.signer}. It would use:")
    rows = {
        "encoding": settings.subfilter + (f", profile {settings.profile}" if settings.profile else ""),
        "digest": settings.digest,
        "kind": f"certification, {settings.certify}" if settings.certify else "approval",
        "locks document": "yes" if settings.lock_document else "no",
        "timestamp": f"from {settings.tsa} (not contacted)" if settings.tsa else "none",
        "revocation data": "embedded (not fetched)" if settings.revocation_info else "none",
    }
    yield from (Line(f"  {label:<16} {value}") for label, value in rows.items())
    yield Line("The field's rules:" if result.checks else "The field has no seed values.")
    for check in result.checks:
        mark, colour = ("met", "green") if check.met else ("UNMET", "red") if check.required else ("unmet", "yellow")
        verb = "Requires" if check.required else "Recommends"
        yield Line(f"  {mark:<5} {check.rule:<16} {verb} {check.wanted}; {check.found}.", colour)
    if result.ok:
        yield from finding_lines(result.findings)
        yield Line("Signing is permitted. Nothing was written.", "green")


def inspection_lines(result: Inspection) -> Iterator[Line]:
    facts = [counted(result.pages, "page"), counted(result.revisions, "revision"), counted(len(result.fields), "field")]
    facts += [counted(len(result.annotations), "annotation")] if result.annotations else []
    facts += ["encrypted"] * result.encrypted
    facts += [f"allows {PERMISSION_WORDS[PERMISSION_LEVELS[result.permission]]}"] if result.permission else []
    yield Line(f"{result.file}: {', '.join(facts)}")
    width = min(max((len(field.name) for field in result.fields), default=0), 32)
    for field in result.fields:
        yield Line(f"  {field.name:<{width}}  {field.type:<9}  {', '.join(_state(field))}")
        details = [f"Options: {listed(map(quoted, field.options))}."] if len(field.options) > 1 else []
        yield from (Line(f"  {'':<{width}}    {detail}") for detail in (*details, *field.rules))
    if result.page_templates:
        yield Line(f"Pages that can be added: {', '.join(map(quoted, result.page_templates))}.")
    if result.annotations:
        yield Line("Annotations:")
    for annotation in result.annotations:
        yield Line(f"  page {annotation.page:<3} {annotation.type:<14}  {', '.join(_about(annotation))}".rstrip())
    yield from finding_lines(result.findings)


def _about(annotation: AnnotationInfo) -> Iterator[str]:
    facts = {
        "by": annotation.author,
        "saying": " ".join((annotation.text or "").split()),
        "links to" if annotation.type == "Link" else "holds": annotation.target,
        "in reply to": annotation.in_reply_to,
        "state": annotation.state,
        "named": annotation.name,
    }
    yield from (f"{label} {quoted(text)}" for label, text in facts.items() if text)
    if annotation.hidden:
        yield "hidden"


def _state(field: FieldInfo) -> Iterator[str]:
    yield "signed (not verified)" if field.signed else shown(field.value)
    yield f"page {listed(dict.fromkeys(place.page for place in field.places))}" if field.places else "invisible"
    if field.required:
        yield "required"
    if field.locked_by or field.read_only:
        yield f"locked by {quoted(field.locked_by)}" if field.locked_by else "read-only"
    if field.label:
        yield f"labelled {quoted(field.label)}"


def report_lines(report: Report) -> Iterator[Line]:
    """A timeline, then what concerns the file as a whole, then the verdict."""
    yield Line(f"{report.file}")
    timeline = []
    for event in events_of(report):
        if not event.is_forbidden:  # those come below, with the rules that they break
            timeline.append((event.revision, Line(f"  revision {event.revision}: {event.text}")))
            timeline += [(event.revision, Line(f"      {event.effects}"))] if event.effects else []
    others, look = [], look_of(report)
    for found in problems_of(report):
        if found.rule.startswith(OF_CHANGES) and found.revision:
            line = Line(f"  revision {found.revision}: {found.message[:-1]} [{found.rule}]", "red")
            timeline.append((found.revision, line))
        else:
            others.append(found)
    yield from (line for _, line in sorted(timeline, key=lambda entry: entry[0]))
    awaited = [found for found in others if is_awaited(report, found)]
    yield from finding_lines(found for found in others if not is_awaited(report, found))
    yield from _untrusted_certificates(report)
    yield from (Line(f"  waiting: {found.message} [{found.rule}]", _TONE_COLOURS[WAITING.tone]) for found in awaited)
    yield Line(f"{VERDICTS[report.status]}: {summary(report)}", _TONE_COLOURS[look.tone])


def _untrusted_certificates(report: Report) -> Iterator[Line]:
    untrusted = {finding.signature for finding in report.findings if finding.rule == "signature.trust"}
    chains = {
        signature.certificates: signature.field for signature in report.signatures if signature.field in untrusted
    }
    for chain, field in chains.items():
        yield Line(f"  The certificates of {quoted(field)}, which `sigkit inspect --certificates DIR` exports:")
        for one in chain:
            yield Line(f"    {one.subject}")
            rows = {
                "issuer": one.issuer,
                "serial": one.serial,
                "valid": f"{when(one.not_before)} to {when(one.not_after)}",
                "SHA-256": one.fingerprint,
            }
            yield from (Line(f"      {label:<8} {value}") for label, value in rows.items())
