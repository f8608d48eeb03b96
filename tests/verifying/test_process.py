"""A contract held to its process: my document, my fields, whose turn."""

import dataclasses
import io
from pathlib import Path

import pikepdf
import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import sigkit
from sigkit import Constraints, Field, Lock, Policy, SignatureField, Template

from support import edits, judges, pdfs
from support.authorities import party
from support.command import command
from support.lab import faults, refusal, rules

TEMPLATE = Template(
    fields=[
        Field(name="price", box=(72, 600, 252, 620), required=True, max_length=6),
        Field(name="mode", type="choice", options=["Rail", "Road"], box=(72, 560, 252, 580)),
        Field(name="iban", box=(72, 520, 252, 540), read_only=True, default="DE11"),
    ],
    signatures=[
        SignatureField(name="buyer", box=(72, 100, 252, 160), lock=Lock(include=["price"])),
        SignatureField(name="seller", box=(300, 100, 480, 160), lock=Lock(all=True, permission="no-changes")),
    ],
    policy=Policy(order=["buyer", "seller"], distinct_signers=True),
)


def saved_anew(data, edit=lambda pdf: None):
    with pikepdf.open(io.BytesIO(data)) as pdf:
        edit(pdf)
        pdf.save(saved := io.BytesIO())
    return saved.getvalue()


def paper(clause):
    def write(pdf):
        pdf.pages[0].Resources = pikepdf.Dictionary(Font=pikepdf.Dictionary(F=pdfs.standard_font(pdf)))
        pdf.pages[0].Contents = pdf.make_stream(b"BT /F 12 Tf 72 700 Td (The buyer gets one %b today) Tj ET" % clause)

    return write


@pytest.fixture(scope="module")
def ready():
    return sigkit.prepare(saved_anew(pdfs.blank(1), paper(b"bicycle")), TEMPLATE).data


def bought(lab, data, **options):
    return lab.sign(data, "buyer", values={"price": "100"}, **options)


@pytest.mark.parametrize("certify", [None, "form-filling"])
def test_the_original_may_be_filled_and_signed(lab, ready, certify):
    half = bought(lab, sigkit.fill(ready, {"mode": "Rail"}).data, certify=certify, template=TEMPLATE, original=ready)
    done = lab.sign(half, "seller", "bob", template=TEMPLATE)
    report = lab.verify(done, template=TEMPLATE, original=ready, strict=True, compare_pages=True)
    assert (report.ok, report.state, report.locked[0].then) == (True, "complete", "100")
    judges.pdfsig_accepts(done, 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: pdfs.edited(data, paper(b"house")), 'says "gets one house today" where the original says'),
        (lambda data: saved_anew(data, paper(b"house")), 'page 1 says "gets one house today"'),
        (lambda data: saved_anew(data, edits.on_field("mode", Rect="[1 1 9 9]")), '"mode" is in another place'),
        (saved_anew, "saved it anew"),
        (lambda data: pdfs.edited(data, edits.annotate("Square")), "comment"),
        (lambda data: pdfs.edited(data, edits.on_field("seller", Lock=None)), 'lock of "seller"'),
        (lambda data: pdfs.edited(data, edits.fill("iban")), "read-only"),
    ],
)
def test_anything_else_before_the_first_signature_is_named(lab, ready, change, words):
    report = lab.verify(bought(lab, changed := change(ready)), original=ready)
    assert rules(report) == {"policy.original"} and words in " ".join(found.message for found in report.findings)
    assert rules(refusal(bought, lab, changed, original=ready)) == {"policy.original"}


def test_the_first_signatures_own_revision_is_held_too(lab, ready):
    def turn(writer):
        page = writer.root["/Pages"]["/Kids"][0].get_object()
        page["/Rotate"] = type(writer.root["/Pages"]["/Count"])(180)
        writer.update_container(page)

    assert rules(lab.verify(lab.sign_carelessly(ready, "buyer", edit=turn), original=ready)) == {"policy.original"}


def test_a_template_names_its_original_from_its_own_folder(lab, ready):
    pdfs.stored("terms/sent.pdf", ready)
    template = pdfs.stored("terms/t.toml", '[policy]\noriginal = "sent.pdf"')
    assert lab.verify(bought(lab, ready), template=template).ok
    assert rules(lab.verify(lab.sign(pdfs.form()), template=template)) == {"policy.original"}


@pytest.mark.parametrize(
    ("edit", "name", "words"),
    [
        (edits.on_field("seller", Rect="[72 200 252 260]"), "seller", "not on page 1 at 300, 100, 480, 160"),
        (edits.on_field("price", Ff="0"), "price", "required = false"),
        (edits.on_field("price", MaxLen="9"), "price", "takes 9 characters"),
        (edits.on_field("price", F="2"), "price", "is hidden"),
        (edits.on_field("mode", Opt="[(Rail)(Air)]"), "mode", "other options"),
        (edits.on_field("mode", V="(Air)", AP=None), "mode", "not among its options"),
        (edits.on_field("mode", FT="/Tx"), "mode", "is a text field"),
        (edits.on_field("iban", V="(XX99)", AP=None), "iban", "in place of its default"),
        (edits.annotate("Square", rect="100 602 120 618"), "price", "lying over it"),
    ],
)
def test_a_field_that_differs_from_the_template_is_named(lab, ready, edit, name, words):
    (found,) = (
        one for one in lab.verify(pdfs.edited(ready, edit), template=TEMPLATE).findings if one.rule == "policy.field"
    )
    assert (found.field, found.severity, words in found.message) == (name, "warning", True)


@pytest.mark.parametrize("template", [TEMPLATE, None])
def test_the_status_at_each_stage(lab, ready, template):
    def stand(data, trust=lab.root):
        found = sigkit.status(data, trust=trust, template=template)
        return found.state, found.status, found.waiting_for, found.next, found.required_empty

    half = bought(lab, ready)
    assert stand(ready) == ("waiting", 0, ("buyer", "seller"), ("buyer",), ("price",))
    assert stand(half) == ("waiting", 0, ("seller",), ("seller",), ())
    assert stand(half, ())[:2] == ("undecided", 3)
    assert stand(lab.sign(half, "seller", "bob")) == ("complete", 0, (), (), ())
    assert stand(pdfs.edited(half, edits.fill("price")))[:2] == ("broken", 1)
    early = sigkit.sign(ready, lab.signer("bob"), field="seller", values={"price": "1"})
    assert (rules(early, "warning"), stand(early.data)) == ({"policy.order"}, ("broken", 1, ("buyer",), (), ()))


def test_the_status_and_the_reports_of_a_folder(lab, ready):
    for name, data in {"a": ready, "b": bought(lab, ready), "sub/c": b"junk"}.items():
        pdfs.stored(f"all/{name}.pdf", data)
    ran = command("status", "all", "--trust", lab.root)
    assert (ran.status, ran.out.splitlines()[2].split()) == (2, ["all/b.pdf", "waiting", "buyer", "seller"])
    assert ran.out.endswith("3 files: 2 waiting, 1 unreadable.\n")
    command("verify", "all", "--trust", lab.root, "--html", "reports")
    assert 'href="b.pdf.html"' in Path("reports/index.html").read_text()
    assert "Waiting" in Path("reports/b.pdf.html").read_text()


def test_signing_keeps_the_order_before_the_key_is_used(lab, ready):
    keyless = sigkit.Signer.from_certificate(lab.path("bob.pem"))
    options = {"field": "seller", "values": {"price": "1"}, "template": TEMPLATE}
    assert rules(refusal(sigkit.begin_signing, ready, keyless, **options)) == {"policy.order"}
    (outcome,) = sigkit.sign_many([pdfs.stored("in.pdf", ready)], lab.signer("bob"), out_dir="out", **options)
    assert (outcome.status, rules(outcome.result)) == (1, {"policy.order"})


def test_signing_adopts_and_enforces_what_only_the_template_says(lab):
    first = SignatureField(name="first", require=Constraints(digests=["sha512"]), lock=Lock(include=["price"]))
    template = Template(signatures=[first, SignatureField(name="second")])
    assert rules(refusal(lab.sign, pdfs.form(), digest="sha256", template=template)) == {"sv.digest"}
    (signature,) = lab.verify(lab.sign(pdfs.form(), template=template)).signatures
    assert (signature.digest, signature.locked_fields) == ("sha512", ("price",))
    unlocked = lab.sign(pdfs.form())
    assert ("lock.field", "price") in faults(
        refusal(lab.sign, unlocked, "second", values={"price": "1"}, template=template)
    )


def test_values_travel_through_two_steps(lab, ready):
    pending = sigkit.begin_signing(ready, lab.signer(), field="buyer", values={"price": "7"})
    signature = lab.pki.key("alice").sign(pending.to_sign, padding.PKCS1v15(), hashes.SHA256())
    assert lab.verify(sigkit.finish_signing(ready, pending, signature).data).locked[0].then == "7"


def test_no_key_or_subject_signs_two_roles(ready):
    root = party("Root", ca=True)
    ann = party("Ann", root)
    half = sigkit.sign(ready, ann.signer(), field="buyer", values={"price": "1"}).data
    lenient = dataclasses.replace(TEMPLATE, policy=Policy())
    for twin in (party("ANN", root), party("Ben", root, like=ann)):
        assert rules(refusal(sigkit.sign, half, twin.signer(), template=TEMPLATE)) == {"policy.distinct"}
        done = sigkit.sign(half, twin.signer(), template=lenient).data
        assert rules(sigkit.verify(done, trust=root.pem, template=TEMPLATE)) == {"policy.distinct"}


def test_a_signature_outside_the_template_does_not_free_the_file_from_its_original(lab, ready):
    noted = pdfs.edited(lab.sign(ready, "extra", "bob", create=True), edits.annotate("Square", rect="1 1 9 9"))
    assert "policy.original" in rules(lab.verify(noted, original=ready, template=TEMPLATE))


def test_signatures_that_shut_each_other_out_are_broken(lab, ready):
    closing = pdfs.edited(ready, edits.on_field("buyer", Lock="<</Action/All/P 1>>"))
    assert sigkit.status(closing).blocked == ("buyer", "seller")


def test_the_templates_field_rules_bind_a_signer_where_the_file_lacks_them(lab, ready):
    lax = pdfs.edited(ready, edits.on_field("price", Ff="0", MaxLen=None))
    assert sigkit.status(lax, template=TEMPLATE).required_empty == ("price",)
    assert rules(refusal(lab.sign, lax, "buyer", template=TEMPLATE)) == {"field.required"}
    assert rules(refusal(lab.sign, lax, "buyer", template=TEMPLATE, values={"price": "1234567"})) == {"field.value"}
