"""The command finish."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.options import path_option
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@path_option("--pending", required=True, help="The file that `sigkit sign --pending` wrote.")
@path_option("--signature", required=True, help="The raw signature over the bytes to sign.")
@options.output_option()
@options.no_clobber
@options.network
@options.common
def finish(
    file: str, pending: str, signature: str, output: str, pdf_password_file: str | None, as_json: bool, **given: Any
) -> None:
    """Complete a signature that was made elsewhere.

    \b
    Example:
      sigkit sign ready.pdf --cert alice.pem --pending state.json --to-sign data.bin
      openssl dgst -sha256 -sign alice.key -out data.sig data.bin
      sigkit finish ready.pdf --pending state.json --signature data.sig -o signed.pdf
    """
    from sigkit.basics.inputs import read_bytes
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import signed_lines
    from sigkit.pki.http import credentials_in_environment

    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        value = read_bytes(content_of(signature), "signature")
        given |= {"password": pdf_password(pdf_password_file), "tsa_auth": credentials_in_environment()}
        console.show(
            sigkit.finish_signing(content_of(file), pending, value, output=console.output, **given),
            signed_lines,
            file,
        )
