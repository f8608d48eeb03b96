"""Timestamp and revocation servers over HTTP: their faults, and what may be contacted."""

import base64
import time
from pathlib import Path

import pytest

import sigkit
from certs import Entity
from tsa_mock import MockServer

from support import judges, pdfs
from support.command import command
from support.lab import refusal, rules, serving


def sign(lab, *words, seed=None, who="alice"):
    source = pdfs.stored("in.pdf", pdfs.form(seed))
    return command("sign", source, "--field", "first", "-o", "out.pdf", "--json", *lab.options(who), *words)


def redirect_to(target):
    def answer(handler):
        handler.send_response(307)
        handler.send_header("Location", target)
        handler.end_headers()

    return answer


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("rejection", "rejected the request (system_failure)"),
        ("wrong-nonce", "wrong nonce"),
        ("wrong-imprint", "issued for other data"),
        ("bad-signature", "own signature is wrong"),
        ("wrong-usage", "not meant for timestamping"),
        ("future-token", "this machine's clock says"),
        ("html", "a web page in place of a token"),
        ("503", "HTTP 503"),
        ("hang", "no answer within 1 seconds"),
    ],
)
def test_a_faulty_timestamp_server_stops_a_required_timestamp_and_warns_of_an_optional_one(lab, fault, words):
    lab.faults.add(fault)
    limit = ("--timeout", 1 if fault == "hang" else 30)
    ran = sign(lab, "--tsa", lab.tsa_url, *limit)
    assert (ran.status, ran.rules, Path("out.pdf").exists()) == (3, {"sv.timestamp"}, False)
    assert words in ran.json["findings"][0]["message"]
    assert len(lab.visits) == (2 if fault == "503" else 1)
    optional = sign(lab, *limit, seed=f"<</TimeStamp<</URL({lab.tsa_url})>>>>")
    assert (optional.status, optional.json["findings"][0]["severity"], optional.json["settings"]["tsa"]) == (
        0,
        "warning",
        None,
    )
    assert [check["met"] for check in optional.json["checks"]] == [False]


@pytest.mark.parametrize(
    ("faults", "status", "words"),
    [
        ({"revoked"}, 1, "was revoked"),
        ({"revoked", "ocsp-down"}, 1, "was revoked"),
        ({"revoked", "ocsp-down", "delta-crl"}, 1, "was revoked"),
        ({"revoked", "ocsp-sha512", "crl-down"}, 1, "was revoked"),
        ({"ocsp-down", "delta-crl", "delta-down"}, 3, "its delta at"),
        ({"future-ocsp", "crl-down"}, 3, "in the future"),
        ({"stale-ocsp", "crl-down"}, 3, "is stale"),
        ({"ocsp-down", "crl-down"}, 3, "HTTP 503"),
    ],
)
def test_bad_revocation_answers_stop_signing(lab, faults, status, words):
    lab.faults.update(faults)
    ran = sign(lab, "--revocation-info")
    assert (ran.status, ran.rules, Path("out.pdf").exists()) == (status, {"sv.revinfo"}, False)
    assert words in ran.json["findings"][0]["message"]


def test_ocsp_comes_first_for_the_whole_chain_and_crls_stand_in(lab):
    form = pdfs.form("<</Ff 32/AddRevInfo true>>")
    assert lab.verify(lab.sign(form)).findings == ()
    assert [visit.path for visit in lab.visits] == ["/ocsp/staff", "/ocsp/root"]
    lab.faults.add("stale-ocsp")
    assert lab.verify(lab.sign(form)).findings == ()
    assert [visit.path for visit in lab.visits[2:]] == ["/ocsp/staff", "/crl/staff", "/ocsp/root", "/crl/root"]


def test_the_whole_chain_is_covered_even_if_the_signer_trusts_only_the_intermediate(lab):
    assert lab.verify(lab.sign(pdfs.form("<</Ff 32/AddRevInfo true>>"), trust=lab.path("staff.pem"))).ok


def test_revocation_is_refused_even_where_the_data_was_only_advised(lab):
    assert rules(refusal(lab.sign, pdfs.form("<</AddRevInfo true>>"), who="revoked")) == {"sv.revinfo"}


def test_nothing_is_fetched_for_an_untrusted_certificate(lab):
    assert sign(lab, "--revocation-info", who="stranger").status == 3
    assert lab.verify(lab.sign(pdfs.form(), who="stranger"), online=True).status == 3
    assert lab.visits == []


def test_a_large_crl_a_large_token_and_a_long_chain_all_fit(lab):
    issuer = "staff"
    for depth in range(6):
        issuer = lab.issue(
            Entity(f"sub{depth}", f"CN=Sub {depth}", issuer, "ca", "p256", ("key_cert_sign", "crl_sign"))
        )
    who = lab.issue(Entity("deep", "CN=Deep", issuer, key="p256"))
    lab.faults.add("large-token")
    assert lab.verify(lab.sign(pdfs.form(), who=who, revocation_info=True, tsa=lab.tsa_url)).findings == ()
    lab.faults.update({"large-crl", "ocsp-down"})
    signed = lab.sign(pdfs.form(), revocation_info=True, tsa=lab.tsa_url)
    assert len(signed) > 1 << 20
    judges.pdfsig_accepts(signed)


@pytest.mark.parametrize("words", [("--offline",), ("--allow-host", "tsa.example")])
def test_a_host_that_is_not_allowed_is_not_contacted(lab, words):
    assert sign(lab, *words, seed=f"<</TimeStamp<</Ff 1/URL({lab.tsa_url})>>>>").status == 3
    assert sign(lab, *words, "--revocation-info").status == 3
    with pytest.raises(sigkit.Undecided):
        lab.sign(pdfs.form(), tsa=lab.tsa_url, **({"offline": True} if len(words) == 1 else {"allow_hosts": []}))
    assert lab.visits == []


def test_a_host_that_a_pdf_names_is_printed(lab):
    ran = sign(lab, "--allow-host", "127.0.0.1", seed=f"<</TimeStamp<</Ff 1/URL({lab.tsa_url})>>>>")
    assert (ran.status, ran.err) == (0, "Contacting 127.0.0.1\n")


def test_redirects_are_followed_only_to_what_is_allowed_and_carry_no_credentials(lab):
    with serving(redirect_to(lab.tsa_url)) as url:
        assert lab.verify(lab.sign(pdfs.form(), tsa=url, tsa_auth=("me", "secret"))).ok
    assert {visit.authorization for visit in lab.visits} == {None}
    for target, words in (
        (Path(pdfs.stored("token", b"")).absolute().as_uri(), "not an http or https URL"),
        (lab.tsa_url.replace("127.0.0.1", "localhost"), "does not list localhost"),
        ("/again", "redirected more than"),
    ):
        with serving(redirect_to(target)) as url, pytest.raises(sigkit.Undecided, match=words):
            lab.sign(pdfs.form(), tsa=url, allow_hosts=["127.0.0.1"])
    assert [visit.path for visit in lab.visits].count("/tsa") == 1


@pytest.mark.parametrize(
    ("piece", "pause", "words"), [(b"x" * 65536, 0, "larger than the limit"), (b"x", 0.05, "no answer within")]
)
def test_a_flood_and_a_slow_drip_are_cut_off(lab, piece, pause, words):
    def answer(handler):
        handler.send_response(200)
        handler.end_headers()
        for _ in range(100):
            handler.wfile.write(piece)
            time.sleep(pause)

    with serving(answer) as url, pytest.raises(sigkit.Undecided, match=words):
        lab.sign(pdfs.form(), tsa=url, timeout=0.5 if pause else 30)


def test_credentials_go_to_the_named_server_and_never_to_one_from_a_pdf(lab, monkeypatch):
    monkeypatch.setenv("SIGKIT_TSA_USER", "me")
    monkeypatch.setenv("SIGKIT_TSA_PASSWORD", "sécret")
    monkeypatch.setenv("NETRC", pdfs.stored("netrc", "machine 127.0.0.1 login home password other"))
    assert sign(lab, "--tsa", lab.tsa_url).status == 0
    assert sign(lab, seed=f"<</TimeStamp<</Ff 1/URL({lab.tsa_url})>>>>").status == 0
    monkeypatch.delenv("SIGKIT_TSA_USER")
    in_url = sign(lab, "--tsa", lab.tsa_url.replace("//", "//me:s%C3%A9cret@"))
    assert "cret" not in in_url.out + in_url.err
    basic = "Basic " + base64.b64encode("me:sécret".encode()).decode()
    assert [visit.authorization for visit in lab.visits] == [basic, None, None, None, basic, None]  # OCSP follows each


def test_proxy_settings_are_honoured(lab, monkeypatch):
    monkeypatch.setenv("http_proxy", lab.url)
    with serving(redirect_to("/never")) as url:
        assert sign(lab, "--tsa", url + "tsa").status == 0
    assert [visit.path for visit in lab.visits] == [url + "tsa", f"{lab.url}/ocsp/root"]


def test_openssl_accepts_the_mock_servers_tokens(lab):
    import requests

    query = judges.output_of("openssl", "ts", "-query", "-data", pdfs.stored("data", b"text"), "-sha256", "-cert")
    reply = requests.post(lab.tsa_url, query, timeout=30).content
    files = ("-queryfile", pdfs.stored("query", query), "-in", pdfs.stored("reply", reply), "-CAfile", lab.root)
    assert b"Verification: OK" in judges.output_of("openssl", "ts", "-verify", *files)


def test_the_mock_server_leaves_a_folder_of_other_files_alone():
    with pytest.raises(FileExistsError):
        MockServer(Path(pdfs.stored("pki/root.key", b"real")).parent)
    assert Path("pki/root.key").read_bytes() == b"real"


def test_the_mock_server_runs_as_a_module():
    import subprocess
    import sys

    words = [sys.executable, "-m", "tsa_mock", "--port", "0", "--fault", "html"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            with pytest.raises(sigkit.Undecided, match="web page"):
                sigkit.sign(pdfs.form(), sigkit.Signer.from_pkcs12("test-pki/bob.p12"), field="first", tsa=url)
        finally:
            server.kill()
