"""Trust, revocation, the PAdES profiles, and extending."""

import asyncio
import time
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto.ocsp import OCSPResponse
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

import sigkit
from certs import Entity
from tsa_mock import answers

from support import edits, judges, pdfs
from support.lab import Lab, refusal, rules


def test_an_unknown_root_leaves_the_verdict_open_unless_a_rule_is_broken(lab):
    signed = lab.sign(pdfs.form(), who="stranger")
    report = lab.verify(signed)
    assert (report.status, rules(report), report.signatures[0].intact) == (3, {"signature.trust"}, True)
    assert sigkit.verify(signed).status == 3 and not sigkit.verify(signed)
    assert lab.verify(pdfs.edited(signed, edits.new_content)).status == 1
    assert lab.verify(signed, trust=lab.pki.folder).ok
    assert lab.verify(signed, trust=lab.path("stranger.pem")).ok


@pytest.mark.parametrize("name", ["ישראל 012345678", "محمد Ali", "അവൻ", "Café ☕"])
def test_names_in_any_script_chain(lab, name):
    issuer = lab.issue(
        Entity(f"ca-{name.encode().hex()}", f"CN={name} CA", "root", "ca", "p256", ("key_cert_sign", "crl_sign"))
    )
    who = lab.issue(Entity(f"of-{issuer}", f"CN={name}", issuer, key="p256"))
    template = sigkit.Template(
        signatures=[
            sigkit.SignatureField(
                name="first",
                require=sigkit.Constraints(certificate=sigkit.CertificateConstraints(issuers=[lab.der(issuer)])),
            )
        ]
    )
    signed = lab.sign(sigkit.prepare(pdfs.form(), template).data, who=who, profile="B-LTA", tsa=lab.tsa_url)
    report = lab.verify(signed, template=template)
    assert (report.findings, report.signatures[0].signer, report.signatures[0].profile) == ((), name, "B-LTA")


def test_verifying_uses_the_network_only_when_asked(lab):
    signed = lab.sign(pdfs.form(), who="revoked")
    report = lab.verify(signed, strict=True)
    assert (report.ok, rules(report, "info"), lab.visits) == (True, {"signature.revocation-unknown"}, [])
    assert rules(lab.verify(signed, online=True)) == {"signature.revoked"}
    lab.faults.update({"ocsp-down", "crl-down"})
    assert lab.verify(signed, online=True).status == 3


def test_a_revocation_counts_unless_a_trusted_timestamp_is_older(lab):
    who = lab.issue(Entity("leaver", "CN=Leaver", key="p256"))
    bare, stamped = lab.sign(pdfs.form(), who=who), lab.sign(pdfs.form(), who=who, tsa=lab.tsa_url)
    time.sleep(1.1)  # tokens count in seconds
    lab.pki.revoke(who, datetime.now(UTC))
    assert rules(lab.verify(bare, online=True)) == {"signature.revoked"}
    assert lab.verify(stamped, online=True).ok
    assert rules(lab.verify(lab.sign(pdfs.form(), who=who, tsa=lab.tsa_url), online=True)) == {"signature.revoked"}


def test_a_revocation_in_the_file_is_seen_offline(lab):
    import requests

    crl = requests.get(f"{lab.url}/crl/staff", timeout=30).content
    signed = lab.sign(pdfs.form(), who="revoked")
    with_crl = pdfs.edited(
        signed, lambda pdf: edits.put(pdf.Root, DSS={"/CRLs": [pdf.make_stream(b"junk"), pdf.make_stream(crl)]})
    )
    assert rules(lab.verify(with_crl)) == {"signature.revoked"}
    assert rules(lab.verify(pdfs.edited(with_crl, edits.on_catalog(DSS=None)))) == {"signature.revoked"}


@pytest.mark.parametrize("kind", ["/CRLs", "/OCSPs"])
def test_malformed_certificates_in_the_file_do_not_erase_a_revocation(lab, kind):
    request = ocsp.OCSPRequestBuilder().add_certificate(*map(lab.pki.certificate, ("revoked", "staff")), hashes.SHA1())
    response = OCSPResponse.load(
        answers.ocsp_response(lab.pki, "staff", request.build().public_bytes(Encoding.DER), set())
    )
    basic = response.basic_ocsp_response
    basic["certs"] = None  # its responder must be found among the file's certificates
    response["response_bytes"]["response"] = basic
    answer = response.dump(force=True) if kind == "/OCSPs" else answers.revocation_list(lab.pki, "staff", set())
    # The tag of the serial number is spoilt.
    certificates = [
        *(lab.der(who)[:13] + b"\x23" + lab.der(who)[14:] for who in ("stranger", "staff-ocsp")),
        lab.der("staff-ocsp"),
    ]

    def store(pdf):
        edits.put(pdf.Root, DSS={kind: [pdf.make_stream(answer)], "/Certs": [*map(pdf.make_stream, certificates)]})

    assert rules(lab.verify(pdfs.edited(lab.sign(pdfs.form(), who="revoked"), store))) == {"signature.revoked"}


def test_a_lifted_suspension_is_no_revocation(lab):
    def crl(age, *entries):
        now = datetime.now(UTC)
        builder = x509.CertificateRevocationListBuilder(
            lab.pki.certificate("staff").subject, now - age, now + timedelta(1), [], list(entries)
        )
        return builder.sign(lab.pki.key("staff"), hashes.SHA256()).public_bytes(Encoding.DER)

    def verdict(*crls):
        return rules(
            lab.verify(
                pdfs.edited(
                    signed, lambda pdf: edits.put(pdf.Root, DSS={"/CRLs": [pdf.make_stream(data) for data in crls]})
                )
            )
        )

    signed, entry = (
        lab.sign(pdfs.form()),
        x509.RevokedCertificateBuilder(
            lab.pki.certificate("alice").serial_number, datetime.now(UTC) - timedelta(hours=9)
        ),
    )
    held, lifted = (
        crl(timedelta(hours=8), entry.add_extension(x509.CRLReason(x509.ReasonFlags.certificate_hold), False).build()),
        crl(timedelta(hours=1)),
    )
    assert verdict(held) == verdict(crl(timedelta(hours=8), entry.build()), lifted) == {"signature.revoked"}
    assert verdict(held, lifted) == set()


def test_an_untrusted_timestamp_proves_nothing(lab, tmp_path):
    with Lab(tmp_path / "other") as other:
        report = lab.verify(lab.sign(pdfs.form(), tsa=other.tsa_url))
    assert (report.ok, rules(report, "warning")) == (True, {"signature.timestamp"})
    assert (report.signatures[0].time_proven, report.signatures[0].profile) == (False, "B-B")


def test_a_token_from_another_signature_does_not_match(lab):
    def token_of(data):
        return judges.pyhanko_signatures(data)[0].signer_info["unsigned_attrs"][0]["values"][0].dump().hex().encode()

    signed = lab.sign(pdfs.form(), tsa=lab.tsa_url)
    others = (token_of(lab.sign(pdfs.form(), reason=str(n), tsa=lab.tsa_url)) for n in range(20))
    swapped = signed.replace(token_of(signed), next(token for token in others if len(token) == len(token_of(signed))))
    assert rules(lab.verify(swapped)) == {"signature.timestamp"}


@pytest.mark.parametrize("profile", ["B-B", "B-T", "B-LT", "B-LTA"])
@pytest.mark.parametrize("certify", [None, "no-changes"])
def test_each_profile_is_reached_and_reported(lab, profile, certify):
    signed = lab.sign(pdfs.form(), profile=profile, certify=certify, tsa=None if profile == "B-B" else lab.tsa_url)
    report = lab.verify(signed, strict=True)
    assert (report.ok, report.signatures[0].profile, len(report.timestamps)) == (True, profile, profile == "B-LTA")
    judges.qpdf_accepts(signed)
    judges.pyhanko_accepts(lab, signed)


def test_a_profile_that_needs_a_timestamp_is_refused_without_a_server(lab):
    assert rules(refusal(lab.sign, pdfs.form(), profile="B-T")) == {"sv.timestamp"}


@pytest.mark.parametrize("faults", [(), ("ocsp-down",)])
@pytest.mark.parametrize("profile", ["B-LT", "B-LTA"])
def test_pyhanko_validates_long_term_files_from_their_own_data(lab, profile, faults):
    from asn1crypto.x509 import Certificate
    from pyhanko.sign.validation import DocumentSecurityStore, ades, policy_decl, validate_pdf_signature
    from pyhanko_certvalidator.context import CertValidationPolicySpec
    from pyhanko_certvalidator.policy_decl import REQUIRE_REVINFO, CertRevTrustPolicy
    from pyhanko_certvalidator.registry import SimpleTrustManager

    lab.faults.update(faults)
    (signature,) = judges.pyhanko_signatures(lab.sign(pdfs.form(), profile=profile, tsa=lab.tsa_url))
    lab.visits.clear()
    roots = [Certificate.load(lab.der("root"))]
    context = DocumentSecurityStore.read_dss(signature.reader).as_validation_context(
        {"trust_roots": roots, "revocation_mode": "require"}
    )
    assert validate_pdf_signature(signature, context, context).bottom_line
    if profile == "B-LTA":
        policy = CertValidationPolicySpec(SimpleTrustManager.build(roots), CertRevTrustPolicy(REQUIRE_REVINFO))
        offline = policy_decl.RevocationInfoGatheringSpec(policy_decl.RevinfoOnlineFetchingRule.LOCAL_ONLY)
        spec = policy_decl.PdfSignatureValidationSpec(policy_decl.SignatureValidationSpec(policy, offline))
        assert asyncio.run(ades.ades_lta_validation(signature, spec)).ades_subindic.name == "OK"
    assert lab.visits == []


def test_an_archived_signature_outlives_its_certificate(lab):
    lab.sign(pdfs.form(), profile="B-LTA", tsa=lab.tsa_url)  # loads the libraries before the clock starts
    who = lab.issue(Entity("brief", "CN=Brief", key="p256", ends=timedelta(seconds=5)))
    bare, archived = lab.sign(pdfs.form(), who=who), lab.sign(pdfs.form(), who=who, profile="B-LTA", tsa=lab.tsa_url)
    time.sleep(max(0, (lab.pki.certificate(who).not_valid_after_utc - datetime.now(UTC)).total_seconds()) + 1.2)
    lab.visits.clear()
    assert rules(lab.verify(bare)) == {"signature.trust"}
    report = lab.verify(archived)
    assert (report.findings, report.signatures[0].profile, lab.visits) == ((), "B-LTA", [])


@pytest.mark.parametrize("stamped", [False, True])
def test_extending_reaches_the_archival_profile_and_can_be_repeated(lab, stamped):
    signed = lab.sign(lab.sign(pdfs.form(), tsa=lab.tsa_url if stamped else None), "second", "bob", lock_document=True)
    for _ in range(2):
        extended = sigkit.extend(signed, trust=lab.root, tsa=lab.tsa_url).data
        assert extended.startswith(signed)
        report = lab.verify(signed := extended)
        assert (report.findings, [signature.profile for signature in report.signatures]) == ((), ["B-LTA"] * 2)
    assert [(stamp.intact, stamp.trusted) for stamp in report.timestamps] == [(True, True)] * 3


def test_extending_without_a_server_adds_validation_data_alone(lab):
    report = lab.verify(sigkit.extend(lab.sign(pdfs.form(), tsa=lab.tsa_url), trust=lab.root).data)
    assert (report.signatures[0].profile, [change.kind for change in report.changes]) == ("B-LT", ["validation-data"])


def test_extending_turns_down_what_it_cannot_vouch_for(lab):
    assert rules(refusal(sigkit.extend, pdfs.form(), trust=lab.root)) == {"signature.missing"}
    assert rules(refusal(sigkit.extend, lab.sign(pdfs.form(), who="revoked"), trust=lab.root)) == {"signature.revoked"}
    with pytest.raises(sigkit.Undecided):
        sigkit.extend(lab.sign(pdfs.form(), who="stranger"), trust=lab.root)


def test_a_broken_document_timestamp_is_no_permitted_change(lab):
    signed = lab.sign(pdfs.form(), certify="no-changes", profile="B-LTA", tsa=lab.tsa_url)
    head, _, tail = signed.rpartition(b"(Timestamp1)")
    report = lab.verify(head + b"(Timestamp2)" + tail)
    assert rules(report) == {"signature.integrity", "signature.timestamp", "mdp.permission"}
    assert (report.signatures[0].intact, report.timestamps[0].intact) == (True, False)
