"""A key behind a program, such as the command line of a key management service."""

import base64
import contextlib
import hashlib
import os
import shlex
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO

from sigkit.basics.inputs import reason_of
from sigkit.errors import InputError, Undecided
from sigkit.pki.envelopes.algorithms import Scheme
from sigkit.pki.keys.files import KeyUnusable
from sigkit.rules.certificate import Certificate
from sigkit.rules.findings import Finding
from sigkit.rules.words import printable, quoted

_MOST_OUTPUT = 1 << 20
_LAST_WORDS = 400
_LOOK_EVERY = 0.02


def words_of(command: str | Sequence[str]) -> tuple[str, ...]:
    try:
        words = tuple(shlex.split(command) if isinstance(command, str) else map(os.fsdecode, command))
    except (ValueError, TypeError) as error:
        raise KeyUnusable(f"The key command cannot be split into words: {reason_of(error)}.") from None
    if not words:
        raise KeyUnusable("The key command is empty.")
    return words


@dataclass(frozen=True)
class CommandKey:
    """Messages name the program only, as its arguments may hold a secret."""

    words: tuple[str, ...]
    certificate: Certificate
    prehash: bool
    timeout: float

    def open(self) -> "CommandKey":
        if not shutil.which(self.words[0]):
            raise KeyUnusable(f"The key command {quoted(self.words[0])} is not found, or is not a program.")
        if self.prehash and self.certificate.key_type == "ed25519":
            raise KeyUnusable("An Ed25519 key signs the bytes themselves, so leave out --prehash.")
        return self

    def __call__(self, data: bytes, scheme: Scheme) -> bytes:
        output = self._run(hashlib.new(scheme.digest, data).digest() if self.prehash else data, scheme)
        if not output:
            raise self._failure("printed no signature")
        for reading in _readings(output):
            if signature := scheme.confirm(self.certificate, data, reading):
                return signature
        raise InputError(
            f"What the key command printed does not fit the certificate of {quoted(self.certificate.name)}. It must be "
            f"only the signature, raw or as base64 or hex, from that certificate's key, with {scheme.name} and "
            f"{scheme.digest}. The command was given {'the digest' if self.prehash else 'the unhashed bytes'}."
        )

    def _run(self, data: bytes, scheme: Scheme) -> bytes:
        # Files, since a pipe would be held open by any process that the program leaves behind.
        with TemporaryFile() as given, TemporaryFile() as output, TemporaryFile() as errors:
            given.write(data)
            given.seek(0)
            try:
                process = subprocess.Popen(
                    self.words, stdin=given, stdout=output, stderr=errors, env=self._environment(scheme)
                )
            except (OSError, ValueError) as error:
                raise KeyUnusable(f"Cannot run the key command {quoted(self.words[0])}: {reason_of(error)}.") from None
            try:
                fault = self._wait(process, output, errors)
            finally:
                process.kill()
                process.wait()
            if fault:
                raise self._failure(fault, _last_words(errors))
            output.seek(0)
            return output.read(_MOST_OUTPUT)

    def _wait(self, process: "subprocess.Popen[bytes]", *outputs: IO[bytes]) -> str | None:
        """What went wrong, if anything did."""
        deadline = time.monotonic() + self.timeout
        while process.poll() is None:
            if time.monotonic() > deadline:
                return f"gave no answer within {self.timeout:g} seconds"
            if any(os.fstat(output.fileno()).st_size > _MOST_OUTPUT for output in outputs):
                return f"printed more than {_MOST_OUTPUT >> 20} MB"
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_LOOK_EVERY)
        if process.returncode < 0:
            return f"was ended by signal {-process.returncode}"
        return f"failed with exit code {process.returncode}" if process.returncode else None

    def _environment(self, scheme: Scheme) -> dict[str, str]:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SIGKIT_")}
        salt = {"SIGKIT_SALT_LENGTH": str(scheme.salt_length)} if scheme.pss else {}
        kind = "digest" if self.prehash else "data"
        return inherited | salt | {"SIGKIT_DIGEST": scheme.digest, "SIGKIT_SCHEME": scheme.name, "SIGKIT_INPUT": kind}

    def _failure(self, fault: str, words: str = "") -> Undecided:
        message = f"The key command {quoted(self.words[0])} {fault}." + (f" It said: {quoted(words)}" if words else "")
        return Undecided(message, [Finding("signer.command", "error", message, undecided=True)])


def _last_words(errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, os.SEEK_END) - _LAST_WORDS))
    return printable(" ".join(errors.read(_LAST_WORDS).decode(errors="replace").split()))


def _readings(output: bytes) -> Iterator[bytes]:
    """Hex is base64 too, so only the certificate can tell which reading is meant."""
    yield output
    text = b"".join(output.split()).strip(b'"')
    with contextlib.suppress(ValueError):
        yield bytes.fromhex(text.decode())
    with contextlib.suppress(ValueError):
        yield base64.b64decode(text + b"=" * (-len(text) % 4), b"-_", validate=True)
