"""The test PKI, with shortcuts for signing and verifying under it."""

import contextlib
import functools
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

import sigkit
from tsa_mock import MockServer


class Lab(MockServer):
    def path(self, name):
        return str(self.pki.folder / name)

    def der(self, who):
        return self.pki.certificate(who).public_bytes(Encoding.DER)

    @property
    def root(self):
        return self.path("root.pem")

    def issue(self, entity):
        if entity.name not in self.pki.issuers:
            self.pki.issue(entity)
        return entity.name

    @functools.cache  # noqa: B019
    def signer(self, who="alice"):
        chain = [self.path(f"{issuer}.pem") for issuer in self.pki.chain(who)]
        return sigkit.Signer.from_files(self.path(f"{who}.key"), self.path(f"{who}.pem"), chain)

    def options(self, who="alice"):
        return ["--p12", self.path(f"{who}.p12"), "--trust", self.root]

    def sign(self, data, field="first", who="alice", **options):
        return sigkit.sign(data, self.signer(who), field=field, **{"trust": [self.root], **options}).data

    def verify(self, data, **options):
        return sigkit.verify(data, **{"trust": [self.root], **options})

    @functools.cache  # noqa: B019
    def pyhanko_signer(self, who):
        from pyhanko.sign.signers import SimpleSigner

        chain = [self.path(f"{issuer}.pem") for issuer in self.pki.chain(who)]
        return SimpleSigner.load(self.path(f"{who}.key"), self.path(f"{who}.pem"), chain)

    def sign_carelessly(
        self, data, field="first", who="alice", edit=None, certify=None, box=None, timestamper=None, **metadata
    ):
        """Signs with pyHanko, which is told to ignore seed values. `edit` may change the same revision."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import fields, signers

        writer = IncrementalPdfFileWriter(io.BytesIO(data), strict=False)
        if edit:
            edit(writer)
        if certify:
            metadata |= {"certify": True, "docmdp_permissions": fields.MDPPerm(certify)}
        spec = fields.SigFieldSpec(field, box=box) if box else None
        signer = signers.PdfSigner(
            signers.PdfSignatureMetadata(field, **metadata),
            self.pyhanko_signer(who),
            new_field_spec=spec,
            timestamper=timestamper,
        )
        signer._ignore_sv = True
        signer._enforce_certification_constraints = lambda reader: None
        return signer.sign_pdf(writer).getvalue()


def rules(outcome, severity="error"):
    return {finding.rule for finding in outcome.findings if finding.severity == severity}


def faults(report):
    return {(finding.rule, finding.field) for finding in report.findings if finding.severity == "error"}


def places(report):
    return [place for change in report.changes for place in change.places]


def refusal(action, *arguments, **options):
    with pytest.raises(sigkit.Refused) as caught:
        action(*arguments, **options)
    return caught.value


@contextlib.contextmanager
def serving(answer):
    """A loopback server that calls `answer(handler)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            with contextlib.suppress(OSError):
                answer(self)

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@contextlib.contextmanager
def serving_bytes(reply):
    """A loopback server that sends `reply(path, body)`, or 404 for None."""

    def answer(handler):
        content = reply(handler.path, handler.body)
        handler.send_response(404 if content is None else 200)
        handler.end_headers()
        handler.wfile.write(content or b"")

    with serving(answer) as url:
        yield url.rstrip("/")
