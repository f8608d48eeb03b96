"""Fields that viewers draw from their values, and so with the form's fonts and text style."""

import pytest
from pikepdf import Dictionary, String

from support import edits, pdfs, xfa
from support.lab import places, rules
from support.materials import drawing
from support.pdfs import edited

pytestmark = pytest.mark.usefixtures("signing_leaves_the_drawing")

PRICE = "<</Action/Include/Fields[(price)]>>"
ASK = edits.both(edits.fill("memo"), edits.on_form(NeedAppearances="true"))


def boxes(report):
    return [place.box for place in places(report)]


def replace_the_font(pdf):
    pdf.Root.AcroForm.DR = Dictionary(Font=Dictionary(Helv=pdfs.standard_font(pdf, "Symbol")))


@pytest.mark.parametrize("has_data", [False, True])
def test_pdfjs_draws_xfa_data_in_an_empty_field(lab, has_data):
    def plant(pdf):
        edits.put(pdfs.field(pdf, "price"), V=None, AP=None)
        if has_data:
            pdf.Root.AcroForm.XFA = pdf.make_stream((xfa.FIRST + xfa.TEMPLATE + xfa.DATASETS + xfa.LAST).encode())

    signed = lab.sign_carelessly(pdfs.form(lock=PRICE, change=plant))
    assert ("lock.field" in rules(lab.verify(edited(signed, replace_the_font)))) == has_data


@pytest.mark.parametrize(("colours", "is_valid"), [("<<>>", True), ("<</BG[1 0 0]>>", False)])
def test_a_first_style_makes_pdfjs_paint_an_empty_box(lab, colours, is_valid):
    plant = edits.both(edits.on_form(DA=None), edits.on_field("price", V=None, AP=None, MK=colours))
    signed = lab.sign_carelessly(pdfs.form(lock=PRICE, change=plant))
    assert lab.verify(edited(signed, edits.on_form(DA="(/Helv 30 Tf)"))).ok == is_valid


def with_a_lost_field(entries="", look=None):
    def plant(pdf):
        edits.add_field("lost", "Tx", "300 300 400 320", f"/V(100)/F 4{entries}")(pdf)
        if look:
            pdf.pages[0].Annots[-1].AP = Dictionary(N=drawing(look)(pdf))
            pdf.Root.AcroForm.NeedAppearances = True
        del pdf.Root.AcroForm.Fields[-1]

    return pdfs.form(change=plant)


@pytest.mark.parametrize(("style", "is_valid"), [("/Helv 9 Tf", True), ("/Helv 9 Tf ET Q 0 0 900 900 re f", False)])
def test_asking_for_a_redraw_reaches_a_widget_outside_the_tree(lab, style, is_valid):
    report = lab.verify(edited(lab.sign_carelessly(with_a_lost_field(f"/DA({style})")), ASK))
    assert report.ok == ((300, 300, 400, 320) in boxes(report)) == is_valid


@pytest.mark.parametrize(("look", "is_valid"), [(b"0 0 9 9 re f", True), (b"Q Q 0 0 900 900 re f", False)])
def test_ending_the_redraw_reaches_a_widget_outside_the_tree(lab, look, is_valid):
    signed = lab.sign(with_a_lost_field(look=look))
    report = lab.verify(edited(signed, edits.on_form(NeedAppearances="false")))
    assert (report.ok, (300, 300, 400, 320) in boxes(report)) == (is_valid, True)


def test_asking_for_a_redraw_names_the_turned_box_of_a_field(lab):
    plant = edits.both(edits.on_page(Rotate="90"), edits.on_field("price", F="20"))
    assert (520, 360, 880, 720) in boxes(lab.verify(edited(lab.sign(pdfs.form(change=plant)), ASK)))


@pytest.mark.parametrize(("content", "is_valid"), [(b"0 0 9 9 re f", True), (b"/Borrowed gs 0 0 9 9 re f", False)])
def test_a_new_kind_of_resource_hides_the_pages_from_a_nested_form(lab, content, is_valid):
    def plant(pdf):
        shared = pdf.Root.AcroForm.DR = pdf.make_indirect(pdf.Root.AcroForm.DR)
        shared.XObject = Dictionary(Inner=pdf.make_stream(content, Subtype=pdfs.parse("/Form"), BBox=[0, 0, 9, 9]))
        pdfs.field(pdf, "price").AP.N.write(b"/Inner Do")
        pdfs.field(pdf, "price").AP.N.Resources = shared

    def add(pdf):
        pdf.Root.AcroForm.DR.ExtGState = Dictionary(Unused=Dictionary())

    signed = lab.sign_carelessly(pdfs.form(lock=PRICE, change=plant))
    assert lab.verify(edited(signed, add)).ok == is_valid


TEXT = "/F 4/Contents(W)/DA(/X 300 Tf 0 g)"


@pytest.mark.parametrize("disguise", ["", "/FT/Sig"])
def test_a_comment_that_pdfium_draws_is_compared_whatever_it_claims_to_be(lab, disguise):
    def add(pdf):
        font = pdfs.parse("<</Type/Font/Subtype/TrueType/BaseFont/ZapfDingbats>>")
        pdf.Root.AcroForm.DR.Font.X = pdf.make_indirect(font)
        edits.annotate("FreeText", TEXT + disguise, "400 200 430 600")(pdf)

    assert "page.differs" in rules(lab.verify(edited(lab.sign(pdfs.form()), add)), "warning")


@pytest.mark.parametrize("entries", [{"DR": "<</Font<<>>>>"}, {"DA": "(/Helv 8 Tf 0 g)"}])
def test_a_comment_without_an_appearance_hangs_on_the_form(lab, entries):
    plant = edits.both(edits.on_form(DR=None, DA=None), edits.annotate("FreeText", "/Contents(W)", "400 200 430 600"))
    signed = lab.sign(pdfs.form(change=plant))
    assert boxes(lab.verify(edited(signed, edits.on_form(**entries)))) == [(400, 200, 430, 600)]


def test_the_usual_font_too_may_supply_a_letter_that_a_locked_field_lacks(lab):
    def plant(pdf):
        pdf.Root.AcroForm.DR.Font = Dictionary(F1=pdfs.standard_font(pdf, "Times-Roman"))
        edits.put(pdfs.field(pdf, "price"), V=String("€ 100"), AP=None, DA="(/F1 11 Tf 0 g)")

    def add(pdf):
        pdf.Root.AcroForm.DR.Font.Helv = pdfs.standard_font(pdf)

    signed = lab.sign(pdfs.form(lock=PRICE, change=plant))
    assert rules(lab.verify(edited(signed, add)), "warning") == {"field.shown"}


def move_the_fonts(pdf):
    pdf.Root.AcroForm.DR.Font = pdf.make_indirect(pdf.Root.AcroForm.DR.Font)


def test_an_unused_font_in_an_indirect_list_may_hide_such_a_comment(lab):
    def add(pdf):
        pdf.Root.AcroForm.DR.Font.X = pdfs.parse("<</Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>")

    comment = edits.annotate("FreeText", "/F 4/Contents(W)/DA(/Helv 18 Tf 0 g)", "400 200 430 600")
    signed = lab.sign(pdfs.form(change=edits.both(move_the_fonts, comment)))
    assert boxes(lab.verify(edited(signed, add))) == [(400, 200, 430, 600)]


def test_poppler_finds_its_own_font_only_in_a_direct_list(lab):
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", AP=None, DA="(/Arial 11 Tf 0 g)")))
    assert rules(lab.verify(edited(signed, move_the_fonts)), "warning") == {"field.shown"}


@pytest.mark.parametrize(
    ("font", "warnings"),
    [
        ("/Subtype/Type1/Encoding<</Differences[24/breve 39/quotesingle 128/bullet]>>", set()),
        ("/Subtype/Type1/Encoding<</Differences[47/slash/A/B]>>", {"field.shown"}),
        ("/Subtype/Type1/Encoding<</BaseEncoding/MacExpertEncoding>>", {"field.shown"}),
        ("/Subtype/Type0/Encoding/UniJIS-UCS2-H", {"field.shown"}),
    ],
)
def test_even_digits_may_be_taken_from_a_new_font(lab, font, warnings):
    def plant(pdf):
        pdf.Root.AcroForm.DR.Font.Helv = pdf.make_indirect(pdfs.parse(f"<</Type/Font/BaseFont/Helvetica{font}>>"))
        del pdfs.field(pdf, "price").AP

    def add(pdf):
        pdf.Root.AcroForm.DR.Font.Other = pdfs.standard_font(pdf, "Courier-Bold")

    signed = lab.sign(pdfs.form(lock=PRICE, change=plant))
    assert rules(lab.verify(edited(signed, add)), "warning") == warnings


@pytest.mark.parametrize(("value", "warnings"), [("100", set()), ("\u0141 100", {"field.shown"})])
def test_the_font_that_pdfium_makes_up_for_a_comment_may_supply_a_letter(lab, value, warnings):
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", V=String(value), AP=None)))
    changed = edited(signed, edits.annotate("FreeText", "/Contents(W)/DA(/Zz 12 Tf 0 g)"))
    assert rules(lab.verify(changed), "warning") - {"page.differs"} == warnings


def with_a_low_helvetica(pdf):
    pdfs.field(pdf, "memo").AP.N.Resources.Font.F.FontDescriptor = pdfs.parse("<</Ascent 100/Descent -4000>>")


def with_the_forms_list(pdf):
    pdfs.field(pdf, "memo").AP.N.Resources.Font = pdf.Root.AcroForm.DR.Font


@pytest.mark.parametrize("more", [edits.both(), with_a_low_helvetica, with_the_forms_list], ids=range(3))
@pytest.mark.parametrize("font", ["/Helv", "/Missing"])
def test_a_fill_may_change_the_font_that_pdfium_falls_back_on(lab, more, font):
    price = edits.on_field("price", DA=f"({font} 11 Tf 0 g)", V=String("René"))
    signed = lab.sign(
        pdfs.form(lock=PRICE, change=edits.both(move_the_fonts, price, edits.on_form(NeedAppearances="true")))
    )
    report = lab.verify(edited(signed, edits.both(edits.fill("memo"), more)))
    is_stirred = more in (with_a_low_helvetica, with_the_forms_list) and font == "/Missing"
    assert ("may look different" in str(report.findings)) == is_stirred
