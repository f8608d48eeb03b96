"""Runs the command, in this process where that is enough."""

import contextlib
import io
import json
import subprocess
import sys
from typing import NamedTuple

from sigkit.cli import run

COMMAND = [sys.executable, "-m", "sigkit"]


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def rules(self):
        return {finding["rule"] for finding in self.json["findings"] if finding["severity"] == "error"}


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = run([str(word) for word in words])
    assert "fault of its own" not in out.getvalue() + err.getvalue()
    return Ran(status, out.getvalue(), err.getvalue())


def process(*words, **settings):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=300, **settings
    )
    assert "Traceback" not in done.stderr
    return Ran(done.returncode, done.stdout, done.stderr)
