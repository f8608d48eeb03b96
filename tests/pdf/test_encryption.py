"""RC4 with keys of every length, and the PDF MAC (ISO/TS 32004)."""

import io

import pytest
from cryptography.hazmat.primitives import serialization
from pyhanko.pdf_utils.crypt import StandardSecurityHandler, StandardSecuritySettingsRevision, _legacy, filter_mixins
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.pdf_utils.writer import copy_into_new_writer
from pyhanko.sign import signers, timestamps

import sigkit
from sigkit.pdf.file.encryption import _rc4

from support import judges, pdfs
from support.lab import rules


def written(writer):
    writer.write(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("bits", range(40, 129, 8))
def test_rc4_with_any_key_length(lab, monkeypatch, bits):
    for module in (_legacy, filter_mixins):  # pyHanko lacks these lengths too; qpdf, which reads the file, has them
        monkeypatch.setattr(module, "rc4_encrypt", _rc4)
    writer = copy_into_new_writer(PdfFileReader(io.BytesIO(pdfs.form())))
    revision, name = StandardSecuritySettingsRevision.RC4_EXTENDED, writer.document_id[0]
    handler = StandardSecurityHandler.build_from_pw_legacy(revision, name, "pw", "pw", bits // 8, use_aes128=False)
    writer._assign_security_handler(handler)
    data = sigkit.fill(lab.sign(written(writer), password="pw"), {"price": "250"}, password="pw").data
    assert lab.verify(data, password="pw").ok
    with pdfs.opened(data, password="pw") as pdf:
        assert (pdf.encryption.bits, pdfs.field(pdf, "price").V) == (bits, "250")


def with_mac(xref_stream=False):
    writer = copy_into_new_writer(PdfFileReader(io.BytesIO(pdfs.form())), {"stream_xrefs": xref_stream})
    writer.encrypt("pw", "user")
    return written(writer)


def checked(data):
    assert PdfFileReader(io.BytesIO(data)).decrypt("pw").mac_status.name == "SUCCESSFUL"
    return data


@pytest.mark.parametrize("xref_stream", [False, True])
def test_every_update_renews_the_mac(lab, xref_stream):
    filled = sigkit.fill(with_mac(xref_stream), {"price": "1"}, password="pw")
    signed = sigkit.sign(checked(filled.data), lab.signer(), field="first", password="pw")
    assert "document.damaged" not in rules(filled, "warning") | rules(signed, "warning")
    refilled = sigkit.fill(checked(signed.data), {"price": "2"}, password="pw")
    assert "document.damaged" not in rules(refilled, "warning")
    data = checked(lab.sign(checked(refilled.data), "second", password="pw", profile="B-LTA", tsa=lab.tsa_url))
    assert lab.verify(data, password="pw", strict=True).ok
    judges.pyhanko_accepts(lab, data, 2, "pw")


def test_two_steps_renew_the_mac(lab):
    data = with_mac()
    pending = sigkit.begin_signing(data, lab.signer(), field="first", password="pw", tsa=lab.tsa_url)
    key = serialization.load_pem_private_key((lab.pki.folder / "alice.key").read_bytes(), None)
    value = key.sign(pending.to_sign, *pending._state.scheme.arguments())
    signed = sigkit.finish_signing(data, pending.to_bytes(), value, password="pw").data
    assert lab.verify(checked(signed), password="pw").ok


@pytest.mark.parametrize("level", ["no-changes", "form-filling"])
def test_a_renewed_mac_is_no_change(lab, level):
    data = lab.sign(with_mac(), password="pw", certify=level)
    data = checked(sigkit.extend(data, trust=[lab.root], password="pw").data)
    for stamp in (False, True):
        writer = IncrementalPdfFileWriter(io.BytesIO(data))
        writer.encrypt("pw")
        writer._update_meta = lambda: None
        stamper = signers.PdfTimeStamper(timestamps.HTTPTimeStamper(lab.tsa_url))
        data = checked(stamper.timestamp_pdf(writer, "sha256").getvalue() if stamp else written(writer))
        assert lab.verify(data, password="pw").ok


def test_a_wrong_mac_is_not_replaced_in_silence():
    changed = with_mac().replace(b"%PDF-2.0", b"%PDF-2.1").replace(b"%PDF-1.7", b"%PDF-1.6")
    assert "document.damaged" in rules(sigkit.fill(changed, {"price": "1"}, password="pw"), "warning")
