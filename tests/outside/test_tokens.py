"""PKCS#11, against SoftHSM. Each command has a process of its own, as a module reads its settings once."""

import glob
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import judges, pdfs
from support.command import process

IMPORT_CERTIFICATE = """
import sys, pkcs11
from pkcs11.util.x509 import decode_x509_certificate
with pkcs11.lib(sys.argv[1]).get_token(token_label="Test Token").open(rw=True, user_pin="1234") as session:
    for number, (name, der) in enumerate(zip(sys.argv[2::2], sys.argv[3::2]), 1):
        stored = {pkcs11.Attribute.LABEL: name, pkcs11.Attribute.ID: bytes([number]), pkcs11.Attribute.TOKEN: True}
        session.create_object(decode_x509_certificate(bytes.fromhex(der)) | stored)
"""


@pytest.fixture
def uri(lab, tmp_path, monkeypatch):
    modules = glob.glob("/usr/lib*/softhsm/libsofthsm2.so") + glob.glob("/usr/local/lib/softhsm/libsofthsm2.so")
    module = modules[0] if modules else pytest.skip("SoftHSM is not installed")
    os.mkdir("tokens")
    settings = f"directories.tokendir = {tmp_path}/tokens\nlog.level = ERROR\n"
    monkeypatch.setenv("SOFTHSM2_CONF", os.path.abspath(pdfs.stored("softhsm.conf", settings)))
    judges.output_of(
        "softhsm2-util", "--init-token", "--free", "--label", "Test Token", "--pin", "1234", "--so-pin", "5678"
    )
    for number, who in enumerate(("alice", "bob"), 1):
        naming = ("--token", "Test Token", "--label", who, "--id", f"{number:02}")
        judges.output_of("softhsm2-util", "--import", lab.path(f"{who}.key"), *naming, "--pin", "1234")
    certificates = [part for who in ("alice", "bob", "staff") for part in (who, lab.der(who).hex())]
    subprocess.run([sys.executable, "-c", IMPORT_CERTIFICATE, module, *certificates], check=True)
    return lambda selector: f"pkcs11:token=Test%20Token;{selector}?module-path={module}"


def sign(uri, *words, seed=None):
    return process(
        "sign", pdfs.stored("in.pdf", pdfs.form(seed)), "--field", "first", "--pkcs11", uri, "-o", "out.pdf", *words
    )


@pytest.mark.parametrize(
    ("selector", "words", "name"),
    [("object=alice", (), "Alice"), ("object=alice", ("--pss",), "Alice"), ("id=%02", (), "Bob")],
)
def test_rsa_and_ec_keys_on_a_token(lab, uri, monkeypatch, selector, words, name):
    monkeypatch.setenv("SIGKIT_PIN", "1234")
    assert sign(uri(selector), *words)[::2] == (0, "")
    report = lab.verify("out.pdf")
    assert (report.ok, report.signatures[0].signer) == (True, f"{name} Example")
    judges.pdfsig_accepts(Path("out.pdf").read_bytes())


def test_faults_are_named_and_no_pin_is_needed_for_a_refusal(uri):
    assert sign(uri("object=alice"), seed="<</Ff 4/V 9>>").status == 1
    for faulty, cause in (
        (uri("object=alice"), "needs a PIN"),
        (uri("type=private"), "several signers"),
        (uri("object=alice").replace("Test%20", ""), 'Present: "Test Token"'),
        (uri("object=alice") + "&pin-value=1234", "can be seen"),
        ("pkcs11:object=alice?module-path=missing.so", "Cannot load"),
    ):
        ran = sign(faulty)
        assert ran.status == 2 and cause in ran.err


COUNT_LOGINS = """
import sigkit.pki.keys.pkcs11_token as hardware
log_in = hardware.HardwareKey._log_in
def counted(self):
    with open("logins", "a") as log:
        log.write("x")
    return log_in(self)
hardware.HardwareKey._log_in = counted
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_tries_a_wrong_pin_once_and_works_with_the_right_one(lab, uri, monkeypatch, jobs):
    monkeypatch.setenv(
        "PYTHONPATH", os.path.dirname(os.path.abspath(pdfs.stored("hook/sitecustomize.py", COUNT_LOGINS)))
    )
    for number in range(6):
        pdfs.stored(f"in/{number}.pdf", pdfs.blank())
    words = ("sign", "in", "--create", "--pkcs11", uri("object=bob"), "--out-dir", "out", "--jobs", jobs, "--pin-file")
    ran = process(*words, pdfs.stored("pin", "9999"))
    assert (ran.status, "PIN is wrong" in ran.err, Path("logins").read_text()) == (2, True, "x")
    assert process(*words, pdfs.stored("pin", "1234")).status == 0
    assert all(lab.verify(path).ok for path in Path("out").iterdir()) and len(os.listdir("out")) == 6


@pytest.mark.parametrize(("who", "words"), [("alice", ()), ("alice", ("--pss",)), ("bob", ())])
def test_a_card_that_cannot_hash(lab, uri, monkeypatch, who, words):
    monkeypatch.setenv("SIGKIT_PIN", "1234")
    with open("softhsm.conf", "a") as settings:
        settings.write("slots.mechanisms = CKM_RSA_PKCS,CKM_RSA_PKCS_PSS,CKM_ECDSA\n")
    assert sign(uri(f"object={who}"), *words)[::2] == (0, "")
    assert lab.verify("out.pdf").ok


def in_python(script, *words):
    return subprocess.run([sys.executable, "-c", script, *map(str, words)], check=True, stdout=subprocess.PIPE).stdout


# The session is open already, so only the login for the signature can find that a PIN is wrong.
PIN_EACH_TIME = """
import sys, pkcs11, sigkit
from cryptography.hazmat.primitives import serialization as s
from pkcs11 import Attribute as A
from pkcs11.util.rsa import decode_rsa_private_key
uri, key, cert, issuer = sys.argv[1:]
der = s.load_pem_private_key(open(key, "rb").read(), None).private_bytes(
    s.Encoding.DER, s.PrivateFormat.TraditionalOpenSSL, s.NoEncryption())
session = pkcs11.lib(uri.split("=")[-1]).get_token(token_label="Test Token").open(rw=True, user_pin="1234")
session.create_object(decode_rsa_private_key(der) | {A.PRIVATE: True, A.LABEL: "each", A.ALWAYS_AUTHENTICATE: True})
sign, tries = pkcs11.types.SignMixin.sign, []
pkcs11.types.SignMixin.sign = lambda *given, **named: tries.append(named["pin"]) or sign(*given, **named)
for pin in ("1234", "9999"):
    signer = sigkit.Signer.from_pkcs11(uri, pin, cert=cert, chain=[issuer])
    for _ in range(2):
        try:
            sigkit.sign("in.pdf", signer, field="first", output="out.pdf")
        except sigkit.InputError as error:
            print(str(error).split(".")[0])
print(*tries)
"""


def test_a_key_that_wants_the_pin_for_each_signature(lab, uri):
    pdfs.stored("in.pdf", pdfs.form())
    said = in_python(PIN_EACH_TIME, uri("object=each"), *map(lab.path, ("alice.key", "alice.pem", "staff.pem")))
    assert said.decode().splitlines() == ["The PIN is wrong", "The PIN is wrong", "1234 1234 9999"]
    assert lab.verify("out.pdf").ok


# SoftHSM has neither a PIN pad nor unknown cards, so these stand in front of it.
PAD_BESIDE_UNKNOWN_CARD = """
import sys, pkcs11, sigkit
from unittest.mock import Mock
token = pkcs11.lib(sys.argv[1].split("=")[-1]).get_token(token_label="Test Token")
def open_with_pad(user_pin=None):
    return token.open(user_pin={None: None, pkcs11.PROTECTED_AUTH: "1234"}[user_pin])
flags = token.flags | pkcs11.TokenFlag.PROTECTED_AUTHENTICATION_PATH
with_pad = Mock(label=token.label, slot=token.slot, flags=flags, open=open_with_pad)
slots = [Mock(get_token=Mock(side_effect=pkcs11.TokenNotRecognised)), Mock(get_token=lambda: with_pad)]
pkcs11.lib = lambda path: Mock(get_slots=lambda token_present: slots)
signer = sigkit.Signer.from_pkcs11(sys.argv[1], lambda: sys.exit("asked for the PIN"))
sigkit.sign("in.pdf", signer, field="first", output="out.pdf")
"""


def test_a_pin_pad_beside_an_unknown_card(lab, uri):
    pdfs.stored("in.pdf", pdfs.form())
    in_python(PAD_BESIDE_UNKNOWN_CARD, uri("object=alice"))
    assert lab.verify("out.pdf").ok
