"""A certificate with the means to sign under it."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from typing import NoReturn

from cryptography.exceptions import UnsupportedAlgorithm

from sigkit.basics.advice import advising
from sigkit.basics.extras import require
from sigkit.basics.inputs import Material, Secret, label_of, read_bytes
from sigkit.errors import InputError, Undecided
from sigkit.pki.envelopes.algorithms import SIGNING_KEY_TYPES, Scheme
from sigkit.pki.http import DEFAULT_TIMEOUT, Network
from sigkit.pki.keys.files import KeyUnusable, PrivateKey, load_pkcs12, load_private_keys, matches
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.certificates import Materials, certificates_in, leaves, load_certificates
from sigkit.rules.certificate import Certificate
from sigkit.rules.findings import Finding
from sigkit.rules.fitness import check_key_usage, check_validity
from sigkit.rules.words import listed, quoted

SignFunction = Callable[[bytes, Scheme], bytes]
COMMAND_TIMEOUT = 60.0


class Signer:
    """Build one with a `from_` method, once, and use it for many documents and from many threads.

    A password or PIN may be a function. It is called only when the secret is needed, which for a key file or a token
    is after the rules have passed.
    """

    @classmethod
    @advising
    def from_files(
        cls,
        key: Material,
        cert: Material | None = None,
        chain: Materials = (),
        *,
        password: Secret = None,
        pss: bool = False,
    ) -> "Signer":
        """From PEM or DER. `cert` may hold the chain too, in any order, and may be left out if `key` holds it all.

        Args:
            key: The private key, as a path or bytes.
            cert: The certificate.
            chain: CA certificates to embed.
            password: The key's password, or a function that gives it.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
        """
        data, label = read_bytes(key, "key"), label_of(key, "key")
        certificates = [*filter(None, certificates_in(data))] if cert is None else load_certificates(cert)
        if not certificates:
            raise KeyUnusable(f"{label} holds no certificate. Name one with --cert.")
        keys = cache(partial(load_private_keys, data, label, password))
        candidates = leaves(certificates)
        own = candidates[0] if len(candidates) == 1 and callable(password) else _pair(keys(), certificates, label)[1]
        others = [*certificates, *load_certificates(chain)]
        return Credential(own, others, lambda: partial(_sign_with, _pair(keys(), [own], label)[0]), pss)

    @classmethod
    @advising
    def from_pkcs12(
        cls,
        p12: Material,
        password: Secret = None,
        *,
        cert: Material | None = None,
        chain: Materials = (),
        pss: bool = False,
    ) -> "Signer":
        """Of several keys in the file, the one that is fit to sign is taken; if several are, `cert` chooses.

        Args:
            p12: The PKCS#12 file, as a path or bytes.
            password: Its password, or a function that gives it.
            cert: The certificate to sign under.
            chain: CA certificates to embed.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
        """
        label = label_of(p12, "PKCS#12 file")
        keys, certificates = load_pkcs12(read_bytes(p12, "PKCS#12 file"), label, password)
        key, own = _pair(keys, certificates if cert is None else load_certificates(cert), label)
        authorities = [other for other in certificates if not any(matches(key, other) for key in keys)]
        return Credential(own, [*authorities, *load_certificates(chain)], lambda: partial(_sign_with, key), pss)

    @classmethod
    @advising
    def from_pkcs11(
        cls, uri: str, pin: Secret = None, *, cert: Material | None = None, chain: Materials = (), pss: bool = False
    ) -> "Signer":
        """From an RFC 7512 URI with a `module-path`. A wrong PIN is tried once, however often the signer is used.

        Args:
            uri: Names the token and the key.
            pin: The PIN, or a function that gives it. The function is not called if the reader has a PIN pad.
            cert: The certificate, if it is not on the token.
            chain: CA certificates to embed.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
        """
        require("pkcs11", "pkcs11", "PKCS#11")
        from sigkit.pki.keys.pkcs11_token import HardwareKey

        key = HardwareKey(uri, pin)
        named, others = key.certificates() if cert is None else (load_certificates(cert), ())
        own = _choose(leaves(named), "the token")
        signer = Credential(
            own, [*others, *filter(lambda c: c.asn1.ca, named), *load_certificates(chain)], partial(key.open, own), pss
        )
        if not callable(pin):
            signer.unlock()
        return signer

    @classmethod
    @advising
    def from_command(
        cls,
        command: str | Sequence[str],
        cert: Material,
        chain: Materials = (),
        *,
        prehash: bool = False,
        pss: bool = False,
        timeout: float = COMMAND_TIMEOUT,
    ) -> "Signer":
        """For a key behind a program. It reads the bytes to sign, and prints the signature: raw, base64 or hex.

        Args:
            command: The program and its arguments, as a list or as one line. No shell runs it.
            cert: The signer's certificate.
            chain: CA certificates to embed.
            prehash: Give the program the digest in place of the bytes.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
            timeout: The seconds that the program may take for one signature.
        """
        from sigkit.pki.keys.command import CommandKey, words_of

        certificates = load_certificates(cert)
        own = _choose(leaves(certificates), label_of(cert, "certificate"))
        key = CommandKey(words_of(command), own, prehash, NetworkOptions.of({"timeout": timeout}).timeout)
        return Credential(own, [*certificates, *load_certificates(chain)], key.open, pss)

    @classmethod
    @advising
    def from_csc(
        cls,
        url: str,
        token: Secret = None,
        *,
        credential: str | None = None,
        pin: Secret = None,
        otp: Secret = None,
        cert: Material | None = None,
        chain: Materials = (),
        pss: bool = False,
        offline: bool = False,
        allow_hosts: Iterable[str] | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> "Signer":
        """For a key in a service with the Cloud Signature Consortium's API, version 1 or 2.

        Args:
            url: The service's address, such as "https://sign.example.com/csc/v2".
            token: The access token, or a function that gives it. By default it is read from SIGKIT_CSC_TOKEN.
            credential: The credential's ID. It may be left out if there is only one.
            pin: The PIN, or a function that gives it, if the credential wants one.
            otp: The one-time code, or a function that gives one for each signature.
            cert: The certificate. With it, the service is not contacted until there is something to sign.
            chain: CA certificates to embed, besides those that the service gives.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
            offline: Contact no server.
            allow_hosts: Contact only these hosts.
            timeout: The seconds to wait for each answer.
        """
        from sigkit.pki.keys.csc import RemoteKey
        from sigkit.pki.keys.csc_service import Service, checked_url

        options = NetworkOptions.of({"offline": offline, "allow_hosts": allow_hosts, "timeout": timeout})
        service = Service(checked_url(url), os.environ.get("SIGKIT_CSC_TOKEN") if token is None else token, options)
        key = RemoteKey(service, credential, pin, otp)
        certificates = key.certificates() if cert is None else load_certificates(cert)
        own = certificates[0] if cert is None else _choose(leaves(certificates), label_of(cert, "certificate"))
        return Credential(own, [*certificates, *load_certificates(chain)], key.open, pss, service.admit)

    @classmethod
    @advising
    def from_function(cls, chain: Materials, sign: Callable[[bytes, str], bytes], *, pss: bool = False) -> "Signer":
        """For a key held elsewhere. `sign(data, digest)` gets the unhashed bytes and a name such as "sha256".

        Args:
            chain: The signer's certificate and its issuers, in any order.
            sign: Gives the raw signature.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
        """
        certificates = load_certificates(chain)
        own = _choose(leaves(certificates), "the chain")
        return Credential(own, certificates, lambda: partial(_sign_elsewhere, sign), pss)

    @classmethod
    @advising
    def from_certificate(cls, cert: Material, chain: Materials = (), *, pss: bool = False) -> "Signer":
        """Without a key: enough for a dry run and for `begin_signing`.

        Args:
            cert: The signer's certificate.
            chain: CA certificates to embed.
            pss: Use RSA-PSS in place of PKCS#1 v1.5.
        """
        certificates = load_certificates(cert)
        own = _choose(leaves(certificates), label_of(cert, "certificate"))
        return Credential(own, [*certificates, *load_certificates(chain)], _no_key, pss)

    @property
    def name(self) -> str:
        """The common name in the certificate."""
        return credential_of(self).certificate.name

    def __repr__(self) -> str:
        return f"<Signer {self.name!r}>"

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A Signer never leaves its process. Give workers a KeyLocation, so they open the key themselves."
        )


class Credential(Signer):
    """The inside of a `Signer`. Every signer is one, and a new source of keys needs only an `opener`."""

    def __init__(
        self,
        certificate: Certificate,
        chain: Sequence[Certificate],
        opener: Callable[[], SignFunction],
        pss: bool,
        admit: Callable[[Network], None] = lambda network: None,
    ) -> None:
        if certificate.key_type not in SIGNING_KEY_TYPES:
            raise KeyUnusable(f"sigkit signs with RSA, ECDSA and Ed25519 keys, and this one is {certificate.key_type}.")
        self.certificate = certificate
        self.chain = tuple(other for other in dict.fromkeys(chain) if other != certificate)
        self.admit = admit  # raises if the key is on a server that this network rules out
        self._pss = pss
        self._opener = opener
        self._opened: SignFunction | KeyUnusable | None = None
        self._lock = threading.Lock()

    def scheme(self, digest: str) -> Scheme:
        return Scheme.of(self.certificate, digest, self._pss)

    def unlock(self) -> SignFunction:
        """A failure is remembered: a token locks itself after a few wrong PINs."""
        with self._lock:
            if self._opened is None:
                try:
                    self._opened = self._opener()
                except InputError as error:
                    self._opened = KeyUnusable(str(error))
        if isinstance(self._opened, KeyUnusable):
            raise self._opened
        return self._opened


def credential_of(signer: object) -> Credential:
    if not isinstance(signer, Credential):
        raise InputError(f"The signer must be a Signer from one of its from_ methods, not {type(signer).__name__}.")
    return signer


def _sign_with(key: PrivateKey, data: bytes, scheme: Scheme) -> bytes:
    try:
        return bytes(key.sign(data, *scheme.arguments()))
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"This key cannot sign with {scheme.name} and {scheme.digest}.") from None


def _sign_elsewhere(sign: Callable[[bytes, str], bytes], data: bytes, scheme: Scheme) -> bytes:
    try:
        return sign(data, scheme.digest)
    except Exception as error:
        message = f"The signing function failed ({type(error).__name__}: {error})."
        raise Undecided(message, [Finding("signer.function", "error", message, undecided=True)]) from error


def _no_key() -> SignFunction:
    raise KeyUnusable("There is no private key to sign with. Give --key, --p12, --pkcs11, --key-command or --csc.")


def _pair(
    keys: Sequence[PrivateKey], certificates: Sequence[Certificate], label: str
) -> tuple[PrivateKey, Certificate]:
    if not keys or not certificates:
        raise KeyUnusable(f"{label} holds no {'certificate' if keys else 'private key'}.")
    pairs = {certificate: key for key in keys for certificate in certificates if matches(key, certificate)}
    if not pairs:
        names = listed((quoted(certificate.name) for certificate in leaves(certificates)), "or")
        raise KeyUnusable(f"The key in {label} does not belong to the certificate of {names}.")
    own = _choose(leaves(list(pairs)), label)
    return pairs[own], own


def _choose(candidates: Sequence[Certificate], label: str) -> Certificate:
    now = datetime.now(UTC)
    fit = [own for own in candidates if not [*check_key_usage(own, ""), *check_validity(own, now, "")]] or candidates
    if len(fit) > 1:
        names = listed(quoted(certificate.name) for certificate in fit)
        raise KeyUnusable(f"There are several signers in {label}: {names}. Name one certificate with --cert.")
    return fit[0]
