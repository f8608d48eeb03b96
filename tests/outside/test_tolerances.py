"""Each oddity that the audit accepts: viewers show nothing else for it, and what only resembles it is forbidden."""

import re
from pathlib import Path

import pikepdf
import pytest

from sigkit.audit.history import read_history
from sigkit.audit.tolerances import Tolerance
from sigkit.pdf.file.document import open_document

from support import editors, edits, pdfs, viewers
from support.edits import both, fill, on_field
from support.lab import rules
from support.pdfs import appended, edited, with_xref_stream

PRICE = "<</Action/Include/Fields[(price)]>>"
PACKED = {"object_stream_mode": pikepdf.ObjectStreamMode.generate}


def page_again(data, change=lambda text: text):
    with pdfs.opened(data) as pdf:
        return {pdf.pages[0].objgen[0]: change(pdf.pages[0].obj.unparse(True))}


def beside_a_fill(**entries):
    return lambda data, _: edited(data, both(fill("memo"), on_field("memo", **entries)))


def with_hole(lab):
    form = pdfs.form(lock=PRICE)
    return lab.sign_carelessly(appended(form, page_again(form, lambda text: text[:-2] + b"/Thumb 800 0 R>>")))


def table_twice(data, _):
    as_stream = with_xref_stream(data, page := page_again(data))
    own, text = re.findall(rb"(\d+) 0 obj\n(<<[^\n]*/XRef.*)\nendobj", as_stream, re.DOTALL)[-1]
    return appended(data, {**page, int(own): text})


def outside_parent(pdf):
    pdfs.field(pdf, "memo").Parent = pdf.make_indirect(pikepdf.Dictionary(Kids=[pdfs.field(pdf, "memo")]))


def own_fonts(pdf):
    pdfs.field(pdf, "memo").DR = pikepdf.Dictionary(Font=pikepdf.Dictionary(Helv=pdf.Root.AcroForm.DR.Font.Helv))


def own_fonts_and(name):
    def edit(pdf):
        pdfs.field(pdf, "memo").DR.Font[name] = pdfs.standard_font(pdf, "Courier")

    return edit


def add_xmp(pdf):
    pdf.Root.Metadata = pdf.make_stream(b"<x/>", pdfs.parse("<</Type/Metadata/Subtype/XML>>"))


def with_return(data, _):
    filled = edited(data, both(fill("memo", "a b"), on_field("memo", V="(a@b)")))
    return filled.replace(b"(a@b)", b"(a\rb)")


# How the signed file is made, and the update.
CASES = {
    Tolerance.TYPELESS_XREF: (PACKED, lambda data, _: editors.fill("PDFium", data, "memo", "900")),
    Tolerance.INDIRECT_XREF_LENGTH: (
        {},
        lambda data, _: with_xref_stream(data, page_again(data), indirect_length=True),
    ),
    Tolerance.OFFSETS_FROM_START: (
        lambda lab: lab.sign(b"junk\n" * 9 + pdfs.form(lock=PRICE)),
        lambda data, _: editors.comment("PDFBox", data),
    ),
    Tolerance.SIZE_OF_THE_UPDATE: ({}, lambda data, _: appended(data, page := page_again(data), size=max(page) + 1)),
    Tolerance.TABLE_TWICE: ({}, table_twice),
    Tolerance.EMPTY_UPDATE: (
        {},
        lambda data, _: appended(data, {}).replace(b"0 1\n0000000000 65535 f \ntrailer", b"trailer"),
    ),
    Tolerance.REPEATED_KEY: ({}, lambda data, _: appended(data, page_again(data, lambda text: text[:-2] + text[2:]))),
    Tolerance.RETURN_IN_TEXT: ({}, with_return),
    Tolerance.CARRIED_OVER: (
        with_hole,
        lambda data, _: appended(data, page_again(data, lambda text: text[:-2] + b"/Thumb 800 0 R>>")),
    ),
    Tolerance.SINGLE_PRECISION: (
        {"change": lambda pdf: edits.put(pdf.pages[0].Resources, ExtGState="<</G<</ca .149019614>>>>")},
        lambda data, _: appended(data, page_again(data, lambda text: text.replace(b"149019614", b"14901961"))),
    ),
    Tolerance.MODIFICATION_DATE: ({}, beside_a_fill(M="(D:20260101)")),
    Tolerance.ROUNDED_COLOUR: (
        {"change": on_field("memo", MK="<</BC[0.604]>>")},
        beside_a_fill(MK="<</BC[0.60392 0.60392 0.60392]>>"),
    ),
    Tolerance.DEFAULT_WRITTEN: ({}, beside_a_fill(BS="<</S/S/W 1>>", Q="0", Ff="0", H="/I", MK="<</R 0>>")),
    Tolerance.READ_ONLY_WHEN_FILLED: ({}, beside_a_fill(Ff="1")),
    Tolerance.COLLAPSED_WHEN_SIGNED: ({}, lambda data, lab: editors.sign("PDFBox", data, "second", lab)),
    Tolerance.CLEAR_XMP: (
        {"change": add_xmp, "encryption": pikepdf.Encryption(owner="owner", R=6)},
        lambda data, _: editors.fill("PDFium", data, "memo", "5"),
    ),
    Tolerance.FONTS_OF_A_FIELD: (
        {"change": own_fonts},
        lambda data, _: edited(data, both(fill("memo"), own_fonts_and("/New"))),
    ),
    Tolerance.FIRST_TAGS: ({}, lambda data, _: editors.comment("pdf.js", data, "tagged")),
    Tolerance.PARENT_OUTSIDE: ({"change": outside_parent}, beside_a_fill()),
}


@pytest.mark.parametrize("tolerance", Tolerance, ids=lambda tolerance: tolerance.name)
def test_it_is_accepted_and_no_viewer_shows_anything_else(lab, tolerance):
    made, update = CASES[tolerance]
    signed = made(lab) if callable(made) else lab.sign(pdfs.form(lock=PRICE, **made))
    changed = update(signed, lab)
    report = lab.verify(changed)
    warnings = (
        {"document.damaged"} if tolerance in (Tolerance.SIZE_OF_THE_UPDATE, Tolerance.OFFSETS_FROM_START) else set()
    )
    assert (rules(report), rules(report, "warning")) == (set(), warnings)
    with open_document(changed) as document:
        assert tolerance in read_history(document).tolerated
    places = [place for change in report.changes for place in change.places]
    assert not viewers.dissenters(viewers.views(signed), changed, places, ["price"])


def tag_the_page(pdf):
    edits.annotate("Text")(pdf)
    kids = [
        pikepdf.Dictionary(K=pikepdf.Dictionary(Obj=pdf.pages[0].Annots[-1])),
        pdfs.parse("<</K 0/ActualText(Gift)>>"),
    ]
    pdf.Root.StructTreeRoot = pdf.make_indirect(pikepdf.Dictionary(K=kids))


LOOKALIKES = {
    "a date on a locked field": on_field("price", M="(D:20260101)"),
    "a date that is no text": both(fill("memo"), on_field("memo", M="<<>>")),
    "another colour": both(fill("memo"), on_field("memo", MK="<</BC[0.62]>>")),
    "a thicker border": both(fill("memo"), on_field("memo", BS="<</W 2>>")),
    "a default border on a locked field": on_field("price", BS="<</W 1>>"),
    "ReadOnly on another field": both(fill("memo"), on_field("price2", Ff="1")),
    "first tags that speak for the page": tag_the_page,
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_what_only_resembles_one_is_forbidden(lab, name):
    signed = lab.sign(pdfs.form(lock=PRICE, change=on_field("memo", MK="<</BC[0.604]>>")))
    report = lab.verify(edited(signed, LOOKALIKES[name]))
    assert "mdp.permission" in rules(report)
    assert not any("/" in finding.message for finding in report.findings)


def test_unencrypted_xmp_may_serve_for_nothing_else(lab):
    signed = lab.sign(pdfs.form(change=add_xmp, encryption=pikepdf.Encryption(owner="owner", R=6)))
    with pdfs.opened(signed) as pdf:
        extra = b"/Encrypt %b/ID%b" % (pdf.trailer.Encrypt.unparse(), pdf.trailer.ID.unparse())
        xmp, info = pdf.Root.Metadata.objgen[0], pdf.trailer.Info.objgen[0]
    clear = appended(signed, {xmp: pdfs.stream(b"<x/>" * 9, b"/Type/Metadata/Subtype/XML")}, extra=extra)
    assert lab.verify(clear).ok
    assert not lab.verify(appended(clear, {info: b"<</X %d 0 R>>" % xmp}, extra=extra)).ok


@pytest.mark.parametrize("edit", [own_fonts_and("/New"), both(fill("memo"), own_fonts_and("/Helv"))])
def test_a_field_only_gains_fonts_and_only_with_a_new_appearance(lab, edit):
    assert not lab.verify(edited(lab.sign(pdfs.form(change=own_fonts)), edit)).ok


def test_the_manual_has_the_table():
    manual = (Path(__file__).parents[2] / "docs/audit.md").read_text()
    assert [row.name for row in Tolerance if f"| {' | '.join(row.value)} |" not in manual] == []
