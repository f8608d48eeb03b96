"""What happened to the XFA part of a form in one step."""

from collections.abc import Callable, Iterator

from sigkit.audit.step import Step
from sigkit.rules.changes import Change


def xfa_changes(step: Step, is_locked: Callable[[str], bool], of_fields: list[Change]) -> Iterator[Change]:
    if "/XFA" in step.compare.differing(step.old.form.dictionary, step.new.form.dictionary, ("/Fields",)):
        from sigkit.audit.changes.xfa_data import data_changes

        yield from data_changes(step, is_locked, of_fields)
