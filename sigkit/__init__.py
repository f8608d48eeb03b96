"""PDF signature fields with rules: prepare them, sign under them, and verify that they held.

The names in `__all__` are the public interface. Every module below this package is internal, but for `errors`.
"""

from importlib import import_module

__version__ = "0.2.0"

# Each name is imported on first use, so that a command loads only the libraries that it needs.
# Type checkers and editors read __init__.pyi, which `make schemas` writes from this table.
_HOMES = {
    "basics.results": "Result",
    "batches.filling": "fill_many",
    "batches.running": "Outcome",
    "batches.signing": "sign_many",
    "batches.verifying": "status_many verify_many",
    "commenting.annotating": "annotate",
    "errors": "InputError Refused SigkitError Undecided",
    "forms.filling": "fill",
    "forms.flattening": "flatten",
    "forms.inspecting": "inspect",
    "forms.results": "AnnotationInfo FieldInfo Inspection",
    "pki.keys.location": "KeyLocation",
    "pki.keys.signer": "Signer",
    "preparing.preparing": "prepare",
    "rules.changes": "Change Place",
    "rules.findings": "Check Finding",
    "rules.rich_text": "RichText",
    "signing.appearance": "Appearance",
    "signing.extending": "extend",
    "signing.pending": "PendingSignature",
    "signing.results": "Settings SignResult",
    "signing.signing": "begin_signing finish_signing sign",
    "templates.model": "Anchor CertificateConstraints Constraints Field Lock PageTemplate Policy RadioButton "
    "SignatureField Template",
    "trusting.results": "TrustedListInfo TrustedLists",
    "trusting.trusting": "list_trust update_trust",
    "verifying.results": "CertificateInfo LockedField Progress Report SignatureInfo TimestampInfo",
    "verifying.verifying": "status verify",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> object:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'sigkit' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"sigkit.{_HOME_OF[name]}"), name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
