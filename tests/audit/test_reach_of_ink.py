"""Ink that some viewer puts outside its box."""

import pytest
from pikepdf import Dictionary, Name

from sigkit.pdf.draw.rendering import Renderer

from support import edits, materials, pdfs, viewers
from support.lab import places, rules
from support.materials import drawing
from support.pdfs import edited

PRICE = "<</Action/Include/Fields[(price)]>>"
SQUEEZED = "<</Subtype/TrueType/BaseFont/Noto#20Sans/FirstChar 87/LastChar 87/Widths[33]>>"
SPECK = "300 401 301 401 300 400 301 400"


def stamp(look, entries=""):
    def edit(pdf):
        edits.annotate("Stamp", f"/F 4{entries}", "400 300 420 320")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=look(pdf))

    return edit


def with_stream_for_settings(pdf):
    return drawing(b"/G gs 0 0 9 9 re S", Resources=Dictionary(ExtGState=Dictionary(G=pdf.make_stream(b""))))(pdf)


def with_empty_text_in_a_mask(pdf):
    inner = drawing(b"BT () Tj ET", Subtype=Name.Form)(pdf)
    settings = Dictionary(SMask=Dictionary(S=Name.Alpha, G=inner))
    return drawing(b"/G gs", Resources=Dictionary(ExtGState=Dictionary(G=settings)))(pdf)


def with_minute_text_in_a_form(pdf):
    inner = drawing(b"BT /F .001 Tf (W) Tj ET", Subtype=Name.Form)(pdf)
    return drawing(b"0 Tz /X Do", Resources=Dictionary(XObject=Dictionary(X=inner)))(pdf)


def captioned(text):
    return edits.annotate("Line", f"/C[0]/L[430 300 450 300]/Cap true/CP/Top/Contents{text}", "430 295 450 305")


@pytest.mark.parametrize(
    "comment",
    [
        stamp(drawing(b"/OCX <<>> BDC EMC")),
        stamp(drawing(b"BT /F 9 Tf 900000 Tz (j) Tj ET")),
        stamp(drawing(b"/G gs 0 0 9 9 re S"), "/DR<</ExtGState<</G<</LW 0>>>>>>"),
        stamp(drawing(b"BT /F 9 Tf 9000 0 0 9000 0 0 Tm 0 0 0 Td (j) Tj ET")),
        stamp(drawing(b"BT /F 9 Tf 9000 0 0 9000 0 0 Tm q 1 0 0 1 0 0 Tm Q (j) Tj ET")),
        stamp(drawing(b"0 0 9 9 re f", Subtype2=pdfs.parse("/PS"))),
        stamp(lambda pdf: materials.damaged(pdf, "picture", ("/Resources", "/XObject", "/R", "/Filter"), "/JPXDecode")),
        stamp(drawing(b"0 w 1000 M 19 9 m 1 9.1 l 19 9.2 l S")),
        stamp(drawing(b"BT (a) Tj ET")),
        stamp(drawing(b"0.001 0 0 0.001 0 0 cm 300 w BT 1 Tr /F 9000 Tf (W) Tj ET")),
        stamp(with_stream_for_settings),
        stamp(with_empty_text_in_a_mask),
        stamp(drawing(b"5 5 l W f")),
        edits.annotate("Highlight", "/C[0]/QuadPoints[84 790 124 790 84 780]", "84 780 124 790"),
        stamp(drawing(b"16384 0 0 1 0 0 cm 1 0 0 1 -999999 0 cm 999999 0 .0625 20 re f")),
        stamp(drawing(b".00001 0 0 .00001 0 0 cm " * 4 + b"0 0 9 9 re f")),
        stamp(drawing(b".001 0 0 .001 0 0 cm 1000 0 0 1000 0 0 cm BT 2 Tr /F 9 Tf (9) Tj ET")),
        edits.annotate("Line", "/C[0]/L[430 770]", "420 760 440 780"),
        stamp(drawing(b"1 0 0 .01 0 0 cm 2 900 m 18 900 l S")),
        stamp(drawing(b"BT /F 3 Tf 1 Tz (W) Tj ET")),
        stamp(drawing(b"BT /F .001 Tf (W) Tj ET")),
        stamp(drawing(b"1 0 0 .2 0 0 cm 1 0 0 5 0 0 cm BT 1 Tr /F 9 Tf (W) Tj ET")),
        edits.annotate("FreeText", "/Contents(W)/DA(/Helv .001 Tf)"),
        stamp(drawing(b"/G gs 0 0 9 9 re f", Resources=pdfs.parse("<</ExtGState<</G<</Fontx[/T 1]>>>>>>"))),
        stamp(with_minute_text_in_a_form),
        stamp(drawing(b"q BT Q /F 9 Tf (W) Tj")),
        stamp(drawing(b"BT /F .1 Tf (W) Tj ET", Resources=pdfs.parse(f"<</Font<</F{SQUEEZED}>>>>"))),
        edits.annotate("Square", "/F 15.9"),
        stamp(
            lambda pdf: pdf.make_stream(b"-9 -9 20 20 re f", BBox=[0, 0, 0.04, 0.04], Matrix=[1, 0, 0, 1, 999990, 0])
        ),
    ],
    ids=[
        "a mark that poppler takes for a layer",
        "wide text",
        "borrowed settings",
        "odd Td",
        "restored Tm",
        "PostScript",
        "JPEG 2000",
        "the mitre of a hairline",
        "text without a font",
        "an outline that PDFium may not scale",
        "a stream for a graphics state",
        "empty text without a font",
        "a clip without a path",
        "a quad without its last corner",
        "shifts that cancel",
        "a minute scale",
        "an outline under scales that cancel",
        "a line without its end",
        "a flattened stroke",
        "squeezed text",
        "minute text",
        "flattenings that cancel",
        "a minute style",
        "a key that PDFium takes for Font",
        "a width that a form does not inherit",
        "text that was not begun",
        "a glyph that its width squeezes",
        "flags that viewers round",
        "a box that rounding moves",
    ],
)
def test_an_appearance_that_cannot_be_confined(lab, comment):
    warnings = rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), comment)), "warning")
    assert warnings - {"page.differs"} == {"annotation.overlap"}  # what PDFium draws depends on the installed fonts


@pytest.mark.parametrize(
    "comment",
    [
        stamp(
            drawing(b"0 0 20 20 re f"),
            "/PDFIUM_HasGeneratedAP true/QuadPoints[300 9 309 9 300 0 309 0 500 99 509 99 500 90 509 90]",
        ),
        edits.annotate("Polygon", "/C[0]/BS<</W 12>>/Vertices[400 300 500 312 400 324]", "400 300 500 324"),
        edits.annotate("Line", "/C[0]/BS<</W 12>>/LE[/RClosedArrow/ROpenArrow]/L[430 200 436 214]", "430 200 436 214"),
        edits.annotate("Highlight", "/C[0]/QuadPoints[300 302 600 302 600 300 300 300]", "300 300 600 302"),
        edits.annotate("Text", "/C[0]", "450 400 350 300"),
        edits.annotate("Ink", "/C[0]/BS<</W 20>>/InkList[[300 280 400 300 400 300.004 300 320]]", "290 270 420 330"),
        edits.annotate("Square", "/F 4/Border[0 0 0]/IC[0 0 0]", "300 300 500 300"),
        edits.annotate("Squiggly", f"/C[0]/QuadPoints[500 400 480 400 500 300 500.09 300 {SPECK}]", "300 300 501 400"),
        captioned("(W" + "\\r" * 20 + "W)"),
        captioned("<efbbbf" + "f09f9880" * 20 + ">"),
    ],
    ids=[
        "stretched by PDFium",
        "a sharp corner",
        "arrowheads",
        "a crossed quad",
        "a reversed box",
        "a hidden corner",
        "a flat box",
        "an uneven quad",
        "lines of a caption",
        "UTF-8",
    ],
)
def test_ink_stays_in_the_reported_places(lab, comment):
    signed = lab.sign(pdfs.form())
    changed = edited(signed, comment)
    report = lab.verify(changed)
    assert report.ok
    assert (0, 0, 612, 792) not in [place.box for place in places(report)]
    assert not viewers.dissenters(viewers.views(signed), changed, places(report))


def test_a_page_group_without_its_type_makes_any_comment_reach_the_whole_page(lab):
    signed = lab.sign(pdfs.form(change=edits.on_page(Group="<</CS/DeviceGray>>")))
    assert (0, 0, 612, 792) in [place.box for place in places(lab.verify(edited(signed, edits.annotate("Square"))))]


def test_an_older_pattern_in_a_new_appearance(lab):
    def borrowed(pdf):
        old = pdf.pages[0].Annots[-2].AP.N
        return drawing(old.read_bytes(), Resources=Dictionary(Pattern=Dictionary(R=old.Resources.Pattern.R)))(pdf)

    first, again = stamp(lambda pdf: materials.look(pdf, "gradient")), stamp(borrowed)
    signed = lab.sign(pdfs.form(change=first))
    assert lab.verify(edited(signed, first), strict=True).ok
    assert rules(lab.verify(edited(signed, again)), "warning") == {"annotation.overlap"}


MISMEASURED = "<</Type/Font/Subtype/TrueType/BaseFont/ZapfDingbats>>"


@pytest.mark.parametrize(
    ("font", "code"), [(MISMEASURED, b"57"), ("<</Type/Font/Subtype/Type1/BaseFont/Courier>>", b"c0")]
)
def test_text_that_pdfium_does_not_clip(lab, font, code):
    def look(pdf):
        fonts = Dictionary(Font=Dictionary(X=pdf.make_indirect(pdfs.parse(font))))
        return drawing(b"BT /X 300 Tf 5 5 Td <%b> Tj ET" % code, Resources=fonts)(pdf)

    assert rules(lab.verify(edited(lab.sign(pdfs.form()), stamp(look))), "warning") == {"page.differs"}


def test_a_font_that_only_a_text_style_names_has_its_page_drawn_at_several_sizes(lab, monkeypatch):
    def fill(pdf):
        pdf.Root.AcroForm.DR.Font.X = pdf.make_indirect(pdfs.parse(MISMEASURED))
        edits.on_field("memo", V="(W)", AP=None, DA="(/X 9 Tf)")(pdf)

    sizes, draw = set(), Renderer.picture
    monkeypatch.setattr(Renderer, "picture", lambda own, page, size: sizes.add((page, size)) or draw(own, page, size))
    lab.verify(edited(lab.sign(pdfs.form()), fill))
    assert sizes == {(1, 1200), (1, 600), (1, 300), (1, 150), (1, 75)}


def test_a_stroke_that_pdfium_does_not_clip(lab):
    def look(pdf):
        return pdf.make_stream(b"100 w 2 J 1 j 303 395 m 300 400 l 300 400 l s", BBox=[200, 300, 400, 500])

    signed = lab.sign(pdfs.form())
    changed = edited(signed, edits.both(stamp(look), edits.on_last_annotation(Rect="[300 100 500 300]")))
    assert [place.box for place in places(lab.verify(changed))] == [(300, 100, 500, 300), (100, -100, 700, 500)]


def test_a_blank_look_that_hides_the_colours_of_an_empty_signature_field(lab):
    signed = lab.sign(pdfs.form(change=edits.on_field("second", MK="<</BG[1 0 0]>>")))
    changed = edited(signed, lambda pdf: edits.put(pdfs.field(pdf, "second"), AP=Dictionary(N=drawing(b"")(pdf))))
    assert [place.box for place in places(lab.verify(changed))] == [(72, 436, 252, 460)]


def test_a_comment_changes_with_the_leader_of_its_group(lab):
    def group(pdf):
        edits.annotate("Caret", "/C[1 0 0]")(pdf)
        edits.annotate("Square", "/RT/Group", "400 300 500 320")(pdf)
        pdf.pages[0].Annots[-1].IRT = pdf.pages[0].Annots[-2]

    changed = edited(lab.sign(pdfs.form(change=group)), lambda pdf: edits.put(pdf.pages[0].Annots[-2], C="[0 0 1]"))
    assert (400, 300, 500, 320) in [place.box for place in places(lab.verify(changed))]


@pytest.mark.parametrize(
    ("kind", "entries", "box"),
    [
        ("Ink", "/InkList[[350 300 550 300]]", "350 300 360 310"),
        ("Highlight", "/QuadPoints[300 420 420 420 300 300 420 300]", "300 300 420 420"),
        ("Text", "", "450 200 450.1 200.1"),
    ],
)
def test_ink_that_does_not_turn_with_its_page(lab, kind, entries, box):
    signed = lab.sign(pdfs.form(change=edits.on_page(Rotate="90")))
    changed = edited(signed, edits.annotate(kind, f"/C[0]/F 20{entries}", box))
    assert not viewers.dissenters(viewers.views(signed), changed, places(lab.verify(changed)))


def test_a_comment_that_keeps_its_index_while_a_field_passes_it(lab):
    def plant(pdf):
        for box in ("400 300 420 320", "72 676 252 700"):
            edits.annotate("Square", "/IC[0]/F 4", box)(pdf)
        *fields, far, near = pdf.pages[0].Annots
        pdf.pages[0].Annots = [far, near, *fields]

    def swap(pdf):
        far, near, price, *rest = pdf.pages[0].Annots
        pdf.pages[0].Annots = [price, near, far, *rest]

    changed = edited(lab.sign(pdfs.form(lock=PRICE, change=plant)), swap)
    assert rules(lab.verify(changed), "warning") == {"annotation.overlap"}


def test_mupdf_shrinks_a_bare_stamp_before_it_turns_it(lab):
    signed = lab.sign(pdfs.form(change=edits.on_page(Rotate="270")))
    changed = edited(signed, edits.annotate("Stamp", "/F 20", "400 300 500 400"))
    assert not viewers.dissenters(viewers.views(signed), changed, places(lab.verify(changed)))


def test_a_deletion_does_not_excuse_an_edit_in_the_same_place(lab):
    over = edits.annotate("Square", rect="72 676 252 700")
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.both(over, over)))
    changed = edited(signed, edits.both(edits.drop_annotation(), edits.on_last_annotation(IC="[1 1 1]")))
    assert rules(lab.verify(changed), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(
    ("path", "reach"),
    [
        (b"2 2 9 9 re S", 0),
        (b"2 2 m 9 9 l S", 0),
        (b"[14 1] 0 d 2 2 m 9 9 l s", 20),
        (b"2 2 9 .000003 re S", 20),
        (b"999 M 2 2 9 9 re S", None),
    ],
)
def test_dashes_and_rounding_make_corners_where_a_path_has_none(lab, path, reach):
    def add(pdf):
        edits.annotate("Stamp", rect="400 300 420 320")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=pdf.make_stream(b"4 w " + path, BBox=[0, 0, 20, 20]))

    widest = places(lab.verify(edited(lab.sign(pdfs.form()), add)))[-1]
    assert widest.box[0] == pytest.approx(0 if reach is None else 400 - reach, abs=0.01)


@pytest.mark.parametrize("colours", [b"/Pattern CS /R SCN", b"/Pattern cs"])
def test_pdfium_does_not_scale_down_the_outline_of_text(lab, colours):
    def add(pdf):
        look = materials.look(pdf, "gradient")
        look.write(colours + b" 60 w BT 2 Tr /F 40000 Tf 30000 30000 Td (W) Tj ET")
        edits.put(look, BBox="[0 0 100000 100000]", Matrix="[.001 0 0 .001 0 0]")
        look.Resources.Font = Dictionary(F=pdfs.standard_font(pdf))
        edits.annotate("Stamp", "/F 4", "400 200 500 300")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=look)

    signed = lab.sign(pdfs.form())
    changed, before = edited(signed, add), viewers.views(signed)
    own, *wider = places(lab.verify(changed))
    assert [viewers.dissenters(before, changed, boxes) for boxes in ([own], wider)] == [{"PDFium"}, set()]


def test_the_errors_in_a_glyph_and_in_its_outline_add_up(lab):
    def add(pdf):
        look = pdfs.look(pdf, "")
        look.write(b"1 j 30 w BT 2 Tr /F 640 Tf (W) Tj ET")
        edits.annotate("Stamp", rect="300 300 480 324")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=look)

    widest = places(lab.verify(edited(lab.sign(pdfs.form()), add)))[-1]
    assert widest.box[0] == pytest.approx(300 - 30 / 2 - 640 / 32, abs=0.01)
