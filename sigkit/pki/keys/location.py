"""Names a key without holding it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from sigkit.basics.advice import as_written
from sigkit.basics.inputs import FilePath, Secret
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.keys.signer import Signer


@dataclass(frozen=True, kw_only=True)
class KeyLocation:
    """Where each worker finds the key: `key` and `cert`, or `p12`, or `pkcs11`. It holds no secret.

    A worker takes the password from its own SIGKIT_KEY_PASSWORD, and the PIN from its own SIGKIT_PIN.
    """

    key: FilePath | None = None
    cert: FilePath | None = None
    p12: FilePath | None = None
    pkcs11: str | None = None
    chain: Sequence[FilePath] = ()
    pss: bool = False


@dataclass(frozen=True)
class _Variable:
    name: str

    def __call__(self) -> str:
        return self.known() or ""

    def known(self) -> str | None:
        return os.environ.get(self.name)


@as_written()
def open_signer(location: KeyLocation, secret: Secret = None) -> Signer:
    """With `cert` alone, the signer has no key."""
    if sum(part is not None for part in (location.key, location.p12, location.pkcs11)) > 1:
        raise KeyUnusable("Give only one of --key, --p12 and --pkcs11.")
    if secret is None:
        secret = _Variable("SIGKIT_PIN" if location.pkcs11 else "SIGKIT_KEY_PASSWORD")
    if location.key is not None:
        return Signer.from_files(location.key, location.cert, location.chain, password=secret, pss=location.pss)
    if location.p12 is not None:
        return Signer.from_pkcs12(location.p12, secret, cert=location.cert, chain=location.chain, pss=location.pss)
    if location.pkcs11 is not None:
        return Signer.from_pkcs11(location.pkcs11, secret, cert=location.cert, chain=location.chain, pss=location.pss)
    if location.cert is None:
        raise KeyUnusable("Name the signer with --key and --cert, with --p12, or with --pkcs11.")
    return Signer.from_certificate(location.cert, location.chain, pss=location.pss)
