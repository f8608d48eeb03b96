"""The optional parts, and what to say when one is not installed."""

import importlib

from sigkit.errors import InputError


def require(extra: str, module: str, what: str) -> None:
    """Imports `module`, which the extra brings. `what` begins the sentence, as "PKCS#11" does."""
    try:
        importlib.import_module(module)
    except ImportError:
        # The name sigkit on PyPI is another project's, so the command names a path.
        raise InputError(
            f'{what} needs the "{extra}" extra: in the folder of sigkit\'s source, run pip install ".[{extra}]"'
        ) from None
