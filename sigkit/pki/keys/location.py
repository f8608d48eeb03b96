"""Names a key without holding it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from sigkit.basics.advice import as_written
from sigkit.basics.inputs import FilePath, Secret
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.keys.signer import COMMAND_TIMEOUT, Signer
from sigkit.pki.network_options import NetworkOptions


@dataclass(frozen=True, kw_only=True)
class KeyLocation:
    """Where each worker finds the key: `key` and `cert`, `p12`, `pkcs11`, `key_command` and `cert`, or `csc`.

    It holds no secret. A worker reads its own SIGKIT_KEY_PASSWORD, SIGKIT_PIN and SIGKIT_CSC_TOKEN.
    """

    key: FilePath | None = None
    cert: FilePath | None = None
    p12: FilePath | None = None
    pkcs11: str | None = None
    chain: Sequence[FilePath] = ()
    pss: bool = False
    key_command: str | Sequence[str] | None = None
    prehash: bool = False
    key_command_timeout: float = COMMAND_TIMEOUT
    csc: str | None = None
    csc_credential: str | None = None


@dataclass(frozen=True)
class _Variable:
    name: str

    def __call__(self) -> str:
        return self.known() or ""

    def known(self) -> str | None:
        return os.environ.get(self.name)


def check_location(location: KeyLocation) -> None:
    sources = (location.key, location.p12, location.pkcs11, location.key_command, location.csc)
    if sum(source is not None for source in sources) > 1:
        raise KeyUnusable("Give only one of --key, --p12, --pkcs11, --key-command and --csc.")
    if location.key_command is not None and location.cert is None:
        raise KeyUnusable("--key-command needs the key's certificate. Name it with --cert.")
    if location.prehash and location.key_command is None:
        raise KeyUnusable("--prehash needs --key-command.")
    if location.csc_credential is not None and location.csc is None:
        raise KeyUnusable("--csc-credential needs --csc.")
    if location.csc is not None:
        from sigkit.pki.keys.csc_service import checked_url

        checked_url(location.csc)


@as_written()
def open_signer(
    location: KeyLocation, network: NetworkOptions, secret: Secret = None, token: Secret = None, otp: Secret = None
) -> Signer:
    """With `cert` alone, the signer has no key. `secret` is the password or the PIN."""
    check_location(location)
    if secret is None:
        secret = _Variable("SIGKIT_PIN" if location.pkcs11 or location.csc else "SIGKIT_KEY_PASSWORD")
    if location.key is not None:
        return Signer.from_files(location.key, location.cert, location.chain, password=secret, pss=location.pss)
    if location.p12 is not None:
        return Signer.from_pkcs12(location.p12, secret, cert=location.cert, chain=location.chain, pss=location.pss)
    if location.pkcs11 is not None:
        return Signer.from_pkcs11(location.pkcs11, secret, cert=location.cert, chain=location.chain, pss=location.pss)
    if location.csc is not None:
        return Signer.from_csc(
            location.csc,
            token,
            credential=location.csc_credential,
            pin=secret,
            otp=otp or _Variable("SIGKIT_CSC_OTP"),
            cert=location.cert,
            chain=location.chain,
            pss=location.pss,
            offline=network.offline,
            allow_hosts=network.allow_hosts,
            timeout=network.timeout,
        )
    if location.cert is None:
        raise KeyUnusable("Name the signer with --key and --cert, with --p12, with --pkcs11, or with --csc.")
    if location.key_command is not None:
        return Signer.from_command(
            location.key_command,
            location.cert,
            location.chain,
            prehash=location.prehash,
            pss=location.pss,
            timeout=location.key_command_timeout,
        )
    return Signer.from_certificate(location.cert, location.chain, pss=location.pss)
