"""verify --template: the template binds, whatever the file claims."""

import pytest

from sigkit import Constraints, Field, Lock, Policy, SignatureField, Template

from support import edits, pdfs
from support.lab import faults, rules


def template(first=None, **policy):
    return Template(
        signatures=[SignatureField(name="first", **(first or {})), SignatureField(name="second")],
        policy=Policy(**policy),
    )


def test_constraints_and_locks_that_the_file_lacks(lab):
    signed = pdfs.edited(lab.sign(lab.sign(pdfs.form()), "second"), edits.fill("price"))
    wanted = template(
        {"require": Constraints(digests=["sha512"], certify="form-filling"), "lock": Lock(include=["price"])}
    )
    assert lab.verify(signed).ok
    assert faults(lab.verify(signed, template=wanted)) == {
        ("sv.digest", "first"),
        ("sv.mdp", "first"),
        ("lock.field", "price"),
    }
    assert rules(lab.verify(signed, template=template({"lock": Lock(include=["memo"], permission="no-changes")}))) == {
        "mdp.permission"
    }


@pytest.mark.parametrize(
    ("signed", "policy", "expected"),
    [
        (["first", "second"], {"order": ["first", "second"], "extra_signatures": False, "profile": "b-b"}, set()),
        (["first"], {}, {("policy.unsigned", "second")}),
        (["second"], {"order": ["first", "second"], "optional": ["first"]}, set()),
        (["second", "first"], {"order": ["first", "second"]}, {("policy.order", "second")}),
        (["first", "third", "second"], {}, set()),
        (["first", "third", "second"], {"extra_signatures": False}, {("policy.extra", "third")}),
        (["first"], {"profile": "B-T", "optional": ["second"]}, {("policy.profile", "first")}),
        ([], {"optional": ["second"]}, {("signature.missing", None), ("policy.unsigned", "first")}),
    ],
)
def test_the_policy(lab, signed, policy, expected):
    data = pdfs.form()
    for name in signed:
        data = lab.sign(data, name, create=True)
    assert faults(lab.verify(data, template=template(**policy))) == expected


def test_a_document_timestamp_is_no_extra_signature(lab):
    signed = lab.sign(pdfs.form(), profile="B-LTA", tsa=lab.tsa_url)
    assert lab.verify(signed, template=template(extra_signatures=False, optional=["second"], profile="B-LT")).ok


def test_a_field_that_the_file_lacks_and_wrong_flags_draw_warnings(lab):
    signed = lab.sign(pdfs.form())
    assert rules(lab.verify(signed, template=Template(fields=[Field(name="cost")])), "warning") == {"policy.field"}
    assert "form.sigflags" in rules(lab.verify(pdfs.edited(signed, edits.on_form(SigFlags="1"))), "warning")
