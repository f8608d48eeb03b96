"""The command extend."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.output_option()
@options.no_clobber
@options.trust
@options.trust_list
@options.tsa
@options.network
@options.common
def extend(file: str, output: str, pdf_password_file: str | None, as_json: bool, **given: Any) -> None:
    """Add revocation data and a document timestamp, so a signed file outlives its certificates.

    \b
    Example:
      sigkit extend signed.pdf --trust root.pem --tsa https://tsa.example -o archived.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written
    from sigkit.pki.http import credentials_in_environment

    if not (given["trust"] or given["trust_list"]):
        raise click.UsageError("Missing option '--trust' or '--trust-list'.")
    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        given |= {"password": pdf_password(pdf_password_file), "tsa_auth": credentials_in_environment()}
        console.show(
            sigkit.extend(content_of(file), output=console.output, **given),
            lambda done: written("Extended", done),
            file,
        )
