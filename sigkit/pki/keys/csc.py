"""A key in a signing service of the Cloud Signature Consortium: find it, authorise its use, and sign a digest."""

import base64
import hashlib
import threading
from functools import cached_property
from typing import Any

from asn1crypto import algos
from msgspec import Struct, field

from sigkit.basics.inputs import Secret, reveal
from sigkit.pki.envelopes.algorithms import Scheme, digest_identifier, signature_identifier
from sigkit.pki.keys.csc_service import Service
from sigkit.pki.keys.files import KeyUnusable
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.words import listed, quoted

_PLAIN_RSA = "1.2.840.113549.1.1.1"
_NAMES_SHOWN = 20


class _List(Struct):
    credentialIDs: list[str]


class _Key(Struct):
    status: str = "enabled"
    algo: list[str] = []


class _Certificates(Struct):
    certificates: list[str] = []


class _Factor(Struct):
    """A PIN or a one-time code. Version 1 gives `presence`, and version 2 gives `id`."""

    presence: str | bool = "true"
    id: str = ""
    type: str = ""
    generator: str | None = None

    @property
    def is_code(self) -> bool:
        return bool(self.generator) or "OTP" in self.id.upper()


class _Authorisation(Struct):
    mode: str = "explicit"
    objects: list[_Factor] = []


class _Info(Struct):
    key: _Key
    cert: _Certificates = field(default_factory=_Certificates)
    auth: _Authorisation = field(default_factory=_Authorisation)
    authMode: str | None = None
    PIN: _Factor | None = None
    OTP: _Factor | None = None


class _Permit(Struct):
    SAD: str


class _Signatures(Struct):
    signatures: list[str]


class RemoteKey:
    def __init__(self, service: Service, credential: str | None, pin: Secret, otp: Secret) -> None:
        self._service, self._named, self._pin, self._otp = service, credential, pin, otp
        self._refusal: str | None = None
        self._last_code: str | None = None
        self._lock = threading.Lock()

    @cached_property
    def _id(self) -> str:
        if self._named:
            return self._named
        names = self._service.call("credentials/list", {}, _List).credentialIDs
        if not names:
            raise KeyUnusable("The signing service has no credential for this access token.")
        if len(names) > 1:
            shown = listed(map(quoted, names[:_NAMES_SHOWN]))
            raise KeyUnusable(
                f"The signing service has {len(names)} credentials, such as {shown}. Name one with --csc-credential."
            )
        return names[0]

    @cached_property
    def _info(self) -> _Info:
        request = {"credentialID": self._id, "certificates": "chain", "authInfo": True}
        return self._service.call("credentials/info", request, _Info)

    @cached_property
    def _factors(self) -> list[_Factor]:
        """Those that the user must type. Others are confirmed elsewhere, as in an app."""
        info = self._info
        if (info.authMode or info.auth.mode) != "explicit":
            return []
        named = [
            _Factor(id=name, type=factor.type)
            for name, factor in (("PIN", info.PIN), ("OTP", info.OTP))
            if factor and (factor.presence in ("true", True) or (factor.presence == "optional" and self._has(name)))
        ]
        return named or [factor for factor in info.auth.objects if factor.type == "Password"]

    def _has(self, name: str) -> bool:
        secret = self._pin if name == "PIN" else self._otp
        return bool(reveal(getattr(secret, "known", secret)))

    @property
    def wants_code(self) -> bool:
        return any(factor.is_code for factor in self._factors)

    def certificates(self) -> list[Certificate]:
        """The signer's comes first."""
        found = [parse_certificate(self._decoded(text)) for text in self._info.cert.certificates]
        if not found or not all(found):
            raise KeyUnusable("The signing service gave no readable certificate. Name a file with --cert.")
        return [*filter(None, found)]

    def open(self) -> "RemoteKey":
        if self._info.key.status != "enabled":
            raise KeyUnusable(f"The signing service has disabled the key of {quoted(self._id)}.")
        if (self._info.authMode or self._info.auth.mode).startswith("oauth2"):
            raise KeyUnusable(f"{quoted(self._id)} must be authorised in a browser, which sigkit cannot do.")
        if any(not factor.is_code for factor in self._factors) and not self._pin_text:
            raise KeyUnusable("The signing service needs a PIN. Give it, as with SIGKIT_PIN.")
        return self

    @cached_property
    def _pin_text(self) -> str:
        return (reveal(self._pin) or b"").decode(errors="replace")

    def __call__(self, data: bytes, scheme: Scheme) -> bytes:
        if scheme.key_type not in ("rsa", "ec"):
            raise KeyUnusable("A signing service signs a digest, which works with RSA and ECDSA keys only.")
        digests = [base64.b64encode(hashlib.new(scheme.digest, data).digest()).decode()]
        oid = algos.DigestAlgorithm.load(digest_identifier(scheme.digest))["algorithm"].dotted
        request: dict[str, Any] = {"credentialID": self._id}
        request |= {"hashes": digests, "hashAlgorithmOID": oid} if self._service.is_version_2 else {"hash": digests}
        with self._lock:  # a new authorisation may cancel the one before it
            permit = self._authorise(request)
            request |= {"SAD": permit, **self._algorithm(scheme)}
            request |= {} if self._service.is_version_2 else {"hashAlgo": oid}
            signatures = self._service.call("signatures/signHash", request, _Signatures, permit).signatures
        if len(signatures) != 1:
            raise self._service.failure(f"it gave {len(signatures)} signatures in place of one")
        return self._decoded(signatures[0])

    def _authorise(self, request: dict[str, Any]) -> str:
        """A refusal is remembered: a service locks the key after a few wrong PINs."""
        if self._refusal:
            raise KeyUnusable(self._refusal)
        typed = {factor.id: self._new_code(factor) if factor.is_code else self._pin_text for factor in self._factors}
        listing = {"authData": [{"id": name, "value": value} for name, value in typed.items()]}
        request = {**request, "numSignatures": 1, **(listing if self._service.is_version_2 else typed)}
        try:
            return self._service.call("credentials/authorize", request, _Permit, *typed.values()).SAD
        except KeyUnusable as refusal:
            if not typed:
                raise
            self._refusal = f"{refusal} The PIN or code was tried once; a few more tries may lock the key."
            raise KeyUnusable(self._refusal) from None

    def _new_code(self, factor: _Factor) -> str:
        if factor.type == "online" and not self._is_code_at_hand():
            self._service.call("credentials/sendOTP", {"credentialID": self._id}, Struct)
        code = (reveal(self._otp) or b"").decode(errors="replace")
        if not code or code == self._last_code:
            raise KeyUnusable(
                "The signing service needs a new one-time code for each signature. Give it, as with SIGKIT_CSC_OTP."
            )
        self._last_code = code
        return code

    def _is_code_at_hand(self) -> bool:
        """Having another sent would cancel it."""
        return bool(reveal(getattr(self._otp, "known", None) if callable(self._otp) else self._otp))

    def _algorithm(self, scheme: Scheme) -> dict[str, str]:
        algorithm = algos.SignedDigestAlgorithm.load(signature_identifier(scheme))
        oid, offered = algorithm["algorithm"].dotted, self._info.key.algo
        if scheme.pss:
            return {"signAlgo": oid, "signAlgoParams": base64.b64encode(algorithm["parameters"].dump()).decode()}
        return {"signAlgo": _PLAIN_RSA if oid not in offered and _PLAIN_RSA in offered else oid}

    def _decoded(self, text: str) -> bytes:
        try:
            return base64.b64decode("".join(text.split()), validate=True)
        except ValueError:
            raise self._service.failure("its answer holds text that is not base64") from None
