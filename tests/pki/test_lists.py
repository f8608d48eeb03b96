"""The trusted lists: who may sign them, what they say, and how they are kept."""

import os
import pickle
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest
from cryptography import x509
from pyhanko.sign.validation.qualified.assess import QualificationAssessor
from pyhanko.sign.validation.qualified.eutl_parse import trust_list_to_registry_unsafe
from pyhanko_certvalidator.authority import CertTrustAnchor
from pyhanko_certvalidator.path import ValidationPath

import sigkit
from sigkit.pki.lists import cache, checking
from sigkit.pki.lists.holding import Lists, Qualification, load_lists
from sigkit.pki.lists.model import Held
from sigkit.pki.lists.reading import read_list

from support.authorities import days, party
from support.command import command
from support.lists import (
    extension,
    only_for,
    pointer,
    policy,
    provider,
    qualifiers,
    service,
    serving,
    statements,
    trusted_list,
    usage,
)

JOURNAL, COMMISSION, AUSTRIA, BELGIUM, STRANGER = map(party, ("Journal", "Commission", "AT", "BE", "Stranger"))
CA, OTHER_CA = party("Issuer", ca=True), party("Other issuer", ca=True)
NOWHERE = "http://127.0.0.1:1"


def austria(signer=AUSTRIA, **scheme):
    return trusted_list("AT", signer, provider("Alpen Trust", service(CA)), **scheme)


def edition(signer, number, url=NOWHERE, at=AUSTRIA, **scheme):
    targets = {"EU": COMMISSION, "AT": at, "BE": BELGIUM}
    pointers = [pointer(country, f"{url}/{country}.xml", who) for country, who in targets.items()]
    return trusted_list("EU", signer, pointers=pointers, number=number, **scheme)


def published(url=NOWHERE):
    return {
        "pivot.xml": edition(JOURNAL, 1, url, issued=-50),
        "EU.xml": edition(COMMISSION, 2, url, pivots=[f"{url}/pivot.xml"]),
        "AT.xml": austria(number=5),
        "BE.xml": trusted_list("BE", BELGIUM, provider("Belga", service(OTHER_CA))),
    }


@pytest.fixture
def folder(monkeypatch):
    monkeypatch.setattr(checking, "journal_certificates", lambda: ([JOURNAL.parsed.asn1], []))
    Path("lists").mkdir()
    for name, data in published().items():
        Path("lists", name).write_bytes(data)
    return Path("lists")


@pytest.fixture
def server():
    files = {}
    Path("journal.pem").write_bytes(JOURNAL.pem)
    with serving(files) as url:
        files |= published(url)
        yield files, url


def update(url, *words):
    return command("trust", "update", "--url", f"{url}/EU.xml", "--signer", "journal.pem", "--json", *words)


def trusts(lists, who=CA, purpose="signing", day=0):
    return lists.anchors_named(who.parsed.subject, purpose, days(day)) == [who.parsed]


def holding(*providers, **scheme):
    return Lists.of([Held((read_list(trusted_list("AT", AUSTRIA, *providers, **scheme).decode()),))])


def test_a_folder_is_checked_through_its_pivots(folder):
    lists = pickle.loads(pickle.dumps(load_lists([folder])))
    assert trusts(lists) and trusts(lists, OTHER_CA) and not lists.findings()
    (folder / "pivot.xml").unlink()
    with pytest.raises(sigkit.InputError, match="not signed by anyone who may sign it"):
        load_lists([folder])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: edition(COMMISSION, 2).replace(b"urn:notice", b"urn:other"),
        lambda: edition(JOURNAL, 2),  # whom the pivot replaced
        lambda: edition(STRANGER, 2),
    ],
)
def test_a_bad_list_of_lists_gives_no_trust(folder, spoil):
    (folder / "EU.xml").write_bytes(spoil())
    with pytest.raises(sigkit.InputError, match="list of lists"):
        load_lists([folder])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: austria().replace(b"Alpen", b"Other"),
        lambda: austria(BELGIUM),
        lambda: austria(issued=-500),  # before its signer's certificate
        lambda: austria().partition(b"<ds:Signature")[0] + b"</TrustServiceStatusList>",
        lambda: b'<!DOCTYPE a [<!ENTITY b "c">]>' + austria(),
        lambda: austria()[:900],
    ],
)
def test_a_bad_national_list_is_left_out_though_a_good_one_was_cached(folder, spoil):
    assert trusts(load_lists([folder]))
    (folder / "AT.xml").write_bytes(spoil())
    lists = load_lists([folder])
    assert not trusts(lists) and trusts(lists, OTHER_CA)
    assert ["of AT is left out" in finding.message for finding in lists.findings()] == [True]


def test_only_what_the_signature_covers_is_taken(folder):
    extra = f"<ds:Object><TrustServiceProviderList>{provider('X', service(STRANGER))}</TrustServiceProviderList>"
    (folder / "AT.xml").write_bytes(
        austria().replace(b"</ds:Signature>", f"{extra}</ds:Object></ds:Signature>".encode())
    )
    assert not trusts(load_lists([folder]), STRANGER)


def test_a_list_is_checked_as_of_its_issue_and_warns_when_overdue(folder):
    expired = party("Expired", span=(-400, -100))
    (folder / "EU.xml").write_bytes(edition(COMMISSION, 2, at=expired))
    (folder / "AT.xml").write_bytes(austria(expired, issued=-200, due=-20))
    lists = load_lists([folder])
    assert trusts(lists) and not lists.findings(["BE"])
    assert "of AT is overdue" in lists.findings(["AT"])[0].message
    assert "overdue" in command("trust", "list", folder).out


def test_a_warm_run_imports_no_xml_library(folder):
    load_lists([folder])
    code = "import sys, sigkit; sigkit.list_trust('lists'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"pyhanko", "lxml", "xsdata", "signxml"}.isdisjoint(modules)


def test_a_damaged_or_unwritable_cache_only_costs_time(folder, monkeypatch):
    load_lists([folder])
    [kept] = cache.cache_folder().iterdir()
    kept.write_bytes(kept.read_bytes().replace(b"granted", b"grunted"))
    assert trusts(load_lists([folder]))
    monkeypatch.setenv("SIGKIT_CACHE", os.fspath(kept))
    assert trusts(load_lists([folder]))


def test_the_cache_follows_xdg(monkeypatch, tmp_path):
    monkeypatch.delenv("SIGKIT_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_folder().parent == tmp_path / "sigkit"


@pytest.mark.parametrize(("source", "advice"), [("eu", "trust update"), ("absent", "Cannot read"), (".", ".xml")])
def test_nothing_to_read_gives_advice(source, advice):
    ran = command("trust", "list", source)
    assert ran.status == 2 and advice in ran.err


def test_a_service_counts_for_its_purpose_and_by_its_status_then():
    history = (("withdrawn", -10), ("granted", -100), ("accredited", -200))
    lists = holding(provider("P", service(CA, statuses=history), service(OTHER_CA, kind="TSA/QTST")))
    assert [trusts(lists, day=day) for day in (0, -50, -150, -250)] == [False, True, True, False]
    assert "withdrawn on" in lists.why_not(CA.parsed.subject, "signing", days(0))
    assert lists.why_not(CA.parsed.subject, "signing", days(-50)) is None
    assert trusts(lists, OTHER_CA, "timestamping") and not trusts(lists, OTHER_CA)
    assert not trusts(lists, CA, "timestamping", -50)


@pytest.mark.parametrize(
    ("entry", "scheme", "reason"),
    [
        (service(CA, only_for("ForWebSiteAuthentication")), {}, "only for websites"),
        (service(CA, extension("<x:Unheard>1</x:Unheard>")), {}, "does not understand"),
        (service(CA, kind="CA/PKC"), {}, "not as an issuer"),
        (service(CA), {"due": None}, "withdrawn"),
    ],
    ids=["websites", "critical", "unqualified", "closed"],
)
def test_services_that_do_not_count(entry, scheme, reason):
    lists = holding(provider("P", entry), **scheme)
    assert not trusts(lists) and reason in lists.why_not(CA.parsed.subject, "signing", days(0))


def test_a_listed_responder_answers_only_for_its_provider():
    responder = party("Responder")
    own = provider("P", service(CA), service(responder, kind="Certstatus/OCSP/QC"))
    lists = holding(own, provider("Q", service(OTHER_CA)))
    assert lists.may_answer(responder.parsed, CA.parsed, days(0))
    assert not lists.may_answer(responder.parsed, OTHER_CA.parsed, days(0))
    assert not lists.may_answer(party("Responder").parsed, CA.parsed, days(0))


def policies(oid):
    return x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier(oid), None)])


NO = (False, None, None)


@pytest.mark.parametrize(
    ("claims", "entry", "expected"),
    [
        (statements(1, 4), "", (True, "signature", True)),
        (statements(1, kind=2), "", (True, "seal", False)),
        (statements(4), "", NO),
        (statements(1, kind=2), only_for("ForeSignatures"), NO),
        (statements(1, 4), qualifiers("NotQualified"), NO),
        (statements(1, 4), qualifiers("QCForLegalPerson"), NO),
        (statements(1, 4), qualifiers("QCNoQSCD"), (True, "signature", False)),
        (statements(1), qualifiers("QCForESeal", "QCQSCDManagedOnBehalf"), (True, "seal", True)),
        (statements(1), qualifiers("QCWithQSCD", criteria=usage("nonRepudiation")), (True, "signature", False)),
        (statements(1), qualifiers("NotQualified", criteria=usage("nonRepudiation", "false")), NO),
        (policies("1.2.3"), qualifiers("QCStatement", criteria=policy("1.2.3")), (True, "signature", False)),
        (policies("1.2.3"), qualifiers("QCStatement", criteria=policy("1.2.3"), combine="none"), NO),
        (policies("0.4.0.1456.1.1"), "", NO),
    ],
    ids=range(13),
)
def test_qualification_agrees_with_pyhanko(claims, entry, expected):
    signer, listed = party("Signer", CA, claims).parsed, provider("P", service(CA, *filter(None, [entry])))
    assert holding(listed).qualification([signer, CA.parsed], days(0)) == Qualification(*expected, "P", "AT")
    registry, _ = trust_list_to_registry_unsafe(trusted_list("AT", AUSTRIA, listed).decode())
    path = ValidationPath(CertTrustAnchor(CA.parsed.asn1), [], signer.asn1)
    status = QualificationAssessor(registry).check_entity_cert_qualified(path, days(0)).status
    kind = {"qct_esign": "signature", "qct_eseal": "seal"}[status.qc_type.value]
    assert ((True, kind, status.qc_key_security.is_qscd) if status.qualified else NO) == expected


def test_a_certificate_must_be_qualified_when_issued_and_when_used():
    chain = [party("Signer", CA, statements(1)).parsed, CA.parsed]
    late = holding(provider("P", service(CA, statuses=[("granted", -100)])))
    ended = holding(provider("P", service(CA, statuses=[("withdrawn", -10), ("granted", -1000)])))
    assert late.qualification(chain, days(0)).qualified is False
    assert [ended.qualification(chain, days(day)).qualified for day in (-20, 0)] == [True, False]
    assert ended.qualification([chain[0], party("Issuer", ca=True).parsed], days(-20)) == Qualification()


@pytest.mark.parametrize(("oid", "on_device"), [("0.4.0.1456.1.1", True), ("0.4.0.1456.1.2", False)])
def test_before_eidas_a_policy_qualifies(oid, on_device):
    then = (datetime(2014, 1, 1, tzinfo=UTC) - days(0)).days
    chain = [party("Signer", CA, policies(oid), span=(then, then + 300)).parsed, CA.parsed]
    lists = holding(provider("P", service(CA, statuses=[("undersupervision", then - 100)])))
    assert lists.qualification(chain, days(then + 9)) == Qualification(True, "signature", on_device, "P", "AT")


def numbers():
    return {one.country: one.sequence for one in sigkit.list_trust().lists}


def test_update_keeps_the_lists_and_takes_newer_ones(server):
    files, url = server
    assert update(url).json["findings"] == [] and trusts(load_lists(["eu"]))
    files["AT.xml"] = austria(number=6, issued=-1)
    assert update(url).status == 0 and numbers() == {"EU": 2, "AT": 6, "BE": 1}


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [(lambda: None, "404"), (lambda: austria(number=4), "older"), (lambda: austria(BELGIUM, number=9), "not signed")],
)
def test_the_last_good_copy_stays(server, spoil, reason):
    files, url = server
    update(url)
    files["AT.xml"] = spoil()
    [finding] = update(url).json["findings"]
    assert reason in finding["message"] and numbers()["AT"] == 5 and trusts(load_lists(["eu"]))


def test_a_failed_update_changes_nothing(server):
    files, url = server
    update(url)
    runs = [update(url, "--offline"), update(url, "--allow-host", "localhost")]
    files["EU.xml"] = files["pivot.xml"]
    runs.append(update(url))
    assert [(ran.status, ran.rules) for ran in runs] == [(3, {"trust.list"})] * 3
    assert numbers() == {"EU": 2, "AT": 5, "BE": 1}


def test_a_retired_signer_cannot_replace_what_is_held():
    files = {}
    with serving(files) as url:
        files |= published(url)
        options = {"url": f"{url}/EU.xml", "signers": JOURNAL.pem}
        assert sigkit.update_trust(**options).ok and sigkit.update_trust(**options).ok
        for number in (2, 99):
            files["EU.xml"] = edition(JOURNAL, number, url, issued=-1)
            with pytest.raises(sigkit.Undecided, match="not signed by anyone who may"):
                sigkit.update_trust(**options)
        files |= {"EU.xml": edition(COMMISSION, 3, url, issued=-1), "AT.xml": austria(number=6, issued=300, due=350)}
        assert "in the future" in str(sigkit.update_trust(**options).findings)


def test_a_listed_root_does_not_qualify_what_a_withdrawn_ca_issues():
    sub = party("Sub", CA, ca=True)
    gone = service(sub, statuses=(("withdrawn", -100), ("granted", -1000)))
    lists = Lists.of([Held((read_list(trusted_list("AT", AUSTRIA, provider("P", service(CA), gone)).decode()),))])
    chain = [party("Ann", sub, statements(1)).parsed, sub.parsed, CA.parsed]
    assert [lists.qualification(chain, days(day)).qualified for day in (-200, 0)] == [True, False]
