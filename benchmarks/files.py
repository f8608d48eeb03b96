"""Makes the files that the benchmark works on."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pikepdf
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from pikepdf import Array, Dictionary, Name

from certs import PKI


def document(path: Path, pages: int = 3, fields: int = 0) -> Path:
    """Pages of text. Fields go 50 to a page, each with a value and an appearance."""
    pdf = pikepdf.new()
    font = pdf.make_indirect(Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica))
    resources = pdf.make_indirect(Dictionary(Font=Dictionary(Helv=font)))
    for number in range(max(pages, fields // 50)):
        page = pdf.add_blank_page()
        page.Resources = resources
        page.Contents = pdf.make_stream(b"BT /Helv 12 Tf 72 760 Td (Page %d) Tj ET" % number)
    widgets = []
    for number in range(fields):
        page, y = pdf.pages[number // 50].obj, 20 + number % 50 * 14
        look = pdf.make_stream(
            b"BT /Helv 9 Tf 2 3 Td (value) Tj ET", Subtype=Name.Form, BBox=[0, 0, 200, 12], Resources=resources
        )
        widget = Dictionary(Subtype=Name.Widget, FT=Name.Tx, T=f"field{number}", V="value", F=4, P=page)
        widget.Rect, widget.AP = Array([72, y, 272, y + 12]), Dictionary(N=look)
        widgets.append(pdf.make_indirect(widget))
        page.Annots = Array([*page.get("/Annots", []), widgets[-1]])
    if widgets:
        pdf.Root.AcroForm = pdf.make_indirect(Dictionary(Fields=widgets, DA="/Helv 9 Tf 0 g", DR=resources))
    pdf.save(path, min_version="1.7")
    return path


def scan(path: Path, megabytes: int) -> Path:
    """A page for each megabyte, with an image of noise. It is written piece by piece, so any size fits in memory."""
    noise, offsets = os.urandom(1 << 20), []
    with path.open("wb") as file:

        def put(body: bytes) -> None:
            offsets.append(file.tell())
            file.write(b"%d 0 obj\n%b\nendobj\n" % (len(offsets), body))

        file.write(b"%PDF-1.7\n")
        put(b"<</Type/Catalog/Pages 2 0 R>>")
        put(
            b"<</Type/Pages/Count %d/Kids[%b]>>"
            % (megabytes, b" ".join(b"%d 0 R" % (4 + 2 * n) for n in range(megabytes)))
        )
        put(b"<</Length 24>>stream\n612 0 0 792 0 0 cm /I Do\nendstream")
        for number in range(megabytes):
            put(
                b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents 3 0 R/Resources<</XObject<</I %d 0 R>>>>>>"
                % (5 + 2 * number)
            )
            image = b"/Subtype/Image/Width 1024/Height 1024/BitsPerComponent 8/ColorSpace/DeviceGray"
            put(b"<<%b/Length %d>>stream\n%b\nendstream" % (image, len(noise), noise))
        position, count = file.tell(), len(offsets) + 1
        file.write(
            b"xref\n0 %d\n0000000000 65535 f \n%b" % (count, b"".join(b"%010d 00000 n \n" % at for at in offsets))
        )
        file.write(b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (count, position))
    return path


def bundle(path: Path, count: int) -> Path:
    """Root certificates, each with a name of its own. They share one key, which saves minutes."""
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    with path.open("wb") as file:
        for number in range(count):
            name = x509.Name.from_rfc4514_string(f"CN=Root {number},OU=Trust {number},O=Société {number},C=FR")
            builder = x509.CertificateBuilder(name, name, key.public_key(), number + 1, now, now + timedelta(days=365))
            builder = builder.add_extension(x509.BasicConstraints(True, None), True)
            builder = builder.add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
            file.write(builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))
    return path


def revocation_list(pki: PKI, issuer: str, count: int) -> bytes:
    """Each entry has a serial number of 16 bytes and a reason."""
    then = datetime.now(UTC) - timedelta(minutes=1)
    reason = x509.Extension(x509.CRLReason.oid, False, x509.CRLReason(x509.ReasonFlags.superseded))
    entries = [x509.RevokedCertificateBuilder((1 << 126) + number, then, [reason]).build() for number in range(count)]
    name, until = pki.certificate(issuer).subject, then + timedelta(days=1)
    builder = x509.CertificateRevocationListBuilder(name, then, until, [], entries)
    return builder.sign(pki.key(issuer), hashes.SHA256()).public_bytes(serialization.Encoding.DER)
