"""Calls into pyHanko, whose interface is asynchronous and whose import is slow and noisy."""

import logging
import warnings
from collections.abc import Coroutine
from typing import Any, TypeVar

from asn1crypto import core, keys, x509

from sigkit.rules.certificate import comparable_value

T = TypeVar("T")

warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).addHandler(logging.NullHandler())  # or Python itself would print their warnings

_strictly_prepared = x509.NameTypeAndValue.prepped_value.fget


def _prepared(pair: x509.NameTypeAndValue) -> str:
    """asn1crypto refuses to compare some names that CAs do issue, and pyHanko offers no way around that.

    Among them are Hebrew or Arabic beside digits, and any character newer than Unicode 3.2.
    """
    try:
        return str(_strictly_prepared(pair))
    except (ValueError, TypeError):
        return comparable_value(pair)


def _key_spec(info: keys.PublicKeyInfo) -> Any:
    """A key of an unknown type is plain bits. pyHanko sets this too, and no answer may hang on whether it is loaded."""
    try:
        return info._public_key_spec()  # noqa: SLF001
    except KeyError:
        return core.OctetBitString, None


x509.NameTypeAndValue.prepped_value = property(_prepared)
keys.PublicKeyInfo._spec_callbacks["public_key"] = _key_spec  # noqa: SLF001


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Works inside a running event loop too, and leaves the thread's own loop alone."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return _run_apart(coroutine)
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(_run_apart, coroutine).result()


def _run_apart(coroutine: Coroutine[Any, Any, T]) -> T:
    import asyncio

    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(coroutine)
    finally:
        loop.close()
