"""The commands trust update and trust list."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import click

import sigkit
from sigkit.cli import options

if TYPE_CHECKING:
    from sigkit.cli.text import Line
    from sigkit.trusting.results import TrustedLists


@click.group()
def trust() -> None:
    """Fetch the EU trusted lists, or show those that are held.

    \b
    Example:
      sigkit trust update
    """


@trust.command()
@click.option("--url", metavar="URL", help="Where the list of lists is, if not at the European Commission.")
@options.path_option(
    "--signer", "signers", multiple=True, help="Who may sign it, in place of the Official Journal's. Repeatable."
)
@options.network
@options.json
def update(as_json: bool, **given: Any) -> None:
    """Fetch the lists, check their signatures, and keep them for --trust-list eu.

    \b
    Example:
      sigkit trust update --timeout 30
    """
    from sigkit.cli.console import Console

    console = Console(as_json=as_json)
    with console.reporting([None]):
        console.show(sigkit.update_trust(**given), _lines)


@trust.command("list")
@click.argument("source", metavar="[DIR]", type=options.PATH, default="eu")
@options.json
def show(source: str, as_json: bool) -> None:
    """Show which lists are held, or are in a folder, and how old they are.

    \b
    Example:
      sigkit trust list
    """
    from sigkit.cli.console import Console

    console = Console(as_json=as_json)
    with console.reporting([None]):
        console.show(sigkit.list_trust(source), _lines)


def _lines(held: "TrustedLists") -> Iterator["Line"]:
    from sigkit.cli.text import Line, finding_lines
    from sigkit.rules.words import counted, when

    now = datetime.now(UTC)
    origin = f"fetched {when(held.fetched)}" if held.fetched else f"in {held.file}"
    yield Line(f"{counted(len(held.lists), 'trusted list')}, {origin}")
    yield Line("  List  Number  Issued             Age  Services  Next update")
    for one in held.lists:
        age = counted(max((now - one.issued).days, 0), "day")
        due = f"{one.next_update:%Y-%m-%d}{', overdue' * one.overdue}" if one.next_update else "none, closed"
        row = f"  {one.country:4}  {one.sequence:6}  {one.issued:%Y-%m-%d}  {age:>10}  {one.services:8}  {due}"
        yield Line(row, "yellow" if one.overdue else None)
    yield from finding_lines(held.findings)
