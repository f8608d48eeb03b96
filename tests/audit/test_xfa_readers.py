"""XFA data as pdf.js reads it for a field that has no value."""

import sigkit

from support import pdfs
from support.lab import faults, refusal, rules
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


def test_white_space_between_cdata_sections_is_not_the_same_text(lab):
    signed = lab.sign(pdfs.edited(hybrid(datasets=DATASETS.replace(">100<", ">1 100<")), without_value), "approval")
    for text, expected in (("<![CDATA[1 100]]>", set()), ("<![CDATA[1]]> <![CDATA[100]]>", {"mdp.permission"})):
        assert rules(lab.verify(pdfs.edited(signed, replacing(">1 100<", f">{text}<")))) == expected
