"""Timestamp authorities that are expired, revoked, retired or unfit, and answers that grow stale."""

import time
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import sigkit
from certs import Entity
from sigkit.pki.trust import revocation
from tsa_mock import answers

from support import pdfs
from support.authorities import party, points, with_store
from support.lab import Lab, rules, serving_bytes


@pytest.fixture
def own(tmp_path):
    with Lab(tmp_path / "own") as lab:
        yield lab


def test_an_expired_or_revoked_authority_stops_signing_and_extending(own):
    signed = own.sign(pdfs.form(), tsa=own.tsa_url)
    own.pki.revoke("tsa", datetime.now(UTC))
    for error, words in ((sigkit.Refused, "was revoked"), (sigkit.Undecided, "is valid only")):
        with pytest.raises(error, match=words):
            own.sign(pdfs.form(), profile="B-T", tsa=own.tsa_url)
        with pytest.raises(error, match=words):
            sigkit.extend(signed, trust=own.root, tsa=own.tsa_url)
        own.pki.issue(Entity("tsa", "CN=Late", "root", "tsa", ends=timedelta(hours=-1)))


def test_an_authority_outside_the_trust_draws_a_warning(lab, own):
    signed = sigkit.sign(pdfs.form(), lab.signer(), field="first", trust=lab.root, tsa=own.tsa_url)
    extended = sigkit.extend(lab.sign(pdfs.form(), tsa=lab.tsa_url), trust=lab.root, tsa=own.tsa_url)
    assert rules(signed, "warning") == rules(extended, "warning") == {"signature.timestamp"}


@pytest.mark.parametrize(
    ("reason", "minutes", "proven"),
    [
        ("cessation_of_operation", 0, True),
        ("cessation_of_operation", -9, False),
        ("key_compromise", 0, False),
        (None, 0, False),
    ],
)
def test_tokens_outlive_only_a_later_revocation_for_a_harmless_reason(lab, monkeypatch, reason, minutes, proven):
    now = datetime.now(UTC)
    with monkeypatch.context() as patch:
        patch.setattr(answers, "datetime", type("Earlier", (), {"now": lambda _: now - timedelta(minutes=2)}))
        signed = lab.sign(pdfs.form(), tsa=lab.tsa_url, trust=())
    entry = x509.RevokedCertificateBuilder(
        lab.pki.certificate("tsa").serial_number, now + timedelta(minutes=minutes - 1)
    )
    entry = entry.add_extension(x509.CRLReason(x509.ReasonFlags[reason]), False) if reason else entry
    crl = x509.CertificateRevocationListBuilder(
        lab.pki.certificate("root").subject, now, now + timedelta(1), [], [entry.build()]
    )
    data = crl.sign(lab.pki.key("root"), hashes.SHA256()).public_bytes(answers.Encoding.DER)
    assert lab.verify(with_store(signed, CRLs=[data])).signatures[0].time_proven == proven


def test_a_token_from_the_future_proves_nothing(lab):
    from pyhanko.sign.timestamps import HTTPTimeStamper

    lab.faults.add("future-token")
    report = lab.verify(lab.sign_carelessly(pdfs.form(), timestamper=HTTPTimeStamper(lab.tsa_url)))
    assert (report.signatures[0].time_proven, rules(report, "warning")) == (False, {"signature.timestamp"})


@pytest.mark.parametrize("options", [{"profile": "B-LT"}, {}])
def test_finishing_renews_answers_that_have_grown_stale(lab, monkeypatch, options):
    form = pdfs.form("<</Ff 32/AddRevInfo true>>")
    with monkeypatch.context() as patch:
        patch.setattr(answers, "_LIFETIME", timedelta())
        pending = sigkit.begin_signing(form, lab.signer(), field="first", trust=lab.root, tsa=lab.tsa_url, **options)
    monkeypatch.setattr(revocation, "CLOCK_TOLERANCE", timedelta())
    time.sleep(1.1)  # tokens count in seconds
    signature = lab.pki.key("alice").sign(pending.to_sign, padding.PKCS1v15(), hashes.SHA256())
    report = lab.verify(sigkit.finish_signing(form, pending, signature).data)
    assert (report.findings, report.signatures[0].profile) == ((), options.get("profile"))


def test_each_distinct_address_is_tried():
    root = party("Root", ca=True)
    with serving_bytes(lambda path, _: root.crl() if path == "/5" else None) as url:
        ann = party("Ann", root, points("ldap:///crl", *(f"{url}/{number}" for number in (1, 1, 2, 3, 4, 5))))
        signed = sigkit.sign(pdfs.form(), ann.signer(), field="first", trust=root.pem, revocation_info=True)
    assert sigkit.verify(signed.data, trust=root.pem).findings == ()


def test_a_certificate_for_other_purposes_draws_a_warning():
    root = party("Root", ca=True)
    for purpose, expected in (("SERVER_AUTH", {"signer.key-usage"}), ("EMAIL_PROTECTION", set())):
        who = party("Ann", root, x509.ExtendedKeyUsage([getattr(x509.ExtendedKeyUsageOID, purpose)]))
        signed = sigkit.sign(pdfs.form(), who.signer(), field="first")
        assert rules(signed, "warning") == rules(sigkit.verify(signed.data, trust=root.pem), "warning") == expected


def test_a_signature_without_a_claimed_time_has_no_baseline_profile(lab, monkeypatch):
    from pyhanko.sign.fields import SigSeedSubFilter

    def drop_time(self, *arguments, **options):
        original(self, *arguments, **options)
        del self["/M"]

    from pyhanko.sign.signers import SignatureObject

    assert lab.verify(lab.sign_carelessly(pdfs.form(), subfilter=SigSeedSubFilter.PADES)).signatures[0].profile == "B-B"
    original = SignatureObject.__init__
    monkeypatch.setattr(SignatureObject, "__init__", drop_time)
    assert lab.verify(lab.sign_carelessly(pdfs.form(), subfilter=SigSeedSubFilter.PADES)).signatures[0].profile is None


def test_an_authority_under_a_weak_ca_stops_signing(own):
    own.issue(Entity("weak", "CN=Weak", "root", "ca", "rsa1024", ("key_cert_sign", "crl_sign")))
    own.pki.issue(Entity("tsa", "CN=Unit", "weak", "tsa"))
    with pytest.raises(sigkit.Undecided, match="1024-bit key"):
        own.sign(pdfs.form(), profile="B-T", tsa=own.tsa_url)


def test_an_assumed_time_does_not_revive_the_tokens_of_a_stolen_key(own):
    signed = own.sign(pdfs.form(), tsa=own.tsa_url)
    before = datetime.now(UTC) - timedelta(hours=1)
    own.pki.revoke("tsa", before + timedelta(minutes=30))
    assert not own.verify(signed, online=True, at=before).signatures[0].time_proven
