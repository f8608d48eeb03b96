"""Fonts that a viewer may take for one another."""

import pytest
from pikepdf import Dictionary, Name

from sigkit.audit.inline_fonts import InlineFonts

from support import edits, pdfs, viewers
from support.lab import places, rules
from support.pdfs import edited

SIGNED = "<</BaseFont/Helvetica/Subtype/Type1/Type/Font/X[-1.25 true(a)]>>"


def with_inline_font(lab, font):
    """The signed file, and then with a stamp in this font."""

    def furnish(pdf):
        pdf.pages[1].Resources.Font.F = pdfs.parse(SIGNED)

    signed = lab.sign(pdfs.form(change=furnish))
    with pdfs.opened(signed) as pdf:
        number, page = pdf.pages[0].objgen[0], pdfs.text_of(pdf.pages[0].obj)
    entries = b"/Subtype/Form/BBox[0 0 40 20]/Resources<</Font<</F<</BaseFont/Courier-Bold%b>>>>>>" % font
    objects = {
        number: page.replace(b"/Annots [", b"/Annots [ 90 0 R"),
        90: b"<</Subtype/Stamp/F 4/Rect[400 300 440 320]/AP<</N 91 0 R>>>>",
        91: pdfs.stream(b"BT /F 11 Tf 3 8 Td (a) Tj ET", entries),
    }
    return signed, pdfs.appended(signed, objects)


@pytest.mark.parametrize(("key", "collides"), [(b"OWNarxu", True), (b"OWNarxv", False)])
def test_an_inline_font_with_the_hash_of_a_signed_one(lab, key, collides):
    signed, changed = with_inline_font(lab, b"/Subtype/Type1/Type/Font/%b null" % key)
    report = lab.verify(changed)
    assert viewers.dissenters(viewers.views(signed), changed, places(report)) == ({"poppler"} if collides else set())
    assert rules(report, "warning") == ({"annotation.overlap"} if collides else set())


@pytest.mark.parametrize(
    "font",
    [b"/Subtype/CIDFontType0/Type/Font/lCEafdY null", b"/Subtype/Type1/A 1/A 1", b"/Subtype/Type1/A 3000000000"],
    ids=["a descendant's type", "a repeated key", "a long integer"],
)
def test_an_inline_font_that_may_have_that_hash(lab, font):
    assert "may take for another" in str(lab.verify(with_inline_font(lab, font)[1]).findings)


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
        kind = "TrueType" if shared == "simple" else "CIDFontType2"
        descendants = pdfs.parse(f"[<</Subtype/{kind}/BaseFont/A/FontDescriptor<</FontName/A/Flags 4>>>>]")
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


def described(pdf):
    font = pdf.pages[1].Resources.Font.F = pdfs.standard_font(pdf)
    font.FontDescriptor = pdf.make_indirect(Dictionary(FontName=Name.Helvetica, Flags=32))
    font.Widths = [500, 600]


@pytest.mark.parametrize(("base", "expected"), [(Name.Helvetica, set()), (Name.Courier, {"annotation.overlap"})])
def test_a_copy_of_a_signed_descriptor_is_not_free_to_share(lab, base, expected):
    def fill(pdf):
        copy = pdf.pages[1].Resources.Font.F = pdf.make_indirect(Dictionary(pdf.pages[1].Resources.Font.F))
        copy.FontDescriptor = pdf.make_indirect(Dictionary(copy.FontDescriptor))
        font = pdf.make_indirect(Dictionary(copy))
        font.BaseFont, font.Widths = base, pdf.make_indirect(pdfs.parse("[500.0 600]"))
        pdfs.field(pdf, "memo").AP.N = pdfs.look(pdf, "100", font)

    assert rules(lab.verify(edited(lab.sign(pdfs.form(change=described)), fill)), "warning") == expected


def test_a_descriptor_that_is_borrowed_in_a_later_update(lab):
    def fill(pdf):
        font = pdf.make_indirect(pdfs.parse("<</Subtype/Type0/BaseFont/A/Encoding/Identity-H>>"))
        font.DescendantFonts = pdf.make_indirect(pdfs.parse("[<</Subtype/CIDFontType2>>]"))
        pdfs.field(pdf, "memo").AP.N.Resources.Font.G = font

    def borrow(pdf):
        pdfs.field(pdf, "memo").AP.N.Resources.Font.G.DescendantFonts[0] = pdf.pages[1].Resources.Font.F

    filled = edited(lab.sign(pdfs.form(change=described)), fill)
    warnings = [rules(lab.verify(data), "warning") for data in (filled, edited(filled, borrow))]
    assert warnings == [set(), {"annotation.overlap"}]


def test_inline_fonts_whose_parts_run_together_alike():
    fonts = InlineFonts(is_encrypted=False)
    texts = [b"<</Font<</F<<%b>>>>>>" % own for own in (b"/Encoding/A", b"/Encoding/A", b"/Encodi/gnA")]
    assert [fonts.collides(text, is_signed=False) for text in texts] == [False, False, True]


@pytest.mark.parametrize(
    ("own", "collides"), [({}, False), ({"DR": "<<>>"}, True), ({"DR": "<<>>", "Fields": "[]"}, True)]
)
def test_poppler_copies_the_forms_fonts_inline_for_a_field_with_its_own(lab, own, collides):
    def furnish(pdf):
        pdf.pages[1].Resources.Font.F = pdfs.parse(SIGNED)
        edits.put(pdfs.field(pdf, "memo"), **own)

    signed = lab.sign(pdfs.form(change=furnish))
    with pdfs.opened(signed) as pdf:
        number, form = pdf.Root.AcroForm.objgen[0], pdfs.text_of(pdf.Root.AcroForm)
    font = b"<</BaseFont/Courier-Bold/Subtype/Type1/Type/Font/OWNarxu null>>"
    changed = pdfs.appended(signed, {number: form.replace(b"/Font <<", b"/Font << /New 90 0 R"), 90: font})
    assert ("may take for another" in str(lab.verify(changed).findings)) == collides


def test_a_font_that_only_calls_itself_a_descendant(lab):
    def fill(pdf):
        font = pdfs.field(pdf, "memo").AP.N.Resources.Font.G = pdf.make_indirect(
            Dictionary(pdf.pages[1].Resources.Font.F)
        )
        font.Subtype, font.DescendantFonts = Name.CIDFontType2, [font]

    assert "may take for another" in str(lab.verify(edited(lab.sign(pdfs.form(change=described)), fill)).findings)


def test_an_inline_font_with_the_hash_of_one_that_poppler_makes_up():
    text = b"<</Font<</F<</BaseFont/Helvetica/Subtype/Type1/Encodi/gnWinAnsiEncoding>>>>>>"
    assert InlineFonts(is_encrypted=False).collides(text, is_signed=False)


@pytest.mark.parametrize(
    ("entries", "is_inline", "is_altered"),
    [("/Name/G", False, False), ("/Name/G", True, True), ("/Widths[900]", False, True)],
)
def test_poppler_merges_a_font_of_the_form_into_its_namesake_in_a_field(lab, entries, is_inline, is_altered):
    def furnish(pdf):
        font = pdf.pages[1].Resources.Font.F
        pdfs.field(pdf, "memo").DR = Dictionary(Font=Dictionary(G=Dictionary(font) if is_inline else font))

    def add(pdf):
        pdf.Root.AcroForm.DR.Font.G = pdf.make_indirect(pdfs.parse(f"<</Subtype/Type1/BaseFont/Helvetica{entries}>>"))

    report = lab.verify(edited(lab.sign(pdfs.form(change=furnish)), add))
    assert ("may take for another" in str(report.findings)) == is_altered
