"""Keys on a smart card or an HSM, named by a PKCS#11 URI (RFC 7512)."""

import contextlib
import re
import threading
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import pkcs11
from pkcs11 import Attribute, ObjectClass

from sigkit.basics.inputs import Secret, read_bytes, reveal
from sigkit.errors import InputError
from sigkit.pki.envelopes.algorithms import Scheme
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.keys.mechanisms import requests_for
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.words import quoted, suggestion

_OF_TOKEN = {"token": "label", "manufacturer": "manufacturer_id", "model": "model", "serial": "serial"}
_IGNORED = (
    "type",
    "library-manufacturer",
    "library-description",
    "library-version",
    "slot-description",
    "slot-manufacturer",
)
_ATTRIBUTES = (*_OF_TOKEN, *_IGNORED, "slot-id", "object", "id", "module-path", "pin-source")
_PIN_REFUSED = (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange, pkcs11.PinLocked)
_MODULE_LOCK = threading.RLock()  # a module need not be safe for threads


class HardwareKey:
    def __init__(self, uri: str, pin: Secret) -> None:
        self._uri, self._pin = _parse(uri), pin
        self._session: Any = None
        self._refusal: Exception | None = None
        self._ids: dict[Certificate, bytes] = {}
        with _token_errors():
            self._token = self._find_token()

    def _find_token(self) -> Any:
        uri = {key: unquote(value) for key, value in self._uri.items()}
        try:
            slots = pkcs11.lib(uri["module-path"]).get_slots(token_present=True)
        except (RuntimeError, pkcs11.PKCS11Error) as error:
            raise KeyUnusable(f"Cannot load the PKCS#11 module {uri['module-path']}: {_cause(error)}.") from None
        tokens, unreadable = [], ""
        for slot in (slot for slot in slots if uri.get("slot-id") in (None, str(slot.slot_id))):
            try:
                tokens.append(slot.get_token())
            except pkcs11.PKCS11Error as error:
                unreadable += f" The card in slot {slot.slot_id} cannot be read: {_cause(error)}."
        tokens = [token for token in tokens if token.flags & pkcs11.TokenFlag.TOKEN_INITIALIZED]
        fitting = [
            token
            for token in tokens
            if all(_text(getattr(token, name)) == uri[key] for key, name in _OF_TOKEN.items() if key in uri)
        ]
        if len(fitting) != 1:
            present = ", ".join(quoted(token.label) for token in tokens) or "none"
            raise KeyUnusable(
                f"The PKCS#11 URI fits {len(fitting)} tokens and must fit one. Present: {present}.{unreadable}"
            )
        return fitting[0]

    def _selector(self) -> dict[Any, Any]:
        if "id" in self._uri:
            return {Attribute.ID: unquote_to_bytes(self._uri["id"])}
        return {Attribute.LABEL: unquote(self._uri["object"])} if "object" in self._uri else {}

    def certificates(self) -> tuple[list[Certificate], list[Certificate]]:
        """Those that the URI names, and the CA certificates on the token. Usually this takes no PIN."""
        with _token_errors():
            with self._token.open() as session:
                named, every = self._read(session, self._selector()), self._read(session, {})
            if not named:
                session = self._log_in()
                keys = list(session.get_objects({Attribute.CLASS: ObjectClass.PRIVATE_KEY, **self._selector()}))
                named = [found for key in keys for found in self._read(session, {Attribute.ID: key[Attribute.ID]})]
        if not named:
            raise KeyUnusable("The token has no certificate that fits the PKCS#11 URI. Name a file with --cert.")
        return named, [certificate for certificate in every if certificate.asn1.ca]

    def _read(self, session: Any, selector: dict[Any, Any]) -> list[Certificate]:
        found = {}
        for stored in list(session.get_objects({Attribute.CLASS: ObjectClass.CERTIFICATE, **selector})):
            if certificate := parse_certificate(stored[Attribute.VALUE]):
                found[certificate] = stored[Attribute.ID]
        self._ids.update(found)
        return list(found)

    @cached_property
    def _pin_text(self) -> str:
        """Empty if it is to be typed on a PIN pad. With one, nobody is asked, but a PIN that is at hand is used."""
        has_pad = self._token.flags & pkcs11.TokenFlag.PROTECTED_AUTHENTICATION_PATH
        if source := self._uri.get("pin-source"):
            pin = read_bytes(re.sub("^file:(//)?", "", unquote(source)), "PIN file").rstrip(b"\r\n")
        else:
            pin = reveal(getattr(self._pin, "known", None) if has_pad and callable(self._pin) else self._pin) or b""
        if not pin and not has_pad:
            raise KeyUnusable("The token needs a PIN. Give it, as with SIGKIT_PIN.")
        return pin.decode(errors="replace")

    def _log_in(self) -> Any:
        if self._session is None:
            try:
                self._session = self._token.open(user_pin=self._pin_text or pkcs11.PROTECTED_AUTH)
            except pkcs11.UserAlreadyLoggedIn:  # a login holds for the whole process
                self._session = self._token.open()
        return self._session

    def open(self, certificate: Certificate) -> Callable[[bytes, Scheme], bytes]:
        with _token_errors():
            session = self._log_in()
            selector = {Attribute.ID: self._ids[certificate]} if self._ids.get(certificate) else self._selector()
            keys = list(session.get_objects({Attribute.CLASS: ObjectClass.PRIVATE_KEY, **selector}))
            if len(keys) != 1:
                raise KeyUnusable(
                    f"The PKCS#11 URI fits {len(keys)} private keys and must fit one. Add object= or id=."
                )
            if (keys[0].key_type == pkcs11.KeyType.RSA) != (certificate.key_type == "rsa"):
                raise KeyUnusable(
                    f"The key on the token does not belong to the certificate of {quoted(certificate.name)}."
                )
            return partial(self._sign, keys[0], self._pin_text if _wants_pin_each_time(keys[0]) else None)

    def _sign(self, key: Any, pin: str | None, data: bytes, scheme: Scheme) -> bytes:
        with _token_errors():
            if self._refusal:
                raise self._refusal
            offered = self._token.slot.get_mechanisms()
            for request in sorted(requests_for(data, scheme), key=lambda request: request.mechanism not in offered):
                try:
                    value = key.sign(
                        request.data, mechanism=request.mechanism, mechanism_param=request.parameters, pin=pin
                    )
                except pkcs11.MechanismInvalid:  # which comes before the PIN is sent
                    continue
                except _PIN_REFUSED as error:
                    self._refusal = error
                    raise
                return bytes(value)
        raise KeyUnusable(f"The token cannot sign with {scheme.name} and {scheme.digest}.")


def _wants_pin_each_time(key: Any) -> bool:
    try:
        return bool(key[Attribute.ALWAYS_AUTHENTICATE])
    except (pkcs11.AttributeTypeInvalid, pkcs11.AttributeSensitive):  # older modules do not know the attribute
        return False


def _parse(uri: str) -> dict[str, str]:
    if not uri.lower().startswith("pkcs11:"):
        raise KeyUnusable(
            'A PKCS#11 URI starts with "pkcs11:", as in pkcs11:token=Seal;object=key?module-path=/a/b.so.'
        )
    path, _, query = uri[len("pkcs11:") :].partition("?")
    attributes = dict(part.partition("=")[::2] for part in (*path.split(";"), *query.split("&")) if part)
    if "pin-value" in attributes:
        raise KeyUnusable("A PIN in a URI can be seen by other users. Use pin-source, --pin-file or SIGKIT_PIN.")
    if "module-path" not in attributes:
        raise KeyUnusable("The PKCS#11 URI needs ?module-path= with the path of the token's library.")
    for key in attributes.keys() - {*_ATTRIBUTES, "module-name"}:
        raise KeyUnusable(f"The PKCS#11 URI has the unknown attribute {quoted(key)}.{suggestion(key, _ATTRIBUTES)}")
    return attributes


def _text(value: str | bytes) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else value).strip()


def _cause(error: Exception) -> str:
    return str(error) or type(error).__name__


@contextlib.contextmanager
def _token_errors() -> Iterator[None]:
    try:
        with _MODULE_LOCK:
            yield
    except pkcs11.PinLocked:
        raise KeyUnusable("The token's PIN is locked.") from None
    except _PIN_REFUSED:
        raise KeyUnusable("The PIN is wrong. It was tried once; a few more tries may lock the token.") from None
    except (pkcs11.PKCS11Error, NotImplementedError) as error:
        raise InputError(f"The token failed: {_cause(error)}.") from None
