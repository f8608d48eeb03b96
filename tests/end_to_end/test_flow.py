"""The main job, end to end, with outside judges."""

import asyncio
import io
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sigkit
from certs import Entity

from support import judges, pdfs
from support.command import command, process
from support.lab import faults, refusal, rules


def test_demo_runs_and_its_contract_satisfies_other_validators():
    ran = process("demo", "shown")
    assert ran.status == 0
    assert '"amount" changed from "48 500 €" to "84 500 €" after "buyer" locked it' in ran.out
    assert "Cannot sign" in ran.err
    assert "Warning" not in ran.err
    assert not Path("shown/never.pdf").exists()
    signed = Path("shown/5-signed.pdf").read_bytes()
    assert judges.output_of("pdfsig", "-nocert", "shown/5-signed.pdf").count(b"Signature is Valid") == 3
    judges.qpdf_accepts(signed)
    assert "Alice Example" in judges.text_by_poppler(signed)
    assert "<h1>Valid</h1>" in Path("shown/5-signed.html").read_text()
    assert "<h1>Not valid</h1>" in Path("shown/6-tampered.html").read_text()
    assert json.loads(process("demo", "shown", "--json").out)["ok"]


def test_demo_leaves_a_folder_of_other_files_alone():
    pdfs.stored("mine/contract.pdf", b"precious")
    assert command("demo", "mine").status == 2
    assert Path("mine/contract.pdf").read_bytes() == b"precious"


@pytest.mark.parametrize("subfilter", ["adbe.pkcs7.detached", "ETSI.CAdES.detached"])
@pytest.mark.parametrize(("who", "pss"), [("alice", False), ("alice", True), ("bob", False)])
def test_judges_accept_every_kind_of_signature(lab, who, pss, subfilter):
    signer, form = sigkit.Signer.from_pkcs12(lab.path(f"{who}.p12"), pss=pss), pdfs.form()
    signed = sigkit.sign(form, signer, field="first", subfilter=subfilter, digest="SHA-384", tsa=lab.tsa_url).data
    assert signed.startswith(form)
    judges.pdfsig_accepts(signed)
    judges.qpdf_accepts(signed)
    judges.pyhanko_accepts(lab, signed)
    (signature,) = lab.verify(signed).signatures
    assert (signature.trusted, signature.time_proven, signature.subfilter, signature.digest) == (
        True,
        True,
        subfilter,
        "sha384",
    )
    mechanism = judges.pyhanko_signatures(signed)[0].signer_info["signature_algorithm"].signature_algo
    assert (mechanism == "rsassa_pss") == pss


def test_pyhanko_accepts_a_certified_form_that_is_filled_locked_and_countersigned(lab):
    data = lab.sign(pdfs.form(lock="<</Action/Include/Fields[(price)]>>"), "second", "seal", certify="form-filling")
    data = lab.sign(sigkit.fill(data, {"price": "250"}).data, "first")
    judges.pyhanko_accepts(lab, data, 2)
    judges.pdfsig_accepts(data, 2)
    report = lab.verify(data, strict=True)
    assert report.ok
    assert [(s.field, s.certifies, s.permission, s.locked_fields) for s in report.signatures] == [
        ("second", True, "form-filling", ()),
        ("first", False, None, ("price",)),
    ]
    with pdfs.opened(data) as pdf:
        assert (pdf.Root.AcroForm.SigFlags, pdfs.field(pdf, "price").Ff) == (3, 1)
        assert list(pdfs.field(pdf, "first").V.Reference[0].TransformParams.Fields) == ["price"]


@pytest.mark.parametrize(
    ("first", "second", "rule"),
    [
        ({}, {"field": "first"}, "field.signed"),
        ({}, {"certify": "annotations"}, "mdp.permission"),
        ({"certify": "no-changes"}, {}, "mdp.permission"),
        ({"lock_document": True}, {}, "lock.field"),
        ({"certify": "annotations"}, {"field": "new", "create": True, "box": (300, 50, 500, 100)}, "mdp.permission"),
        ({}, {"who": "expired"}, "signer.validity"),
        ({}, {"digest": "sha1"}, "signature.weak"),
    ],
)
def test_signing_is_refused(lab, first, second, rule):
    once = lab.sign(pdfs.form(), **first)
    assert rule in rules(refusal(lab.sign, once, **{"field": "second", "output": "out.pdf", **second}))
    assert not Path("out.pdf").exists()


def test_a_certificate_that_is_not_for_signing_is_refused_and_reported(lab):
    who = lab.issue(Entity("encrypter", "CN=Encrypter", usage=("key_encipherment",)))
    assert rules(refusal(lab.sign, pdfs.form(), who=who)) == {"signer.key-usage"}
    assert rules(lab.verify(lab.sign_carelessly(pdfs.form(), who=who))) == {"signer.key-usage"}


@pytest.mark.parametrize("how", [{"lock": "<</Action/Include/Fields[(price)]>>"}, {"certify": "no-changes"}])
def test_a_required_field_must_be_filled_before_it_is_shut(lab, how):
    def require(pdf):
        pdfs.field(pdf, "price").Ff, pdfs.field(pdf, "price").V = 2, ""

    form, options = pdfs.form(lock=how.get("lock"), change=require), {"certify": how.get("certify")}
    assert faults(refusal(lab.sign, form, **options)) == {("field.required", "price")}
    assert lab.verify(lab.sign(sigkit.fill(form, {"price": "1"}).data, **options), strict=True).ok


@pytest.mark.parametrize("digest", ["sha1", "ripemd160"])
def test_a_weak_digest_must_be_asked_for_by_name(lab, digest):
    signed = lab.sign(pdfs.form(), digest=digest, allow_weak=True)
    assert rules(lab.verify(signed)) == {"signature.weak"}
    assert lab.verify(signed).signatures[0].intact
    assert lab.verify(signed, allow_weak=True).ok


def test_a_short_key_is_weak(lab):
    who = lab.issue(Entity("short", "CN=Short Key", key="rsa1024"))
    assert rules(refusal(lab.sign, pdfs.form(), who=who)) == {"signature.weak"}
    assert rules(lab.verify(lab.sign(pdfs.form(), who=who, allow_weak=True))) == {"signature.weak"}


def test_the_field_may_be_left_out_only_where_one_is_empty(lab):
    with pytest.raises(sigkit.InputError, match='"first" and "second" are empty'):
        lab.sign(pdfs.form(), None)
    assert [s.field for s in lab.verify(lab.sign(lab.sign(pdfs.form()), None)).signatures] == ["first", "second"]


def test_documents_may_be_paths_bytes_or_streams_and_the_output_may_be_the_input(lab):
    path = Path(pdfs.stored("form.pdf", pdfs.form()))
    path.chmod(0o640)
    for document in (path, str(path), path.read_bytes(), io.BytesIO(path.read_bytes())):
        assert lab.verify(io.BytesIO(lab.sign(document))).ok
    assert sigkit.sign(path, lab.signer(), field="first", output=path).output == "form.pdf"
    assert lab.verify(path).ok
    assert path.stat().st_mode & 0o777 == 0o640


def test_the_library_is_silent_and_works_from_threads_and_inside_an_event_loop(lab, capfd):
    def job(number):
        filled = sigkit.fill(pdfs.form(), {"memo": f"№ {number}"}).data
        return lab.verify(lab.sign(filled, tsa=lab.tsa_url, revocation_info=True)).ok

    async def inside_a_loop():
        return job(0)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(job, range(8)))
    assert asyncio.run(inside_a_loop())
    assert capfd.readouterr() == ("", "")


def test_a_misspelt_option_is_not_ignored(lab):
    with pytest.raises(sigkit.InputError, match='Did you mean "certify"'):
        lab.sign(pdfs.form(), certfy="no-changes")


def test_signing_a_tampered_file_warns(lab):
    from support import edits

    tampered = pdfs.edited(lab.sign(pdfs.form()), edits.new_content)
    assert rules(sigkit.sign(tampered, lab.signer("bob")), "warning") == {"mdp.permission"}
