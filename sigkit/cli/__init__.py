"""The `sigkit` command: options in; text, JSON or HTML out. Commands import the library only once they run."""

import gc
import io
import sys
from collections.abc import Sequence

import click

from sigkit import __version__
from sigkit.cli import annotate, demo, extend, fill, finish, flatten, inspect, prepare, sign, status, trust, verify
from sigkit.cli.streams import standard_streams

_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "sigkit",
    cls=_Commands,
    commands=[
        demo.demo,
        prepare.prepare,
        inspect.inspect,
        fill.fill,
        annotate.annotate,
        flatten.flatten,
        sign.sign,
        finish.finish,
        extend.extend,
        status.status,
        verify.verify,
        trust.trust,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="sigkit", message="%(prog)s %(version)s")
def cli() -> None:
    """PDF signature fields with rules: prepare them, sign under them, and verify that they held.

    \b
    Example:
      sigkit demo

    \b
    Exit codes: 0 done or valid, 1 refused or invalid, 2 bad usage or input, 3 could not decide.
    Completion: eval "$(_SIGKIT_COMPLETE=bash_source sigkit)", or with zsh_source or fish_source.
    """


def run(arguments: Sequence[str]) -> int:
    try:
        return int(cli.main(list(arguments), "sigkit", standalone_mode=False) or 0)
    except click.ClickException as error:
        from sigkit.cli.console import Console

        if "--json" in arguments:
            Console(as_json=True).misuse(error.format_message())
        else:
            error.show()
        return 2
    except click.Abort:
        click.echo("Interrupted. No file is left half written.", err=True)
        return _INTERRUPTED


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # collections while the libraries load, and at exit, would take a tenth of a short run
    with standard_streams():
        status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
