"""What a file uses beyond its version is declared in the catalog."""

import pytest
from pikepdf import Array, Dictionary, Name

import sigkit
from certs import Entity

from support import judges, pdfs


def test_validation_data_is_declared_even_where_no_changes_are_allowed(lab):
    signed = lab.sign(pdfs.form(), subfilter="adbe.pkcs7.detached", certify="no-changes")
    extended = sigkit.extend(signed, trust=[lab.root]).data
    with pdfs.opened(signed) as before, pdfs.opened(extended) as after:
        assert ("/Extensions" in before.Root, after.Root.Extensions.ESIC.ExtensionLevel) == (False, 2)
    assert lab.verify(extended).ok
    judges.pyhanko_accepts(lab, extended)


@pytest.mark.parametrize("shape", ["dictionary", "array", "indirect"])
def test_eddsa_is_declared_beside_what_was_there(lab, shape):
    with pdfs.opened(pdfs.form()) as pdf:
        other = Dictionary(BaseVersion=Name("/2.0"), ExtensionLevel=32001)
        other = other if shape == "dictionary" else Array([other])
        place = pdf.make_indirect if shape == "indirect" else lambda value: value
        pdf.Root.Extensions = place(Dictionary(ISO_=place(other)))
        data = lab.sign(pdfs.saved(pdf), certify="form-filling")
    edna = lab.issue(Entity("edna", "CN=Edna Example", key="ed25519"))
    data = lab.sign(data, "second", edna)
    with pdfs.opened(data) as pdf:
        assert pdf.Root.Version == "/2.0" and "/ESIC" in pdf.Root.Extensions
        assert [extension.ExtensionLevel for extension in pdf.Root.Extensions.ISO_] == [32001, 32002]
    assert lab.verify(data).ok
    judges.pyhanko_accepts(lab, data, 2)
