"""Holds a planned signature to the process: whose turn it is, and whom it would shut out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sigkit.pdf.file.document import Document
from sigkit.pdf.form.seed_values import empty_slots
from sigkit.pdf.form.signatures import is_timestamp, locks_of
from sigkit.rules.findings import Finding, errors_in
from sigkit.rules.locks import APPROVAL, Protection, level_after
from sigkit.rules.policy import Process, Signed, Slot, check_process
from sigkit.rules.turns import Turns
from sigkit.rules.words import composed, listed, quoted
from sigkit.signing.planning import Plan
from sigkit.templates.terms import Terms

if TYPE_CHECKING:
    from sigkit.audit.history import History


def read_earlier(document: Document, terms: Terms) -> tuple["History | None", list[Finding]]:
    """Before anything is edited: the signatures so far, and where the document departs from its terms."""
    if terms.process is None:
        return None, [*terms.check(document)]
    from sigkit.audit.history import read_history

    history = read_history(document, terms.locks)
    return history, [*terms.check(document), *errors_in(history.findings)]


def check_turn(plan: Plan, document: Document, earlier: "History | None") -> Iterator[Finding]:
    form, process = document.current.form, plan.options.terms.process
    if process is None and len(form.signature_fields) < 2:
        return
    empty, slot = empty_slots(form), process.slots.get(composed(plan.name)) if process else None
    protections = earlier.protections if earlier is not None else _stand_ins(document)
    turns = Turns(empty | {plan.name: Slot(plan.target.seed, plan.lock)}, protections, process)
    locks = tuple(filter(None, (plan.lock, slot.lock if slot else None)))
    for name in turns.shut_out_by(Protection(plan.name, level_after(plan.certifies, locks), locks, form.names)):
        message = f"{quoted(name)} is still empty, and can never be signed after this signature."
        yield Finding("policy.order", "error" if process and name in turns.due else "warning", message, name, plan.name)
    if process and earlier is not None:
        yield from _check_policy(plan, document, earlier, turns, process)


def _stand_ins(document: Document) -> list[Protection]:
    """The signatures so far, as the fields tell of them. That is enough for a warning, and needs no audit."""
    form = document.current.form
    signed = (
        field
        for field in form.signature_fields
        if (value := form.signature(field)) is not None and not is_timestamp(value)
    )
    return [Protection(field.name, APPROVAL, tuple(locks_of(form, field)), form.names) for field in signed]


def _check_policy(
    plan: Plan, document: Document, earlier: "History", turns: Turns, process: Process
) -> Iterator[Finding]:
    from sigkit.proof.integrity import check_integrity

    if first := turns.due_before(plan.name):
        yield plan.finding(
            "policy.order",
            "error",
            f"It is not the turn of {quoted(plan.name)}: {listed(map(quoted, first))} must sign first.",
        )
    elif composed(plan.name) in process.slots and (why := turns.why_never(plan.name)):
        yield plan.finding("policy.order", "error", f"{quoted(plan.name)} can no longer be signed: {why}.")
    items = [check_integrity(document.source, one, ()) for one in earlier.signings if one.protection]
    signed = [Signed(item.signing.record.field, item.revision, process.profile, item.signer) for item in items]
    signed.append(Signed(plan.name, len(document.revisions) + 1, plan.settings.profile, plan.credential.certificate))
    yield from errors_in(finding for item in items for finding in item.findings)
    yield from (
        finding
        for finding in check_process(process, signed)
        if finding.rule not in ("policy.unsigned", "policy.qualified")
    )
