"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

# The library opens files and names what is wrong with them. This type only gives shell completion.
PATH = click.Path(readable=False, allow_dash=True)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def path_option(*names: str, help: str, metavar: str = "FILE", **settings: Any) -> Callable[[Any], Any]:
    return click.option(*names, type=PATH, metavar=metavar, help=help, **settings)


def output_option(*, required: bool = True) -> Callable[[Any], Any]:
    return path_option("-o", "--output", metavar="OUT", required=required, help="Where to write; - is standard output.")


class Keyword(click.types.StringParamType):
    """Offers words for completion. The library checks them, and takes any letter case."""

    name = "keyword"

    def __init__(self, *words: str) -> None:
        self.words = words

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "|".join(self.words)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Choice(self.words).shell_complete(ctx, param, incomplete)


def _assignments(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    """--set and --set-rich add to one dictionary."""
    values: dict[str, Any] = context.meta.setdefault("sigkit.values", {})
    for assignment in given:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise click.BadParameter(f"{assignment!r} is not NAME=VALUE.")
        if option.name == "values" and isinstance(values.setdefault(name, []), list):
            values[name].append(value)
        elif name in values:
            raise click.BadParameter(f"{name!r} is given twice, and a rich text field takes one value.")
        else:
            from sigkit.rules.rich_text import RichText

            values[name] = RichText(value)
    return values


values = together(
    click.option(
        "--set",
        "values",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_assignments,
        help="Fill a field. Repeat a name to select several.",
    ),
    click.option(
        "--set-rich",
        metavar="NAME=XHTML",
        multiple=True,
        callback=_assignments,
        expose_value=False,
        help="Fill a rich text field, such as 'note=<p>Pay <b>now</b></p>'.",
    ),
)
data = together(
    path_option("--data", help="Values as CSV, .xlsx, .ods, JSON, JSON Lines, FDF or XFDF."),
    click.option("--encoding", metavar="NAME", help="The code page of --data, if it is not Unicode."),
    click.option("--ignore-extra", is_flag=True, help="Skip the columns of --data that name no field."),
    click.option("--name", metavar="PATTERN", help="With --out-dir: each row's file name, such as '{customer}'."),
)
force_read_only = click.option("--force-read-only", is_flag=True, help="Set read-only fields too, but no locked one.")
document = click.argument("file", metavar="IN", type=PATH)
documents = click.argument("files", metavar="IN...", type=PATH, nargs=-1, required=True)
json = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each input.")
common = together(
    path_option("--pdf-password-file", help="Holds the PDF's password. Or set SIGKIT_PDF_PASSWORD."),
    json,
)
no_clobber = click.option("--no-clobber", is_flag=True, help="Refuse to replace a file that exists.")
font = path_option("--font", help="A TrueType or OpenType font to draw text with.")
trust = path_option("--trust", multiple=True, help="A trusted certificate, bundle or folder. Repeatable.")
trust_list = path_option(
    "--trust-list",
    metavar="eu|DIR",
    multiple=True,
    help="The EU's trusted lists, from `sigkit trust update` or a folder.",
)
allow_weak = click.option("--allow-weak", is_flag=True, help="Accept SHA-1, RIPEMD-160 and short keys.")
tsa = click.option(
    "--tsa", metavar="URL", help="A timestamp server. Log in with SIGKIT_TSA_USER and SIGKIT_TSA_PASSWORD."
)
network = together(
    click.option("--offline", is_flag=True, help="Contact no server."),
    click.option(
        "--allow-host",
        "allow_hosts",
        metavar="HOST",
        multiple=True,
        callback=lambda _, __, hosts: hosts or None,
        help="Contact only this host. Repeatable.",
    ),
    click.option("--timeout", type=float, default=10.0, metavar="SECONDS", help="For each request. 10 by default."),
)
batch = together(
    click.option(
        "--jobs", type=click.IntRange(1), metavar="N", help="Processes for a batch. One for each core by default."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run a batch on this Dask scheduler."),
)
template = path_option("--template", metavar="T.toml", help="Hold the file to this template's rules and policy too.")
original = path_option("--original", help="The prepared PDF that was sent out. The file must be that one.")
checking = together(
    trust,
    trust_list,
    path_option("--chain", multiple=True, help="Intermediate certificates, which are not trusted. Repeatable."),
    click.option("--at", metavar="TIME|claimed", help="Judge the signers as of this time, or of their own claims."),
    click.option(
        "--require-revocation", is_flag=True, help="An unknown status leaves the verdict undecided, offline too."
    ),
    template,
    original,
    click.option(
        "--online", is_flag=True, help="Ask revocation servers and fetch missing issuers. Else no network is used."
    ),
    click.option("--strict", is_flag=True, help="Treat warnings as errors."),
    click.option(
        "--compare-pages", is_flag=True, help="Also draw the pages as signed and as they are, and compare them."
    ),
    allow_weak,
)
