"""The same work, done by pyHanko and by iText."""

import io
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

with warnings.catch_warnings(action="ignore"):
    from pyhanko.keys import load_cert_from_pemder
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign import signers
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko_certvalidator import ValidationContext

from sigkit.pki.envelopes.algorithms import Scheme

JARS = [Path("/usr/share/java", f"{name}.jar") for name in ("itext5", "bcprov", "bcpkix", "bcutil")]


class PyHanko:
    def __init__(self, pki):
        self.pki, folder = pki, pki.folder
        self.plain, self.kept = (
            signers.SimpleSigner.load(folder / "alice.key", folder / "alice.pem", [folder / "staff.pem"])
            for _ in range(2)
        )
        # SimpleSigner parses and checks its key anew for each signature.
        self.kept.sign_raw = lambda data, digest: pki.key("alice").sign(data, *Scheme("rsa", digest).arguments())
        self.root = load_cert_from_pemder(folder / "root.pem")

    def sign(self, data, signer):
        return signers.sign_pdf(
            IncrementalPdfFileWriter(io.BytesIO(data)), signers.PdfSignatureMetadata("Signature1"), signer
        )

    def verify(self, data):
        context = ValidationContext([self.root])
        assert all(
            validate_pdf_signature(found, context).bottom_line
            for found in PdfFileReader(io.BytesIO(data)).embedded_signatures
        )

    def sign_command(self, source, output):
        files = [
            "--key",
            self.pki.folder / "alice.key",
            "--cert",
            self.pki.folder / "alice.pem",
            "--chain",
            self.pki.folder / "staff.pem",
        ]
        return [
            program("pyhanko"),
            "sign",
            "addsig",
            "--field",
            "Signature1",
            "pemder",
            *files,
            "--no-pass",
            source,
            output,
        ]

    def verify_command(self, source):
        return [
            program("pyhanko"),
            "sign",
            "validate",
            "--trust",
            self.pki.folder / "root.pem",
            "--trust-replace",
            "--no-revocation-check",
            source,
        ]


def program(name):
    return Path(sys.executable).with_name(name)


def itext_times(pki, paths):
    """None for each file where iText or Java is not installed."""
    if not shutil.which("javac") or not all(jar.exists() for jar in JARS):
        return [None] * len(paths)
    store, cipher = pki.folder / "java.p12", serialization.BestAvailableEncryption(b"bench")
    store.write_bytes(
        pkcs12.serialize_key_and_certificates(
            b"a", pki.key("alice"), pki.certificate("alice"), [pki.certificate("staff")], cipher
        )
    )
    words = ["java", "-cp", ":".join(map(str, JARS)), Path(__file__).with_name("Sign.java"), store, "bench", *paths]
    return [float(line) for line in subprocess.run(words, capture_output=True, check=True).stdout.split()]
