"""Flattening: the page looks the same, and the fields are gone."""

from pathlib import Path

import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name

import sigkit

from support import judges, pdfs
from support.command import command
from support.lab import rules
from support.samples import EVERY_TYPE

CONTRACT = b"""
[[field]]
name = "fee"
box = [72, 600, 272, 624]
[[field]]
name = "day"
type = "date"
format = "yyyy-mm-dd"
box = [72, 500, 272, 524]
[[signature]]
name = "a"
date_field = "day"
lock.include = ["fee", "day"]
[[signature]]
name = "b"
lock = { exclude = ["fee"], permission = "no-changes" }
"""


def names(data, **options):
    return {field.name for field in sigkit.inspect(data, **options).fields}


@pytest.mark.parametrize("page", [{}, {"Rotate": 90, "MediaBox": [10, 20, 910, 920]}])
def test_every_type_looks_the_same(page):
    ready = sigkit.prepare(pdfs.blank(2, b"3 0 0 3 0 0 cm q", page), EVERY_TYPE.encode()).data
    flat = sigkit.flatten(ready).data
    assert {field.type for field in sigkit.inspect(flat).fields} == {"signature"}
    assert judges.ink(judges.by_poppler(flat), judges.by_poppler(ready)) is None
    judges.qpdf_accepts(flat)


@pytest.mark.parametrize("kind", ["hidden", "no view", "matrix", "no rotate", "layer"])
def test_a_widget_comes_out_as_it_was_shown(kind):
    def change(pdf):
        price = pdfs.field(pdf, "price")
        price.F = {"hidden": 6, "no view": 36, "no rotate": 20}.get(kind, 4)
        if kind == "matrix":
            price.AP.N.Matrix = [0, 2, -1, 0, 30, 7]
        if kind == "no rotate":
            pdf.pages[0].Rotate = 90
        if kind == "layer":
            price.OC = pdf.make_indirect(Dictionary(Type=Name.OCG, Name="Draft"))
            pdf.Root.OCProperties = Dictionary(OCGs=[price.OC], D=Dictionary(OFF=[price.OC]))

    form = pdfs.form(change=change)
    assert judges.ink(judges.by_poppler(sigkit.flatten(form).data), judges.by_poppler(form)) is None


@pytest.mark.parametrize("kind", ["none", "blank", "stale", "lost"])
def test_a_value_without_a_real_appearance_is_drawn_and_then_gone(kind):
    def change(pdf):
        price = pdfs.field(pdf, "price")
        price.V, price.DV, price.AP.N = "4711", "Secret", pdfs.look(pdf, "" if kind == "blank" else "old")
        if kind in ("none", "lost"):
            del price["/AP"]
        if kind == "lost":
            del pdf.Root.AcroForm.Fields[0]
        pdf.Root.AcroForm.NeedAppearances, pdf.Root.AcroForm.CO = kind == "stale", [price]
        pdf.Root.OpenAction = Dictionary(S=Name.ResetForm, Fields=[price])
        pdf.pages[0].Annots.append(Dictionary(Subtype=Name.Text, Rect=[9, 9, 29, 29], Contents="A comment"))

    flat = sigkit.flatten(pdfs.form(change=change)).data
    assert "4711" in judges.text_by_poppler(flat)
    assert (b"Secret" in flat, b"/CO" in flat, b"A comment" in flat) == (False, False, True)
    assert names(flat) == {"first", "second"}


def test_locks_and_date_fields_still_make_sense(lab):
    ready = sigkit.prepare(pdfs.blank(), CONTRACT).data
    flat = sigkit.flatten(ready).data
    assert names(flat) == {"a", "b", "day"}
    with pdfs.opened(flat) as pdf:
        a, b = pdfs.field(pdf, "a"), pdfs.field(pdf, "b")
        assert (list(a.Lock.Fields), a.SigkitDateField, b.Lock.Action, b.Lock.P) == (["day"], "day", Name.All, 1)
    assert not rules(lab.verify(lab.sign(lab.sign(flat, "a"), "b", "bob"), original=flat))
    with pdfs.opened(sigkit.flatten(sigkit.fill(ready, {"day": "2027-02-03"}).data).data) as pdf:
        assert not {"/Lock", "/SigkitDateField"} & pdfs.field(pdf, "a").keys()


def test_a_tag_passes_to_the_page_content():
    with pdfs.opened(pdfs.blank()) as pdf:
        pdf.Root.StructTreeRoot = pdf.make_indirect(Dictionary(Type=Name.StructTreeRoot, K=Array()))
        pdf.Root.MarkInfo = Dictionary(Marked=True)
        filled = sigkit.fill(sigkit.prepare(pdfs.saved(pdf), CONTRACT).data, {"fee": "4711"}).data
    flat = sigkit.flatten(filled).data
    assert b"4711" in judges.output_of("pdfinfo", "-struct-text", judges.on_disk(flat))
    with pdfs.opened(flat) as pdf:
        root = pdf.Root.StructTreeRoot
        tag, parents = root.K[0], pikepdf.NumberTree(root.ParentTree)
        assert parents[pdf.pages[0].StructParents][tag.K[0].MCID].objgen == tag.objgen
        assert (tag.A.Role, tag.A.Desc, len(parents)) == (Name.tv, "fee", 4)


def test_an_encrypted_file_stays_so():
    form = pdfs.form(encryption=pikepdf.Encryption(user="u", owner="o", allow=pikepdf.Permissions(modify_other=False)))
    with pytest.raises(sigkit.errors.Refused):
        sigkit.flatten(form, password="u")
    flat = sigkit.flatten(form, password="o").data
    assert names(flat, password="u") == {"first", "second"}
    with pytest.raises(pikepdf.PasswordError):
        pdfs.opened(flat)


def test_a_signed_file_is_refused(lab):
    ran = command("flatten", pdfs.stored("in.pdf", lab.sign(pdfs.form())), "-o", "out.pdf")
    assert (ran.status, Path("out.pdf").exists(), "is signed" in ran.err) == (1, False, True)


def test_a_checkbox_without_an_off_appearance_keeps_its_frame():
    ready = sigkit.prepare(pdfs.blank(), b'[[field]]\nname = "c"\ntype = "checkbox"\nbox = [72, 600, 92, 620]').data
    with pdfs.opened(ready) as pdf:
        del pdfs.field(pdf, "c").AP.N["/Off"]
        flat = sigkit.flatten(pdfs.saved(pdf)).data
    assert judges.ink(judges.by_poppler(flat)) == pytest.approx((72, 600, 92, 620), abs=1)
