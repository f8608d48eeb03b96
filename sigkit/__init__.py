"""PDF signature fields with rules: prepare them, sign under them, and verify that they held.

The names in `__all__` are the public interface. Every module below this package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sigkit._appearance import Appearance
    from sigkit._batch import Outcome, sign_many, verify_many
    from sigkit._extend import extend
    from sigkit._fill import fill
    from sigkit._inspect import inspect
    from sigkit._pending import PendingSignature
    from sigkit._prepare import prepare
    from sigkit._results import (
        FieldInfo,
        Inspection,
        LockedField,
        Report,
        Result,
        Settings,
        SignatureInfo,
        SignResult,
        TimestampInfo,
    )
    from sigkit._sign import begin_signing, finish_signing, sign
    from sigkit._template.model import (
        Anchor,
        CertificateConstraints,
        Constraints,
        Field,
        Lock,
        Policy,
        RadioButton,
        SignatureField,
        Template,
    )
    from sigkit._verify import verify
    from sigkit.errors import InputError, Refused, SigkitError, Undecided
    from sigkit.pki.location import KeyLocation
    from sigkit.pki.signer import Signer
    from sigkit.rules.changes import Change, Place
    from sigkit.rules.findings import Check, Finding

__version__ = "0.1.0"

__all__ = [
    "Anchor", "Appearance", "CertificateConstraints", "Change", "Check", "Constraints", "Field", "FieldInfo", "Finding",
    "InputError", "Inspection", "KeyLocation", "Lock", "LockedField", "Outcome", "PendingSignature", "Place", "Policy",
    "RadioButton", "Refused", "Report", "Result", "Settings", "SigkitError", "SignResult", "SignatureField",
    "SignatureInfo", "Signer", "Template", "TimestampInfo", "Undecided", "begin_signing", "extend", "fill",
    "finish_signing", "inspect", "prepare", "sign", "sign_many", "verify", "verify_many",
]  # fmt: skip

# Each name is imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "_appearance": "Appearance",
    "_batch": "Outcome sign_many verify_many",
    "_extend": "extend",
    "_fill": "fill",
    "_inspect": "inspect",
    "_pending": "PendingSignature",
    "_prepare": "prepare",
    "_results": "FieldInfo Inspection LockedField Report Result Settings SignatureInfo SignResult TimestampInfo",
    "_sign": "begin_signing finish_signing sign",
    "_template.model": (
        "Anchor CertificateConstraints Constraints Field Lock Policy RadioButton SignatureField Template"
    ),
    "_verify": "verify",
    "errors": "InputError Refused SigkitError Undecided",
    "pki.location": "KeyLocation",
    "pki.signer": "Signer",
    "rules.changes": "Change Place",
    "rules.findings": "Check Finding",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(f"sigkit.{module}"), name))
        raise AttributeError(f"module 'sigkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
