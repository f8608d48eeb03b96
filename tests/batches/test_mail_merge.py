"""One PDF for each row."""

import os
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from PIL import Image

import sigkit

from support import pdfs
from support.command import process

TEMPLATE = b"""
[[field]]
name = "customer"
label = "Customer name"
box = [72, 700, 500, 720]
[[field]]
name = "buyer.city"
box = [72, 660, 272, 680]
[[field]]
name = "terms"
type = "checkbox"
box = [72, 600, 92, 620]
[[field]]
name = "initials"
type = "image"
box = [72, 500, 172, 550]
[[signature]]
name = "seal"
"""


@pytest.fixture(autouse=True)
def form():
    sigkit.prepare(pdfs.stored("blank.pdf", pdfs.blank()), TEMPLATE, output="form.pdf")


def values(path):
    return {field.name: field.value for field in sigkit.inspect(path).fields if field.value and field.name != "seal"}


def merged(rows, **options):
    return list(sigkit.fill_many("form.pdf", rows, out_dir="out", **options))


def rules(outcome):
    return [finding.rule for finding in outcome.result.findings]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_row_is_named_and_the_rest_are_sealed(lab, jobs):
    Path("rows.csv").write_text(
        "May\nCUSTOMER NAME;Terms;id\nLena;WAHR;1\n\nOmar;perhaps;2\nZoë;faux;3\nKim\n", "utf-8"
    )
    words = ("--data", "rows.csv", "--name", "{id} {customer}", "--set", "buyer.city=Lyon", "--jobs", jobs, "--json")
    ran = process("sign", "form.pdf", *lab.options(), "--out-dir", "out", *words)
    assert [line["file"] for line in ran.lines if not line["ok"]] == ["rows.csv, row 5", "rows.csv, row 7"]
    assert (ran.status, ran.err) == (1, "4 rows: 2 signed, 1 refused, 1 failed.\n")
    assert values("out/1 Lena.pdf") == {"customer": "Lena", "buyer.city": "Lyon", "terms": "Yes"}
    assert values("out/3 Zoë.pdf") == {"customer": "Zoë", "buyer.city": "Lyon"}
    assert sigkit.verify("out/1 Lena.pdf", trust=lab.root).ok


def test_one_record_needs_no_folder_and_several_do(lab):
    Path("one.csv").write_text("Customer name\nLena\n"), Path("two.csv").write_text("customer\nLena\nOmar\n")
    assert process("sign", "form.pdf", *lab.options(), "--data", "one.csv", "-o", "one.pdf").status == 0
    assert values("one.pdf") == {"customer": "Lena"}
    ran = process("fill", "form.pdf", "--data", "two.csv", "-o", "two.pdf")
    assert ran.status == 2 and "two.csv has 2 rows" in ran.err and "--out-dir" in ran.err


def test_an_unknown_column_stops_everything_unless_ignored():
    rows = [{"customer": "Lena", "termz": "x"}]
    with pytest.raises(sigkit.InputError, match=r'Did you mean "terms".*ignore_extra=True'):
        merged(rows)
    assert not os.path.exists("out")
    assert [outcome.result.output for outcome in merged(rows, ignore_extra=True)] == ["out/form-0001.pdf"]


def test_python_values():
    merged([{"customer": date(2027, 2, 3), "buyer": {"city": float("nan")}}, {"customer": Decimal("1.50")}])
    assert [values(f"out/form-000{n}.pdf") for n in (1, 2)] == [{"customer": "2027-02-03"}, {"customer": "1.50"}]


def test_names_stay_in_the_folder_and_differ():
    names = ["Lena", "LENA", "lena-2", "../../x", "C:\\y", "NUL", "", "..", "é" * 300, "-rf"]
    assert all(merged([{"id": name, "terms": True} for name in names], name="{id}.pdf"))
    stems = ["Lena", "LENA-2", "lena-2-2", "_.._x", "C__y", "_NUL", "form-0007", "form-0008", "é" * 100, "rf"]
    assert set(os.listdir("out")) == {f"{stem}.pdf" for stem in stems}


def test_the_form_is_never_replaced():
    (outcome,) = sigkit.fill_many("form.pdf", [{"customer": "form"}], out_dir=".", name="{customer}")
    assert (outcome.result.output, values("form.pdf")) == ("./form-2.pdf", {})


def test_a_rerun_skips_what_is_right_and_tells_of_the_rest(lab):
    merged([{"customer": "A", "terms": True}] * 5)
    lab_signed = lab.sign("out/form-0005.pdf", field="seal")
    pdfs.stored("out/form-0005.pdf", lab_signed)
    same, changed, dropped, bad, signed = merged(
        [{"customer": "A", "terms": True}, {"customer": "B"}, {"customer": "A"}, {"terms": "?"}, {"customer": "B"}]
    )
    assert same.skipped and rules(changed) == rules(dropped) == ["batch.replaced"]
    assert values("out/form-0003.pdf") == {"customer": "A"}
    assert "batch.stale" in rules(bad)
    assert signed.status == 2 and Path("out/form-0005.pdf").read_bytes() == lab_signed


def test_a_sealed_copy_of_other_values_is_kept_and_reported(lab):
    def sealed(*rows):
        outcomes = sigkit.sign_many(["form.pdf"], lab.signer(), data=rows, out_dir="out")
        return [(outcome.status, outcome.skipped) for outcome in outcomes]

    row = {"customer": "A", "terms": True}
    assert sealed(row, row, row) == [(0, False)] * 3
    assert sealed(row, row | {"customer": "B"}, {"customer": "A"}) == [(0, True), (2, False), (2, False)]


def test_a_rerun_compares_pictures(lab):
    def skipped(colour):
        Image.new("RGB", (4, 4), colour).save("initials.png")
        rows = [{"initials": "initials.png"}]
        (sealed,) = sigkit.sign_many(["form.pdf"], lab.signer(), data=rows, out_dir="sealed")
        return merged(rows)[0].skipped, sealed.skipped, sealed.status

    assert list(map(skipped, ["red", "red", "blue"])) == [(False, False, 0), (True, True, 0), (False, False, 2)]
