"""Calls to a signing service with the API of the Cloud Signature Consortium, versions 1 and 2."""

import json
import re
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlsplit

import msgspec

from sigkit.basics.inputs import Secret, reveal
from sigkit.errors import Undecided
from sigkit.pki.http import Network, Rejection, ServiceError, is_loopback, is_web_url
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.network_options import NetworkOptions
from sigkit.rules.findings import Finding
from sigkit.rules.words import printable, quoted

T = TypeVar("T")
_LARGEST_ANSWER = 1 << 20
_LONGEST_REASON = 300
_BUSY = (408, 429)


def checked_url(url: str) -> str:
    if not isinstance(url, str) or not is_web_url(url):
        raise KeyUnusable("The address of the signing service must be an https URL.")
    if any(mark in url for mark in "@?#\\"):
        raise KeyUnusable("The address of the signing service may hold no login and no query. Use SIGKIT_CSC_TOKEN.")
    if urlsplit(url).scheme == "http" and not is_loopback(url):
        raise KeyUnusable("The address of the signing service must begin with https, or others could read the token.")
    return url.rstrip("/")


class Service:
    def __init__(self, url: str, token: Secret, options: NetworkOptions) -> None:
        self._url, self._secret, self._options = url, token, options

    @cached_property
    def _network(self) -> Network:
        return self._options.connect()

    @cached_property
    def _token(self) -> str:
        token = (reveal(self._secret) or b"").strip()
        if not token:
            raise KeyUnusable("The signing service needs an access token. Give it, as with SIGKIT_CSC_TOKEN.")
        if not re.fullmatch(rb"[!-~]+", token):
            raise KeyUnusable("The access token holds a space or another character that a token cannot have.")
        return token.decode()

    @cached_property
    def _base(self) -> str:
        if re.search(r"/v[012]$", urlsplit(self._url).path):
            return self._url
        first, second = (f"{self._url.removesuffix('/csc')}/csc/v{number}" for number in (1, 2))
        return first if self._answers(first) or not self._answers(second) else second

    @property
    def is_version_2(self) -> bool:
        return self._base.endswith("2")

    def _answers(self, base: str) -> bool:
        try:
            self._network.post_once(f"{base}/info", b"{}", limit=_LARGEST_ANSWER)
        except Rejection:
            return False
        except ServiceError as error:
            raise self.failure(str(error)) from None
        return True

    def admit(self, network: Network) -> None:
        try:
            network.admit(self._url)
        except ServiceError as error:
            raise self.failure(str(error)) from None

    def call(self, method: str, request: dict[str, Any], shape: type[T], *secrets: str) -> T:
        """`secrets` are those in the request, which an error from the service might repeat."""
        self.admit(self._network)
        token, body = self._token, json.dumps(request).encode()
        try:
            answer = self._network.post_once(f"{self._base}/{method}", body, limit=_LARGEST_ANSWER, token=token)
            return msgspec.json.decode(answer or b"{}", type=shape)
        except Rejection as rejection:
            raise self._rejected(method, rejection, (token, *secrets)) from None
        except ServiceError as error:
            raise self.failure(str(error)) from None
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            raise self.failure(f"its answer to {method} does not follow the CSC API") from None

    def _rejected(self, method: str, rejection: Rejection, secrets: tuple[str, ...]) -> Exception:
        status, reason = rejection.status, _reason(rejection.body, secrets)
        if not 400 <= status < 500 or status in _BUSY:
            return self.failure(f"it answered {method} with HTTP {status}{reason}")
        advice = {401: " The access token may be wrong or expired.", 404: " Check the address and the credential."}
        return KeyUnusable(f"The signing service refused {method} with HTTP {status}{reason}.{advice.get(status, '')}")

    def failure(self, clause: str) -> Undecided:
        message = f"The signing service at {self._url} cannot be used: {clause}."
        return Undecided(message, [Finding("signer.service", "error", message, undecided=True)])


class _Error(msgspec.Struct):
    error: str | None = None
    error_description: str | None = None


def _reason(body: bytes, secrets: tuple[str, ...]) -> str:
    try:
        error = msgspec.json.decode(body, type=_Error)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return ""
    text = error.error_description or error.error or ""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text and f" ({quoted(printable(text[:_LONGEST_REASON]))})"
