"""Updates that qpdf and viewers would read differently."""

import base64
import zlib

import pytest
from pikepdf import Dictionary, Name, String

from support import edits, pdfs
from support.lab import faults, rules
from support.pdfs import appended, edited, stream

PRICE = "<</Action/Include/Fields[(price)]>>"
FORGED = b"BT /F 30 Tf 72 740 Td (Forged) Tj ET"
STAMP = b"<</Subtype/Stamp/Rect[60 720 460 780]%b>>"


class Signed:
    """A file that allows no changes, with the numbers and the text of its first page."""

    def __init__(self, lab, certify="no-changes"):
        self.data = lab.sign(pdfs.form(compress_streams=False), certify=certify)
        with pdfs.opened(self.data) as pdf:
            page = pdf.pages[0].obj
            self.page, self.contents, self.new = page.objgen[0], page.Contents.objgen[0], int(pdf.trailer.Size)
            self.page_text, self.content = page.unparse(True), page.Contents.read_bytes()

    def annotated(self, reference, objects):
        return appended(
            self.data, {self.page: self.page_text.replace(b"/Annots [", b"/Annots [ " + reference), **objects}
        )

    def with_content(self, text):
        page = self.page_text.replace(b"/Contents %d" % self.contents, b"/Contents %d" % self.new)
        return appended(self.data, {self.page: page, self.new: text})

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
    "a new stream whose length qpdf guesses": lambda s: s.with_content(
        b"<</Length 1.0>>\nstream\n%bendstream\nendobj\n%b\nendstream" % (s.content, FORGED)
    ),
    "a byte that qpdf skips in ASCII85": lambda s: s.with_content(
        stream(
            base64.a85encode(s.content[:20]) + b"\v" + base64.a85encode(s.content[20:]) + b"~>",
            b"/Filter/ASCII85Decode",
        )
    ),
    "compressed data that breaks off": lambda s: s.with_content(
        stream(zlib.compress(s.content)[:-4], b"/Filter/FlateDecode")
    ),
    "a null among the pages": lambda s: edited(
        s.data, lambda pdf: edits.put(pdf.Root.Pages, Kids=[None, *pdf.Root.Pages.Kids])
    ),
    "an empty Kids on a signature": lambda s: edited(s.data, edits.on_field("first", Kids="[]")),
    "a number among a field's kids": lambda s: edited(s.data, lambda pdf: pdfs.field(pdf, "party").Kids.append(5)),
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
    packed = base64.a85encode(zlib.compress(signed.content), wrapcol=20) + b"~>"
    assert lab.verify(signed.with_content(stream(packed, b"/Filter[/ASCII85Decode/FlateDecode]"))).ok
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


def test_a_comment_that_has_become_a_stream(lab):
    signed = lab.sign(pdfs.form(change=edits.annotate("Square")), certify="no-changes")
    with pdfs.opened(signed) as pdf:
        page, new = pdf.pages[0].obj, int(pdf.trailer.Size)
        relisted = page.unparse(True).replace(b" %d 0 R" % page.Annots[-1].objgen[0], b" %d 0 R" % new)
        objects = {page.objgen[0]: relisted, new: page.Annots[-1].unparse(True)}
    assert lab.verify(appended(signed, objects)).ok
    assert rules(lab.verify(appended(signed, {**objects, new: objects[new] + b"\nstream\nx\nendstream"}))) == {
        "mdp.permission"
    }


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


def test_a_real_number_in_place_of_a_character_code(lab):
    def planted(pdf):
        pdfs.field(pdf, "price").AP.N.Resources.Font.F.W = pdfs.parse("[1 [500]]")

    changed = edited(
        lab.sign(pdfs.form(lock=PRICE, change=planted)),
        lambda pdf: edits.put(pdfs.field(pdf, "price").AP.N.Resources.Font.F, W="[1.0 [500]]"),
    )
    assert faults(lab.verify(changed)) == {("lock.field", "price")}


@pytest.mark.parametrize(
    ("key", "encoding", "same"), [("V", "utf-16-be", True), ("V", "utf-8", False), ("DA", "utf-16-be", False)]
)
def test_only_text_may_be_encoded_anew_and_only_as_all_viewers_read_it(lab, key, encoding, same):
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", **{key: "(100)"})))
    assert lab.verify(edited(signed, edits.on_field("price", **{key: String("\ufeff100".encode(encoding))}))).ok == same


def test_a_stream_whose_length_was_wrong_when_signed_is_the_same_only_as_itself(lab):
    page = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents 4 0 R>>"
    planted = b"<</Length 1.0>>\nstream\nq endstream\nendobj\n%b\nendstream" % FORGED
    signed = lab.sign(pdfs.from_objects(pdfs.CATALOG, pdfs.PAGES, page, planted), "s", create=True)
    assert lab.verify(lab.sign(signed, "t", create=True)).ok
    assert rules(lab.verify(appended(signed, {4: stream(b"q ")}))) == {"mdp.permission"}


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
    stamped = stamper.timestamp_pdf(IncrementalPdfFileWriter(io.BytesIO(signed)), "sha256").getvalue()
    assert rules(lab.verify(stamped)) == {"cert.subject-dn"}
    template = b'[[signature]]\nname = "first"\nrequire.reasons = ["Yes"]'
    assert rules(lab.verify(stamped, template=template)) == {"cert.subject-dn", "sv.reasons", "policy.unsigned"}


def test_a_changed_read_only_field_draws_a_warning(lab):
    signed = lab.sign(pdfs.form(change=edits.on_field("memo", Ff="1")))
    assert rules(lab.verify(edited(signed, edits.fill("memo"))), "warning") == {"field.read-only"}
