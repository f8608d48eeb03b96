"""Permitted changes that make a viewer draw something else too."""

import pytest
from pikepdf import Dictionary, String

from support import edits, materials, pdfs, viewers
from support.lab import rules
from support.pdfs import edited

PRICE = "<</Action/Include/Fields[(price)]>>"


def stamp(look, entries=""):
    def edit(pdf):
        edits.annotate("Stamp", f"/F 4{entries}", "400 300 420 320")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=look(pdf))

    return edit


def drawing(content, **entries):
    return lambda pdf: pdf.make_stream(content, BBox=[0, 0, 20, 20], **entries)


def places(report):
    return [place for change in report.changes for place in change.places]


@pytest.mark.parametrize(
    "comment",
    [
        stamp(drawing(b"/OCX <<>> BDC EMC")),
        stamp(drawing(b"0 0 9 9 re f", Subtype2=pdfs.parse("/PS"))),
        stamp(lambda pdf: materials.damaged(pdf, "picture", ("/Resources", "/XObject", "/R", "/Filter"), "/JPXDecode")),
    ],
    ids=["a mark that poppler takes for a layer", "PostScript", "JPEG 2000"],
)
def test_an_appearance_that_cannot_be_confined(lab, comment):
    assert rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), comment)), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(
    "comment",
    [
        stamp(
            drawing(b"0 0 20 20 re f"),
            "/PDFIUM_HasGeneratedAP true/QuadPoints[300 9 309 9 300 0 309 0 500 99 509 99 500 90 509 90]",
        ),
        edits.annotate("Polygon", "/C[0]/BS<</W 12>>/Vertices[400 300 500 312 400 324]", "400 300 500 324"),
    ],
    ids=["stretched by PDFium", "a sharp corner"],
)
def test_ink_stays_in_the_reported_places(lab, comment):
    signed = lab.sign(pdfs.form())
    changed = edited(signed, comment)
    report = lab.verify(changed, strict=True)
    assert report.ok
    assert not viewers.dissenters(viewers.views(signed), changed, places(report))


def test_a_page_group_without_its_type_makes_any_comment_reach_the_whole_page(lab):
    signed = lab.sign(pdfs.form(change=edits.on_page(Group="<</CS/DeviceGray>>")))
    assert (0, 0, 612, 792) in [place.box for place in places(lab.verify(edited(signed, edits.annotate("Square"))))]


def test_an_older_pattern_in_a_new_appearance(lab):
    def borrowed(pdf):
        old = pdf.pages[0].Annots[-2].AP.N
        return drawing(old.read_bytes(), Resources=Dictionary(Pattern=Dictionary(R=old.Resources.Pattern.R)))(pdf)

    first, again = stamp(lambda pdf: materials.look(pdf, "tiles")), stamp(borrowed)
    signed = lab.sign(pdfs.form(change=first))
    assert lab.verify(edited(signed, first), strict=True).ok
    assert rules(lab.verify(edited(signed, again)), "warning") == {"annotation.overlap"}


def test_only_a_new_font_with_instructions_has_its_page_drawn(lab, monkeypatch):
    drawn, signed = [], lab.sign(pdfs.form())
    monkeypatch.setattr("sigkit.verifying.pictures.compare_pages", lambda _, __, pages: drawn.append(pages) or ())
    lab.verify(edited(signed, edits.fill("memo")))
    with_font = stamp(lambda pdf: materials.look(pdf, "simple font"))
    lab.verify(edited(signed, with_font))
    assert drawn == []
    monkeypatch.setattr(materials, "FONT", materials.FONT.with_name("NotoSansBuginese-Regular.ttf"))
    lab.verify(edited(signed, with_font))
    assert drawn == [{1}]


def test_a_text_style_may_not_hide_commands_in_a_comment(lab):
    signed = lab.sign(pdfs.form(lock=PRICE))
    fill = edits.on_field("memo", V="(9)", AP=None, DA=String("/Helv 9 Tf % 1 Tf 0 0 999 999 re f"))
    assert not lab.verify(edited(signed, fill)).ok


def test_a_blank_look_that_hides_the_colours_of_an_empty_signature_field(lab):
    signed = lab.sign(pdfs.form(change=edits.on_field("second", MK="<</BG[1 0 0]>>")))
    changed = edited(signed, lambda pdf: edits.put(pdfs.field(pdf, "second"), AP=Dictionary(N=drawing(b"")(pdf))))
    assert [place.box for place in places(lab.verify(changed))] == [(72, 436, 252, 460)]


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_the_usual_font_for_a_locked_field_that_viewers_draw(lab):
    plant = edits.both(edits.on_form(DR=None), edits.on_field("price", AP=None))
    signed = lab.sign(pdfs.form(lock=PRICE, change=plant))
    report = lab.verify(
        edited(
            signed,
            lambda pdf: edits.put(pdf.Root.AcroForm, DR=Dictionary(Font=Dictionary(Helv=pdfs.standard_font(pdf)))),
        )
    )
    assert (report.ok, rules(report, "warning")) == (True, {"field.shown"})
    assert [place.box for place in places(report)] == [(72, 676, 252, 700)]


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_clearing_need_appearances_names_the_fields_that_may_look_different(lab):
    signed = lab.sign(pdfs.form(change=edits.on_form(NeedAppearances="true")))
    changed = edited(signed, edits.on_form(NeedAppearances="false"))
    assert not viewers.dissenters(viewers.views(signed), changed, places(lab.verify(changed)))
