"""A standard stream that is closed or full gives exit 2. Python's and click's own exit 1 would read as "invalid"."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import click


@contextmanager
def writing(stream: TextIO) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        from sigkit.basics.inputs import reason_of

        _discard(stream)
        try:
            if not isinstance(error, BrokenPipeError):
                click.echo(f"Cannot write to standard output: {reason_of(error)}.", err=True)
            sys.stderr.flush()
        except OSError:
            _discard(sys.stderr)
        raise SystemExit(2) from None


@contextmanager
def standard_streams() -> Iterator[None]:
    """Covers what click prints itself, such as the help."""
    replace_closed()
    with writing(stream := sys.stdout):
        try:
            yield
        except SystemExit as stop:
            if stop.code == 1 and sys.stdout is not stream:  # click wraps the stream once it has met a closed pipe
                raise BrokenPipeError from None
            raise


def replace_closed() -> None:
    """Python has None for a closed stream. In its place, input is empty, output fails, and messages are dropped."""
    for name, access, mode in (("stdin", os.O_RDONLY, "r"), ("stdout", os.O_RDONLY, "w"), ("stderr", os.O_WRONLY, "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode, errors="backslashreplace"))


def _discard(stream: TextIO) -> None:
    """Or the flush at exit fails again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
