"""Fonts that a viewer may take for one another."""

import pytest
from pikepdf import Dictionary, Name

from support import pdfs
from support.lab import rules
from support.pdfs import edited

HELVETICA = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>"


@pytest.mark.parametrize(
    ("name", "extra", "holder"),
    [("/F", "/Rect 1", None), ("/DescendantFonts", "", None), ("/F", "", Name.CIDFontType2)],
)
def test_a_made_up_inline_font_is_found_whatever_its_keys_claim(lab, name, extra, holder):
    def furnish(pdf):
        pdf.pages[1].Resources.Font.F = pdfs.parse(HELVETICA)

    def fill(pdf):
        look = pdfs.field(pdf, "memo").AP.N = pdfs.look(pdf, "100")
        look.Resources.Font[name] = pdfs.parse(HELVETICA.replace(">>", f"/X(any bytes){extra}>>"))
        if holder:
            look.Resources.Subtype = holder

    assert rules(lab.verify(edited(lab.sign(pdfs.form(change=furnish)), fill)), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(("base", "expected"), [(Name.Helvetica, set()), (Name.Courier, {"annotation.overlap"})])
def test_only_an_equal_font_may_share_a_signed_descriptor(lab, base, expected):
    def furnish(pdf):
        font = pdf.pages[1].Resources.Font.F = pdfs.standard_font(pdf)
        font.FontDescriptor = pdf.make_indirect(Dictionary(Type=Name.FontDescriptor, FontName=Name.Helvetica, Flags=32))

    def fill(pdf):
        font = pdf.make_indirect(Dictionary(pdf.pages[1].Resources.Font.F))
        font.BaseFont = base
        pdfs.field(pdf, "memo").AP.N = pdfs.look(pdf, "100", font)

    assert rules(lab.verify(edited(lab.sign(pdfs.form(change=furnish)), fill)), "warning") == expected


@pytest.mark.parametrize("shared", ["descendant", "array", "simple"])
def test_a_composite_font_may_not_borrow_a_descriptor_through_its_descendant(lab, shared):
    def furnish(pdf):
        descendants = pdfs.parse("[<</Subtype/CIDFontType2/BaseFont/A/FontDescriptor<</FontName/A/Flags 4>>>>]")
        font = pdf.make_indirect(pdfs.parse("<</Type/Font/Subtype/Type0/BaseFont/A/Encoding/Identity-H>>"))
        font.DescendantFonts = (
            pdf.make_indirect(descendants) if shared == "array" else [pdf.make_indirect(descendants[0])]
        )
        pdf.pages[1].Resources.Font.F = font.DescendantFonts[0] if shared == "simple" else font

    def fill(pdf):
        look, signed = pdfs.look(pdf, "100"), pdf.pages[1].Resources.Font.F
        pdfs.field(pdf, "memo").AP.N = look
        own = Dictionary(Subtype=Name.Type0, DescendantFonts=[signed]) if shared == "simple" else Dictionary(signed)
        look.Resources.Font.G = pdf.make_indirect(own)
        look.Resources.Font.G.Encoding = pdfs.parse("<</X/Identity-H>>")

    assert rules(lab.verify(edited(lab.sign(pdfs.form(change=furnish)), fill)), "warning") == {"annotation.overlap"}


def test_two_visible_signatures_by_pyhanko_have_one_font(lab):
    signed = lab.sign_carelessly(lab.sign_carelessly(pdfs.form()), "second", "bob")
    assert signed.count(b"/BaseFont /Courier") == 2
    assert lab.verify(signed, strict=True).ok


def test_an_equal_inline_font_whose_descriptor_changes_later(lab):
    def fill(name):
        def edit(pdf):
            font = pdfs.parse(HELVETICA)
            font.FontDescriptor = pdf.make_indirect(Dictionary(FontName=Name.Helvetica, Flags=32))
            pdfs.field(pdf, name).AP.N = pdfs.look(pdf, "100", font)

        return edit

    def change(pdf):
        pdfs.field(pdf, "memo").AP.N.Resources.Font.F.FontDescriptor.Flags = 4

    filled = edited(lab.sign(pdfs.form(change=fill("price"))), fill("memo"))
    warnings = [rules(lab.verify(data), "warning") for data in (filled, edited(filled, change))]
    assert warnings == [set(), {"annotation.overlap"}]
