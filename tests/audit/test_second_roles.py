"""Objects that may change in one role, and that an update has given another."""

import pytest
from pikepdf import Dictionary, Name, ObjectStreamMode, Stream

from support import edits, pdfs
from support.pdfs import edited


@pytest.mark.parametrize("key", ["/XObject", "/ColorSpace"])
def test_the_page_tree_is_no_list_of_resources(lab, key):
    def lend(pdf):
        edits.fill("memo")(pdf)
        pdfs.field(pdf, "memo").AP.N.Resources[key] = pdf.Root.Pages

    assert "a list of things to draw" in str(lab.verify(edited(lab.sign(pdfs.form()), lend)).findings)


def test_a_tag_that_is_also_a_border_style(lab):
    def plant(pdf):
        edits.annotate("Text")(pdf)
        edits.annotate("Ink", "/C[0]/InkList[[400 300 410 310]]", "400 300 410 310")(pdf)
        *_, note, ink = pdf.pages[0].Annots
        ink.BS = tag = pdf.make_indirect(Dictionary(S=Name.S, W=1, K=[Dictionary(Type=Name.OBJR, Obj=note)]))
        tag.P = pdf.Root.StructTreeRoot = pdf.make_indirect(Dictionary(K=[tag]))

    def widen(pdf):
        pdf.pages[0].Annots[-1].BS.W, pdf.Root.StructTreeRoot.K = 900, []
        del pdf.pages[0].Annots[-2]

    report = lab.verify(edited(lab.sign(pdfs.form(change=plant)), widen))
    assert any("(Ink)" in change.description for change in report.changes)


@pytest.mark.parametrize("was_lent", [False, True])
def test_a_copy_of_the_page_tree_was_not_in_use_before(lab, was_lent):
    def lend(pdf):
        edits.fill("memo")(pdf)
        if was_lent:
            pdfs.field(pdf, "memo").AP.N.Resources.XObject = pdf.make_indirect(Dictionary(pdf.Root.Pages))

    def adopt(pdf):
        copy = (
            pdfs.field(pdf, "memo").AP.N.Resources.XObject
            if was_lent
            else pdf.make_indirect(Dictionary(pdf.Root.Pages))
        )
        for page in copy.Kids:
            page.Parent = copy
        pdf.Root.Pages = copy

    assert lab.verify(edited(edited(lab.sign(pdfs.form()), lend), adopt)).ok != was_lent


def test_a_change_reaches_a_parent_that_names_its_kid_in_another_way(lab):
    def plant(pdf):
        party = pdfs.field(pdf, "party")
        party.ExtGState = pdfs.field(pdf, "party.name")
        edits.annotate("Stamp")(pdf)
        pdf.pages[0].Annots[-1].AP = Dictionary(N=pdf.make_stream(b"/AP gs", BBox=[0, 0, 9, 9], Resources=party))

    def change(pdf):
        pdfs.field(pdf, "party.name").AP.LW = 900

    report = lab.verify(edited(lab.sign(pdfs.form(change=plant)), change))
    assert any("(Stamp)" in change.description for change in report.changes)


@pytest.mark.parametrize("name", ["/Table", "/Obj"])
def test_a_table_of_objects_is_nothing_to_draw(lab, name):
    def lend(pdf):
        edits.fill("memo")(pdf)
        table = next(own for own in pdf.objects if isinstance(own, Stream) and own.get("/Type") == Name.XRef)
        pdfs.field(pdf, "memo").AP.N.Resources.XObject = Dictionary({name: table})

    signed = lab.sign(pdfs.form(object_stream_mode=ObjectStreamMode.generate))
    assert "is a table of objects" in str(lab.verify(edited(signed, lend)).findings)


def list_a_copy(pdf):
    pdf.Root.AcroForm.Fields[3] = pdf.make_indirect(Dictionary(pdfs.field(pdf, "party")))


def name_a_copy(pdf):
    pdfs.field(pdf, "party.name").Parent = pdf.make_indirect(Dictionary(pdfs.field(pdf, "party")))


@pytest.mark.parametrize("part", [list_a_copy, name_a_copy])
def test_a_group_may_not_be_parted_from_the_parent_that_viewers_follow(lab, part):
    report = lab.verify(edited(lab.sign(pdfs.form()), part))
    assert (report.ok, 'parent of "party.name"' in str(report.changes)) == (False, True)
