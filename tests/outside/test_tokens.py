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
