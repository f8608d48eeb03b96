"""Runs the demo's commands in turn, and prints each before it runs."""

import contextlib
import io
import os
import shlex
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

from certs import PKI
from sigkit.basics.inputs import reason_of
from sigkit.basics.results import Result
from sigkit.cli.console import Console
from sigkit.cli.demo.paper import blank_contract, forged
from sigkit.cli.text import Line
from sigkit.errors import InputError, SigkitError
from sigkit.pdf.file.output import make_folder, write_file
from tsa_mock import MockServer

_CHECK = "--trust pki/root.pem --template contract.toml"
_BEFORE_FORGERY = (
    (
        "The author adds fields and signing rules to the contract.",
        0,
        "prepare contract.pdf --template contract.toml -o 1-prepared.pdf",
    ),
    ("The rules are now in the PDF.", 0, "inspect 1-prepared.pdf --preview 1-prepared.png"),
    ("The author certifies it.", 0, "sign 1-prepared.pdf --field author --p12 pki/seal.p12 -o 2-certified.pdf"),
    (
        "The terms are filled in.",
        0,
        "fill 2-certified.pdf --set 'amount=48 500 €' --set installation=yes -o 3-filled.pdf",
    ),
    (
        "Bob tries to sign as the buyer.",
        1,
        "sign 3-filled.pdf --field buyer --p12 pki/bob.p12 --reason 'I agree' -o never.pdf",
    ),
    (
        "Alice may. The field gives her signature its digest, timestamp and revocation data, and locks the terms.",
        0,
        "sign 3-filled.pdf --field buyer --p12 pki/alice.p12 --trust pki/root.pem --reason 'I agree' -o 4-bought.pdf",
    ),
    ("Whose turn is it?", 0, f"status 4-bought.pdf {_CHECK}"),
    (
        "Bob signs as the seller, which closes the document.",
        0,
        "sign 4-bought.pdf --p12 pki/bob.p12 --trust pki/root.pem --profile B-LT --tsa TSA_URL -o 5-signed.pdf",
    ),
    (
        "Anyone can check it, and that it is the document that was sent out.",
        0,
        f"verify 5-signed.pdf {_CHECK} --original 1-prepared.pdf --html 5-signed.html",
    ),
)
_AFTER_FORGERY = (
    "Someone raises the price with an editor that ignores locks. Every signature is still intact, but:",
    1,
    f"verify 6-tampered.pdf {_CHECK} --html 6-tampered.html",
)


def tell(folder: str, console: Console, run: Callable[[list[str]], int]) -> None:
    make_folder(folder)
    if os.listdir(folder) and not PKI.url_in(Path(folder, "pki")):
        raise InputError(f"{folder} holds other files. Name a new or empty folder.")
    os.environ["no_proxy"] = "127.0.0.1"
    steps = iter(range(1, len(_BEFORE_FORGERY) + 2))
    with contextlib.chdir(folder), _server() as server, _quiet(console):

        def step(story: str, expected: int, command: str) -> None:
            command = command.replace("TSA_URL", server.tsa_url)
            console.print([Line(""), Line(f"{next(steps)}. {story}", "cyan"), Line(f"$ sigkit {command}", "blue")])
            if (status := run(shlex.split(command))) != expected:
                raise SigkitError(f"The demo stopped: `sigkit {command}` ended with {status} in place of {expected}.")

        console.print([Line(f"$ cd {shlex.quote(folder)}", "blue")])
        template = (files("sigkit.cli.demo") / "contract.toml").read_text("utf-8")
        content = template.replace("TSA_URL", server.tsa_url).encode()
        if os.path.exists("contract.toml") and Path("contract.toml").read_bytes() != content:
            raise InputError(f"contract.toml in {folder} has been edited. Name another folder.")
        write_file("contract.toml", content)
        write_file("contract.pdf", blank_contract())
        for story in _BEFORE_FORGERY:
            step(*story)
        write_file("6-tampered.pdf", forged(Path("5-signed.pdf").read_bytes(), "amount", "84 500 €"))
        step(*_AFTER_FORGERY)
    console.show(Result(file=None, output=folder), _closing_lines)


def _server() -> MockServer:
    try:
        return MockServer("pki")
    except OSError as error:
        raise InputError(
            f"The demo's server cannot start: {reason_of(error)}. Stop tsa_mock, or name another folder."
        ) from None


@contextlib.contextmanager
def _quiet(console: Console) -> Iterator[None]:
    """With --json, only the closing object is printed."""
    with contextlib.ExitStack() as stack:
        if console.as_json:
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        yield


def _closing_lines(result: Result) -> Iterator[Line]:
    yield Line("")
    yield Line(f"The files are in {result.output}. Open 5-signed.pdf, 5-signed.html and 6-tampered.html.", "green")
    yield Line("To run the commands yourself, first start the test server there: python -m tsa_mock --dir pki")
