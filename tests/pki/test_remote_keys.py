"""Keys behind a command, and keys in a signing service."""

import asyncio
import json
import shlex
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from asn1crypto import keys, pem, x509

import sigkit
from certs import Entity
from sigkit import Signer
from sigkit.basics.extras import require

from support import pdfs
from support.command import command, process
from support.lab import serving

TOKEN = "t0ken-of-the-test"


def signs(lab, signer, **options):
    return lab.verify(sigkit.sign(pdfs.form(), signer, field="first", **options).data).ok


def by_command(lab, words, who="alice", **options):
    return Signer.from_command(words, lab.path(f"{who}.pem"), [lab.path("staff.pem")], **options)


def curved(lab):
    return lab.issue(Entity("remote-ec", "CN=Remote Curve", "staff", key="p256"))


def batch(lab, *options):
    Path("in").mkdir(exist_ok=True)
    for name in "abc":
        Path(f"in/{name}.pdf").write_bytes(pdfs.form())
    return process("sign", "in", "--field", "first", "--out-dir", "out", "--jobs", 2, *options)


@pytest.mark.parametrize("encoding", ["", "| openssl base64", "| od -An -v -tx1"])
def test_a_command_learns_the_digest_and_may_print_text(lab, encoding):
    for who in ("alice", curved(lab)):
        script = f"openssl dgst -$SIGKIT_DIGEST -sign {shlex.quote(lab.path(f'{who}.key'))} {encoding}"
        assert signs(lab, by_command(lab, ["sh", "-c", script], who), digest="sha384")


def test_a_command_may_get_only_the_digest_in_a_batch(lab):
    line = shlex.join(["openssl", "pkeyutl", "-sign", "-pkeyopt", "digest:sha256", "-inkey", lab.path("alice.key")])
    ran = batch(
        lab, "--key-command", line, "--prehash", "--cert", lab.path("alice.pem"), "--chain", lab.path("staff.pem")
    )
    assert ran.status == 0
    assert [lab.verify(path).ok for path in Path("out").iterdir()] == [True] * 3


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("sh -c 'echo denied $SIGKIT_PIN$SIGKIT_SCHEME >&2; exit 7'", 3, 'code 7. It said: "denied rsa-pkcs1v15"'),
        ("sleep 30", 3, "no answer within 0.5 seconds"),
        ("true", 3, "printed no signature"),
        ("echo a > b", 2, "does not fit the certificate"),
        ("./absent", 2, "is not found"),
        ("a 'b", 2, "cannot be split"),
    ],
)
def test_a_command_that_fails_leaves_nothing(lab, monkeypatch, line, status, words):
    monkeypatch.setenv("SIGKIT_PIN", "1234")
    Path("a.pdf").write_bytes(pdfs.form())
    key = ("--key-command", line, "--cert", lab.path("alice.pem"), "--timeout", 0.5)
    ran = command("sign", "a.pdf", "--field", "first", *key, "-o", "b.pdf", "--json")
    assert ran.status == status
    assert words in ran.json["findings"][0]["message"]
    assert [path.name for path in Path().iterdir()] == ["a.pdf"]


def test_a_dry_run_runs_no_command(lab):
    sigkit.sign(pdfs.form(), by_command(lab, "touch ran"), field="first", dry_run=True)
    assert not Path("ran").exists()


class Holdings:
    """The test PKI, in the shape in which the dummy service asks for it."""

    def __init__(self, lab):
        self.lab, self.key_set = lab, self

    def get_pki_arch(self, _):
        return self

    def get_cert_spec(self, label):
        return SimpleNamespace(label=str(label), subject_key=str(label))

    def get_cert(self, who):
        return x509.Certificate.load(self.lab.der(who))

    def get_chain(self, who):
        return self.lab.pki.chain(who)

    def is_subject_key_available(self, _):
        return True

    def get_private_key(self, who):
        return keys.PrivateKeyInfo.load(pem.unarmor(Path(self.lab.path(f"{who}.key")).read_bytes())[2])


@pytest.fixture(scope="module")
def dummy(running_lab):
    server, web = pytest.importorskip("csc_dummy.csc_dummy_server"), pytest.importorskip("aiohttp.web")
    service, loop = server.CSCWithCertomancer(Holdings(running_lab)), asyncio.new_event_loop()
    service.register_routes()
    runner = web.AppRunner(service.app)
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.TCPSite(runner, "127.0.0.1", 0).start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


pytestmark = pytest.mark.filterwarnings("ignore:It is recommended to use web.AppKey")


def test_a_service_signs_with_rsa_pss_and_ecdsa(lab, dummy):
    for who, pss in (("alice", False), ("alice", True), (curved(lab), False)):
        assert signs(lab, Signer.from_csc(dummy, TOKEN, credential=f"lab/{who}", pss=pss), digest="sha512")


def front(dummy, seen, version=1, credentials=("lab/alice",), codes=None):
    """Puts a token, a PIN and version 2's names in front of the dummy, which has none of them."""

    def reply(path, request, authorisation):
        if not path.startswith(f"/csc/v{version}/"):
            return 404, {}
        if (method := path[len("/csc/v1/") :]) == "info":
            return 200, {}
        seen.append(method)
        if authorisation != f"Bearer {TOKEN}":
            return 401, {"error": f"Unknown: {authorisation}"}
        if method == "credentials/list":
            return 200, {"credentialIDs": credentials}
        if method == "credentials/sendOTP":
            codes.append(f"code-{len(seen)}")
            return 204, {}
        if method == "credentials/authorize" and codes is not None and request["OTP"] != codes.pop():
            return 400, {"error": "invalid_otp"}
        if version == 2 and method != "credentials/info":
            request |= {"hash": request["hashes"], "hashAlgo": request["hashAlgorithmOID"]}
            request |= {part["id"]: part["value"] for part in request.get("authData", ())}
        if method == "credentials/authorize" and request["PIN"] != "2468":
            return 400, {"error": "invalid_pin"}
        answer = requests.post(f"{dummy}/csc/v1/{method}", json=request).json()
        answer.pop("authMode", None)
        answer |= {} if codes is None else {"OTP": {"presence": "true", "type": "online"}}
        wishes = {"auth": {"mode": "explicit", "objects": [{"type": "Password", "id": "PIN"}]}}
        return 200, answer | (wishes if version == 2 else {"authMode": "explicit", "PIN": {"presence": "true"}})

    def answer(handler):
        status, body = reply(handler.path, json.loads(handler.body), handler.headers["Authorization"])
        handler.send_response(status)
        handler.end_headers()
        handler.wfile.write(json.dumps(body).encode())

    return serving(answer)


@pytest.mark.parametrize("version", [1, 2])
def test_the_only_credential_signs_with_its_pin(lab, dummy, version):
    with front(dummy, [], version) as url:
        assert signs(lab, Signer.from_csc(url, TOKEN, pin="2468"))


def test_each_signature_has_its_own_code(lab, dummy):
    with front(dummy, [], codes=(codes := [])) as url:
        signer = Signer.from_csc(url, TOKEN, pin="2468", otp=lambda: codes[-1])
        assert signs(lab, signer) and signs(lab, signer)
        codes.append("135790")
        signer = Signer.from_csc(url, TOKEN, pin="2468", otp="135790")
        assert signs(lab, signer)
        with pytest.raises(sigkit.InputError, match="a new one-time code"):
            signs(lab, signer)


def test_dask_workers_reach_both_kinds_of_key(lab, dummy, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("SIGKIT_CSC_TOKEN", TOKEN)
    Path("a.pdf").write_bytes(pdfs.form())
    line = shlex.join(["openssl", "dgst", "-sha256", "-sign", lab.path("alice.key")])
    ways = {
        "command": ("--key-command", line, "--cert", lab.path("alice.pem"), "--chain", lab.path("staff.pem")),
        "service": ("--csc", dummy, "--csc-credential", "lab/alice"),
    }
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **on_loopback) as local:
        for folder, key in ways.items():
            where = ("--out-dir", folder, "--scheduler", local.scheduler_address)
            assert command("sign", "a.pdf", "--field", "first", *key, *where).status == 0
            assert lab.verify(f"{folder}/a.pdf").ok


def test_a_batch_tries_a_wrong_pin_once_and_signs_with_the_right_one(lab, dummy, monkeypatch):
    Path("token").write_text(TOKEN + "\n")
    with front(dummy, seen := []) as url:
        monkeypatch.setenv("SIGKIT_PIN", "1111")
        assert batch(lab, "--csc", url, "--csc-token-file", "token").status == 2
        assert seen.count("credentials/authorize") == 1
        monkeypatch.setenv("SIGKIT_PIN", "2468")
        assert batch(lab, "--csc", url, "--csc-token-file", "token").status == 0
    assert [lab.verify(path).ok for path in Path("out").iterdir()] == [True] * 3


def test_refusals_say_what_to_do_and_hide_the_token(dummy):
    with front(dummy, seen := [], credentials=("a", "b")) as url:
        for limit in ({"offline": True}, {"allow_hosts": ["localhost"]}):
            with pytest.raises(sigkit.Undecided, match=next(iter(limit))):
                Signer.from_csc(url, TOKEN, **limit)
        assert not seen
        with pytest.raises(sigkit.InputError, match=r"Bearer \*\*\*.*wrong or expired"):
            Signer.from_csc(url, "stale")
        with pytest.raises(sigkit.InputError, match=r'"a" and "b".*credential='):
            Signer.from_csc(url, TOKEN)
    with pytest.raises(sigkit.InputError, match="must begin with https"):
        Signer.from_csc("http://sign.invalid", TOKEN, offline=True)


@pytest.mark.parametrize("status", [200, 307, 503])
def test_a_request_with_the_token_is_sent_once(status):
    paths = []

    def answer(handler):
        paths.append(handler.path)
        handler.send_response(status)
        handler.send_header("Location", "/elsewhere")
        handler.end_headers()

    with serving(answer) as url, pytest.raises(sigkit.Undecided):
        Signer.from_csc(f"{url}csc/v1", TOKEN)
    assert paths == ["/csc/v1/credentials/list"]


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pkcs11", None)
    require("any", "json", "JSON")
    with pytest.raises(sigkit.InputError, match=r'pip install "\.\[pkcs11\]"'):
        Signer.from_pkcs11("pkcs11:?module-path=a.so")
