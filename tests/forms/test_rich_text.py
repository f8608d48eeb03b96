"""Rich text values: how they are read, stored, drawn and judged."""

import random

import pikepdf
import pytest

import sigkit
from sigkit import Field, RichText, SignatureField, Template
from sigkit.errors import SigkitError
from sigkit.rules.rich_text import BadMarkup, Style, markup, parse, plain_text

from support import pdfs, viewers
from support.command import command
from support.lab import rules

NOTE = (
    '<p style="text-align:right">Pay <b>1 200 €</b> <i>now</i>, '
    'x<span style="vertical-align:4pt;font-size:7pt">2</span></p>'
    '<p><span style="color:#ff0000;font-size:20pt;text-decoration:underline">Müller &amp; Co</span></p>'
)
PLAIN = "Pay 1 200 € now, x2\nMüller & Co"


@pytest.fixture(scope="module")
def ready():
    fields = [
        Field(name="note", box=(50, 600, 350, 750), rich_text=True, multiline=True),
        Field(name="line", box=(50, 550, 350, 575), rich_text=True, background="#102050"),
        Field(name="plain", box=(50, 500, 350, 525)),
    ]
    return sigkit.prepare(pdfs.blank(), Template(fields=fields, signatures=[SignatureField(name="first")])).data


def stored(data, key, name="note"):
    with pdfs.opened(data) as pdf:
        value = pdfs.field(pdf, name).get(key)
        return None if value is None else str(value)


def test_the_three_entries_are_in_step(ready):
    filled = sigkit.fill(ready, {"note": RichText(NOTE)}).data
    assert stored(filled, "/V") == PLAIN == plain_text(parse(stored(filled, "/RV"), Style()))
    assert "font-size:11.00pt" in stored(filled, "/DS")
    bold = sigkit.fill(filled, {"note": RichText(f"<b>{NOTE}</b>")}).data
    assert stored(bold, "/RV") != stored(filled, "/RV")
    plain = sigkit.fill(filled, {"note": "<b>x</b>"}).data
    assert (stored(plain, "/V"), stored(plain, "/RV")) == ("<b>x</b>", None)


@pytest.mark.parametrize(
    "values",
    [
        {"note": NOTE},
        {"note": "<p>שלום <b>עולם 12</b> (<i>abc</i>)</p>"},
        {"note": "<i>long</i> words " * 300 + "x" * 400},
        {"line": '<p style="color:#ffffff">a</p><p style="color:#ffffff;font:italic bold 90pt Arial">b</p>'},
    ],
)
def test_filling_a_certified_form_draws_no_warning(lab, ready, values):
    certified = lab.sign(ready, certify="form-filling")
    report = lab.verify(sigkit.fill(certified, {name: RichText(text) for name, text in values.items()}).data)
    assert not rules(report)
    assert rules(report, "warning") == rules(lab.verify(certified), "warning")


@pytest.mark.parametrize("viewer", viewers.VIEWERS)
def test_viewers_show_the_colour(ready, viewer):
    page = viewers.view(sigkit.fill(ready, {"note": RichText(NOTE)}).data, viewer).pages[0]
    assert sum(count for count, (red, green, _) in page.getcolors(1 << 20) if red - green > 100) > 30


@pytest.mark.parametrize("as_stream", [False, True])
@pytest.mark.parametrize(
    ("rich", "warns"),
    [
        ("<body><p>900</p></body>", True),
        ("<body><p>100", True),
        ('<body>10<span style="display:none">0</span></body>', True),
        ('<?xml version="1.0"?><body><p dir="ltr" style="margin:0">1<u>00</u>&#13;</p></body>', False),
    ],
)
def test_a_rich_value_that_says_something_else(lab, rich, warns, as_stream):
    def change(pdf):
        pdfs.field(pdf, "price").Ff = 1 << 25
        pdfs.field(pdf, "price").RV = pdf.make_stream(rich.encode()) if as_stream else pikepdf.String(rich)

    form = pdfs.form(change=change)
    assert ("field.shown" in rules(lab.verify(lab.sign(form)), "warning")) == warns
    assert "field.shown" not in rules(lab.verify(lab.sign(form, values={"price": "100"})), "warning")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("plain", "<p>a</p>", "not a rich text field"),
        ("note", "<p>a", "well-formed"),
        ("note", "<script>a</script>", "script"),
        ("note", '<p onclick="a">a</p>', "onclick"),
        ("note", '<p style="color:red">a</p>', "#cc0000"),
        ("note", '<p style="font-size:0pt">a</p>', "font-size"),
        ("note", '<!DOCTYPE a [<!ENTITY b "c">]><p>&b;</p>', "DTD"),
        ("note", "<b>" * 40 + "</b>" * 40, "deeper"),
        pytest.param("note", "<br/>" * 6000, "elements", id="many"),
    ],
)
def test_bad_markup_is_named(ready, name, text, cause):
    with pytest.raises(SigkitError) as caught:
        sigkit.fill(ready, {name: RichText(text)})
    assert cause in " ".join(finding.message for finding in caught.value.findings)


def test_the_command(ready, tmp_path):
    (file := tmp_path / "in.pdf").write_bytes(ready)
    out = tmp_path / "out.pdf"
    assert command("fill", file, "--set-rich", f"note={NOTE}", "--set", "plain=<b>", "-o", out).status == 0
    assert (stored(out.read_bytes(), "/V"), stored(out.read_bytes(), "/V", "plain")) == (PLAIN, "<b>")
    assert command("fill", file, "--set-rich", "note=a", "--set", "note=b", "-o", out).status == 2


def test_fuzzed_markup_is_turned_down_or_reads_back():
    chance, taken = random.Random(17), 0
    bits = [*"<>&;:\"' \r\0\ud800é", "<br/>", "&#13;", "<p/>", "font:", "9pt", "<b> </b>", ""]
    for _ in range(1500):
        text = NOTE
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(bits) + text[at + chance.randint(0, 2) :]
        try:
            paragraphs = parse(text, Style())
        except BadMarkup:
            continue
        taken += 1
        assert parse(markup(paragraphs), Style()) == paragraphs
    assert taken > 50


def test_signing_with_a_rich_value(lab, ready, tmp_path):
    (file := tmp_path / "in.pdf").write_bytes(ready)
    out = tmp_path / "out.pdf"
    assert command("sign", file, *lab.options(), "--set-rich", f"note={NOTE}", "-o", out).status == 0
    assert "font-weight:bold" in stored(out.read_bytes(), "/RV")
    assert not rules(lab.verify(out.read_bytes()))
