"""Secrets come from a file, the environment or a prompt, and never from an argument, which other users can see."""

import os
import sys
from typing import Any, NamedTuple

import click


class AskedSecret:
    """Asked for when it is first needed, and once only."""

    def __init__(self, variable: str, file: str | None, prompt: str) -> None:
        self.variable, self._file, self._prompt = variable, file, prompt
        self._value: str | None = None

    def __call__(self) -> str:
        if self.known() is None:
            self._value = self._ask()
        return self._value or ""

    def _ask(self) -> str:
        can_ask = sys.stdin is not None and sys.stdin.isatty()
        return str(click.prompt(self._prompt, "", hide_input=True, show_default=False, err=True)) if can_ask else ""

    def known(self) -> str | None:
        """What can be had without a prompt."""
        if self._value is None and self._file:
            from sigkit.basics.inputs import decode_text, read_bytes

            self._value = decode_text(read_bytes(self._file, "password file"), self._file).partition("\n")[0]
        elif self._value is None:
            self._value = os.environ.get(self.variable)
        return self._value


class AskedCode(AskedSecret):
    """A one-time code. The one in the environment serves once, and each further one is asked for."""

    def __call__(self) -> str:
        code, self._value = self.known(), ""
        return code or self._ask()


class KeySecrets(NamedTuple):
    secret: AskedSecret
    token: AskedSecret
    otp: AskedCode


def key_secrets(given: dict[str, Any], *, has_pin: bool) -> KeySecrets:
    """Takes the options that name their files out of `given`."""
    password = AskedSecret("SIGKIT_KEY_PASSWORD", given.pop("key_password_file"), "Password of the key")
    pin = AskedSecret("SIGKIT_PIN", given.pop("pin_file"), "PIN")
    token = AskedSecret("SIGKIT_CSC_TOKEN", given.pop("csc_token_file"), "Access token")
    return KeySecrets(pin if has_pin else password, token, AskedCode("SIGKIT_CSC_OTP", None, "One-time code"))


def pdf_secret(file: str | None) -> AskedSecret:
    return AskedSecret("SIGKIT_PDF_PASSWORD", file, "Password of the PDF")


def pdf_password(file: str | None) -> str | AskedSecret:
    """One that is known is used even if the file opens without it, as it may be the owner's."""
    secret = pdf_secret(file)
    return secret.known() or secret
