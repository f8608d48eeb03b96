"""The command inspect."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.path_option("--preview", metavar="OUT.png", help="Draw the pages with their fields outlined.")
@click.option("--as-template", is_flag=True, help="Print a template that describes the form.")
@options.path_option("--export", metavar="DATA", help="Write the values as .json, .fdf, .xfdf or .csv.")
@options.path_option("--export-comments", metavar="NOTES", help="Write the comments as .xfdf or .fdf.")
@options.path_option("--certificates", metavar="DIR", help="Write the certificates in the file into this folder.")
@click.option("--revision", type=int, metavar="N", help="With -o: the document as it was in this revision.")
@options.output_option(required=False)
@options.no_clobber
@options.common
def inspect(file: str, output: str | None, pdf_password_file: str | None, as_json: bool, **wanted: Any) -> None:
    """List a PDF's fields, their rules, and its comments.

    \b
    Examples:
      sigkit inspect ready.pdf --preview fields.png
      sigkit inspect reviewed.pdf --export-comments notes.xfdf
      sigkit inspect signed.pdf --revision 3 -o as-signed.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import Line, finding_lines, inspection_lines, written

    if (wanted["revision"] is None) != (output is None):
        raise click.UsageError("--revision and -o go together.")
    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        result = sigkit.inspect(
            content_of(file), output=console.output, password=pdf_password(pdf_password_file), **wanted
        )
        if output:
            console.show(result, lambda done: written(f"Revision {wanted['revision']}", done), file)
        elif result.template and not as_json:
            console.print(map(Line, result.template.splitlines()))
            console.print(finding_lines(result.findings), err=True)
        else:
            console.show(result, inspection_lines, file)
