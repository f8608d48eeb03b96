"""The command annotate."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.path_option("--data", metavar="NOTES", help="Comments as TOML, XFDF or FDF. A known name edits its comment.")
@click.option("--note", metavar="TEXT", help="Add one comment with this text.")
@click.option("--on", metavar="TEXT", help="Highlight this text of the document, which --note is about.")
@click.option("--page", type=int, metavar="N", help="The page for --note, --on and --delete.")
@click.option("--author", metavar="NAME", help="For the new comments that name none.")
@click.option("--delete", metavar="NAME", multiple=True, help="Delete this comment and its replies. Repeatable.")
@options.output_option()
@options.no_clobber
@options.font
@options.common
def annotate(file: str, output: str, pdf_password_file: str | None, as_json: bool, **wanted: Any) -> None:
    """Add, edit and delete comments.

    \b
    Examples:
      sigkit annotate contract.pdf --note "Is this net?" --on "1 200 €" -o noted.pdf
      sigkit annotate contract.pdf --data notes.toml -o noted.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        password = pdf_password(pdf_password_file)
        result = sigkit.annotate(content_of(file), output=console.output, password=password, **wanted)
        console.show(result, lambda done: written("Annotated", done), file)
