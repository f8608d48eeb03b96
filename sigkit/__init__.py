"""PDF signature fields with rules: prepare them, sign under them, and verify that they held.

The names in `__all__` are the public interface. Every module below this package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sigkit.basics.results import (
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
    from sigkit.batches.running import Outcome, sign_many, verify_many
    from sigkit.errors import InputError, Refused, SigkitError, Undecided
    from sigkit.forms.filling import fill
    from sigkit.forms.inspecting import inspect
    from sigkit.pki.keys.location import KeyLocation
    from sigkit.pki.keys.signer import Signer
    from sigkit.preparing.preparing import prepare
    from sigkit.rules.changes import Change, Place
    from sigkit.rules.findings import Check, Finding
    from sigkit.signing.appearance import Appearance
    from sigkit.signing.extending import extend
    from sigkit.signing.pending import PendingSignature
    from sigkit.signing.signing import begin_signing, finish_signing, sign
    from sigkit.templates.model import (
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
    from sigkit.verifying.verifying import verify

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
    "signing.appearance": "Appearance",
    "batches.running": "Outcome sign_many verify_many",
    "signing.extending": "extend",
    "forms.filling": "fill",
    "forms.inspecting": "inspect",
    "signing.pending": "PendingSignature",
    "preparing.preparing": "prepare",
    "basics.results": "FieldInfo Inspection LockedField Report Result Settings SignatureInfo SignResult TimestampInfo",
    "signing.signing": "begin_signing finish_signing sign",
    "templates.model": (
        "Anchor CertificateConstraints Constraints Field Lock Policy RadioButton SignatureField Template"
    ),
    "verifying.verifying": "verify",
    "errors": "InputError Refused SigkitError Undecided",
    "pki.keys.location": "KeyLocation",
    "pki.keys.signer": "Signer",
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
