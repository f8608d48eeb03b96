"""What a stream or a template takes from elsewhere, and so may look different without changing."""

import base64

import pikepdf
import pytest
from pikepdf import Dictionary, Name

from sigkit.pdf.file.streams import Decoder

from support import pdfs
from support.forging import name_second_page, spawn, wrap
from support.lab import rules


@pytest.mark.parametrize("text", [b"0 0 9 9 re f ", b"0 0 9 9 re  f ", b"0 0 9 9 re    f"])
def test_only_the_last_ascii85_group_that_an_encoder_writes_is_plain(text):
    digits = base64.a85encode(text)
    with pikepdf.new() as pdf:
        read = [
            Decoder(1000).plain_data(pdf.make_stream(data + b"~>", Filter=Name.ASCII85Decode))
            for data in (digits, digits[:-1] + bytes([digits[-1] + 1]))
        ]
    assert read[0] == text != read[1]


def test_a_form_font_cannot_redraw_a_hidden_field_that_inherits_its_style(lab):
    def furnish(pdf):
        widget = pdf.make_indirect(pdfs.parse("<</Subtype/Widget/FT/Tx/T(fee)/V(111)/Ff 1/Rect[72 676 252 700]>>"))
        page = pdf.make_indirect(Dictionary(Type=Name.Template, MediaBox=[0, 0, 612, 792], Annots=[widget]))
        pdf.Root.Names = Dictionary(Templates=Dictionary(Names=["x", page]))
        pdf.Root.AcroForm.DR.Font.Own, pdf.Root.AcroForm.DA = pdfs.standard_font(pdf), "/Own 18 Tf 0 g"

    def swap(pdf):
        pdf.Root.AcroForm.DR.Font.Own = pdfs.standard_font(pdf, "Symbol")

    assert "page template" in str(lab.verify(pdfs.edited(lab.sign(pdfs.form(change=furnish)), swap)).findings)


@pytest.mark.parametrize(("content", "expected"), [(b"/Im0 Do", {"mdp.permission"}), (b"0 0 1 1 re f", set())])
def test_a_copy_is_not_wrapped_where_an_annotation_borrows_from_the_page(lab, content, expected):
    def furnish(pdf):
        name_second_page(pdf)
        image = pdf.make_stream(
            b"\0", Subtype=Name.Image, Width=1, Height=1, BitsPerComponent=8, ColorSpace=Name.DeviceGray
        )
        pdf.pages[1].Resources.XObject = Dictionary(Im0=image)
        pdf.pages[1].Annots[1].AP = Dictionary(N=pdf.make_stream(content, Subtype=Name.Form, BBox=[0, 0, 1, 1]))

    signed = lab.sign(pdfs.form(change=furnish), certify="form-filling")
    assert rules(lab.verify(pdfs.edited(signed, lambda pdf: wrap()(pdf, spawn(pdf))))) == expected
