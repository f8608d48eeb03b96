"""Files as other producers write them: odd, encrypted, broken and large."""

import os
import subprocess
import sys
from pathlib import Path

import pikepdf
import pytest
from pikepdf import Encryption, Permissions

import sigkit
from sigkit import Field, SignatureField, Template

from support import edits, judges, pdfs
from support.command import COMMAND, command
from support.lab import refusal, rules
from support.pdfs import CATALOG, PAGE, PAGES, from_objects

TEMPLATE = Template(
    fields=[Field(name="név", box=(72, 72, 272, 96))], signatures=[SignatureField(name="s", box=(72, 100, 272, 160))]
)
PACKED = {"object_stream_mode": pikepdf.ObjectStreamMode.generate}
SHARED_LIST = PAGE.replace(b">>>>", b">>/Annots 5 0 R>>")
LAYOUTS = {
    "xref table": pdfs.form,
    "xref and object streams": lambda: pdfs.form(**PACKED),
    "hybrid": pdfs.hybrid,
    "linearized": lambda: pdfs.form(linearize=True),
    "linearized and packed": lambda: pdfs.form(linearize=True, **PACKED),
    "bytes after the end": lambda: pdfs.form() + b"<!-- served in 3 ms -->",
    "many bytes after the end": lambda: pdfs.form() + b"junk " * 5000,
    "bytes before the header": lambda: b"HTTP junk\r\n" + pdfs.form(),
    "Size too small": lambda: from_objects(CATALOG, PAGES, PAGE).replace(b"/Size 4", b"/Size 2"),
    "Size too large": lambda: from_objects(CATALOG, PAGES, PAGE).replace(b"/Size 4", b"/Size 900"),
    "Size far too large": lambda: from_objects(CATALOG, PAGES, PAGE).replace(b"/Size 4", b"/Size 50000"),
    "odd generations": lambda: from_objects(CATALOG, PAGES.replace(b"3 0 R", b"3 7 R"), PAGE, generations={3: 7}),
    "direct form and field": lambda: from_objects(
        CATALOG[:-2] + b"/AcroForm<</Fields[<</FT/Tx/T(t)>>]>>>>", PAGES, PAGE
    ),
    "shared annotation list": lambda: from_objects(
        CATALOG, b"<</Type/Pages/Count 2/Kids[3 0 R 4 0 R]>>", SHARED_LIST, SHARED_LIST, b"[]"
    ),
    "saved by a viewer": lambda: pdfs.edited(
        pdfs.form(), edits.both(edits.on_form(NeedAppearances="true"), edits.on_field("memo", V="(x)", AP=None))
    ),
}


def whole_job(lab, data, **password):
    steps = [data, sigkit.prepare(data, TEMPLATE, **password).data]
    steps.append(lab.sign(steps[-1], "author", "seal", create=True, certify="form-filling", **password))
    steps.append(sigkit.fill(steps[-1], {"név": "Árvíz (1)"}, **password).data)
    steps.append(lab.sign(steps[-1], "s", reason="Secret reason", profile="B-LTA", tsa=lab.tsa_url, **password))
    assert all(map(bytes.startswith, steps[1:], steps))
    report = lab.verify(steps[-1], **password)
    assert (rules(report), rules(report, "warning"), report.signatures[1].profile) == (set(), set(), "B-LTA")
    assert (report.signatures[1].reason, report.changes[0].new) == ("Secret reason", "Árvíz (1)")
    assert [len(field.places) for field in sigkit.inspect(steps[-1], **password).fields if field.name == "s"] == [1]
    return steps[-1]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_whole_job_works_by_appending(lab, layout):
    data = LAYOUTS[layout]()
    done = whole_job(lab, data)
    assert (b"/Type /XRef" in done[len(data) :]) == ("packed" in layout or "streams" in layout)
    assert "Árvíz (1)" in judges.text_by_poppler(done)
    assert judges.output_of("pdfsig", "-nocert", judges.on_disk(done), check=False).count(b"Signature is Valid") >= 2
    judges.qpdf_accepts(done)


def test_new_objects_start_at_the_trailers_size(lab):
    with pdfs.opened(lab.sign(LAYOUTS["Size too large"](), "s", create=True)) as pdf:
        assert min(number for number, _ in pdf.get_xref_table() if number > 3) == 900
        assert len(pdf.trailer.ID) == 2


CIPHERS = {
    "RC4-40": {"R": 2, "aes": False, "metadata": False},
    "RC4-128": {"R": 3, "aes": False, "metadata": False},
    "RC4 as a crypt filter": {"R": 4, "aes": False, "metadata": False},
    "AES-128": {"R": 4},
    "AES-256": {"R": 6},
}


@pytest.mark.parametrize("packed", [{}, PACKED])
@pytest.mark.parametrize("cipher", CIPHERS)
def test_an_encrypted_file_stays_encrypted(lab, cipher, packed):
    allow = Permissions(modify_assembly=True)
    done = whole_job(
        lab,
        pdfs.form(encryption=Encryption(user="clé", owner="boss", allow=allow, **CIPHERS[cipher]), **packed),
        password="clé",
    )
    assert b"Secret reason" not in done
    judges.qpdf_accepts(done, "boss")
    judges.pyhanko_accepts(
        lab,
        lab.sign(pdfs.form(encryption=Encryption(user="u", owner="o", **CIPHERS[cipher])), password="u"),
        password="u",
    )
    with pdfs.opened(done, password="boss") as pdf:
        assert (pdfs.field(pdf, "név").V, b" Tf" in pdfs.field(pdf, "név").AP.N.read_bytes()) == ("Árvíz (1)", True)


def test_two_steps_are_turned_down_at_once_where_a_repair_cannot_be_repeated(lab):
    broken = pdfs.form(encryption=Encryption(owner="boss")).replace(b"startxref\n", b"startxref\n1")
    with pytest.raises(sigkit.InputError, match="encrypted and needs repair"):
        sigkit.begin_signing(broken, lab.signer(), field="first")
    assert lab.verify(lab.sign(broken)).ok


def test_a_change_to_an_encrypted_file_is_caught(lab):
    from sigkit.cli.demo.paper import forged

    signed = lab.sign(pdfs.form(lock="<</Action/All>>", encryption=Encryption(owner="boss")))
    assert rules(lab.verify(forged(signed, "price", "900"))) == {"lock.field"}


def test_encryption_permissions_bind_all_but_the_owner(lab):
    def form(**allowed):
        return pdfs.form(
            encryption=Encryption(
                owner="boss", allow=Permissions(modify_annotation=False, modify_other=False, **allowed)
            )
        )

    closed, fillable = form(modify_form=False), form(modify_form=True)
    for action, *arguments in (
        (lab.sign, closed),
        (sigkit.fill, closed, {"memo": "x"}),
        (sigkit.prepare, fillable, TEMPLATE),
    ):
        assert rules(refusal(action, *arguments)) == {"document.permission"}
        assert action(*arguments, password="boss")
    assert lab.verify(lab.sign(sigkit.fill(fillable, {"memo": "x"}).data)).ok
    words = ("fill", pdfs.stored("in.pdf", closed), "--set", "memo=x", "-o", "out.pdf")
    assert (command(*words).status, command(*words, "--pdf-password-file", pdfs.stored("pw", "boss")).status) == (1, 0)


def test_a_password_comes_from_the_environment_or_a_file(monkeypatch):
    source = pdfs.stored("in.pdf", pdfs.form(encryption=Encryption(user="open", owner="boss")))
    assert "is encrypted" in command("inspect", source).err
    monkeypatch.setenv("SIGKIT_PDF_PASSWORD", "shut")
    assert command("inspect", source)[::2] == (2, "The password for in.pdf is wrong.\n")
    assert command("inspect", source, "--pdf-password-file", pdfs.stored("pw", "\ufeffopen\r\n")).status == 0


def test_a_certificate_encrypted_file_is_turned_down():
    data = from_objects(
        CATALOG,
        PAGES,
        PAGE,
        b"<</Filter/Adobe.PubSec/SubFilter/adbe.pkcs7.s5/V 4>>",
        trailer=b"/Encrypt 4 0 R/ID[(a)(a)]",
    )
    with pytest.raises(sigkit.InputError, match="encrypted for a certificate"):
        sigkit.inspect(data)


DAMAGE = {
    "startxref": lambda data: data.replace(b"startxref\n%d" % pdfs.last_xref(data), b"startxref\n9"),
    "misnumbered table": lambda data: data.replace(b"xref\n0 ", b"xref\n1 ", 1),
    "shifted objects": lambda data: data.replace(b"endobj\n", b"endobj\n\n\n\n", 1),
    "one entry": lambda data: pdfs.appended(data, {}, entries={len(pdfs.opened(pdfs.form()).objects): 20}),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_broken_file_is_repaired_with_a_warning_unless_it_is_signed(lab, damage):
    result = sigkit.sign(DAMAGE[damage](pdfs.form()), lab.signer(), field="first")
    assert rules(result, "warning") == {"document.repaired"}
    judges.qpdf_accepts(result.data)
    assert lab.verify(result.data, strict=True).ok
    for kept in (lab.sign(pdfs.form()), pdfs.form(change=edits.on_form(SigFlags="3"))):
        broken = DAMAGE[damage](kept)
        with pytest.raises(sigkit.InputError, match="left as is"):
            lab.sign(pdfs.stored("in.pdf", broken), "second", output="in.pdf")
        assert Path("in.pdf").read_bytes() == broken


def test_an_update_that_only_a_repair_can_read_is_not_passed_over(lab):
    update = pdfs.edited(pdfs.form(), edits.fill("memo", "typed"))
    broken = update.replace(b"startxref\n%d" % pdfs.last_xref(update), b"startxref\n9")
    assert rules(sigkit.inspect(broken), "warning") == {"document.damaged"}
    assert sigkit.inspect(broken).fields[2].value == sigkit.inspect(lab.sign(broken)).fields[2].value == "typed"


def test_usage_rights_are_kept_with_a_warning_where_they_do_not_reach(lab):
    rights = (
        "<</UR3<</Type/Sig/Reference[<</TransformMethod/UR3/TransformParams<</Form[/FillIn]/Signature[/Modify]>>>>]>>>>"
    )
    data = pdfs.form(change=edits.on_catalog(Perms=rights))
    assert sigkit.fill(data, {"memo": "x"}).findings == ()
    assert rules(sigkit.prepare(data, TEMPLATE), "warning") == {"document.usage-rights"}
    with pdfs.opened(lab.sign(data, certify="annotations")) as pdf:
        assert set(pdf.Root.Perms.keys()) == {"/UR3", "/DocMDP"}


def peak_memory_of(*words):
    """In MB. A small parent starts the command, since a child's peak begins at its parent's size."""
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    done = subprocess.run(
        [sys.executable, "-c", script, *COMMAND, *map(str, words)], capture_output=True, text=True, check=True
    )
    return int(done.stdout.split()[-1]) >> (20 if sys.platform == "darwin" else 10)


@pytest.mark.parametrize("size", [110 << 20, (2 << 30) + (64 << 20)])
def test_large_files_are_signed_and_verified_in_little_memory(lab, size):
    pdfs.write_scan("scan.pdf", size)
    try:
        assert peak_memory_of("sign", "scan.pdf", "--create", *lab.options(), "-o", "scan.pdf") < 120
        assert b"Signature is Valid" in judges.output_of("pdfsig", "-nocert", "scan.pdf", check=False)
        if size < 1 << 30:
            assert peak_memory_of("sign", "scan.pdf", "--create", *lab.options("bob"), "-o", "scan.pdf") < 120
        assert peak_memory_of("verify", "scan.pdf", "--trust", lab.root) < 120
    finally:
        os.unlink("scan.pdf")


@pytest.mark.parametrize(
    ("name", "data"), [("ASCIIHexDecode", b"6162>"), ("ASCII85Decode", b"@:B~>"), ("RunLengthDecode", b"\x01ab\x80")]
)
def test_filters_that_take_no_parameters_are_decoded(name, data):
    from sigkit.pdf.file.streams import Decoder

    with pikepdf.new() as pdf:
        assert Decoder(1000).data(pdf.make_stream(data, Filter=pikepdf.Name(f"/{name}"))) == b"ab"
