"""The commands prepare, inspect and fill."""

from typing import Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.secrets import pdf_password


@click.command()
@options.document
@options.path_option("--template", required=True, metavar="T.toml", help="The fields, the signatures and their rules.")
@options.output_option()
@options.font
@options.common
def prepare(
    file: str, template: str, output: str, font: str | None, pdf_password_file: str | None, as_json: bool
) -> None:
    """Add a template's fields and rules to a PDF.

    \b
    Example:
      sigkit prepare contract.pdf --template contract.toml -o ready.pdf
    """
    from sigkit.cli.console import Console, content_of
    from sigkit.cli.text import written

    console = Console(as_json=as_json, output=output)
    with console.reporting([file]):
        password = pdf_password(pdf_password_file)
        result = sigkit.prepare(
            content_of(file), content_of(template), output=console.output, font=font, password=password
        )
        console.show(result, lambda done: written("Prepared", done), file)


@click.command()
@options.document
@options.path_option("--preview", metavar="OUT.png", help="Draw the pages with their fields outlined.")
@click.option("--as-template", is_flag=True, help="Print a template that describes the form.")
@options.path_option("--export", metavar="DATA", help="Write the values as .json, .fdf, .xfdf or .csv.")
@click.option("--revision", type=int, metavar="N", help="With -o: the document as it was in this revision.")
@options.output_option(required=False)
@options.common
def inspect(file: str, output: str | None, pdf_password_file: str | None, as_json: bool, **wanted: Any) -> None:
    """List a PDF's fields, their state and their rules.

    \b
    Examples:
      sigkit inspect ready.pdf --preview fields.png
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


def _assignments(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for assignment in given:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise click.BadParameter(f"{assignment!r} is not NAME=VALUE.")
        values.setdefault(name, []).append(value)
    return values


@click.command()
@options.document
@click.option(
    "--set",
    "values",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_assignments,
    help="Repeat a name to select several.",
)
@options.path_option("--data", help="Values as JSON, FDF, XFDF or CSV.")
@click.option("--encoding", metavar="NAME", help="The code page of --data, if it is not Unicode.")
@click.option("--reset", is_flag=True, help="First put every free field back to its default.")
@options.output_option()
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
