"""The command fill."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.record import check_usage, with_record
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.values
@options.data
@click.option("--reset", is_flag=True, help="First put every free field back to its default.")
@click.option(
    "--add-page", "add_pages", metavar="NAME", multiple=True, help="First add a page from this page template."
)
@options.force_read_only
@options.output_option(required=False)
@options.path_option("--out-dir", metavar="DIR", help="Write one PDF for each row of --data into this folder.")
@options.no_clobber
@options.font
@options.batch
@options.common
def fill(
    file: str, output: str | None, out_dir: str | None, pdf_password_file: str | None, as_json: bool, **wanted: Any
) -> None:
    """Set the values of fields.

    \b
    Examples:
      sigkit fill ready.pdf --set amount="1 200 €" --set terms=yes -o filled.pdf
      sigkit fill ready.pdf --data customers.xlsx --name '{customer}' --out-dir filled/
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    jobs, scheduler = wanted.pop("jobs"), wanted.pop("scheduler")
    if bool(output) == bool(out_dir):
        raise click.UsageError("Give one of -o (--output) and --out-dir.")
    if not (wanted["values"] or wanted["data"] or wanted["reset"] or wanted["add_pages"]):
        raise click.UsageError("There is nothing to fill. Give --set, --set-rich, --data, --reset or --add-page.")
    if out_dir and not wanted["data"]:
        raise click.UsageError("--out-dir needs --data, with a row for each PDF.")
    if out_dir and wanted.pop("add_pages"):
        raise click.UsageError("Add the pages to the form first, and then fill it for each row.")
    check_usage(wanted, is_batch=bool(out_dir))
    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        if out_dir:
            from sigkit.cli.batches import Batch

            Batch(console, [file], jobs, scheduler, pdf_password_file).fill(out_dir, wanted)
            return
        document, wanted["password"] = content_of(file), pdf_password(pdf_password_file)
        result = sigkit.fill(document, output=console.output, **with_record(document, wanted))
        console.show(result, lambda done: written("Filled", done), file)
