"""Signing a large file reads little of it, and still finds what is broken."""

import io

import pikepdf
import pytest

import sigkit
from sigkit.pdf.form.pages import Pages

from support import judges, pdfs
from support.lab import rules


def long_file(edit=lambda pdf: None, packed=False):
    with pikepdf.open(io.BytesIO(pdfs.blank(80))) as pdf:
        edit(pdf)
        mode = pikepdf.ObjectStreamMode.generate if packed else pikepdf.ObjectStreamMode.disable
        pdf.save(saved := io.BytesIO(), object_stream_mode=mode)
    return saved.getvalue()


@pytest.mark.parametrize("packed", [False, True])
def test_an_invisible_signature_walks_no_long_page_tree(lab, monkeypatch, packed):
    data = long_file(packed=packed)
    with monkeypatch.context() as patch:
        patch.delattr(Pages, "_walk")
        patch.delattr(pikepdf.Pdf, "make_indirect")
        signed = lab.sign(data, create=True)
    assert lab.verify(signed, strict=True).ok
    judges.qpdf_accepts(signed)


def test_a_wrong_offset_far_into_the_file_is_still_caught(lab):
    data = long_file()
    at = data.rindex(b" 00000 n") - 10
    broken = data[:at] + b"%010d" % (int(data[at : at + 10]) + 3) + data[at + 10 :]
    assert rules(sigkit.sign(broken, lab.signer(), create=True), "warning") == {"document.repaired"}


@pytest.mark.parametrize("packed", [False, True])
def test_a_lost_widget_on_a_late_page_is_still_found(packed):
    def lose(pdf):
        pdf.pages[70].Annots = [pdf.make_indirect(pdfs.parse("<</Subtype/Widget/FT/Tx/T(lost)/Rect[9 9 99 29]>>"))]

    assert rules(sigkit.fill(long_file(lose, packed), {"lost": "x"}), "warning") == {"document.repaired"}
