"""Where a document stands in its process."""

from collections.abc import Iterator
from dataclasses import replace

from sigkit.audit.history import History
from sigkit.pdf.form.fields import Form
from sigkit.pdf.form.seed_values import empty_slots
from sigkit.rules.findings import Finding, status_of
from sigkit.rules.locks import NO_CHANGES
from sigkit.rules.policy import Process
from sigkit.rules.turns import Turns
from sigkit.rules.words import listed, quoted
from sigkit.verifying.results import Progress, Report

_OF_WAITING = ("policy.unsigned", "signature.missing")


def with_progress(report: Report, form: Form, history: History, process: Process | None) -> Report:
    turns = Turns(empty_slots(form), history.protections, process)
    needed = form.required_empty(process.required if process else ())
    empty = [*dict.fromkeys(field.name for field in needed if field.kind != "Sig")]
    shut = [name for name in empty if any(one.level == NO_CHANGES or one.covers(name) for one in history.protections)]
    report = replace(
        report,
        waiting_for=tuple(turns.due),
        next=tuple(turns.next),
        required_empty=tuple(empty),
        blocked=(*turns.stuck, *shut),
    )
    state = {0: "waiting" if turns.due or empty or not report.signatures else "complete", 1: "broken", 3: "undecided"}
    report = replace(report, state=state[status_of(_obstacles(report))])
    return replace(report, next=()) if report.state == "broken" else report


def progress_of(report: Report) -> Progress:
    return Progress(
        file=report.file,
        findings=tuple(_obstacles(report)),
        state=report.state,
        signed=tuple(signature.field for signature in report.signatures),
        waiting_for=report.waiting_for,
        next=report.next,
        required_empty=report.required_empty,
        blocked=report.blocked,
    )


def _obstacles(report: Report) -> Iterator[Finding]:
    """A signature that is yet to come is no fault, as long as somebody can still make it."""
    can_go_on = report.signatures or report.waiting_for or report.next
    yield from (finding for finding in report.findings if finding.rule not in _OF_WAITING or not can_go_on)
    if report.blocked:
        names = listed(map(quoted, report.blocked))
        message = f"The document can never be completed: {names} cannot be signed or filled any more."
        yield Finding("policy.blocked", "error", message, report.blocked[0])
