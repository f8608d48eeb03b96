"""A stranger's signature: missing issuers, expired certificates, and what to do next."""

from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes

import sigkit
from sigkit.rules.certificate import parse_certificate, subject_in
from sigkit.signing import drafting

from support import pdfs
from support.authorities import days, party, points, with_store
from support.command import command
from support.lab import rules, serving_bytes

ROOT = party("Root", ca=True)
STAFF = party("Staff", ROOT, ca=True)


def signed_by(who, *chain, **options):
    return sigkit.sign(pdfs.form(), who.signer(*chain), field="first", **options).data


@pytest.fixture
def old(monkeypatch):
    """Signed 60 days ago, with a certificate that has expired since."""
    who, then = party("Old", ROOT, span=(-90, -10)), type("Then", (), {"now": lambda _: days(-60)})
    with monkeypatch.context() as patch:
        patch.setattr(drafting, "datetime", then)
        patch.setattr("sigkit.signing.completing.datetime", then)
        return who, signed_by(who)


def test_an_expired_certificate_can_be_judged_as_of_another_time(old):
    path, trust = pdfs.stored("old.pdf", old[1]), ("--trust", pdfs.stored("root.pem", ROOT.pem))
    assert "Expiry is the only obstacle" in (ran := command("verify", path, *trust)).out and "--at claimed" in ran.out
    for at, status in (
        ("claimed", 0),
        (f"{days(-50):%Y-%m-%d}", 0),
        (f"{days(-5):%Y-%m-%dT%H:%M+02:00}", 3),
        ("May", 2),
    ):
        ran = command("verify", path, *trust, "--at", at)
        assert (ran.status, ran.out.endswith("The time is assumed, not proven.\n")) == (status, status == 0)
    (signature,) = sigkit.verify(path, trust=ROOT.pem, at="claimed").signatures
    assert (signature.time_proven, signature.time_assumed) == (False, signature.time)


def test_a_revocation_counts_against_the_assumed_time(old):
    data = with_store(old[1], CRLs=[ROOT.crl({old[0]: "key_compromise"})])  # 20 days ago
    assert rules(sigkit.verify(data, trust=ROOT.pem, at="claimed"), "warning") == {"signature.revoked-later"}
    assert rules(sigkit.verify(data, trust=ROOT.pem, at=days(-15))) == {"signature.revoked"}
    assert "only obstacle" not in str(sigkit.verify(data, trust=ROOT.pem).findings)


def test_a_chain_completes_a_path_and_gives_no_trust():
    data = signed_by(party("Ann", STAFF))
    assert [
        sigkit.verify(data, **options).status for options in ({"trust": ROOT.pem}, {"chain": [STAFF.pem, ROOT.pem]})
    ] == [3, 3]
    assert sigkit.verify(data, trust=ROOT.pem, chain=STAFF.pem).ok


def test_missing_issuers_are_fetched_online_and_for_revocation_data():
    served, asked = {}, []
    with serving_bytes(lambda path, _: asked.append(path) or served.get(path)) as url:
        staff = party("Staff", ROOT, points(f"{url}/root.crl"), ca=True)
        where = x509.AccessDescription(x509.OID_CA_ISSUERS, x509.UniformResourceIdentifier(f"{url}/staff.cer"))
        ann = party("Ann", staff, points(f"{url}/staff.crl"), x509.AuthorityInformationAccess([where]))
        served |= {"/staff.cer": staff.der, "/root.crl": ROOT.crl(), "/staff.crl": staff.crl()}
        data = signed_by(ann)
        assert sigkit.verify(data, trust=ROOT.pem).status == 3
        assert "does not list" in sigkit.verify(data, trust=ROOT.pem, online=True, allow_hosts=[]).findings[0].message
        assert asked == []
        assert sigkit.verify(data, trust=ROOT.pem, online=True).findings == ()
        assert sigkit.verify(data, trust=party("Other", ca=True).pem, online=True).status == 3
        whole = signed_by(ann, trust=ROOT.pem, revocation_info=True)
    assert sigkit.verify(whole, trust=ROOT.pem, require_revocation=True).findings == ()


def test_an_unknown_status_can_be_made_to_count_offline():
    report = sigkit.verify(signed_by(party("Ann", ROOT)), trust=ROOT.pem, require_revocation=True)
    assert (report.status, rules(report)) == (3, {"signature.revocation-unknown"})


def test_an_untrusted_signers_certificates_are_shown_and_exported():
    ann = party("../Ann", ROOT)
    path, fingerprint = pdfs.stored("in.pdf", signed_by(ann, ROOT)), ROOT.certificate.fingerprint(hashes.SHA256()).hex()
    ran = command("verify", path, "--html", "report.html")
    assert fingerprint in ran.out and fingerprint in Path("report.html").read_text() and "--trust" in ran.out
    own = command("verify", path, "--json").json["signatures"][0]["certificates"][0]
    assert (own["issuer"], int(own["serial"], 16)) == ("CN=Root", ann.certificate.serial_number)
    assert command("inspect", path, "--certificates", "found").status == 0
    assert sorted(file.name[:4] for file in Path("found").iterdir()) == ["Ann-", "Root"]
    assert sigkit.verify(path, trust=f"found/Root-{fingerprint[:16]}.pem").ok


def test_a_demand_for_a_qualified_certificate_is_undecided_without_lists():
    template = sigkit.Template(policy=sigkit.Policy(qualified=True))
    report = sigkit.verify(signed_by(party("Ann", ROOT)), trust=ROOT.pem, template=template)
    assert (report.status, rules(report), report.signatures[0].qualified) == (3, {"policy.qualified"}, None)


def test_a_large_bundle_is_indexed_by_the_names_that_the_parser_gives():
    others = [party(name, ca=True) for name in ("Zoë", "two  SPACES", "محمد") * 12]
    assert all(subject_in(one.der) == parse_certificate(one.der).subject for one in others)
    assert sigkit.verify(signed_by(party("Ann", ROOT)), trust=b"".join(one.pem for one in (*others, ROOT))).ok
