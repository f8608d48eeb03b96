"""The audit's promise, with viewers as the judges.

If `verify` accepts an update without a warning, then outside the boxes that it reports every viewer draws the same
pages, and reports the same locked values.
"""

import os
import random

import pytest

import sigkit

from support import boundaries, forging, pdfs, viewers

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))


def forgeries(lab, seed, *, packed=False, rounds=ROUNDS):
    """Yields the viewers that were fooled, for each update that passes."""
    signed = forging.contract(lab, packed=packed)
    before, forger = viewers.views(signed), forging.Forger(signed, random.Random(seed))
    for _ in range(rounds):
        changed = forger.update()
        try:
            report = lab.verify(changed, strict=True)
        except sigkit.InputError:
            continue
        if report.ok:
            places = [place for change in report.changes for place in change.places]
            yield viewers.dissenters(before, changed, places, forging.LOCKED), changed[len(signed) :]


@pytest.mark.parametrize("packed", [False, True])
def test_a_mutated_update_that_passes_fools_no_viewer(lab, packed):
    passed = [*forgeries(lab, int(packed), packed=packed)]
    assert [case for case in passed if case[0]] == []
    assert len(passed) > ROUNDS // 10


@pytest.mark.parametrize("index", [0, 2])
def test_a_mutated_page_that_passes_looks_like_its_template(lab, index):
    signed = lab.sign(pdfs.form(lock=forging.LOCK, change=forging.name_second_page))
    before, forger, passed = viewers.views(signed), forging.PageForger(signed, random.Random(index), index), 0
    for _ in range(ROUNDS // 2):
        changed = forger.update()
        try:
            report = lab.verify(changed, strict=True)
        except sigkit.InputError:
            continue
        if report.ok:
            places = [place for change in report.changes for place in change.places]
            fooled = viewers.dissenters(before, changed, places, forging.LOCKED, {index + 1: 2})
            assert not fooled, changed[len(signed) :]
            passed += 1
    assert passed


def test_a_wrapped_page_looks_like_its_template(lab):
    signed = lab.sign(pdfs.form(change=forging.name_second_page))
    changed = pdfs.edited(signed, lambda pdf: forging.wrap()(pdf, forging.spawn(pdf)))
    assert lab.verify(changed, strict=True).ok
    assert not viewers.dissenters(viewers.views(signed), changed, added={3: 2})


def test_the_judges_notice_forgeries_once_the_strict_reader_is_taken_away(lab, monkeypatch):
    monkeypatch.setattr("sigkit.audit.strict.soundness.Soundness.check", lambda *_: None)
    assert any(fooled for fooled, _ in forgeries(lab, 0, rounds=2000))


@pytest.mark.parametrize("boundary", boundaries.BOUNDARIES)
def test_a_byte_that_the_grammar_takes_at_a_boundary_is_read_alike(lab, boundary, signed_page):
    """All 256 are tried by `make grammar`. Here are those on which readers were seen to differ somewhere."""
    signed, before = signed_page
    cases = {byte: boundaries.written_again(signed, boundary, byte) for byte in b"\0\n\v\f\r\x80\xff"}
    accepted = [byte for byte, data in cases.items() if boundaries.is_accepted(lab, data)]
    assert [byte for byte in accepted[:2] if viewers.dissenters(before, cases[byte])] == []
    assert "comment" in boundary or not {0x0B, 0x80, 0xFF} & {*accepted}


@pytest.fixture(scope="module")
def signed_page(running_lab):
    signed = boundaries.signed_page(running_lab)
    return signed, viewers.views(signed)
