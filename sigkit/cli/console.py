"""The one way out to the terminal. No character from a file gets there as a control code."""

import json
import logging
import os
import stat
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

import click

from sigkit.basics.advice import as_written
from sigkit.basics.results import Result, result_of
from sigkit.cli.options import PATH
from sigkit.cli.streams import replace_closed, writing
from sigkit.cli.text import Line, failure_lines
from sigkit.errors import InputError, SigkitError
from sigkit.pdf.file.output import spare_input
from sigkit.pdf.file.source import Source
from sigkit.rules.findings import Finding
from sigkit.rules.words import printable

R = TypeVar("R", bound=Result)
STANDARD = "-"
_STREAMED = ("output", "html", "template", "data", "signature")
_OUTPUTS = ("output", "out_dir", "preview", "export", "export_comments", "certificates", "html", "to_sign")


class Console:
    """While a file goes to standard output, everything else goes to standard error."""

    def __init__(self, *, as_json: bool, output: str | None = None) -> None:
        replace_closed()
        self.as_json = as_json
        self.output = None if output == STANDARD else output
        self._file_on_stdout = output == STANDARD or _is_stdout_pipe(output)
        self.awaited: deque[str | None] = deque()  # the files that have no result yet

    def print(self, lines: Iterable[Line], *, err: bool = False) -> None:
        stream = sys.stderr if err or self._file_on_stdout else sys.stdout
        for line in lines:
            text = printable(line.text)
            plain = not line.colour or os.environ.get("NO_COLOR")
            with writing(stream):
                click.echo(text if plain else click.style(text, fg=line.colour), stream)

    def show(self, result: R, describe: Callable[[R], Iterable[Line]], file: str | None = None) -> None:
        if self._file_on_stdout and result.data:
            with writing(sys.stdout):
                sys.stdout.buffer.write(result.data)
                sys.stdout.buffer.flush()
        result = replace(result, file=file or result.file)
        self.print([Line(json.dumps(result.to_json()))] if self.as_json else describe(result))

    def misuse(self, message: str) -> None:
        self.show(Result(file=None, findings=(Finding("usage", "error", message),)), lambda _: ())

    def fail(self, error: SigkitError) -> None:
        for file in self.awaited if self.as_json else ():
            self.show(result_of(error, file), lambda _: ())
        if not self.as_json:
            self.print(failure_lines(error), err=True)

    @contextmanager
    def reporting(self, files: Sequence[str | None]) -> Iterator[None]:
        """Turns whatever goes wrong into a message and an exit code."""
        self.awaited = deque(files)
        try:
            if self._file_on_stdout and sys.stdout.isatty():
                raise InputError("The output would garble the terminal. Redirect it, or name a file.")
            _check_paths()
            with _logs_routed(), as_written():
                yield
        except SigkitError as error:
            self.fail(error)
            raise click.exceptions.Exit(error.status) from None
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            if os.environ.get("SIGKIT_DEBUG"):
                raise
            message = f"sigkit met a fault of its own ({type(error).__name__}: {error}). SIGKIT_DEBUG=1 shows where."
            self.fail(SigkitError(message, [Finding("internal", "error", message, undecided=True)]))
            raise click.exceptions.Exit(3) from None


def _is_stdout_pipe(path: str | None) -> bool:
    """As /dev/stdout may be."""
    with suppress(OSError, ValueError):
        own = os.fstat(sys.stdout.fileno())
        return path is not None and stat.S_ISFIFO(own.st_mode) and os.path.samestat(own, os.stat(path))
    return False


def _check_paths() -> None:
    """The document may be its own output. A key, a template or any other file that an option names may not."""
    context = click.get_current_context()
    paths = {
        option.name: context.params[option.name]
        for option in context.command.params
        if isinstance(option, click.Option) and option.type is PATH
    }
    is_output = {name: name in _OUTPUTS or (name, context.command.name) == ("pending", "sign") for name in paths}
    outputs = [path for name, path in paths.items() if is_output[name] and path]
    if len(set(map(os.path.abspath, outputs))) < len(outputs):
        raise InputError("Two outputs have the same name.")
    for name, given in paths.items():
        if given == STANDARD and name not in _STREAMED:
            raise InputError(f"--{name.replace('_', '-')} needs the name of a file, and does not take -.")
        for path in () if is_output[name] else given if isinstance(given, tuple) else (given,):
            spare_input(path, *outputs)


class _Announcer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(printable(record.getMessage()), sys.stderr)


_HANDLERS = {"sigkit": _Announcer(), "": logging.NullHandler()}


@contextmanager
def _logs_routed() -> Iterator[None]:
    """Prints each host before it is contacted, and nothing of what qpdf and fontTools log."""
    logging.getLogger("sigkit").setLevel(logging.INFO)
    for name, handler in _HANDLERS.items():
        logging.getLogger(name).addHandler(handler)
    try:
        yield
    finally:
        for name, handler in _HANDLERS.items():
            logging.getLogger(name).removeHandler(handler)


def content_of(file: str) -> str | bytes:
    return sys.stdin.buffer.read() if file == STANDARD else file


def being_hashed(file: str) -> Source:
    """Call it before the libraries are imported: a large file is hashed meanwhile."""
    source = Source(content_of(file))
    source.hash_ahead()
    return source
