"""XFA data as pdf.js reads it for a field that has no value."""

import pytest

import sigkit

from support import edits, pdfs
from support.lab import faults, refusal
from support.xfa import DATASETS, PRICE, hybrid, replacing


def without_value(pdf):
    del pdf.pages[0].Annots[0]["/V"]


def test_filling_a_namesake_changes_a_locked_empty_field(lab):
    def rename(pdf):
        without_value(pdf)
        replacing('name="deep"', 'name="price"')(pdf)
        next(widget for widget in pdf.pages[0].Annots if widget.get("/T") == "deep[0]").T = "price[0]"

    signed = lab.sign(pdfs.edited(hybrid(datasets=DATASETS.replace("<price>100</price>", "")), rename), "approval")
    assert ("lock.field", PRICE) in faults(refusal(sigkit.fill, signed, {"top[0].#subform[1].inner[0].price[0]": "9"}))


@pytest.mark.parametrize(
    ("old", "new"), [(">1 100<", "><![CDATA[1]]> <![CDATA[100]]><"), ("</xfa:datasets>", "</xfa:datasets >")]
)
def test_data_that_alone_holds_a_locked_value_may_not_be_written_anew(lab, old, new):
    form = hybrid(single=True, datasets=DATASETS.replace(">100<", ">1 100<"))
    signed = lab.sign(pdfs.edited(form, without_value), "approval")
    assert faults(lab.verify(pdfs.edited(signed, replacing(old, new)))) == {("lock.field", PRICE)}


@pytest.mark.parametrize("kind", ["/Tx", "/Btn"])
def test_marking_such_a_field_read_only_excuses_nothing(lab, kind):
    def furnish(pdf):
        without_value(pdf)
        edits.put(pdf.pages[0].Annots[0], FT=kind)

    def rewrite(pdf):
        pdf.pages[0].Annots[0].Ff = 1
        replacing("</xfa:datasets>", "</xfa:datasets >")(pdf)

    signed = lab.sign_carelessly(pdfs.edited(hybrid(single=True), furnish), "approval")
    assert ("lock.field", PRICE) in faults(lab.verify(pdfs.edited(signed, rewrite)))


@pytest.mark.parametrize(
    ("entries", "datasets"),
    [
        ({"FT": "/Btn", "Ff": "32768", "AS": "/Off"}, DATASETS),
        ({}, DATASETS.replace("<price>100</price>", "").replace("</xfa:data>", "</xfa:data><x><price>9</price></x>")),
    ],
)
def test_a_radio_button_and_an_entry_beside_the_data_count_too(lab, entries, datasets):
    form = pdfs.edited(
        hybrid(single=True, datasets=datasets), lambda pdf: edits.put(pdf.pages[0].Annots[0], V=None, **entries)
    )
    rewritten = pdfs.edited(lab.sign(form, "approval"), replacing("</xfa:datasets>", "</xfa:datasets >"))
    assert ("lock.field", PRICE) in faults(lab.verify(rewritten))


@pytest.mark.parametrize(("form", "default"), [({}, {}), ({"XFA": None}, {"DV": "(999)"})])
def test_a_null_value_hides_what_a_viewer_falls_back_on(lab, form, default):
    def furnish(pdf):
        edits.put(pdf.pages[0].Annots[0], V=None, **default)
        edits.put(pdf.Root.AcroForm, **form)

    signed = lab.sign(pdfs.edited(hybrid(), furnish), "approval")
    marked = pdfs.edited(signed, lambda pdf: edits.put(pdf.pages[0].Annots[0], V="/QQQ"))
    assert ("lock.field", PRICE) in faults(lab.verify(marked.replace(b"/V /QQQ", b"/V null")))


def test_data_beside_a_decoy_packet_is_not_understood(lab):
    decoy = '<x><xfa:datasets xmlns:xfa="urn:x"><price>999</price></xfa:datasets></x>'
    signed = lab.sign(hybrid(single=True, datasets=DATASETS + decoy), "approval")
    assert "another element" in str(lab.verify(pdfs.edited(signed, replacing("</x>", "</x >"))).findings)
