"""The command verify."""

import os
from typing import TYPE_CHECKING, Any

import click

from sigkit.cli import options
from sigkit.cli.secrets import pdf_password

if TYPE_CHECKING:
    from sigkit.cli.console import Console
    from sigkit.pdf.file.source import Source


@click.command()
@options.documents
@options.checking
@options.path_option("--html", metavar="OUT", help="Write a report for people to read. For a batch, a folder of them.")
@options.no_clobber
@options.network
@options.batch
@options.common
def verify(
    files: tuple[str, ...],
    html: str | None,
    jobs: int | None,
    scheduler: str | None,
    pdf_password_file: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Say whether every rule held, and what changed after signing.

    \b
    Examples:
      sigkit verify signed.pdf --trust root.pem --template contract.toml --html report.html
      sigkit verify sealed/ --trust root.pem --json
    """
    from sigkit.cli.console import Console, being_hashed, content_of

    is_batch = len(files) > 1 or os.path.isdir(files[0])
    if is_batch and html == "-":
        raise click.UsageError("For a batch, --html names a folder.")
    console = Console(as_json=as_json, output=html)
    with console.reporting(files):
        given["template"] = given["template"] and content_of(given["template"])
        if is_batch:
            from sigkit.cli.batches import Batch

            Batch(console, files, jobs, scheduler, pdf_password_file).verify(given | {"html": html})
        else:
            _verify_one(
                console, files[0], being_hashed(files[0]), html, {**given, "password": pdf_password(pdf_password_file)}
            )


def _verify_one(console: "Console", file: str, source: "Source", html: str | None, given: Any) -> None:
    from contextlib import closing
    from dataclasses import replace

    from sigkit.cli.text import report_lines
    from sigkit.pdf.file.document import open_document
    from sigkit.pdf.file.output import guarded, spare_input
    from sigkit.verifying.options import VerifyOptions
    from sigkit.verifying.verifying import verify_document, with_page

    spare_input(file, html)
    checked, page = VerifyOptions.of(given), guarded(console.output, no_clobber=given["no_clobber"], is_pdf=False)
    with closing(checked.network.connect()) as network, open_document(source, checked.password) as document:
        report = with_page(replace(verify_document(document, checked, network), file=file), document, page)
        if html == "-":
            from sigkit.verifying.report.page import report_page

            report = replace(report, data=report_page(report, document).encode(errors="replace"))
    console.show(report, report_lines)
    raise click.exceptions.Exit(report.status)
