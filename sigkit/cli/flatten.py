"""The command flatten."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.output_option()
@options.no_clobber
@options.font
@options.common
def flatten(file: str, output: str, pdf_password_file: str | None, as_json: bool, **given: Any) -> None:
    """Turn an unsigned form's fields into page content.

    Signature fields stay, and so do the empty fields that signing will date.

    \b
    Example:
      sigkit flatten filled.pdf -o flat.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        password = pdf_password(pdf_password_file)
        result = sigkit.flatten(content_of(file), output=console.output, password=password, **given)
        console.show(result, lambda done: written("Flattened", done), file)
