"""What the public functions share in how they take their keywords."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from sigkit.basics.advice import advising
from sigkit.errors import InputError
from sigkit.rules.words import quoted, suggestion

F = TypeVar("F", bound=Callable[..., Any])

_EXPLANATION = re.compile(r"^    (\w+): .*(?:\n        .*)*", re.MULTILINE)


def public(*, like: Callable[..., Any] | None = None) -> Callable[[F], F]:
    """A misspelt keyword becomes an `InputError` with a suggestion, and advice names keywords in place of flags.

    A docstring ends with its `Args:`. Keywords that it leaves out there are explained as `like` explains them.
    """

    def decorate(function: F) -> F:
        code = function.__code__
        known = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]

        advised = advising(function)

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for keyword in keywords.keys() - known:
                raise InputError(f"There is no option {quoted(keyword)}.{suggestion(keyword, known)}")
            return advised(*arguments, **keywords)

        if like and function.__doc__:
            lines = _explanations(like) | _explanations(function)
            summary = inspect.cleandoc(function.__doc__).partition("Args:")[0]
            checked.__doc__ = "\n".join([f"{summary.rstrip()}\n\nArgs:", *(lines[name] for name in known)])
        return cast(F, checked)

    return decorate


def _explanations(function: Callable[..., Any]) -> dict[str, str]:
    arguments = (inspect.getdoc(function) or "").partition("Args:")[2]
    return {line[1]: line[0] for line in _EXPLANATION.finditer(arguments)}
