"""Files that users keep. A sample in tests/stored never changes: a later release must still read it."""

import re
from pathlib import Path

import sigkit

from support import judges, pdfs

STORED = Path(__file__).parents[1] / "stored"


def test_a_template_with_typed_fields_a_button_and_a_page_template(lab):
    template = sigkit.Template.load(STORED / "template-1-typed.toml")
    policy = template.policy
    assert (policy.distinct_signers, policy.qualified) == (True, False)
    assert Path(policy.original) == STORED / "prepared-1.pdf"
    ready = sigkit.prepare(pdfs.blank(3, b"BT /F 12 Tf 72 540 Td ({{remark}}) Tj ET"), template).data
    values = {"fee": 1200.5, "remark": sigkit.RichText("<p>Pay <b>now</b></p>"), "P2.extra.item": "Tea"}
    signed = lab.sign(sigkit.fill(ready, values, add_pages=["extra"]).data, "buyer")
    found = {field.name: field.value for field in sigkit.inspect(signed).fields}
    assert found.keys() == {"signed_on", "total", "initials", "send", "buyer", *values}
    assert (found["total"], found["remark"], found["P2.extra.item"]) == ("1200.5", "Pay now", "Tea")
    assert re.fullmatch(r"\d\d\.\d\d\.\d{4}", found["signed_on"])
    assert lab.verify(signed, template=template, original=ready).ok


def test_an_appearance_with_formats_for_the_date_and_the_time(lab):
    look = STORED / "appearance-1-dated.toml"
    signed = sigkit.sign(pdfs.blank(), lab.signer(), create=True, box=(64, 106, 279, 180), appearance=look).data
    shown = judges.text_by_poppler(signed)
    assert re.search(r"On \d+ [A-Z][a-z]+ \d{4}", shown)
    assert re.search(r"At .*\d\d\.\d\d", shown)


def test_notes():
    noted = sigkit.annotate(pdfs.blank(1, b"BT /F 14 Tf 72 740 Td (Agreement) Tj ET"), data=STORED / "notes-1.toml")
    with pdfs.opened(noted.data) as pdf:
        found = {str(note.NM): note for note in pdf.pages[0].Annots if note.Subtype != "/Popup"}
        assert {name: (str(note.Subtype), str(note.T)) for name, note in found.items()} == {
            "price": ("/Highlight", "Lena"),
            "answer": ("/Text", "Omar"),
            "arrow": ("/Line", "Lena"),
            "approved": ("/Stamp", "Lena"),
        }
        assert found["answer"].IRT.Contents == "Can we pay in two parts?"
