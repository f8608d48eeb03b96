"""All network access. URLs come out of PDFs and certificates that anyone can write, so everything is bounded."""

import ipaddress
import logging
import os
import threading
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urljoin, urlsplit

if TYPE_CHECKING:
    import requests

DEFAULT_TIMEOUT = 10.0
_ATTEMPTS = 2
_REDIRECTS = 3
_log = logging.getLogger("sigkit.network")

Credentials = tuple[str, str]


class ServiceError(Exception):
    """A clause that says why a service gave no usable answer."""


class _PassingFault(ServiceError):
    pass


class Rejection(ServiceError):
    """An answer to `post_once` that is not a success."""

    def __init__(self, status: int, body: bytes) -> None:
        super().__init__(f"the server answered with HTTP {status}")
        self.status, self.body = status, body


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def is_web_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def split_credentials(url: str) -> tuple[str, Credentials | None]:
    parts = urlsplit(url)
    if parts.username is None:
        return url, None
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return bare, (unquote(parts.username), unquote(parts.password or ""))


def credentials_in_environment() -> Credentials | None:
    user = os.environ.get("SIGKIT_TSA_USER")
    return (user, os.environ.get("SIGKIT_TSA_PASSWORD", "")) if user else None


class Network:
    """Keeps connections and fresh revocation answers for as long as it lives: one call, or one worker of a batch."""

    def __init__(
        self, *, offline: bool = False, allow_hosts: Iterable[str] | None = None, timeout: float = DEFAULT_TIMEOUT
    ) -> None:
        self.answers: dict[Any, Any] = {}
        self._offline, self._timeout = offline, timeout
        self._allowed = None if allow_hosts is None else {host.lower() for host in allow_hosts}
        self._announced: set[str] = set()
        self._session: requests.Session | None = None

    def close(self) -> None:
        if self._session:
            self._session.close()

    def admit(self, url: str) -> str:
        """The host of a URL that may be contacted. It is parsed by the library that will connect to it."""
        from urllib3.util import parse_url

        if self._offline:
            raise ServiceError("--offline forbids network access")
        try:
            target = parse_url(url)
        except ValueError:
            target = None
        if not target or not target.host or not is_web_url(url):
            raise ServiceError("the address is not an http or https URL")
        host = target.host.lower()
        spellings = {host, host.strip("[]"), f"{host}:{target.port or (443 if target.scheme == 'https' else 80)}"}
        if self._allowed is not None and self._allowed.isdisjoint(spellings):
            raise ServiceError(f"--allow-host does not list {host}")
        return host

    def fetch(
        self, url: str, *, limit: int, body: bytes | None = None, kind: str = "", credentials: Credentials | None = None
    ) -> bytes:
        """POSTs `body` if there is one. Credentials never follow a redirect to another server."""
        origin = urlsplit(url)[:2] if is_web_url(url) else None
        for _ in range(_REDIRECTS + 1):
            self._announce(url)
            answer = self._retried(url, limit, body, kind, credentials if urlsplit(url)[:2] == origin else None)
            if isinstance(answer, bytes):
                return answer
            url = answer
        raise ServiceError(f"the server redirected more than {_REDIRECTS} times")

    def post_once(self, url: str, body: bytes, *, limit: int, token: str = "") -> bytes:
        """POSTs JSON with a bearer token. It is not sent again, neither after a fault nor after a redirect."""
        self._announce(url)
        answer = self._in_time(url, limit, body, "application/json", None, token)
        if not isinstance(answer, bytes):
            raise ServiceError("the server redirected the request, and the token is sent to no other address")
        return answer

    def _announce(self, url: str) -> None:
        if (host := self.admit(url)) not in self._announced:
            self._announced.add(host)
            _log.info("Contacting %s", host)

    def _retried(self, *request: Any) -> bytes | str:
        for _ in range(_ATTEMPTS - 1):
            try:
                return self._in_time(*request)
            except _PassingFault:
                continue
        return self._in_time(*request)

    def _in_time(self, *request: Any) -> bytes | str:
        """A socket's timeout starts anew with each byte, so only a wait from outside bounds a slow drip."""
        from concurrent.futures import Future

        outcome: Future[bytes | str] = Future()
        abandoned = threading.Event()

        def run() -> None:
            try:
                outcome.set_result(self._exchange(abandoned, *request))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        try:
            return outcome.result(self._timeout)
        except TimeoutError:
            abandoned.set()
            raise ServiceError(f"there was no answer within {self._timeout:g} seconds") from None

    def _exchange(
        self,
        abandoned: threading.Event,
        url: str,
        limit: int,
        body: bytes | None,
        kind: str,
        credentials: Credentials | None,
        token: str | None = None,
    ) -> bytes | str:
        """The body of the answer, or the URL that it redirects to. `token` is None except for `post_once`."""
        import requests
        import urllib3

        if self._session is None:
            self._session = requests.Session()
            # Even with redirects off, requests reads the whole body of one to prepare the next request.
            self._session.get_redirect_target = lambda resp: None  # type: ignore[method-assign]
        try:
            with self._session.request(
                "POST" if body else "GET",
                url,
                data=body,
                headers=({"Content-Type": kind} if body else {})
                | ({"Authorization": f"Bearer {token}"} if token else {}),
                proxies={"http": "", "all": ""}
                if token is not None and is_loopback(url)
                else None,  # it would see the token
                auth=_basic(credentials),
                timeout=self._timeout + 1,
                allow_redirects=False,
                stream=True,
            ) as response:
                if response.is_redirect:
                    return urljoin(url, response.headers["Location"])
                if response.status_code != 200 and token is None:
                    fault = _PassingFault if response.status_code >= 500 else ServiceError
                    hint = ", so it wants a user name and password" if response.status_code == 401 else ""
                    raise fault(f"the server answered with HTTP {response.status_code}{hint}")
                data = bytearray()
                for chunk in response.iter_content(1 << 16):
                    data += chunk
                    if len(data) > limit or abandoned.is_set():
                        raise ServiceError(f"the answer is larger than the limit of {limit >> 10:,} KB")
                if response.status_code not in (200, 204):
                    raise Rejection(response.status_code, bytes(data))
                return bytes(data)
        except requests.exceptions.SSLError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise ServiceError("the server's TLS certificate is not trusted") from None
            raise ServiceError("no TLS connection came about; perhaps the address should begin with http") from None
        except requests.ConnectionError:
            raise _PassingFault("the connection failed") from None
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            raise ServiceError(f"the request failed ({type(error).__name__})") from None


def _basic(credentials: Credentials | None) -> Any:
    """Always gives something, or requests would send what ~/.netrc holds for the host."""
    return (credentials[0].encode(), credentials[1].encode()) if credentials else lambda request: request
