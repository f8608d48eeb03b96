"""Updates that qpdf and viewers would read differently, and tricks with what a viewer draws by itself."""

import pytest
from pikepdf import Dictionary, Name

import sigkit

from support import edits, judges, pdfs
from support.lab import faults, rules
from support.pdfs import appended, edited, stream

PRICE = "<</Action/Include/Fields[(price)]>>"
FORGED = b"BT /F 30 Tf 72 740 Td (Forged) Tj ET"
STAMP = b"<</Subtype/Stamp/Rect[60 720 460 780]%b>>"


class Signed:
    """A file that allows no changes, with the numbers and the text of its first page."""

    def __init__(self, lab):
        self.data = lab.sign(pdfs.form(compress_streams=False), certify="no-changes")
        with pdfs.opened(self.data) as pdf:
            page = pdf.pages[0].obj
            self.page, self.contents, self.new = page.objgen[0], page.Contents.objgen[0], int(pdf.trailer.Size)
            self.page_text, self.content = page.unparse(True), page.Contents.read_bytes()

    def annotated(self, reference, objects):
        return appended(
            self.data, {self.page: self.page_text.replace(b"/Annots [", b"/Annots [ " + reference), **objects}
        )

    def with_unlisted(self, **options):
        return appended(self.data + b"%d 0 obj\n%b\nendobj" % (self.contents, stream(FORGED)), {}, **options)

    def with_hidden(self, **options):
        return appended(
            self.data, {self.new: stream(b"%d 0 obj\n%b\nendobj" % (self.contents, stream(FORGED)))}, **options
        )

    def listed_twice(self):
        first = appended(self.data, {self.contents: stream(self.content), self.new: stream(FORGED)})
        first = first.replace(b"\n%d 0 obj" % self.new, b"\n%*d 0 obj" % (len(str(self.new)), self.contents))
        return first.replace(b"\n%d 1\n" % self.new, b"\n%d 1\n" % self.contents)

    def packed_twice(self):
        forged = self.page_text.replace(b"/Contents %d" % self.contents, b"/Contents %d" % (self.new + 1))
        index = b"%d 0 %d %d " % (self.page, self.page, len(forged))
        objects = {self.new: stream(index + forged + self.page_text, b"/Type/ObjStm/N 2/First %d" % len(index))}
        objects[self.new + 1] = stream(FORGED)
        objects[self.new + 2] = stream(bytes([2, self.new, 0]), b"/Type/XRef/W[1 1 1]/Size 99/Index[%d 1]" % self.page)
        position = appended(self.data, objects).index(b"%d 0 obj" % (self.new + 2))
        return appended(self.data, objects, extra=b"/XRefStm %d" % position)


TRICKS = {
    "an object that qpdf cannot parse": lambda s: s.annotated(b"%d 0 R" % s.new, {s.new: STAMP % (b"/X " + b"9" * 30)}),
    "a number that qpdf ignores": lambda s: s.annotated(b"500000 0 R", {500000: STAMP % b""}),
    "a wrong generation": lambda s: s.annotated(b"%d 1 R" % s.new, {s.new: STAMP % b""}),
    "a wrong generation behind a comment": lambda s: s.annotated(b"%d %%\n1 R" % s.new, {s.new: STAMP % b""}),
    "a length that qpdf guesses": lambda s: appended(
        s.data, {s.contents: b"<</Length 1.0>>\nstream\n%bendstream\nendobj\n%b\nendstream" % (s.content, FORGED)}
    ),
    "an object listed twice": Signed.listed_twice,
    "an object packed twice": Signed.packed_twice,
    "a second Root": lambda s: appended(s.data, {}, root=s.page, extra=b"/Root 1 0 R"),
    "an unlisted object": Signed.with_unlisted,
    "a hidden object and a far footer": lambda s: s.with_hidden() + b"\n" * 5000,
    "a hidden object and an absurd Size": lambda s: s.with_hidden(size=2_000_000_000),
    "data on the line of the stream keyword": lambda s: appended(
        s.data, {s.contents: stream(s.content).replace(b"stream\n", b"stream ", 1)}
    ),
    "a reference to a freed object": lambda s: appended(
        s.annotated(b"", {s.new: STAMP % b""}),
        {s.new: None, s.page: s.page_text.replace(b"/Annots [", b"/Annots [ %d 0 R" % s.new)},
    ),
    "a hidden object and a footer that is no word": lambda s: b"xstartxref".join(
        s.with_hidden().rsplit(b"startxref", 1)
    ),
    "a hidden object and a far footer one update later": lambda s: appended(s.with_hidden(), {}) + b"\n" * 5000,
    "a number with leading zeros": lambda s: appended(
        s.data, {s.page: s.page_text.replace(b" 612", b" " + b"0" * 300 + b"612")}
    ),
    "a rotation that is no number": lambda s: appended(s.data, {s.page: s.page_text[:-2] + b"/Rotate false>>"}),
    "an exotic filter": lambda s: appended(
        s.data, {s.contents: stream(s.content.hex().encode(), b"/Filter[/Crypt/ASCIIHexDecode]")}
    ),
}


@pytest.mark.parametrize("name", TRICKS)
def test_an_update_that_readers_disagree_on_is_forbidden(lab, name):
    assert rules(lab.verify(TRICKS[name](Signed(lab)))) == {"mdp.permission"}


def test_honest_files_that_resemble_those(lab):
    signed = Signed(lab)
    assert lab.verify(signed.with_hidden()).ok
    update = appended(signed.data, {})[len(signed.data) :]
    assert lab.verify(
        signed.data + update.replace(b"trailer", b"% remark\ntrailer").replace(b"%%EOF", b"% remark\n%%EOF")
    ).ok
    assert lab.verify(signed.data + b"\n" * 5000).ok
    assert lab.verify(signed.data + b"startxref\n%d\n%%%%EOF\n" % pdfs.last_xref(signed.data)).ok
    assert lab.verify(edited(lab.sign(pdfs.form()), edits.annotate("Text", "/Contents(4 0 obj)/C[null]"))).ok


def test_an_update_that_skips_over_another_does_not_hide_it(lab):
    signed = lab.sign(pdfs.form())
    twice = lab.sign(signed, "second", "bob")
    rolled_back = appended(twice, {}).replace(b"/Prev %d" % pdfs.last_xref(twice), b"/Prev %d" % pdfs.last_xref(signed))
    assert rules(lab.verify(rolled_back)) == {"mdp.permission"}


@pytest.mark.parametrize("target", ["memo", "new"])
def test_an_appearance_without_bounds_is_not_confined_to_its_field(lab, target):
    def stray(pdf):
        if target == "new":
            edits.add_field("new")(pdf)
        pdfs.field(pdf, target).AP = Dictionary(N=pdf.make_stream(FORGED))

    assert faults(lab.verify(edited(lab.sign(pdfs.form()), stray))) == {("mdp.permission", target)}


@pytest.mark.parametrize(("content", "permitted"), [(b"% DSBlank", True), (b"0 0 9 9 re f", False)])
def test_a_field_of_no_size_is_invisible_only_if_it_draws_nothing(lab, content, permitted):
    def add(pdf):
        edits.add_field("new")(pdf)
        layer = pdf.make_stream(content, BBox=[0, 0, 100, 100])
        look = pdf.make_stream(
            b"q /FRM Do Q", BBox=[0, 0, 100, 100], Resources=Dictionary(XObject=Dictionary(FRM=layer))
        )
        pdfs.field(pdf, "new").AP = Dictionary(N=look)

    assert lab.verify(edited(lab.sign(pdfs.form(), certify="form-filling"), add)).ok == permitted


def test_a_null_that_ends_an_inheritance(lab):
    def inherit(pdf):
        pdf.Root.Pages.CropBox = [0, 0, 500, 700]

    signed = lab.sign(pdfs.form(change=inherit))
    with pdfs.opened(signed) as pdf:
        page = pdf.pages[0].obj
        nulled = {page.objgen[0]: page.unparse(True)[:-2] + b"/CropBox 90 0 R>>", 90: b"null"}
    assert rules(lab.verify(appended(signed, nulled))) == {"mdp.permission"}


def test_a_real_number_in_place_of_flags(lab):
    assert ("lock.field", "price") in faults(
        lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), edits.on_field("price", F="4.0")))
    )


def test_a_comment_that_draws_outside_its_rect_still_overlaps(lab):
    highlight = edits.annotate("Highlight", "/QuadPoints[72 700 252 700 72 676 252 676]")
    assert rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), highlight)), "warning") == {"annotation.overlap"}


def replace_form_font(pdf):
    pdf.Root.AcroForm.DR.Font.Helv = pdfs.standard_font(pdf, "Symbol")


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        (None, set()),
        (edits.on_field("price", AP=None, DA="(/H#65lv 11 Tf)"), {"lock.field", "mdp.permission"}),
        (edits.on_form(NeedAppearances="true"), {"lock.field", "mdp.permission"}),
        (edits.annotate("FreeText", "/DA(/Helv 9 Tf)/Contents(100)"), {"mdp.permission"}),
    ],
)
def test_a_form_font_counts_for_what_a_viewer_draws_by_itself(lab, plant, expected):
    signed = lab.sign(pdfs.form(lock=PRICE, change=plant), certify="form-filling")
    assert rules(lab.verify(edited(signed, replace_form_font))) == expected


def test_a_late_resource_that_a_nested_form_borrows(lab):
    def plant(pdf):
        nested = pdf.make_stream(b"/Late Do", Subtype=Name.Form, BBox=[0, 0, 612, 792], Resources=Dictionary())
        pdf.pages[0].Resources = pdf.Root.AcroForm.DR = pdf.make_indirect(Dictionary(XObject=Dictionary(X=nested)))

    late = edited(
        lab.sign(pdfs.form(change=plant)), lambda pdf: edits.put(pdf.Root.AcroForm.DR.XObject, Late=pdfs.look(pdf, "x"))
    )
    assert rules(lab.verify(late)) == {"mdp.permission"}


def test_a_widget_outside_the_form_that_takes_a_locked_name(lab):
    assert ("lock.field", "price") in faults(
        lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), edits.annotate("Widget", "/T(price)")))
    )


def test_renaming_the_field_while_signing_does_not_shed_its_rules(lab):
    from pyhanko.pdf_utils.generic import pdf_string

    def rename(writer):
        first = writer.root["/AcroForm"]["/Fields"][4].get_object()
        first["/T"] = pdf_string("other")
        del first["/SV"]
        writer.update_container(first)

    assert rules(lab.verify(lab.sign_carelessly(pdfs.form("<</Ff 8/Reasons[(Yes)]>>"), "other", edit=rename))) == {
        "sv.reasons"
    }


def test_a_timestamp_in_a_signature_field_is_held_to_its_rules(lab):
    import io

    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import signers, timestamps

    signed = lab.sign(pdfs.form("<</Cert<</Ff 8/SubjectDN[<</CN(Bob Example)>>]>>>>"), "second")
    stamper = signers.PdfTimeStamper(timestamps.HTTPTimeStamper(lab.tsa_url), "first")
    assert rules(
        lab.verify(stamper.timestamp_pdf(IncrementalPdfFileWriter(io.BytesIO(signed)), "sha256").getvalue())
    ) == {"cert.subject-dn"}


def test_a_changed_read_only_field_draws_a_warning(lab):
    signed = lab.sign(pdfs.form(change=edits.on_field("memo", Ff="1")))
    assert rules(lab.verify(edited(signed, edits.fill("memo"))), "warning") == {"field.read-only"}


def test_filling_takes_the_drawing_over_from_the_viewer(lab):
    form = pdfs.form(
        change=edits.both(edits.on_form(NeedAppearances="true"), edits.on_field("price", V="(Unseen)", AP=None))
    )
    text = judges.text_by_poppler(sigkit.fill(form, {"memo": "Żółć"}).data)
    assert "Żółć" in text and "Unseen" in text
    assert rules(sigkit.fill(lab.sign(form), {"memo": "Żółć"}), "warning") == {"form.need-appearances"}
