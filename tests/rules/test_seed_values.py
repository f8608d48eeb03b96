"""Each seed value, as another program wrote it: when sigkit signs, and when it verifies a careless signer."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pikepdf import Dictionary, Name
from pyhanko.sign.fields import SigSeedSubFilter

import sigkit
from certs import POLICY_APPROVER, POLICY_STAFF, Entity

from support import pdfs
from support.command import command
from support.lab import refusal, rules

ISSUING = ("key_cert_sign", "crl_sign")


def certificate_seed(lab, flags, **entries):
    listed = {key: [lab.der(who) for who in entries.pop(key)] for key in ("Subject", "Issuer") if key in entries}
    parsed = {key: pdfs.parse(source) for key, source in entries.items()}
    return Dictionary(Cert=Dictionary(Ff=flags, **listed, **parsed))


@pytest.fixture
def impostors(lab):
    lab.issue(Entity("fake-root", "CN=Acme Test Root,O=Acme", None, "ca", "p256", ISSUING))
    lab.issue(Entity("fake-staff", "CN=Acme Test Staff CA,O=Acme", "fake-root", "ca", "p256", ISSUING))
    lab.issue(Entity("fake-alice", "CN=Alice Example,OU=Purchasing,O=Acme,C=DE", "fake-staff", key="p256"))
    lab.issue(Entity("protege", "CN=Issued By No CA,O=Acme", "alice", key="p256"))
    lab.issue(Entity("bare", "CN=Bare,O=Acme", key="p256", usage=None))


# The flag's bit, the entry, the rule, and what sigkit and pyHanko are asked for.
UNMET = [
    (1, "/Filter/Entrust.PPKEF", "sv.filter", {}, {}),
    (2, "/SubFilter[/acme.own]", "sv.subfilter", {}, {}),
    (2, "/SubFilter[/adbe.pkcs7.detached]", "sv.subfilter", {"profile": "B-B"}, {"subfilter": SigSeedSubFilter.PADES}),
    (3, "/V 3.5", "sv.version", {}, {}),
    (4, "/Reasons[(Yes)]", "sv.reasons", {"reason": "No"}, {"reason": "No"}),
    (4, "/Reasons[(Yes)]", "sv.reasons", {}, {}),
    (4, "/Reasons[(.)]", "sv.reasons", {"reason": "."}, {"reason": "."}),
    (4, "/Reasons[]", "sv.reasons", {"reason": "Why"}, {"reason": "Why"}),
    (5, "/LegalAttestation[(Checked)]", "sv.attestation", {"certify": "annotations"}, {"certify": 3}),
    (7, "/DigestMethod[/SHA512]", "sv.digest", {"digest": "sha256"}, {"md_algorithm": "sha256"}),
    (7, "/DigestMethod[/SHA1]", "sv.digest", {}, {}),
    (8, "/LockDocument/true", "sv.lock-document", {"lock_document": False}, {}),
    (1, "/Filter 7", "sv.filter", {}, {}),
    (2, "/SubFilter 7", "sv.subfilter", {}, {}),
    (3, "/V(two)", "sv.version", {}, {}),
    (4, "/Reasons(Yes)", "sv.reasons", {"reason": "Yes"}, {"reason": "Yes"}),
    (6, "/AddRevInfo(yes)", "sv.revinfo", {}, {}),
    (7, "/DigestMethod[5]", "sv.digest", {}, {}),
    (8, "/LockDocument/maybe", "sv.lock-document", {}, {}),
]


@pytest.mark.parametrize(("bit", "entry", "rule", "ours", "theirs"), UNMET, ids=[row[1] for row in UNMET])
def test_unmet_is_an_error_if_required_and_a_warning_if_not(lab, bit, entry, rule, ours, theirs):
    required, advised = pdfs.form(f"<</Ff {1 << bit - 1}{entry}>>"), pdfs.form(f"<<{entry}>>")
    assert rules(refusal(lab.sign, required, **ours)) == {rule}
    assert rules(lab.verify(lab.sign_carelessly(required, **theirs))) == {rule}
    result = sigkit.sign(advised, lab.signer(), field="first", **ours)
    report = lab.verify(result.data)
    assert rules(result, "warning") == rules(report, "warning") == {rule}
    assert report.ok
    assert rules(lab.verify(result.data, strict=True)) == {rule}


@pytest.mark.parametrize(
    ("seed", "options", "adopted"),
    [
        (
            "/Ff 2/SubFilter[/acme.own/adbe.pkcs7.detached/ETSI.CAdES.detached]",
            {},
            {"subfilter": "adbe.pkcs7.detached"},
        ),
        ("", {}, {"subfilter": "ETSI.CAdES.detached", "digest": "sha256", "certify": None}),
        ("/AddRevInfo true", {}, {"subfilter": "adbe.pkcs7.detached", "revocation_info": True}),
        ("/Ff 34/AddRevInfo true/SubFilter[/ETSI.CAdES.detached]", {}, {"revocation_info": True}),
        ("/Ff 32/AddRevInfo false", {"revocation_info": True}, {"revocation_info": True}),
        ("/Ff 64/DigestMethod[/SHA1(sha-384)/SHA512]", {}, {"digest": "sha384"}),
        ("/Ff 64/DigestMethod[/SHA512]", {"who": "bob"}, {"digest": "sha512"}),
        ("/MDP<</P 3>>", {}, {"certify": "annotations"}),
        ("/MDP<<>>", {"certify": "no-changes"}, {"certify": "no-changes"}),
        ("/Ff 128/LockDocument/true", {}, {"lock_document": True}),
        ("/Ff 128/LockDocument/auto", {"lock_document": True}, {"lock_document": True}),
        ("/Ff 16/LegalAttestation[(Checked)]", {}, {"certify": None}),
        ("/Ff 16/LegalAttestation[(Checked)]/MDP<</P 2>>", {"attestation": "Checked"}, {"certify": "form-filling"}),
        ("/Ff 8/Reasons[(Gepr\\374ft)]", {"reason": "Gepru\u0308ft"}, {}),
        ("/Ff 256/AppearanceFilter(House)", {"appearance": sigkit.Appearance(name="House")}, {}),
        ("/Ff -1/ACME_Private 1/V 3/Cert<</Ff 127>>", {}, {}),
    ],
)
def test_what_is_left_open_is_adopted_and_then_verifies(lab, seed, options, adopted):
    options = {"field": "first", "trust": lab.root, **options}
    result = sigkit.sign(pdfs.form(f"<<{seed}>>"), lab.signer(options.pop("who", "alice")), **options)
    assert adopted.items() <= vars(result.settings).items()
    assert lab.verify(result.data, strict=True).ok


@pytest.mark.parametrize(
    ("seed", "options", "rule"),
    [
        ("/Ff 8", {"reason": "Any"}, "sv.reasons"),
        ("/Ff 2/SubFilter[/adbe.pkcs7.detached/ETSI.CAdES.detached]", {"profile": "B-B"}, "sv.subfilter"),
        ("/MDP<</P 0>>", {"certify": "no-changes"}, "sv.mdp"),
        ("/MDP<</P 1>>", {"certify": "annotations"}, "sv.mdp"),
        ("/MDP<</P 9>>", {}, "sv.mdp"),
        ("/Ff 128/LockDocument/false", {"lock_document": True}, "sv.lock-document"),
        ("/Ff 256/AppearanceFilter(House)", {}, "sv.appearance"),
        ("/TimeStamp<</Ff 1>>", {}, "sv.timestamp"),
        ("/TimeStamp<</Ff 1/URL(file:///tsa)>>", {}, "sv.timestamp"),
        ("/Ff(all)/V 9", {}, "sv.version"),
    ],
)
def test_refused_when_signing(lab, seed, options, rule):
    assert rules(refusal(lab.sign, pdfs.form(f"<<{seed}>>"), **options)) == {rule}


@pytest.mark.parametrize(
    ("seed", "rule"),
    [("/TimeStamp<</Ff 1>>", "sv.timestamp"), ("/Ff 32/AddRevInfo true", "sv.revinfo"), ("/MDP<</P 2>>", "sv.mdp")],
)
def test_a_signer_that_ignores_what_sigkit_would_adopt_is_caught(lab, seed, rule):
    assert rules(lab.verify(lab.sign_carelessly(pdfs.form(f"<<{seed}>>")))) == {rule}


def test_any_listed_subfilter_passes_when_verifying(lab):
    form = pdfs.form("<</Ff 2/SubFilter[/ETSI.CAdES.detached/adbe.pkcs7.detached]>>")
    assert lab.verify(lab.sign_carelessly(form)).ok


CERTIFICATES = [
    (1, {"Subject": ["bob", "alice"]}, "alice", None),
    (1, {"Subject": ["alice"]}, "fake-alice", "cert.subject"),
    (2, {"Issuer": ["other-root", "root"]}, "alice", None),
    (2, {"Issuer": ["staff"]}, "alice", None),
    (2, {"Issuer": ["staff"]}, "fake-alice", "cert.issuer"),
    (2, {"Issuer": ["root"]}, "stranger", "cert.issuer"),
    (2, {"Issuer": ["staff"]}, "protege", "cert.issuer"),
    (2, {"Issuer": ["alice"]}, "protege", "cert.issuer"),
    (6, {"Issuer": ["root"], "OID": f"[({POLICY_APPROVER})({POLICY_STAFF})]"}, "alice", None),
    (6, {"Issuer": ["root"], "OID": f"[({POLICY_APPROVER})({POLICY_STAFF})]"}, "bob", "cert.oid"),
    (6, {"Issuer": ["root"], "OID": "[(2.999.1)]"}, "alice", "cert.oid"),
    (4, {"OID": "[(2.999.7)]"}, "alice", None),
    (8, {"SubjectDN": "[<</o(  ACME )>><</2.5.4.3(alice   example)>>]"}, "alice", None),
    (8, {"SubjectDN": "[<</O(Acm)>>]"}, "alice", "cert.subject-dn"),
    (8, {"SubjectDN": "[<</O(Acme)>><</OU(Sales)>>]"}, "alice", "cert.subject-dn"),
    (8, {"SubjectDN": "[<</Shoe(Acme)>>]"}, "alice", "cert.subject-dn"),
    (8, {"SubjectDN": "[(O=Acme)]"}, "alice", "cert.subject-dn"),
    (32, {"KeyUsage": "[(X1)(10)]"}, "bob", None),
    (32, {"KeyUsage": "[(1?0XXXXXX111)]"}, "alice", None),
    (32, {"KeyUsage": "[(X0)]"}, "alice", "cert.key-usage"),
    (32, {"KeyUsage": "[(1)]"}, "bare", "cert.key-usage"),
    (32, {"KeyUsage": "[(000)]"}, "bare", None),
    (64, {"URL": "(https://enrol.example/)"}, "alice", None),
    (64, {"URL": "(https://enrol.example/)", "URLType": "/ASSP"}, "alice", "cert.url"),
]


@pytest.mark.parametrize(("flags", "entries", "who", "rule"), CERTIFICATES)
def test_certificate_constraints(lab, impostors, flags, entries, who, rule):
    form = pdfs.form(certificate_seed(lab, flags, **entries))
    assert rules(lab.verify(lab.sign_carelessly(form, who=who))) - {"signature.trust"} == {rule} - {None}
    if rule:
        assert rules(refusal(lab.sign, form, who=who, trust=())) == {rule}
        advised = pdfs.form(certificate_seed(lab, 0, **entries))
        assert rules(sigkit.sign(advised, lab.signer(who), field="first"), "warning") == {rule}
    else:
        assert lab.verify(lab.sign(form, who=who, trust=()), strict=True).ok


def test_an_expired_issuer_is_no_valid_path(lab):
    lab.issue(Entity("old-ca", "CN=Old CA", "root", "ca", "p256", ISSUING, starts=timedelta(-9), ends=timedelta(-2)))
    who = lab.issue(Entity("orphan", "CN=Orphan", "old-ca", key="p256"))
    assert rules(refusal(lab.sign, pdfs.form(certificate_seed(lab, 2, Issuer=["root"])), who=who)) == {"cert.issuer"}


@pytest.mark.parametrize("holder", ["parent", "field", "widget"])
def test_seed_values_are_found_in_a_split_or_inheriting_field_and_through_references(lab, holder):
    def split(pdf):
        widget = pdfs.field(pdf, "first")
        del widget.T, widget.FT
        widget.Parent = own = pdf.make_indirect(Dictionary(T="sig", Kids=[widget]))
        own.Parent = parent = pdf.make_indirect(Dictionary(T="group", FT=Name.Sig, Kids=[own]))
        pdf.Root.AcroForm.Fields[4] = parent
        seed = Dictionary(Ff=pdf.make_indirect(8), Reasons=pdf.make_indirect([pdf.make_indirect("Yes")]))
        {"parent": parent, "field": own, "widget": widget}[holder].SV = seed

    form = pdfs.form(change=split)
    assert rules(refusal(lab.sign, form, "group.sig")) == {"sv.reasons"}
    assert lab.verify(lab.sign(form, "group.sig", reason="Yes")).ok


def test_removing_the_seed_values_while_signing_does_not_help(lab):
    def strip(writer):
        first = writer.root["/AcroForm"]["/Fields"][4].get_object()
        del first["/SV"]
        writer.update_container(first)

    assert rules(lab.verify(lab.sign_carelessly(pdfs.form("<</Ff 8/Reasons[(Yes)]>>"), edit=strip))) == {"sv.reasons"}


def test_a_dry_run_needs_only_the_certificate_and_lists_every_rule(lab):
    seed = certificate_seed(lab, 40, SubjectDN="[<</O(Acme)>>]", KeyUsage="[(X1)]", URL="(https://enrol.example/)")
    seed.DigestMethod, seed.TimeStamp = [Name.SHA512], Dictionary(Ff=1, URL=lab.tsa_url)
    words = ("sign", pdfs.stored("in.pdf", pdfs.form(seed)), "--field", "first", "--dry-run", "--cert")
    fine, wrong = command(*words, lab.path("alice.pem")), command(*words, lab.path("bob.pem"))
    assert (fine.status, wrong.status, lab.visits) == (0, 1, [])
    assert "sha512" in fine.out
    assert fine.out.count("  met ") == 4
    assert wrong.out.count("UNMET") == 2
    for part in ("2 requirements are not met", "nonRepudiation", "has digitalSignature", "https://enrol.example/"):
        assert part in wrong.err


def test_the_key_is_not_opened_until_the_rules_have_passed(lab):
    asked = []
    signer = sigkit.Signer.from_files(b"no key at all", lab.path("alice.pem"), password=lambda: asked.append(1))
    assert rules(refusal(sigkit.sign, pdfs.form("<</Ff 4/V 9>>"), signer, field="first")) == {"sv.version"}
    assert not asked


ENTRIES = [
    ["/Filter/Adobe.PPKLite", "/Filter/Other"],
    ["/SubFilter[/adbe.pkcs7.detached]", "/SubFilter[/x/ETSI.CAdES.detached]"],
    ["/V 2", "/V 4"],
    ["/Reasons[(A)(B)]", "/Reasons[(.)]"],
    ["/LegalAttestation[(A)]"],
    ["/AddRevInfo true", "/AddRevInfo false"],
    ["/DigestMethod[/SHA384/SHA512]", "/DigestMethod[/SHA1/SHA256]"],
    ["/LockDocument/true", "/LockDocument/false", "/LockDocument/auto"],
    ["/MDP<</P 0>>", "/MDP<</P 1>>", "/MDP<</P 3>>"],
    ["/TimeStamp<</Ff 1/URL(TSA)>>", "/TimeStamp<</URL(TSA)>>", "/TimeStamp<</Ff 1>>"],
    ["/Cert<</Ff 32/KeyUsage[(X1)]>>", "/Cert<</Ff 8/SubjectDN[<</O(Acme)>>]>>"],
]
CHOICES = {
    "who": ["alice", "bob"],
    "reason": ["A", "C"],
    "attestation": ["A"],
    "digest": ["sha256", "sha512"],
    "subfilter": ["ETSI.CAdES.detached", "adbe.pkcs7.detached"],
    "certify": ["no-changes", "annotations"],
    "lock_document": [True],
    "revocation_info": [True],
}


def test_whatever_sign_accepts_verify_accepts(running_lab):
    lab, outcomes = running_lab, []
    lab.faults.clear()

    @given(
        st.integers(0, 255),
        st.tuples(*(st.sampled_from(["", "", *forms]) for forms in ENTRIES)),
        st.fixed_dictionaries({}, optional={key: st.sampled_from(values) for key, values in CHOICES.items()}),
        st.sampled_from([None, "<</Action/All>>", "<</Action/Exclude/Fields[(memo)]/P 2>>"]),
    )
    def holds(flags, entries, options, lock):
        form = pdfs.form(f"<</Ff {flags}{''.join(entries)}>>".replace("TSA", lab.tsa_url), lock)
        try:
            signed = lab.sign(form, **options)
        except sigkit.Refused:
            outcomes.append("refused")
            return
        outcomes.append("signed")
        assert rules(lab.verify(signed)) == set()

    holds()
    assert min(outcomes.count("signed"), outcomes.count("refused")) >= 10
