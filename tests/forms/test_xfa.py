"""Filling hybrid XFA forms, and removing XFA."""

import pikepdf
import pytest

import sigkit

from support import edits, pdfs, xfa
from support.lab import refusal, rules
from support.xfa import MEMO, PAGE, PRICE

VALUES = {"memo[0]": "<é&>", "row[1]": "2", "town[0]": "Ulm", "id[0]": "7", "sum[0]": "12.50", "day[0]": "12/31/2025"}
VALUES |= {"land[0]": "Peru", "tick[0]": True, "size[0]": "1"}
STORED = {"memo": "<é&>", "row[1]": "first", "row[2]": "2", "address/city": "Ulm", "id": "7", "sum": "12.50"}
STORED |= {"day": "2025-12-31", "land": "PE", "tick": "Y", "size": "L", "inner/deep": "x"}
TEMPLATE = b'[[signature]]\nname = "more"\n'


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("datasets", [xfa.DATASETS, ""], ids=["data", "no data"])
def test_the_data_follows_the_fields_of_a_signed_form(lab, single, datasets):
    signed = lab.sign(xfa.hybrid(single=single, datasets=datasets), "approval")
    values = {PAGE + name: value for name, value in VALUES.items()} | {"top[0].#subform[1].inner[0].deep[0]": "x"}
    filled = sigkit.fill(signed, values)
    assert "form.xfa" not in {finding.rule for finding in filled.findings}
    assert {path: xfa.record(filled.data).findtext(path) for path in STORED} == STORED
    assert [field.value for field in sigkit.inspect(filled.data).fields if field.name.endswith(".id[0]")] == ["7", "7"]
    cleared = sigkit.fill(filled.data, {f"{PAGE}tick[0]": False, MEMO: ""}).data
    assert [xfa.record(cleared).findtext(path) for path in ("tick", "memo")] == ["N", ""]
    assert lab.verify(cleared).ok


@pytest.mark.parametrize("name", ["loose[0]", "odd[0]", "day[0]", "sum[0]"])
def test_a_value_that_cannot_be_stored_draws_a_warning(name):
    findings = sigkit.fill(xfa.hybrid(), {PAGE + name: "soon", MEMO: "x"}).findings
    assert [(own.severity, own.field) for own in findings if own.rule == "form.xfa"] == [("warning", PAGE + name)]


def test_a_field_takes_a_node_that_is_left_further_up():
    form = xfa.hybrid(datasets=xfa.DATASETS.replace("<memo/>", "<deep/>"))
    assert xfa.record(sigkit.fill(form, {"top[0].#subform[1].inner[0].deep[0]": "x"}).data).findtext("deep") == "x"


def test_signing_sets_the_data_that_it_locks(lab):
    signed = lab.sign(xfa.hybrid(), "approval", values={PRICE: "5"})
    assert xfa.record(signed).findtext("price") == "5"


def test_xfa_is_dropped_with_the_usage_rights():
    result = sigkit.prepare(pdfs.edited(xfa.hybrid(), edits.on_catalog(Perms="<</UR3<<>>>>")), TEMPLATE, drop_xfa=True)
    assert "document.usage-rights" in rules(result, "warning")
    with pdfs.opened(result.data) as pdf:
        assert "/XFA" not in pdf.Root.AcroForm
        assert "/Perms" not in pdf.Root


def test_xfa_stays_in_a_signed_or_dynamic_form(lab):
    for form in (
        lab.sign(xfa.hybrid(), "approval"),
        pdfs.edited(xfa.hybrid(), edits.on_catalog(NeedsRendering="true")),
    ):
        assert "form.xfa" in rules(refusal(sigkit.prepare, form, TEMPLATE, drop_xfa=True))


def test_a_doubt_about_one_field_extends_to_its_namesakes():
    form = pdfs.edited(xfa.hybrid(), xfa.replacing('<field name="row">', '<field name="row" use="#other">'))
    assert rules(sigkit.fill(form, {f"{PAGE}row[1]": "x"}), "warning") == {"form.xfa"}


def test_an_encrypted_form_is_kept_in_step(lab):
    with pdfs.opened(xfa.hybrid()) as pdf:
        form = pdfs.saved(pdf, encryption=pikepdf.Encryption(owner="owner", user=""))
    filled = sigkit.fill(lab.sign(form, "approval"), {MEMO: "x"}).data
    assert xfa.record(filled).findtext("memo") == "x"
    assert lab.verify(filled).ok
