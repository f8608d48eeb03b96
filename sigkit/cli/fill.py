"""The command fill."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.values
@options.path_option("--data", help="Values as JSON, FDF, XFDF or CSV.")
@click.option("--encoding", metavar="NAME", help="The code page of --data, if it is not Unicode.")
@click.option("--reset", is_flag=True, help="First put every free field back to its default.")
@options.output_option()
@options.no_clobber
@options.font
@options.common
def fill(file: str, data: str | None, output: str, pdf_password_file: str | None, as_json: bool, **wanted: Any) -> None:
    """Set the values of fields.

    \b
    Example:
      sigkit fill ready.pdf --set amount="1 200 €" --set terms=yes -o filled.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    if not (wanted["values"] or data or wanted["reset"]):
        raise click.UsageError("There is nothing to fill. Give --set, --data or --reset.")
    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        password = pdf_password(pdf_password_file)
        result = sigkit.fill(
            content_of(file), data=data and content_of(data), output=console.output, password=password, **wanted
        )
        console.show(result, lambda done: written("Filled", done), file)
