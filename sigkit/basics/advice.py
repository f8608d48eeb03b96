"""Messages are written with the command's flags. A caller of the library gets the keywords in their place."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass, replace
from types import GeneratorType
from typing import Any, TypeVar, cast

from sigkit.basics.results import Result
from sigkit.errors import SigkitError
from sigkit.rules.findings import Check, Finding

F = TypeVar("F", bound=Callable[..., Any])

_EXCEPTIONS = {
    "--allow-host": "allow_hosts=",
    "--at claimed": 'at="claimed"',
    "--trust-list eu": 'trust_list="eu"',
    "--set": "values=",
    "--encoding cp1252": 'encoding="cp1252"',
    "`sigkit finish`": "finish_signing()",
    "SIGKIT_PDF_PASSWORD": "password=",
    "SIGKIT_TSA_USER and SIGKIT_TSA_PASSWORD": "tsa_auth=",
    ", --pin-file": "",
}
# A KeyLocation has key=, p12= and pkcs11=, and does read the variables.
_FOR_A_SIGNER = {
    "--key and --cert": "Signer.from_files()",
    "--key": "Signer.from_files()",
    "--p12": "Signer.from_pkcs12()",
    "--pkcs11": "Signer.from_pkcs11()",
    "--key-command": "Signer.from_command()",
    "--prehash": "the Signer's prehash=",
    "--csc": "Signer.from_csc()",
    "--csc-credential": "the Signer's credential=",
    "SIGKIT_CSC_OTP": "the Signer's otp=",
    "--cert": "the Signer's cert=",
    "--chain": "the Signer's chain=",
    "SIGKIT_KEY_PASSWORD": "the Signer's password=",
    "SIGKIT_PIN": "the Signer's pin=",
}
_FLAG = r"(?<![^\s(])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*"
_END = r"(?=[.,;:)]*(?:\s|$))"
_as_written = ContextVar("as_written", default=False)


@contextmanager
def as_written() -> Iterator[None]:
    """For the command, and for calls within the library, whose outermost function does the rewording."""
    token = _as_written.set(True)
    try:
        yield
    finally:
        _as_written.reset(token)


def advising(function: F) -> F:
    """Rewords the advice in what the function raises, returns or yields."""

    @functools.wraps(function)
    def advised(*arguments: Any, **keywords: Any) -> Any:
        if _as_written.get():
            return function(*arguments, **keywords)
        wording = _Wording(function, (*arguments, *keywords.values()))
        with wording.of_errors():
            result = function(*arguments, **keywords)
        return wording.of_each(result) if isinstance(result, GeneratorType) else wording.of(result)

    return cast(F, advised)


@dataclass(frozen=True)
class _Wording:
    function: Callable[..., Any]
    given: tuple[object, ...]

    @contextmanager
    def of_errors(self) -> Iterator[None]:
        try:
            with as_written():
                yield
        except SigkitError as error:
            error.args = (self._of_text(str(error.args[0])), *error.args[1:])
            vars(error).update({name: self.of(value) for name, value in vars(error).items()})
            raise

    def of_each(self, outcomes: "GeneratorType[Any, None, None]") -> Iterator[Any]:
        with closing(outcomes):
            while True:
                with self.of_errors():
                    outcome = next(outcomes, None)
                if outcome is None:
                    return
                yield self.of(outcome)

    def of(self, value: Any) -> Any:
        """Gives the very same object where there is nothing to reword."""
        if type(value) is tuple:
            members = tuple(map(self.of, value))
            return value if all(new is old for new, old in zip(members, value, strict=True)) else members
        if isinstance(value, Finding):
            parts = {"message": self._of_text(value.message)}
        elif isinstance(value, Check):
            parts = {"found": self._of_text(value.found)}
        elif is_dataclass(value) and not isinstance(value, type):
            inner = replace(self, given=(*self.given, value.file, value.output)) if isinstance(value, Result) else self
            parts = {part.name: inner.of(getattr(value, part.name)) for part in fields(value) if part.init}
        else:
            return value
        changed: dict[str, Any] = {name: new for name, new in parts.items() if new is not getattr(value, name)}
        return replace(value, **changed) if changed else value

    def _of_text(self, text: str) -> str:
        if not _has_advice(text):
            return text
        has_location = any(type(value).__name__ == "KeyLocation" for value in self.given)  # of a higher layer
        table = _EXCEPTIONS if has_location else _EXCEPTIONS | _FOR_A_SIGNER
        own = {word for word in _words_in(self.given) if _has_advice(word)}
        kept = [f'"{word}"' if f'"{word}"' in text else word for word in own]
        keep = "|".join([*map(re.escape, sorted(kept, key=len, reverse=True)), '"[^"]*"'])
        phrases = (("" if phrase[0] == "," else r"(?<![^\s(])") + re.escape(phrase) for phrase in table)
        advice = "|".join([*phrases, _FLAG, r"`sigkit [a-z]+`"])
        return re.sub(
            f"{keep}|({advice}){_END}",
            lambda found: table.get(found[1], self._by_rule(found[1])) if found[1] else found[0],
            text,
        )

    def _by_rule(self, advice: str) -> str:
        if advice.startswith("`"):
            return advice.strip("`").replace(" ", ".") + "()"
        keyword = advice.removeprefix("--").replace("-", "_")
        parameter = inspect.signature(self.function).parameters.get(keyword)
        return f"{keyword}=True" if parameter and parameter.default is False else f"{keyword}="


def _has_advice(text: str) -> bool:
    return "--" in text or "SIGKIT_" in text or "`sigkit " in text


def _words_in(values: Iterable[object]) -> Iterator[str]:
    """File names stand in messages without quotes."""
    for value in values:
        if isinstance(value, str | os.PathLike):
            yield from (name := os.fsdecode(value), os.path.basename(name))
        elif isinstance(value, list | tuple | set):
            yield from _words_in(value)
        elif isinstance(value, dict):
            yield from _words_in([*value, *value.values()])
