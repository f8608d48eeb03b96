"""poppler merges the form's resources into a field's, and so writes into whatever those name."""

import pytest
from pikepdf import Dictionary, Name

from support import edits, pdfs
from support.pdfs import edited

WIDTHS = "<</FirstChar 65/LastChar 65/Widths[2000]>>"


def is_warned_of(lab, *steps, change=None):
    data = lab.sign(pdfs.form(change=change))
    for step in steps:
        data += edited(data, step)[len(data) :].replace(b"/Nil", b"null")  # which qpdf would leave out
    report = lab.verify(data)
    assert report.ok
    return "may take for another" in str(report.findings)


def signed_font(pdf):
    return pdf.pages[1].Resources.Font.F


def new_field(resources):
    def add(pdf):
        edits.add_field("new")(pdf)
        pdfs.field(pdf, "new").DR = resources(pdf)

    return add


def in_the_form(**entries):
    return lambda pdf: edits.put(pdf.Root.AcroForm.DR, **entries)


@pytest.mark.parametrize(
    ("resources", "is_altered"),
    [
        (lambda pdf: Dictionary(Font=Dictionary(F=signed_font(pdf))), False),
        (lambda pdf: Dictionary(XObject=Dictionary(FRM=pdfs.look(pdf, ""))), False),
        (lambda pdf: Dictionary(X=signed_font(pdf)), True),
        (lambda pdf: Dictionary(Properties=Dictionary(G=signed_font(pdf))), True),
        (lambda pdf: Dictionary(X=pdf.make_indirect(Dictionary())), True),
        (lambda pdf: pdf.make_indirect(Dictionary()), True),
    ],
)
def test_a_new_field_has_its_lists_to_itself(lab, resources, is_altered):
    assert is_warned_of(lab, new_field(resources)) == is_altered


@pytest.mark.parametrize(
    ("entries", "is_usual"),
    [
        ({"ProcSet": "[/PDF]"}, True),
        ({"ColorSpace": "<</Grey[/CalGray<</WhitePoint[1 1 1]>>]>>"}, True),
        ({"Encoding": "<</PDFDocEncoding<</Type/Encoding/Differences[24/breve]>>>>"}, True),
        ({"Properties": f"<</G{WIDTHS}>>"}, False),
        ({"XObject": "<</G/Nil>>"}, False),
        ({"Other": "<</G[]>>"}, False),
    ],
)
def test_the_form_gains_only_what_editors_put_there(lab, entries, is_usual):
    assert is_warned_of(lab, in_the_form(**entries)) != is_usual


@pytest.mark.parametrize(("entries", "is_idle"), [("/Name/F", True), ("/Name<<>>", False), ("/Widths/Nil", False)])
def test_only_a_name_may_be_merged_into_a_signed_font(lab, entries, is_idle):
    def add(pdf):
        pdf.Root.AcroForm.DR.Font.G = pdf.make_indirect(pdfs.parse(f"<</Subtype/Type1/BaseFont/Helvetica{entries}>>"))

    lend = new_field(lambda pdf: Dictionary(Font=Dictionary(G=signed_font(pdf))))
    assert is_warned_of(lab, lend, add) != is_idle


def test_a_signed_field_may_share_a_list_of_fonts_that_the_form_outgrows(lab):
    def share(pdf):
        pdfs.field(pdf, "memo").DR = Dictionary(Font=pdf.make_indirect(Dictionary(F=signed_font(pdf))))

    def add(name):
        return lambda pdf: edits.put(pdf.Root.AcroForm.DR.Font, **{name: pdfs.standard_font(pdf)})

    def widen(pdf):
        edits.put(pdf.Root.AcroForm.DR.Font.F, Widths="[2000]")

    assert not is_warned_of(lab, add("Other"), add("F"), change=share)
    assert is_warned_of(lab, add("F"), widen, change=share)


def test_a_signed_fields_resources_may_not_be_restated_as_something_else(lab):
    def plant(pdf):
        pdfs.field(pdf, "memo").DR = Dictionary()
        pdf.pages[1].Resources.ExtGState = Dictionary(G=pdf.make_indirect(Dictionary()))

    def restate(pdf):
        pdfs.field(pdf, "memo").DR = pdf.pages[1].Resources.ExtGState.G

    assert is_warned_of(lab, restate, change=plant)


@pytest.mark.parametrize(("count", "is_sorted"), [(2, False), (32, True)])
def test_poppler_sorts_a_long_list_and_then_mistakes_its_inline_fonts(lab, count, is_sorted):
    def add(pdf):
        fonts = {f"G{number}": signed_font(pdf) for number in range(count)}
        inline = Dictionary(Subtype=Name.Type1, BaseFont=Name.Courier)
        pdf.Root.AcroForm.DR.Font = pdf.make_indirect(Dictionary(Z=inline, **fonts))

    assert is_warned_of(lab, add) == is_sorted
