"""Some viewers take an entry that is null for present."""

import pytest

from support import edits, pdfs
from support.lab import faults

PRICE = "<</Action/Include/Fields[(price)]>>"


def with_null(data, key):
    return pdfs.edited(data, edits.on_field("price", **{key: "/QQQ"})).replace(b" /QQQ", b" null")


@pytest.mark.parametrize("key", ["PMD", "BS", "Anything"])
def test_a_null_that_comes_changes_a_locked_field(lab, key):
    assert ("lock.field", "price") in faults(lab.verify(with_null(lab.sign(pdfs.form(lock=PRICE)), key)))


@pytest.mark.parametrize(("key", "is_harmless"), [("PMD", False), ("Anything", True)])
def test_a_null_that_goes_counts_where_a_viewer_asks_for_the_key(lab, key, is_harmless):
    signed = lab.sign_carelessly(with_null(pdfs.form(lock=PRICE), key))
    assert lab.verify(pdfs.edited(signed, edits.on_field("price", Ff="1"))).ok == is_harmless


def test_a_null_that_goes_from_what_is_drawn_is_a_change(lab):
    marked = pdfs.edited(pdfs.form(), lambda pdf: edits.put(pdf.pages[1].Resources, ExtGState="<</G<</BM/QQQ>>>>"))
    signed = lab.sign(marked.replace(b" /QQQ", b" null"))
    rewritten = pdfs.edited(signed, lambda pdf: edits.put(pdf.pages[1].obj, Rotate="0"))
    assert faults(lab.verify(rewritten)) == {("mdp.permission", None)}


def test_null_decoding_parameters_are_idle_only_in_a_stream(lab):
    signed = lab.sign(pdfs.form(lock=PRICE))
    marked = pdfs.edited(signed, lambda pdf: edits.put(pdfs.field(pdf, "price").AP, DecodeParms="/QQQ"))
    assert ("lock.field", "price") in faults(lab.verify(marked.replace(b" /QQQ", b" null")))


def test_signing_keeps_a_null_in_a_field_that_it_locks(lab):
    lock = edits.on_field("second", Lock=PRICE)
    signed = lab.sign(lab.sign(with_null(pdfs.form(change=lock), "PMD")), "second", "bob")
    assert lab.verify(signed, strict=True).ok
    assert signed.count(b"/PMD null") == 2


def test_null_flags_end_an_inheritance(lab):
    signed = lab.sign(pdfs.form(change=edits.on_field("party", Ff="8192")))
    with pdfs.opened(signed) as pdf:
        kid = pdfs.field(pdf, "party.name")
        changed = pdfs.appended(signed, {kid.objgen[0]: pdfs.text_of(kid).replace(b"<<", b"<</Ff null", 1)})
    assert 'flags of "party.name"' in str(lab.verify(changed).changes)
