"""Of a button's several on states, viewers go by the one that is written first."""

import pikepdf
import pytest

from support import edits, pdfs, viewers
from support.lab import faults

LOCK = "<</Action/Include/Fields[(choice)]>>"
DEPTHS = {"widget": (), "AP": ("/AP",), "N": ("/AP", "/N")}


def ballot(apart=(), lock_on="first", **options):
    """A chosen radio button with the states A and B. `apart` leads to a part that is an object of its own."""

    def add_button(pdf):
        edits.add_field("choice", "Btn", "300 600 480 624", "/Ff 32768/F 4/V/A/AS/A")(pdf)
        holder = button = pdfs.field(pdf, "choice")
        button.AP = pikepdf.Dictionary(N=pikepdf.Dictionary({f"/{key}": pdfs.look(pdf, key) for key in "AB"}))
        for key in apart[:-1]:
            holder = holder[key]
        for key in apart[-1:]:
            holder[key] = pdf.make_indirect(holder[key])
        edits.on_field(lock_on, Lock=LOCK)(pdf)

    return pdfs.form(change=add_button, **options)


def rewritten(data, apart=(), *, swap):
    with pdfs.opened(data) as pdf:
        holder = pdfs.field(pdf, "choice")
        a, b = (b"/%b %b" % (key.encode(), holder.AP.N[f"/{key}"].unparse()) for key in "AB")
        for key in apart:
            holder = holder[key]
        text = pdfs.text_of(holder)
        return pdfs.appended(data, {holder.objgen[0]: text.replace(a + b" " + b, b + b" " + a) if swap else text})


@pytest.mark.parametrize("mode", [pikepdf.ObjectStreamMode.disable, pikepdf.ObjectStreamMode.generate])
@pytest.mark.parametrize("apart", DEPTHS.values(), ids=DEPTHS)
def test_another_first_state_breaks_a_lock(lab, apart, mode):
    signed = lab.sign(ballot(apart, object_stream_mode=mode))
    assert faults(lab.verify(rewritten(signed, apart, swap=True))) == {("lock.field", "choice")}
    assert lab.verify(rewritten(signed, apart, swap=False), strict=True).ok


def test_pdfjs_goes_by_the_first_state():
    before = {"pdf.js": viewers.view(ballot(), "pdf.js")}
    assert viewers.dissenters(before, rewritten(ballot(), swap=True), locked=["choice"]) == {"pdf.js"}


def test_signing_keeps_the_order_in_a_field_that_it_locks(lab):
    once = lab.sign(rewritten(ballot(lock_on="second"), swap=True))
    twice = lab.sign(once, "second", "bob")
    assert lab.verify(twice, strict=True).ok
    assert b"/N << /B " in twice[len(once) :]
