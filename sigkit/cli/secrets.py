"""Secrets come from a file, the environment or a prompt, and never from an argument, which other users can see."""

import os
import sys

import click


class AskedSecret:
    """Asked for when it is first needed, and once only."""

    def __init__(self, variable: str, file: str | None, prompt: str) -> None:
        self.variable, self._file, self._prompt = variable, file, prompt
        self._value: str | None = None

    def __call__(self) -> str:
        if self.known() is None:
            can_ask = sys.stdin is not None and sys.stdin.isatty()
            self._value = (
                click.prompt(self._prompt, "", hide_input=True, show_default=False, err=True) if can_ask else ""
            )
        return self._value or ""

    def known(self) -> str | None:
        """What can be had without a prompt."""
        if self._value is None and self._file:
            from sigkit.basics.inputs import decode_text, read_bytes

            self._value = decode_text(read_bytes(self._file, "password file"), self._file).partition("\n")[0]
        elif self._value is None:
            self._value = os.environ.get(self.variable)
        return self._value


def pdf_secret(file: str | None) -> AskedSecret:
    return AskedSecret("SIGKIT_PDF_PASSWORD", file, "Password of the PDF")


def pdf_password(file: str | None) -> str | AskedSecret:
    """One that is known is used even if the file opens without it, as it may be the owner's."""
    secret = pdf_secret(file)
    return secret.known() or secret
