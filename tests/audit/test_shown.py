"""What fields show, as against what they hold; and changes that are permitted but may mislead."""

import io

import pikepdf
import pytest
from PIL import Image
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import signers, timestamps

import sigkit
from sigkit.pdf.file import limits

from support import editors, edits, forging, pdfs, viewers
from support.command import command
from support.edits import both, on_field, on_form
from support.lab import faults, rules
from support.pdfs import edited

PRICE = "<</Action/Include/Fields[(price)]>>"
EUROS = '<</F<</S/JavaScript/JS(AFNumber_Format(2, 2, 0, 0, " EUR", false);)>>>>'


def showing(content, name="price", **entries):
    def edit(pdf):
        pdfs.field(pdf, name).AP.N.write(
            content if isinstance(content, bytes) else b"BT /F 11 Tf 3 8 Td (%b) Tj ET" % content.encode()
        )
        on_field(name, **entries)(pdf)

    return edit


def remapped(pdf):
    pdfs.field(pdf, "price").AP.N.Resources.Font.F.Encoding = pdfs.parse("<</Differences[49/nine]>>")


# Each with what the message says is shown, or None.
LOOKS = {
    "the value": (showing("100"), None),
    "another": (showing("900"), '"900"'),
    "nothing": (showing(""), "nothing"),
    "a value where there is none": (showing("900", V=None), '"900"'),
    "a remapped digit": (remapped, '"900"'),
    "digits out of order": (showing(b"BT /F 11 Tf 20 8 Td (1) Tj -15 0 Td (00) Tj ET"), '"001"'),
    "an invisible digit": (showing(b"BT /F 11 Tf 3 8 Td (10) Tj 3 Tr (0) Tj ET"), '"10"'),
    "a white digit": (showing(b"BT /F 11 Tf 3 8 Td (10) Tj 1 g (0) Tj ET"), '"10"'),
    "a digit outside": (showing(b"BT /F 11 Tf 3 8 Td (10) Tj 500 0 Td (0) Tj ET"), '"10"'),
    "a comb": (showing(b"BT /F 11 Tf 3 8 Td (1) Tj 20 0 Td (0) Tj 20 0 Td (0) Tj ET"), None),
    "a password": (showing("***", Ff="8192"), None),
    "a format": (showing("1.234,50 EUR", V="(1234.499)", AA=EUROS), None),
    "a format of another number": (showing("9.234,50 EUR", V="(1234.5)", AA=EUROS), '"9.234,50 EUR"'),
    "an option's text": (showing("Hundred", FT="/Ch", Ff="131072", Opt="[[(100)(Hundred)][(900)(More)]]"), None),
    "another option's text": (showing("More", FT="/Ch", Ff="131072", Opt="[[(100)(Hundred)][(900)(More)]]"), '"More"'),
    "a list": (showing("100 900", FT="/Ch", Opt="[(50)(100)(900)]"), None),
    "a font that is not there": (showing(b"BT /X 11 Tf 3 8 Td (900) Tj ET"), None),
    "curves": (showing(b"1 1 m 2 2 3 3 4 1 c f"), None),
}


@pytest.mark.parametrize("name", LOOKS)
def test_a_field_that_shows_something_else_draws_a_warning(lab, name):
    edit, shown = LOOKS[name]
    report = lab.verify(lab.sign_carelessly(pdfs.form(lock=PRICE, change=edit)))
    said = [finding.message.partition(", but")[0] for finding in report.findings if finding.rule == "field.shown"]
    assert (report.ok, said) == (True, [f'"price" shows {shown}'] if shown else [])


@pytest.mark.parametrize("value", ["Żółć 1 200 €", "שלום 120", "مرحبا 12", "हिन्दी", "日本語", "two\nlines " * 9])
def test_what_sigkit_draws_is_read_back(lab, value):
    filled = sigkit.fill(lab.sign(pdfs.form(change=on_field("memo", Ff="4096"))), {"memo": value}).data
    assert rules(lab.verify(filled), "warning") == set()
    assert rules(lab.verify(edited(filled, on_field("memo", V="(other)"))), "warning") == {"field.shown"}


def test_a_checkbox_that_shows_another_state(lab):
    form = sigkit.prepare(pdfs.form(), b'field = [{name = "box", type = "checkbox", box = [9, 9, 29, 29]}]').data
    for entries in ({"AS": "/Yes"}, {"V": "/Yes"}):
        assert rules(lab.verify(edited(lab.sign(form), on_field("box", **entries))), "warning") == {"field.shown"}


@pytest.mark.parametrize(
    ("look", "holds"),
    [(showing("100"), True), (showing("900"), False), (showing(""), False), (on_field("price", AP=None), False)],
)
def test_clearing_need_appearances_brings_out_what_is_stored(lab, look, holds):
    signed = editors.sign(
        "poppler", pdfs.form(lock=PRICE, change=both(look, on_form(NeedAppearances="true"))), "first", lab
    )
    assert faults(lab.verify(edited(signed, on_form(NeedAppearances=None)))) == (
        set() if holds else {("lock.field", "price")}
    )
    assert lab.verify(edited(signed, both(on_form(NeedAppearances=None), on_field("price", Ff="1")))).ok == holds
    assert lab.verify(sigkit.fill(signed, {"memo": "x"}).data).ok


def type3(pdf):
    font = pdfs.parse((forging.TYPE3 % 1).decode().replace("1 0 R", "null"))
    font.CharProcs.a = pdf.make_stream(forging.GLYPH)
    look = pdfs.field(pdf, "memo").AP.N = pdfs.look(pdf, "a", pdf.make_indirect(font))
    look.write(b"BT /F 1 Tf 9 9 Td (a) Tj ET")


STRAYING = {
    "a Type 3 glyph": type3,
    "a Q too many": showing(b"Q -900 -900 3000 3000 re f", "memo"),
    "a long mitre": showing(b"1000 M 8 w 30 10 m 70 10 l 30 11 l S", "memo"),
    "outlined text": showing(b"99 0 0 99 90 9 cm 3 w 1 j BT 1 Tr /F .05 Tf (o) Tj ET", "memo"),
}


@pytest.mark.parametrize("name", STRAYING)
def test_a_fill_that_some_viewer_draws_outside_its_box(lab, name):
    changed = edited(signed := lab.sign(pdfs.form(), "second", certify="form-filling"), STRAYING[name])
    report = lab.verify(changed)
    assert viewers.dissenters(viewers.views(signed), changed, report.changes[0].places[:1])
    assert report.ok and "annotation.overlap" in rules(report, "warning")


def test_a_clip_that_is_left_open_is_no_blank_appearance(lab):
    def clip(pdf):
        pdfs.field(pdf, "second").AP = pikepdf.Dictionary(N=pdf.make_stream(b"0 0 1 1 re W", BBox=[0, 0, 9, 9]))

    assert faults(lab.verify(edited(lab.sign(pdfs.form()), clip))) == {("mdp.permission", "second")}


def test_a_text_style_with_drawing_commands(lab):
    changed = edited(lab.sign(pdfs.form()), on_field("memo", AP=None, DA="(/Helv 9 Tf ET Q 0 0 900 900 re f)"))
    assert faults(lab.verify(changed)) == {("mdp.permission", "memo")}


def test_an_unsigned_field_or_a_timestamp_that_paints_can_pose_as_a_signature(lab):
    def paint(name):
        return lambda pdf: on_field(name, AP=pikepdf.Dictionary(N=pdfs.look(pdf, "Signed by Bob")))(pdf)

    plain = edited(lab.sign(pdfs.form()), edits.add_field("new", rect="300 50 500 90"))
    posing = edited(lab.sign(pdfs.form()), both(edits.add_field("new", rect="300 50 500 90"), paint("new")))
    assert (rules(lab.verify(plain), "warning"), rules(lab.verify(posing), "warning")) == (set(), {"signature.posing"})
    assert rules(lab.verify(lab.sign(posing, "new", "bob")), "warning") == set()
    stamper = signers.PdfTimeStamper(timestamps.HTTPTimeStamper(lab.tsa_url), "second")
    ready = IncrementalPdfFileWriter(io.BytesIO(lab.sign(pdfs.form(change=paint("second")))))
    assert rules(lab.verify(stamper.timestamp_pdf(ready, "sha256").getvalue()), "warning") == {"signature.posing"}


def test_taking_validation_data_away_draws_a_warning(lab):
    archived = lab.sign(pdfs.form(), profile="B-LT", tsa=lab.tsa_url)
    assert (
        rules(lab.verify(edited(archived, lambda pdf: pdf.Root.DSS.Certs.append(pdf.make_stream(b"more")))), "warning")
        == set()
    )
    assert rules(lab.verify(edited(archived, edits.on_catalog(DSS=None))), "warning") == {"document.validation-data"}


def test_comparing_pages_is_a_backstop(lab, monkeypatch):
    signed = lab.sign(edited(lab.sign(pdfs.form(lock=PRICE), "second"), edits.fill("price")))
    assert lab.verify(
        edited(signed, both(edits.fill("memo"), edits.annotate("Square", "/IC[0]"))), compare_pages=True
    ).ok
    assert ("page.differs", None) in faults(lab.verify(edited(signed, type3), compare_pages=True))
    monkeypatch.setattr("sigkit.audit.history._Walk._changes", lambda *_: [])  # as if the audit had a gap
    signed = lab.sign(pdfs.form(lock=PRICE))
    for edit, expected in ((edits.new_content, {None}), (edits.fill("price"), {None, "price"})):
        assert faults(lab.verify(edited(signed, edit), compare_pages=True)) == {
            ("page.differs", name) for name in expected
        }


def test_a_page_that_takes_too_long_to_draw_is_given_up(lab, monkeypatch):
    def endless(pdf):
        inner = pdf.make_stream(b"0 0 600 700 re f", Subtype=pikepdf.Name.Form, BBox=[0, 0, 612, 792])
        for _ in range(9):
            resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(X=inner))
            inner = pdf.make_stream(b"/X Do " * 30, Subtype=inner.Subtype, BBox=inner.BBox, Resources=resources)
        pdf.pages[0].Resources, pdf.pages[0].Contents = inner.Resources, inner

    source = pdfs.stored("in.pdf", edited(lab.sign(pdfs.form(change=endless)), edits.fill("memo")))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "DRAWING_SECONDS", 0.5)
        ran = command("inspect", source, "--preview", "out.png")
        assert (ran.status, "limit of 0.5 seconds" in ran.err) == (2, True)
        assert command("verify", source, "--trust", lab.root, "--compare-pages").status == 3
        assert command("verify", source, "--trust", lab.root, "--html", "out.html").status == 0
    assert command("inspect", pdfs.stored("in.pdf", pdfs.form()), "--preview", "out.png").status == 0


def test_a_page_of_no_size_can_be_pictured():
    assert sigkit.inspect(pdfs.form(change=edits.on_page(MediaBox="[0 0 0.0001 0.0001]")), preview="out.png").ok


def test_a_picture_put_into_a_read_only_field_draws_a_warning(lab):
    field = sigkit.Field(name="seal", type="image", read_only=True, box=(72, 600, 172, 700))
    signed = lab.sign(sigkit.prepare(pdfs.blank(1), sigkit.Template(fields=[field])).data, create=True)
    Image.new("RGB", (4, 4)).save("seal.png")
    filled = sigkit.fill(signed, {"seal": "seal.png"}, force_read_only=True).data
    assert rules(lab.verify(filled), "warning") == {"field.read-only"}


@pytest.mark.parametrize(
    ("content", "warnings"),
    [(b"BT /F 12 Tf 4 8 Td (100) Tj ET", set()), (b"5 5 m 9 9 9 15 5 19 c S", {"field.read-only"})],
)
def test_a_read_only_field_may_be_drawn_again_but_not_painted_over(lab, content, warnings):
    signed = lab.sign(pdfs.form(change=on_field("price", Ff="1")))
    assert rules(lab.verify(edited(signed, showing(content))), "warning") == warnings
