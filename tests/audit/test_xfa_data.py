"""Updates to the XFA part of a signed form."""

import random

import pytest

import sigkit
from sigkit.pdf.form.xfa_binding import bind
from sigkit.pdf.form.xfa_packets import Resource
from sigkit.pdf.form.xfa_xml import NotUnderstood, parse, written

from support import edits, pdfs, xfa
from support.lab import rules
from support.xfa import MEMO, PRICE, replacing

FORBIDDEN = {
    "another value than the field's": ("<memo/>", "<memo>x</memo>"),
    "data of no field": ("<spare>1", "<spare>2"),
    "a new node": ("<memo/>", "<memo/><other/>"),
    "a namesake": ("<memo/>", "<memo/><price>9</price>"),
    "a comment": ("100", "1<!---->00"),
    "an instruction": ("<memo/>", "<memo/><?a b?>"),
    "a namespace": ("<price>", '<price xmlns="urn:x">'),
    "an attribute": ("<top>", '<top price="9">'),
    "an earlier record": ("<top>", "<early/><top>"),
    "a data description": ("</xfa:data>", "</xfa:data><dataDescription/>"),
    "a second packet": ("</xfa:datasets>", "</xfa:datasets>" + xfa.DATASETS),
    "a form packet": ("</xfa:datasets>", "</xfa:datasets><form/>"),
    "the template": ('name="memo"', 'name="price"'),
    "a DTD": ("<xdp:xdp", "<!DOCTYPE a><xdp:xdp"),
    "an encoding": ("<xdp:xdp", '<?xml version="1.0" encoding="latin-1"?><xdp:xdp'),
}
PIECES = ["<price>9</price>", "<price/>", "9", " ", "<!---->", "<![CDATA[]]>", "&#48;", "<top/>", "<row>first</row>"]
PIECES += ["<id/>", "<inner/>", ' a="b"', "<", "&e;", "\0", "x:", "<?a?>", "\n"]


@pytest.fixture(scope="module", params=[False, True], ids=["packets", "one stream"])
def signed(running_lab, request):
    return running_lab.sign(xfa.hybrid(single=request.param), "approval")


def mutated(text, chance):
    at = chance.choice([index + 1 for index, own in enumerate(text) if own in ">0"] + [chance.randrange(len(text))])
    return text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 0, 0, 1]) :]


@pytest.mark.parametrize("case", FORBIDDEN)
def test_what_no_fill_explains_is_forbidden(lab, signed, case):
    report = lab.verify(pdfs.edited(signed, replacing(*FORBIDDEN[case])))
    assert not report.ok
    assert any("XFA" in change.description and not change.permitted for change in report.changes)


@pytest.mark.parametrize("price", ["<price>900</price>", "<price/>", ""])
def test_a_locked_value_that_differs_breaks_the_lock(lab, signed, price):
    report = lab.verify(pdfs.edited(signed, replacing("<price>100</price>", price)))
    assert "lock.field" in rules(report)
    assert PRICE in {change.field for change in report.changes if not change.permitted}


def test_the_same_data_may_be_written_in_another_way(lab, signed):
    edit = replacing("<price>100</price><memo/>", "\n <price\n>&#49;<![CDATA[00]]></price>\n<memo></memo>")
    report = lab.verify(pdfs.edited(signed, edit))
    assert report.ok
    assert not report.changes


def test_a_packet_that_is_also_a_page_may_not_change(lab):
    def share(pdf):
        pdf.pages[0].Contents = xfa.streams(pdf)[2]

    signed = lab.sign(pdfs.edited(xfa.hybrid(), share), "approval")
    assert lab.verify(sigkit.fill(signed, {MEMO: "x"}).data).ok
    assert not lab.verify(pdfs.edited(signed, replacing("<memo/>", "<memo></memo>"))).ok


def test_the_data_of_a_dynamic_form_may_not_change(lab):
    signed = lab.sign(pdfs.edited(xfa.hybrid(), edits.on_catalog(NeedsRendering="true")), "approval")
    assert not lab.verify(pdfs.edited(signed, replacing("<memo/>", "<memo/><id/>"))).ok


def test_an_accepted_update_keeps_the_locked_value(lab, signed):
    chance, accepted = random.Random(1), 0
    for _ in range(25):
        data = pdfs.edited(signed, replacing(xfa.DATASETS, mutated(xfa.DATASETS, chance)))
        if lab.verify(data).ok:
            accepted += 1
            assert ["".join(own.itertext()) for own in xfa.record(data).iterfind(".//{*}price")] == ["100"]
    assert 0 < accepted < 25


def test_fuzzed_xml_is_refused_or_survives_being_written():
    chance, read = random.Random(2), 0
    for _ in range(400):
        try:
            document = parse((xfa.FIRST + mutated(xfa.TEMPLATE + xfa.DATASETS, chance) + xfa.LAST).encode())
            root = document.children()[0]
            bind(Resource(document, (), root.find("template"), root.find("datasets"), root.find("datasets", "data")))
        except NotUnderstood:
            continue
        read += 1
        assert parse(written(document)).meaning() == document.meaning()
    assert 0 < read < 400


def test_deep_xml_is_refused():
    with pytest.raises(NotUnderstood, match="limit"):
        parse(b"<a>" * 200 + b"</a>" * 200)
