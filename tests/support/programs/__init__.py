"""Outside programs that stay running for all tests, since they start slowly."""

import atexit
import functools
import json
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.judges import tool

FOLDER = Path(__file__).parent
JARS = [
    f"/usr/share/java/{name}.jar" for name in ("pdfbox2", "fontbox2", "commons-logging", "bcprov", "bcpkix", "bcutil")
]


class Failed(Exception):
    pass


def _needs(*paths):
    for path in paths:
        if not Path(path).exists():
            pytest.skip(f"{path} is not installed")


def _pdfjs():
    _needs(FOLDER / "node_modules")
    return [tool("node"), FOLDER / "pdfjs.mjs"]


def _poppler():
    _needs("/usr/lib/python3/dist-packages/gi", next(Path("/usr/lib").glob("*/girepository-1.0/Poppler*"), "Poppler"))
    return ["/usr/bin/python3", FOLDER / "poppler.py"]


def _pdfbox():
    _needs(*JARS)
    return [tool("java"), "-XX:TieredStopAtLevel=1", "-cp", ":".join(JARS), FOLDER / "Pdfbox.java"]


@functools.cache
def _running(name):
    command = {"pdf.js": _pdfjs, "poppler": _poppler, "PDFBox": _pdfbox}[name]()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(command, encoding="utf-8", cwd=tempfile.gettempdir(), **pipes)
    atexit.register(child.kill)
    return child


def ask(name, action, source, output="", /, **arguments):
    request = {"action": action, "input": str(source), "output": str(output), **arguments}
    child = _running(name)
    print(
        "\t".join(map(str, request.values())) if name == "PDFBox" else json.dumps(request), file=child.stdin, flush=True
    )
    if not (line := child.stdout.readline()):
        _running.cache_clear()
        raise Failed(f"{name} crashed")
    if "error" in (reply := json.loads(line)):
        raise Failed(reply["error"])
    return reply["result"]
