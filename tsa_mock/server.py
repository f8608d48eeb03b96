"""The HTTP side: POST /tsa, POST /ocsp/CA, GET /crl/CA and GET /delta/CA."""

import contextlib
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from certs import PKI
from tsa_mock import answers

FAULTS = {
    "rejection": "the timestamp request is rejected",
    "wrong-nonce": "the token answers another request",
    "wrong-imprint": "the token is for other data",
    "bad-signature": "the token's signature is wrong",
    "wrong-usage": "the token's certificate is not for timestamping",
    "large-token": "the token is about 50 KB",
    "html": "a web page comes in place of the token",
    "503": "the timestamp service answers 503",
    "hang": "the timestamp service never answers",
    "stale-ocsp": "OCSP responses are a week old",
    "future-token": "the token is dated an hour ahead",
    "future-ocsp": "OCSP responses are dated a week ahead",
    "ocsp-sha512": "OCSP responses name the certificate by SHA-512",
    "delta-crl": "revocations stand only in a delta CRL, as with Windows AD CS",
    "delta-down": "the delta CRL service answers 503",
    "ocsp-down": "OCSP answers 503",
    "crl-down": "the CRL service answers 503",
    "large-crl": "CRLs have 20,000 entries",
    "revoked": "every signer is revoked",
}
_OUTAGES = {"tsa": "503", "ocsp": "ocsp-down", "crl": "crl-down", "delta": "delta-down"}
_LARGEST_REQUEST = 1 << 16
_LONGEST_HANG = 600


class Visit(NamedTuple):
    path: str
    authorization: str | None
    client_port: int


class MockServer:
    """Serves in the background within a `with` block. `faults` may be changed at any time; `visits` is its log.

    It listens on `port`, else on the one that the folder's certificates name, else on `default_port`. 0 is any.
    """

    def __init__(self, folder: str | os.PathLike[str], port: int | None = None, *, default_port: int = 0) -> None:
        self.faults: set[str] = set()
        self.visits: list[Visit] = []
        self._stopping = threading.Event()
        if port is None:
            port = urlsplit(PKI.url_in(folder) or "").port or default_port
        self._http = _Http(("127.0.0.1", port), _Handler)
        self._http.mock = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        self.tsa_url = f"{self.url}/tsa"
        try:
            self.pki = PKI(folder, self.url)
        except BaseException:
            self._http.server_close()
            raise

    def __enter__(self) -> Self:
        threading.Thread(target=self._http.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._http.shutdown()
        self._http.server_close()

    def answer(self, path: str, body: bytes) -> tuple[int, str, bytes]:
        service, _, issuer = urlsplit(path).path.strip("/").partition("/")
        faults = frozenset(self.faults)
        if service not in _OUTAGES or (service != "tsa" and issuer not in self.pki.issuers):
            return 404, "text/plain", b"There is /tsa, /ocsp/CA, /crl/CA and /delta/CA.\n"
        if _OUTAGES[service] in faults or self._stopping.is_set():
            return 503, "text/plain", b"Down for maintenance.\n"
        if service in ("crl", "delta"):
            return 200, "application/pkix-crl", answers.revocation_list(self.pki, issuer, faults, service == "delta")
        if service == "ocsp":
            return 200, "application/ocsp-response", answers.ocsp_response(self.pki, issuer, body, faults)
        if "hang" in faults:
            self._stopping.wait(_LONGEST_HANG)
        if "html" in faults:
            return 200, "text/html", b"<html><body>Please log in to the guest network.</body></html>"
        return 200, "application/timestamp-reply", answers.timestamp_reply(self.pki, body, faults)


class _Http(ThreadingHTTPServer):
    mock: MockServer


class _Handler(BaseHTTPRequestHandler):
    server: _Http
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self) -> None:
        self.server.mock.visits.append(Visit(self.path, self.headers["Authorization"], self.client_address[1]))
        try:
            body = self.rfile.read(min(max(int(self.headers["Content-Length"] or 0), 0), _LARGEST_REQUEST))
            status, kind, content = self.server.mock.answer(self.path, body)
        except (ValueError, TypeError, KeyError):
            status, kind, content = 400, "text/plain", b"The request cannot be read.\n"
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """`visits` is the log."""
