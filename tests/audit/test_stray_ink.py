"""Ink outside an annotation's box, and what a viewer draws by itself."""

import pytest
from pikepdf import Dictionary, Name, String

import sigkit

from support import edits, judges, pdfs
from support.lab import faults, rules
from support.pdfs import edited

PRICE = "<</Action/Include/Fields[(price)]>>"
FORGED = b"BT /F 30 Tf 72 740 Td (Forged) Tj ET"
VIEWER_DRAWS = edits.on_form(NeedAppearances="true")


@pytest.mark.parametrize("target", ["memo", "new"])
def test_an_appearance_without_bounds_is_not_confined_to_its_field(lab, target):
    def stray(pdf):
        if target == "new":
            edits.add_field("new")(pdf)
        pdfs.field(pdf, target).AP = Dictionary(N=pdf.make_stream(FORGED))

    assert faults(lab.verify(edited(lab.sign(pdfs.form()), stray))) == {("mdp.permission", target)}


@pytest.mark.parametrize(
    ("content", "permitted"),
    [
        (b"% DSBlank", True),
        (b"q 0 J [] 0 d BT () Tj ET Q", True),
        (b"/X BMC", False),
        (b"0 0 9 9 re f", False),
        (b"0 0 9 9 re /x\x80f", False),
        (b"BT /Forged Tj ET", False),
    ],
)
def test_a_field_of_no_size_is_invisible_only_if_it_draws_nothing(lab, content, permitted):
    def add(pdf):
        edits.add_field("new")(pdf)
        layer = pdf.make_stream(content, BBox=[0, 0, 100, 100])
        look = pdf.make_stream(
            b"q /FRM Do Q", BBox=[0, 0, 100, 100], Resources=Dictionary(XObject=Dictionary(FRM=layer))
        )
        pdfs.field(pdf, "new").AP = Dictionary(N=look)

    assert lab.verify(edited(lab.sign(pdfs.form(), certify="form-filling"), add)).ok == permitted


@pytest.mark.parametrize(
    "comment",
    [
        edits.annotate("Highlight", "/QuadPoints[72 700 252 700 72 676 252 676]"),
        edits.annotate("Text", rect="74 700 74 700"),
        edits.annotate("Highlight", "/QuadPoints[0 760 0 761 600 760 600 761]"),
        edits.annotate("Line", "/L[72 760 252 760]/LL -70"),
    ],
)
def test_a_comment_that_draws_outside_its_rect_still_overlaps(lab, comment):
    assert rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), comment)), "warning") == {"annotation.overlap"}


def replace_form_font(pdf):
    pdf.Root.AcroForm.DR.Font.Helv = pdfs.standard_font(pdf, "Symbol")


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        (None, set()),
        (edits.on_field("price", AP=None, V=None, FT="/Ch", Opt="[(100)]"), {"lock.field", "mdp.permission"}),
        (edits.on_field("price", AP=None, DA="(/H#65lv 11 Tf)"), {"lock.field", "mdp.permission"}),
        (edits.on_form(NeedAppearances="true"), {"lock.field", "mdp.permission"}),
        (edits.annotate("FreeText", "/DA(/Helv 9 Tf)/Contents(100)"), {"mdp.permission"}),
    ],
)
@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_a_form_font_counts_for_what_a_viewer_draws_by_itself(lab, plant, expected):
    signed = lab.sign(pdfs.form(lock=PRICE, change=plant), certify="form-filling")
    assert rules(lab.verify(edited(signed, replace_form_font))) == expected


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_filling_takes_the_drawing_over_from_the_viewer(lab):
    form = pdfs.form(
        change=edits.both(edits.on_form(NeedAppearances="true"), edits.on_field("price", V="(Unseen)", AP=None))
    )
    text = judges.text_by_poppler(sigkit.fill(form, {"memo": "Żółć"}).data)
    assert "Żółć" in text and "Unseen" in text
    assert rules(sigkit.fill(lab.sign(form), {"memo": "Żółć"}), "warning") == {"form.need-appearances"}


def layered(pdf, content, **layers):
    return pdf.make_stream(
        content, Resources=Dictionary(XObject=Dictionary({f"/{key}": layer for key, layer in layers.items()}))
    )


SEEMINGLY_BLANK = {
    "an escaped name": lambda pdf: layered(
        pdf, b"/A#41 Do", **{"AA": pdf.make_stream(FORGED), "A#41": pdf.make_stream(b"")}
    ),
    "an image typed by a string": lambda pdf: layered(
        pdf, b"/I Do", I=pdf.make_stream(b"0000", Subtype=String("Image"))
    ),
    "a faulty encoding": lambda pdf: pdf.make_stream(b"z\vz~>", Filter=Name.ASCII85Decode),
    "a box past what viewers can count": lambda pdf: pdf.make_stream(FORGED, BBox=[1 << 32] * 4),
}


@pytest.mark.parametrize("name", SEEMINGLY_BLANK)
def test_an_appearance_is_blank_only_if_no_viewer_can_differ(lab, name):
    def add(pdf):
        edits.add_field("new")(pdf)
        pdfs.field(pdf, "new").AP = Dictionary(N=SEEMINGLY_BLANK[name](pdf))

    assert faults(lab.verify(edited(lab.sign(pdfs.form(), certify="form-filling"), add))) == {("mdp.permission", "new")}


def test_signing_does_not_make_an_invisible_field_visible(lab, monkeypatch):
    from pyhanko.sign.signers.cms_embedder import SigAppearanceSetup

    def borrow_look(writer):
        fields = writer.root["/AcroForm"]["/Fields"]
        fields[-1]["/AP"] = fields[0]["/AP"]
        writer.update_container(fields[-1])

    monkeypatch.setattr(SigAppearanceSetup, "apply", lambda *_: None)
    ready = edited(lab.sign(pdfs.form(), certify="form-filling"), edits.add_field("new"))
    assert lab.verify(lab.sign_carelessly(ready, "new", "bob")).ok
    assert faults(lab.verify(lab.sign_carelessly(ready, "new", "bob", edit=borrow_look))) == {("mdp.permission", "new")}


def test_a_free_field_of_no_size_may_be_filled_but_could_cover_anything(lab):
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("memo", Rect="[0 0 0 0]")), certify="form-filling")
    report = lab.verify(edited(signed, edits.fill("memo")))
    assert (report.ok, rules(report, "warning")) == (True, {"annotation.overlap"})


@pytest.mark.parametrize(("style", "permitted"), [("/Helv 0 Tf 0 g ", True), ("/Helv 11 Tf 1 g", False)])
@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_a_first_form_style_counts_for_what_a_viewer_draws_by_itself(lab, style, permitted):
    def verdict(*plants):
        signed = lab.sign(pdfs.form(lock=PRICE, change=edits.both(edits.on_form(DA=None), *plants)))
        return lab.verify(edited(signed, edits.on_form(DA=String(style)))).ok

    assert (verdict(), verdict(VIEWER_DRAWS)) == (True, permitted)


def test_a_default_colour_space_counts_without_being_named(lab):
    signed = lab.sign(pdfs.form(lock=PRICE, change=VIEWER_DRAWS))
    paled = edited(signed, lambda pdf: edits.put(pdf.Root.AcroForm.DR, ColorSpace="<</DefaultGray/DeviceGray>>"))
    assert ("lock.field", "price") in faults(lab.verify(paled))


@pytest.mark.parametrize("dashes", [b"[-1] 0 d", b"0 [-1] 0 d", b"[-1] 0 ET d", b"/G gs"])
def test_a_negative_dash_in_any_guise_is_not_confined_to_its_field(lab, dashes):
    def fill(pdf):
        look = pdfs.field(pdf, "memo").AP.N = pdfs.look(pdf, "100")
        look.Resources.ExtGState = pdfs.parse("<</G<</D[[-1]0]>>>>")
        look.write(look.read_bytes() + b" %b 1 1 m 5 1 l S" % dashes)

    assert rules(lab.verify(edited(lab.sign(pdfs.form()), fill)), "warning") == {"annotation.overlap"}
