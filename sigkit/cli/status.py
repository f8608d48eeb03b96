"""The command status."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password

if TYPE_CHECKING:
    from sigkit.cli.console import Console
    from sigkit.cli.text import Line

_COLOURS = {"complete": "green", "waiting": "cyan", "undecided": "yellow"}
_WIDEST = 48


@click.command()
@options.documents
@options.checking
@options.network
@options.batch
@options.common
def status(
    files: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    pdf_password_file: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Say where a document stands, and whose turn it is.

    \b
    Examples:
      sigkit status contract.pdf --trust root.pem --template contract.toml
      sigkit status contracts/ --trust root.pem --template contract.toml

    Waiting and complete exit with 0, broken with 1, and undecided with 3.
    """
    from sigkit.cli.console import Console, content_of

    console = Console(as_json=as_json)
    with console.reporting(files):
        given["template"] = given["template"] and content_of(given["template"])
        if len(files) == 1 and not os.path.isdir(files[0]):
            progress = sigkit.status(content_of(files[0]), password=pdf_password(pdf_password_file), **given)
            console.show(progress, _lines, files[0])
            raise click.exceptions.Exit(progress.status)
        from sigkit.cli.batches import Batch

        with Batch(console, files, jobs, scheduler, pdf_password_file).run(sigkit.status_many, given) as (outcomes, _):
            done = [_shown(console, outcome) for outcome in outcomes]
        _summarise(console, done)
        raise click.exceptions.Exit(min({outcome.status for outcome in done} - {0}, default=0))


def _lines(progress: "sigkit.Progress") -> Iterator["Line"]:
    from sigkit.cli.text import Line, finding_lines
    from sigkit.rules.words import listed, quoted

    yield Line(f"{progress.file}: {progress.state}", _COLOURS.get(progress.state, "red"))
    rows = {
        "signed": progress.signed,
        "waiting for": progress.waiting_for,
        "may sign now": progress.next,
        "still to fill": progress.required_empty,
    }
    yield from (Line(f"  {label:<14} {listed(map(quoted, names))}") for label, names in rows.items() if names)
    yield from finding_lines(finding for finding in progress.findings if finding.severity != "info")


def _shown(console: "Console", outcome: "sigkit.Outcome") -> "sigkit.Outcome":
    if console.as_json:
        console.show(outcome.result, lambda _: ())
    return outcome


def _summarise(console: "Console", outcomes: Sequence["sigkit.Outcome"]) -> None:
    from sigkit.cli.text import Line
    from sigkit.rules.words import counted

    rows = [("FILE", "STATE", "SIGNED", "NEXT, OR THE FAULT"), *(_row(outcome.result) for outcome in outcomes)]
    widths = [min(max(len(row[column]) for row in rows), _WIDEST) for column in range(3)]
    for index, row in enumerate(() if console.as_json else rows):
        text = "  ".join(cell.ljust(width) for cell, width in zip(row, (*widths, 0), strict=True))
        console.print([Line(text.rstrip(), _COLOURS.get(row[1], "red") if index else None)])
    states = ", ".join(f"{count:,} {state}" for state, count in Counter(row[1] for row in rows[1:]).most_common())
    console.print([Line(f"{counted(len(outcomes), 'file')}: {states}.")], err=console.as_json)


def _row(result: "sigkit.Result") -> tuple[str, str, str, str]:
    errors = sorted((one for one in result.findings if one.severity == "error"), key=lambda error: error.undecided)
    fault = errors[0].message if errors else ""
    if not isinstance(result, sigkit.Progress):
        return str(result.file), "unreadable", "", fault
    return str(result.file), result.state, ", ".join(result.signed), fault or ", ".join(result.next)
