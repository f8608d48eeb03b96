"""Dates, numbers and sums, from the template to the audit."""

from datetime import date
from decimal import Decimal

import pytest
from pikepdf import Dictionary, Name

import sigkit

from support import pdfs
from support.lab import rules

MONEY = 'type = "number"\nformat = "1.234,56 €"\n'
FIELDS = {
    "gross": MONEY + 'sum = ["net", "tax"]\nread_only = true',
    "net": MONEY + 'sum = ["fee"]\nread_only = true',
    "fee": MONEY + "min = 0",
    "tax": MONEY,
    "start": 'type = "date"\nformat = "dd.mm.yyyy"\nmin = "2027-01-01"',
    "buyer.note": "",
    "fixed": 'read_only = true\ndefault = "a"',
}


def template(fields):
    return "".join(
        f'[[field]]\nname = "{name}"\nbox = [72, {100 + 30 * row}, 272, {124 + 30 * row}]\n{keys}\n'
        for row, (name, keys) in enumerate(fields.items())
    ).encode()


def changed(data, edit):
    pdf = pdfs.opened(data)
    edit(pdf)
    return pdfs.saved(pdf)


def claim_pdfa(pdf):
    pdf.Root.Metadata = pdf.make_stream(b"<x xmlns:pdfaid='a' pdfaid:part='2'/>")


@pytest.fixture(scope="module", params=[False, True], ids=["scripts", "pdfa"])
def form(request):
    blank = pdfs.edited(pdfs.blank(), claim_pdfa) if request.param else pdfs.blank()
    data = sigkit.prepare(blank, template(FIELDS)).data
    with pdfs.opened(data) as pdf:
        assert ("/AA" in pdfs.field(pdf, "fee")) != request.param
    return data


def values(data):
    return {field.name: field.value for field in sigkit.inspect(data).fields}


def cautions(data, original):
    found = sigkit.verify(data, original=original).findings
    return [finding.field for finding in found if finding.rule in ("policy.original", "field.shown")]


def test_sums_follow_in_order_and_pass_the_audit(form):
    given = {"fee": 1200.1 * 3, "tax": Decimal("1.200"), "start": date(2027, 2, 3), "buyer": {"note": 12.0}}
    filled = sigkit.fill(form, given)
    wanted = {"gross": "3601.5", "net": "3600.3", "start": "03.02.2027", "buyer.note": "12"}
    assert wanted.items() <= values(filled.data).items()
    assert (filled.findings, cautions(filled.data, form)) == ((), [])
    assert values(sigkit.fill(form, values(filled.data)).data) == values(filled.data)


@pytest.mark.parametrize("given", [{"fee": "abc"}, {"fee": -1}, {"fee": float("inf")}, {"start": "2026-12-31"}])
def test_a_misfit_is_refused(form, given):
    with pytest.raises(sigkit.Refused) as caught:
        sigkit.fill(form, given)
    assert [finding.rule for finding in caught.value.findings] == ["field.value"]


@pytest.mark.parametrize("name", ["fixed", "gross"])
def test_a_forced_value_is_caught_by_the_audit(form, name):
    with pytest.raises(sigkit.Refused):
        sigkit.fill(form, {name: "9"})
    assert cautions(sigkit.fill(form, {name: "9"}, force_read_only=True).data, form) == [name]


def test_an_unknown_script_names_what_may_be_stale(form):
    def script(pdf):
        pdfs.field(pdf, "net").AA = Dictionary(C=Dictionary(S=Name.JavaScript, JS="event.value = mine()"))

    (finding,) = sigkit.fill(changed(form, script), {"fee": 1}).findings
    assert finding.rule == "field.stale"
    assert '"gross" and "net"' in finding.message


def test_a_locked_sum_refuses_the_fill(lab):
    signature = b'[[signature]]\nname = "s"\nlock.include = ["net"]\n'
    signed = sigkit.sign(sigkit.prepare(pdfs.blank(), template(FIELDS) + signature).data, lab.signer("alice")).data
    for given in ({"fee": 1}, {"net": 1}):
        with pytest.raises(sigkit.Refused, match="not met"):
            sigkit.fill(signed, given, force_read_only=True)
    assert rules(sigkit.fill(signed, {"tax": 1}), "warning") == rules(sigkit.fill(signed, {}), "warning")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (MONEY + 'sum = ["a"]', "include itself"),
        (MONEY + 'sum = ["b"]', "no field"),
        (MONEY + "min = 2\nmax = 1", "greater"),
        ('type = "number"\nformat = "#,##0.00"', "no example"),
        ('type = "date"\nformat = "DD.MM.YYYY"', "no date format"),
    ],
)
def test_a_bad_template_names_its_fault(keys, cause):
    with pytest.raises(sigkit.InputError, match=cause):
        sigkit.prepare(pdfs.blank(), template({"a": keys}))


def test_only_its_signature_may_set_a_read_only_date_field(lab):
    signature = b'[[signature]]\nname = "s"\ndate_field = "day"\n'
    form = sigkit.prepare(pdfs.blank(), template({"day": 'type = "date"\nread_only = true'}) + signature).data
    signed = sigkit.sign(form, lab.signer("alice")).data
    assert values(signed)["day"]
    assert cautions(signed, form) == []
    assert cautions(sigkit.fill(form, {"day": "2020-01-01"}, force_read_only=True).data, form) == ["day"]


def test_a_template_finds_another_format_and_a_value_that_is_no_number():
    plain = sigkit.fill(sigkit.prepare(pdfs.blank(), template({"fee": ""})).data, {"fee": "abc"}).data
    said = " ".join(finding.message for finding in sigkit.verify(plain, template=template({"fee": MONEY})).findings)
    assert "has another format" in said
    assert '"abc", which is no number' in said
