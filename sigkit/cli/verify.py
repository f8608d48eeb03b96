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
@options.trust
@options.path_option("--template", metavar="T.toml", help="Hold the file to this template's rules and policy too.")
@click.option("--online", is_flag=True, help="Ask revocation servers. Without it no network is used.")
@click.option("--strict", is_flag=True, help="Treat warnings as errors.")
@click.option("--compare-pages", is_flag=True, help="Also draw the pages as signed and as they are, and compare them.")
@options.allow_weak
@options.path_option("--html", metavar="OUT", help="Write a report for people to read.")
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
    if is_batch and html:
        raise click.UsageError("--html takes one file at a time.")
    console = Console(as_json=as_json, output=html)
    with console.reporting(files):
        given["template"] = given["template"] and content_of(given["template"])
        if is_batch:
            from sigkit.cli.batches import Batch

            Batch(console, files, jobs, scheduler, pdf_password_file).verify(given)
        else:
            _verify_one(
                console, files[0], being_hashed(files[0]), html, {**given, "password": pdf_password(pdf_password_file)}
            )


def _verify_one(console: "Console", file: str, source: "Source", html: str | None, given: Any) -> None:
    """The report's pictures come from the very bytes that were verified."""
    from contextlib import closing
    from dataclasses import replace

    from sigkit.cli.text import report_lines
    from sigkit.pdf.file.document import open_document
    from sigkit.pdf.file.output import spare_input, write_file
    from sigkit.verifying.options import VerifyOptions
    from sigkit.verifying.verifying import verify_document

    spare_input(file, html)
    checked = VerifyOptions.of(given)
    with closing(checked.network.connect()) as network, open_document(source, checked.password) as document:
        report = replace(verify_document(document, checked, network), file=file)
        if html:
            from sigkit.cli.report import report_page

            page = report_page(report, document).encode(errors="replace")
            if html == "-":
                report = replace(report, data=page)
            else:
                write_file(html, page)
                report = replace(report, output=html)
    console.show(report, report_lines)
    raise click.exceptions.Exit(report.status)
