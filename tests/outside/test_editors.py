"""Contracts that real programs have filled, commented on and signed."""

import pikepdf
import pytest

import sigkit

from support import editors, pdfs, viewers
from support.lab import faults, rules

TEMPLATE = b"""
field = [
  {name = "price", box = [72, 600, 272, 624], default = "100"},
  {name = "memo", box = [72, 560, 272, 584]},
  {name = "express", type = "checkbox", box = [72, 520, 90, 538]},
]
signature = [
  {name = "author"},
  {name = "buyer", box = [72, 400, 272, 460], lock.include = ["price"]},
  {name = "seller", box = [300, 400, 500, 460]},
]
"""
PROGRAMS = ("pdf.js", "poppler", "PDFium", "PDFBox", "pypdf")
SAVED = {
    "table": {},
    "packed": {"object_stream_mode": pikepdf.ObjectStreamMode.generate},
    "encrypted": {"encryption": pikepdf.Encryption(owner="owner", user="", R=6)},
}
# pypdf cannot append to an encrypted file.
MATRIX = [(program, kind) for program in PROGRAMS for kind in SAVED if (program, kind) != ("pypdf", "encrypted")]


@pytest.fixture(scope="module")
def certified(running_lab):
    blanks = {
        kind: pdfs.blank(content=b"BT /F 14 Tf 72 740 Td (Agreement) Tj ET", **how) for kind, how in SAVED.items()
    }
    ready = {kind: sigkit.prepare(blank, TEMPLATE).data for kind, blank in blanks.items()}
    return {kind: running_lab.sign(data, "author", certify="annotations") for kind, data in ready.items()}


def described(report):
    assert (rules(report), rules(report, "warning") - {"document.damaged"}) == (set(), set())  # PDFBox miscounts
    return [change.description for change in report.changes if change.kind != "metadata"]


@pytest.mark.parametrize(("program", "kind"), MATRIX)
def test_filling_and_commenting_are_valid_and_named(lab, certified, program, kind):
    filled = editors.fill(program, lab.sign(certified[kind], "buyer"), "memo", "Gate 4")
    commented = editors.comment(program, editors.fill(program, filled, "express", True))
    *fills, comment = described(lab.verify(commented, compare_pages=True))[1:]
    assert fills[:2] == ['"memo" changed from empty to "Gate 4"', '"express" changed from empty to "Yes"']
    assert "was added to page 1" in comment
    assert lab.verify(lab.sign(commented, "seller", "bob")).ok


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_changed_price_is_named_whoever_saves_it(lab, certified, program):
    locked = lab.sign_carelessly(certified["packed"], "buyer")  # which leaves the field writable
    report = lab.verify(editors.fill(program, locked, "price", "900"))
    assert faults(report) == {("lock.field", "price")}
    assert report.findings[-1].message == '"price" changed from "100" to "900" after "buyer" locked it.'


@pytest.mark.parametrize("program", ["poppler", "PDFBox"])
@pytest.mark.parametrize("name", ["seller", "added"])
def test_signing_is_valid(lab, certified, program, name):
    report = lab.verify(editors.sign(program, lab.sign(certified["table"], "buyer"), name, lab))
    assert (rules(report), len(report.signatures)) == (set(), 3)


def test_pdfjs_asks_viewers_to_draw_what_its_font_lacks(lab, certified):
    report = lab.verify(editors.fill("pdf.js", certified["table"], "memo", "Łódź"))
    assert (rules(report), rules(report, "warning")) == (set(), {"form.need-appearances"})
    report = lab.verify(editors.fill("pdf.js", lab.sign(certified["table"], "buyer"), "memo", "Łódź"))
    assert rules(report) == {"lock.field", "mdp.permission"}
    assert 'The editor asked viewers to redraw locked fields ("price")' in report.findings[-1].message


@pytest.mark.parametrize("program", ["PDFBox", "pypdf"])
def test_offsets_that_disregard_bytes_before_the_header(lab, program):
    signed = lab.sign(sigkit.prepare(b"Content-Type: application/pdf\n" * 30 + pdfs.blank(), TEMPLATE).data, "buyer")
    filled = editors.fill(program, signed, "memo", "Gate 4")
    report = lab.verify(filled)
    assert described(report) == ['"memo" changed from empty to "Gate 4"']
    assert not viewers.dissenters(
        viewers.views(signed), filled, [p for c in report.changes for p in c.places], ["price"]
    )
    assert lab.verify(lab.sign(filled, "seller", "bob")).ok


def test_such_offsets_are_forbidden_with_object_streams_since_poppler_then_shows_nothing(lab):
    blank = b"Content-Type: application/pdf\n\n" + pdfs.blank(**SAVED["packed"])
    filled = editors.fill("PDFBox", lab.sign(sigkit.prepare(blank, TEMPLATE).data, "buyer"), "memo", "Gate 4")
    assert (rules(lab.verify(filled)), viewers.view(filled, "poppler").pages) == ({"mdp.permission"}, [])
