"""Filling, and the data files that values come from and go to."""

import csv
import io
from pathlib import Path

import pytest
from pikepdf import Array, Dictionary, Name

import sigkit

from support import edits, judges, pdfs
from support.command import command
from support.lab import faults, refusal, rules
from support.samples import EVERY_TYPE, XFDF

VALUES = {"buyer.notes": '=1+1 "é";\nΩ <&>', "terms": None, "size": "Klein", "country": "DE", "extras": ("b", "c")}


@pytest.fixture(scope="module")
def form():
    return sigkit.prepare(pdfs.blank(2), EVERY_TYPE.encode()).data


def values_of(data):
    return {
        field.name: field.value
        for field in sigkit.inspect(data).fields
        if field.type != "signature" and not field.read_only
    }


def test_every_type_is_filled_before_and_between_signatures(lab, form):
    certified = lab.sign(form, "author", create=True, certify="form-filling")
    filled = sigkit.fill(certified, {**VALUES, "terms": False, "country": "germany", "size": "klein"}).data
    assert values_of(filled) == VALUES
    report = lab.verify(lab.sign(filled, "parties.buyer", tsa=lab.tsa_url))
    assert report.ok
    assert {change.field: change.new for change in report.changes if change.kind == "field-filled"} == VALUES
    judges.qpdf_accepts(filled)
    with pdfs.opened(filled) as pdf:
        assert [kid.AS for kid in pdfs.field(pdf, "size").Kids] == ["/0", "/Off"]


def test_the_command_takes_repeated_names_and_resets(form):
    source = pdfs.stored("in.pdf", form)
    assert (
        command("fill", source, "--set", "extras=b", "--set", "extras=a", "--set", "country=a=b", "-o", source).status
        == 0
    )
    assert (values_of(source)["extras"], values_of(source)["country"]) == (("a", "b"), "a=b")
    assert command("fill", source, "--reset", "-o", source).status == 0
    assert values_of(source) == values_of(form)


def test_reset_leaves_locked_fields_alone(lab):
    reset = sigkit.fill(lab.sign_carelessly(pdfs.form(lock="<</Action/Include/Fields[(party)]>>")), reset=True).data
    assert values_of(reset) == {"price": None, "price2": None, "memo": None, "party.name": "100", "party.town": "100"}
    assert lab.verify(reset).ok


def test_every_unfit_value_is_listed(form):
    values = {
        "buyer.code": "1",
        "terms": "maybe",
        "size": "Mittel",
        "extras": ["a", "z"],
        "parties.buyer": "x",
        "buyer.notes": ["a", "b"],
    }
    assert faults(refusal(sigkit.fill, form, values)) == {("field.read-only", "buyer.code")} | {
        ("field.value", name) for name in list(values)[1:]
    }
    assert faults(
        refusal(sigkit.fill, pdfs.form(change=edits.on_field("party", MaxLen="2")), {"party.town": "abc"})
    ) == {("field.value", "party.town")}


def test_a_control_character_is_no_value():
    assert "U+001B" in refusal(sigkit.fill, pdfs.form(), {"memo": "\x1b[2J"}).findings[0].message


def test_names_match_in_either_unicode_form_and_an_unknown_one_suggests_the_nearest():
    data = pdfs.form(change=edits.on_field("memo", T="(caf\\351)"))
    assert values_of(sigkit.fill(data, {"cafe\u0301": "x"}).data)["café"] == "x"
    with pytest.raises(sigkit.InputError, match=r'no field "party\.twon"\. Did you mean "party\.town"'):
        sigkit.fill(data, {"party.twon": "x"})


def test_each_widget_is_drawn_and_stale_rich_text_goes():
    def split(pdf):
        widgets = [pdfs.field(pdf, name) for name in ("price", "price2")]
        parent = pdf.make_indirect(
            Dictionary(T="twice", FT=Name.Tx, V="old", RV="<p>old</p>", Ff=1 << 25, Kids=widgets)
        )
        for widget in widgets:
            edits.put(widget, T=None, V=None, FT=None, Parent=parent)
        pdf.Root.AcroForm.Fields = Array([parent, *list(pdf.Root.AcroForm.Fields)[2:]])

    filled = sigkit.fill(pdfs.form(change=split), {"twice": "Novel"}).data
    assert judges.text_by_poppler(filled).count("Novel") == 2
    with pdfs.opened(filled) as pdf:
        assert "/RV" not in pdfs.field(pdf, "twice")


def test_a_checkbox_without_an_appearance_gets_one():
    data = pdfs.form(change=edits.add_field("tick", "Btn", "300 700 320 720"))
    assert judges.ink(judges.by_pdfium(sigkit.fill(data, {"tick": "yes"}).data), judges.by_pdfium(data))[0] >= 300


def test_xfa_is_refused_if_dynamic_and_warned_of_if_unreadable():
    static = pdfs.form(change=edits.on_form(XFA="[]"))
    assert rules(sigkit.fill(static, {"memo": "x"}), "warning") == {"form.xfa"}
    assert rules(refusal(sigkit.fill, pdfs.edited(static, edits.on_catalog(NeedsRendering="true")), {"memo": "x"})) == {
        "form.xfa"
    }


@pytest.mark.parametrize("extension", ["json", "fdf", "xfdf", "csv"])
def test_exported_data_reads_back(form, extension):
    sigkit.inspect(sigkit.fill(form, VALUES).data, export=f"data.{extension}")
    assert values_of(sigkit.fill(form, data=f"data.{extension}").data) == VALUES
    assert values_of(sigkit.fill(form, data=Path(f"data.{extension}").read_bytes()).data) == VALUES


@pytest.mark.parametrize("value", ["=SUM(A1)", "+1", "-1", "@x", " =1", "\tx", "'=1"])
def test_exported_csv_starts_no_formula(value):
    sigkit.inspect(
        sigkit.fill(pdfs.form(change=edits.on_field("price", T="(=A1)")), {"memo": value}).data, export="out.csv"
    )
    names, cells = csv.reader(io.StringIO(Path("out.csv").read_text("utf-8-sig")))
    assert (names[0], cells[2]) == ("'=A1", f"'{value}")
    assert (
        values_of(sigkit.fill(pdfs.form(change=edits.on_field("price", T="(=A1)")), data="out.csv").data)["memo"]
        == value
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", 'price,party.town\n"1,50",Köln'.encode()),
        ("a.csv", "\r\n;;\r\nprice; party.town ;\r\n1,50;Köln;\r\n;;\r\n".encode("utf-8-sig")),
        ("a.CSV", "sep=;\nprice;party.town\n1,50;Köln\n".encode()),
        ("a.txt", "price\tparty.town\r\n1,50\tKo\u0308ln\r\n".encode("utf-16")),
        ("a.json", '{"price": "1,50", "party": {"town": "Köln"}}'.encode("utf-16")),
        ("a.xfdf", f'<?xml version="1.0" encoding="windows-1252"?>{XFDF}'.encode("cp1252")),
        ("a.xfdf", f'<?xml version="1.0" encoding="UTF-8"?>{XFDF}'.encode("utf-16")),
        (
            "a.fdf",
            b"%FDF-1.2\r\n1 0 obj<</FDF<</Fields[2 0 R<</T(party.town)/V(K\\366ln)>>]>>>>endobj\r\n"
            b"2 0 obj<</T(price)/V(1,50)>>endobj\r\ntrailer<</Root 1 0 R>>",
        ),
    ],
)
def test_data_as_people_save_it(name, content):
    found = values_of(sigkit.fill(pdfs.form(), data=pdfs.stored(name, content)).data)
    assert (found["price"], found["party.town"]) == ("1,50", "Köln")


def test_a_json_number_keeps_its_digits_and_a_code_page_can_be_named():
    assert values_of(sigkit.fill(pdfs.form(), data=b'{"price": 1.50}').data)["price"] == "1.50"
    assert (
        values_of(sigkit.fill(pdfs.form(), data="memo\n5,5 €".encode("cp1252"), encoding="cp1252").data)["memo"]
        == "5,5 €"
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "memo\n5 €".encode("cp1252"), "line 2.*encoding="),
        ("a.csv", b"price,memo\n1,2\n3,4", "2 rows of values"),
        ("a.csv", b"price,memo\n1,50,x", "column without a name"),
        ("a.csv", b"price,memo\n1", "only 1 value"),
        ("a.csv", b"memo,memo\n1,2", "two different values"),
        ("a.json", b'{"memo": "\\ud800"}', "not valid Unicode"),
        ("a.json", b"[1, 2]", "one JSON object"),
        ("a.json", b'{"a":' * 500 + b"1" + b"}" * 500, "deeper than"),
        ("a.fdf", b"%FDF-1.2\n1 0 obj<</FDF<</Fields[<</T(memo)/V(cut\ntrailer<</Root 1 0 R>>", "damaged"),
        ("a.xfdf", b'<!DOCTYPE x [<!ENTITY e SYSTEM "secret.txt">]>' + XFDF.replace("1,50", "&e;").encode(), "DTD"),
        ("a.xfdf", b"<html/>", "not XFDF"),
    ],
)
def test_ambiguous_or_faulty_data_is_turned_down_with_its_cause(name, content, words):
    with pytest.raises(sigkit.InputError, match=words):
        sigkit.fill(pdfs.form(), data=pdfs.stored(name, content))


def test_a_file_name_in_place_of_the_values_is_bad_input():
    with pytest.raises(sigkit.InputError, match="data="):
        sigkit.fill(pdfs.form(), "values.json")
