"""The command prepare."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.path_option("--template", metavar="T.toml", help="The fields, the signatures and their rules.")
@options.output_option()
@options.no_clobber
@click.option("--drop-xfa", is_flag=True, help="Remove the XFA part of an unsigned hybrid form.")
@options.font
@options.common
def prepare(
    file: str, template: str | None, output: str, pdf_password_file: str | None, as_json: bool, **given: Any
) -> None:
    """Add a template's fields and rules to a PDF.

    \b
    Example:
      sigkit prepare contract.pdf --template contract.toml -o ready.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    if not (template or given["drop_xfa"]):
        raise click.UsageError("Missing option '--template'.")
    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        password = pdf_password(pdf_password_file)
        result = sigkit.prepare(
            content_of(file), template and content_of(template), output=console.output, password=password, **given
        )
        console.show(result, lambda done: written("Prepared", done), file)
