"""Keys as people bring them, and keys held elsewhere."""

import json
import pickle
from pathlib import Path

import pytest
from asn1crypto import core, parser, pem, pkcs12
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature

import sigkit
from certs import Entity
from sigkit import Signer
from sigkit.pki.envelopes.algorithms import Scheme

from support import judges, pdfs
from support.command import command, process

STORED = Path(__file__).parents[1] / "stored"


def signs(lab, signer, name="Alice Example"):
    report = lab.verify(sigkit.sign(pdfs.form(), signer, field="first").data)
    return report.ok and report.signatures[0].signer == name


def exported(lab, password, *options, who="alice"):
    files = ("-inkey", lab.path(f"{who}.key"), "-in", lab.path(f"{who}.pem"), "-certfile", lab.path("staff.pem"))
    return judges.output_of("openssl", "pkcs12", "-export", *files, "-passout", f"pass:{password}", *options)


@pytest.mark.parametrize("password", ["", "secret", "pässwörd-密"])
@pytest.mark.parametrize("options", [(), ("-legacy",), ("-legacy", "-descert")], ids=["AES", "RC2", "3DES"])
def test_pkcs12_with_any_cipher_and_password(lab, options, password):
    assert signs(lab, Signer.from_pkcs12(exported(lab, password, *options), password or None))


def test_pkcs12_in_ber(lab):
    der = parser.parse(exported(lab, "pw", "-legacy"))[4]
    assert signs(lab, Signer.from_pkcs12(b"\x30\x80" + der + b"\0\0", "pw"))


def merged(*files):
    safes = b"".join(pkcs12.Pfx.load(file).authenticated_safe.contents for file in files)
    content = core.OctetString(parser.emit(0, 1, 16, safes))
    return pkcs12.Pfx({"version": 3, "auth_safe": {"content_type": "data", "content": content}}).dump()


def test_pkcs12_with_several_keys(lab):
    def bundle(*names):
        return merged(*(exported(lab, "pw", "-nomac", "-certpbe", "NONE", who=who) for who in names))

    assert signs(lab, Signer.from_pkcs12(bundle("expired", "alice"), "pw"))
    assert signs(lab, Signer.from_pkcs12(bundle("alice", "bob"), "pw", cert=lab.path("bob.pem")), "Bob Example")
    with pytest.raises(sigkit.InputError, match=r'several signers.*"Bob Example".*cert='):
        Signer.from_pkcs12(bundle("alice", "bob"), "pw")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_pem_bundle_in_any_order_with_text_between(lab, encoding):
    parts = [
        Path(lab.path(name)).read_text() for name in ("root.pem", "bob.pem", "alice.key", "staff.pem", "alice.pem")
    ]
    assert signs(
        lab, Signer.from_files("Bag Attributes: é\n".join(["", *parts]).replace("\n", "\r\n").encode(encoding))
    )


@pytest.mark.parametrize("form", ["DER", "PEM"])
@pytest.mark.parametrize("password", [None, "clé"])
def test_der_encrypted_pkcs8_and_p7b(lab, form, password):
    cipher = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    key = lab.pki.key("alice").private_bytes(
        getattr(serialization.Encoding, form), serialization.PrivateFormat.PKCS8, cipher
    )
    chain = judges.output_of("openssl", "crl2pkcs7", "-nocrl", "-certfile", lab.path("staff.pem"), "-outform", form)
    assert signs(lab, Signer.from_files(key, lab.der("alice"), chain, password=password))


@pytest.mark.parametrize("key", ["ed25519", "p384", "rsa3072"])
def test_other_key_types(lab, key):
    signed = lab.sign(
        pdfs.form("<</Ff 64/DigestMethod[(SHA384)(SHA512)]>>"), who=lab.issue(Entity(key, f"CN={key}", key=key))
    )
    assert lab.verify(signed).ok
    judges.pyhanko_accepts(lab, signed)


def test_a_certificate_that_fixes_its_pss_parameters(lab):
    limits = [f"-pkeyopt=rsa_pss_keygen_{limit}" for limit in ("md:sha384", "mgf1_md:sha384", "saltlen:20")]
    judges.output_of(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa-pss",
        *limits,
        "-nodes",
        "-subj",
        "/CN=PSS",
        "-keyout",
        "k.pem",
        "-out",
        "c.pem",
    )
    report = sigkit.verify(
        sigkit.sign(pdfs.form(), Signer.from_files("k.pem", "c.pem"), field="first").data, trust="c.pem"
    )
    assert (report.ok, report.signatures[0].digest) == (True, "sha384")


def test_a_key_is_neither_echoed_nor_overwritten(lab):
    text = Path(lab.path("alice.key")).read_text()
    assert signs(lab, Signer.from_files(text, lab.path("alice.pem"), lab.path("staff.pem")))
    with pytest.raises(sigkit.InputError) as caught:
        Signer.from_files(text, lab.path("bob.pem"))
    assert "BEGIN" not in str(caught.value)
    key = pdfs.stored("key.pem", text)
    assert (
        command(
            "sign",
            pdfs.stored("in.pdf", pdfs.blank()),
            "--create",
            "--key",
            key,
            "--cert",
            lab.path("alice.pem"),
            "-o",
            key,
        ).status
        == 2
    )
    assert Path(key).read_text() == text


def test_bad_keys_get_one_sentence_and_no_output(lab, monkeypatch):
    source, locked = pdfs.stored("in.pdf", pdfs.form()), pdfs.stored("locked.p12", exported(lab, "right"))
    for password, words, cause in (
        ("", ("--p12", locked), "needs a password"),
        ("wrong", ("--p12", locked), "password for locked.p12 is wrong"),
        ("", ("--p12", source), "not a PKCS#12 file"),
        ("", ("--key", lab.path("seal.key"), "--cert", lab.path("alice.pem")), "does not belong to the certificate"),
        ("", ("--key", lab.path("alice.pem")), "holds no private key"),
        ("", ("--key", lab.path("alice.key")), "holds no certificate"),
        ("", ("--cert", lab.path("alice.pem")), "no private key"),
        ("", (), "Name the signer"),
    ):
        monkeypatch.setenv("SIGKIT_KEY_PASSWORD", password)
        ran = command("sign", source, "--field", "first", "-o", "out.pdf", *words)
        assert (ran.status, ran.err.count("\n"), Path("out.pdf").exists()) == (2, 1, False)
        assert cause in ran.err
    assert (
        command(
            "sign",
            source,
            "--field",
            "first",
            "-o",
            "out.pdf",
            "--p12",
            locked,
            "--key-password-file",
            pdfs.stored("pw", "right\n"),
        ).status
        == 0
    )


def test_a_function_can_sign_and_what_it_gives_is_checked(lab):
    def as_a_browser(data, digest):
        r, s = decode_dss_signature(lab.pki.key("bob").sign(data, *Scheme("ec", digest).arguments()))
        return r.to_bytes(32) + s.to_bytes(32)

    chain = [lab.path("staff.pem"), lab.path("bob.pem")]
    assert signs(lab, Signer.from_function(chain, as_a_browser), "Bob Example")
    with pytest.raises(sigkit.InputError, match="does not fit the certificate"):
        signs(lab, Signer.from_function(chain, lambda data, digest: as_a_browser(data + b"!", digest)))


def test_a_signer_is_never_pickled(lab):
    with pytest.raises(sigkit.InputError, match="KeyLocation"):
        pickle.dumps(lab.signer())


def test_two_steps_in_two_processes(lab):
    lab.faults.add("large-token")
    source = pdfs.stored("in.pdf", pdfs.form("<</Ff 64/DigestMethod[/SHA512]>>"))
    signer = ("--cert", lab.path("alice.pem"), "--chain", lab.path("staff.pem"), "--trust", lab.root)
    begun = process(
        "sign",
        source,
        "--field",
        "first",
        *signer,
        "--profile",
        "B-LTA",
        "--tsa",
        lab.tsa_url,
        "--pending",
        "p.json",
        "--to-sign",
        "data.bin",
    )
    assert "rsa-pkcs1v15 and sha512" in begun.out
    judges.output_of("openssl", "dgst", "-sha512", "-sign", lab.path("alice.key"), "-out", "data.sig", "data.bin")
    finishing = ("--pending", "p.json", "--signature", "data.sig", "-o", "out.pdf")
    assert "has changed since" in command("finish", pdfs.stored("other.pdf", pdfs.form()), *finishing).err
    assert "does not fit" in command("finish", source, *finishing, "--signature", "data.bin").err
    assert not Path("out.pdf").exists()
    assert process("finish", source, *finishing).status == 0
    assert lab.verify("out.pdf", strict=True).signatures[0].profile == "B-LTA"


def test_step_one_checks_the_rules_and_a_foreign_pending_file_is_turned_down(lab):
    signer = Signer.from_certificate(lab.path("alice.pem"))
    with pytest.raises(sigkit.Refused):
        sigkit.begin_signing(pdfs.form("<</Ff 4/V 9>>"), signer, field="first")
    state = json.loads(sigkit.begin_signing(pdfs.form(), signer, field="first").to_bytes())
    for change, words in (
        ({"version": 2}, "has version 2"),
        ({"format": "x"}, "not a pending"),
        ({"gap": "x"}, "damaged"),
    ):
        with pytest.raises(sigkit.InputError, match=words):
            sigkit.PendingSignature.load(json.dumps(state | change).encode())


def test_files_stored_with_format_version_1_still_work():
    template, look = (
        sigkit.Template.load(STORED / "template-1.toml"),
        sigkit.Appearance.load(STORED / "appearance-1.toml"),
    )
    assert (len(sigkit.inspect(sigkit.prepare(pdfs.blank(), template).data).fields), look.name) == (2, "House")
    signature = bytes.fromhex((STORED / "signature-1.hex").read_text())
    signed = sigkit.finish_signing(STORED / "prepared-1.pdf", STORED / "pending-1.json", signature).data
    assert sigkit.verify(signed, trust=STORED / "signer-1.pem", template=template).ok


def sloppy_pkcs12(lab, password, *options):
    """The issuer's name has an underscore in a PrintableString."""
    der = lab.der("staff")
    at = der.index(b"\x06\x03\x55\x04\x03") + 5
    sloppy = pem.armor("CERTIFICATE", der[:at] + b"\x13" + der[at + 1 : at + 2] + b"_" + der[at + 3 :])
    chain = pdfs.stored("chain.pem", Path(lab.path("staff.pem")).read_bytes() + sloppy)
    files = ("-inkey", lab.path("alice.key"), "-in", lab.path("alice.pem"), "-certfile", chain)
    return judges.output_of("openssl", "pkcs12", "-export", *files, "-passout", f"pass:{password}", *options)


@pytest.mark.parametrize("password", ["", "pässwörd"])
@pytest.mark.parametrize("options", [(), ("-legacy", "-descert"), ("-certpbe", "NONE")], ids=["AES", "3DES", "plain"])
def test_pkcs12_with_a_sloppy_certificate_opens(lab, options, password):
    file = sloppy_pkcs12(lab, password, *options)
    assert Signer.from_pkcs12(file, password or None).name == "Alice Example"
    with pytest.raises(sigkit.InputError, match="is wrong"):
        Signer.from_pkcs12(file, "another")


def test_a_sloppy_certificate_under_rc2_is_named_as_the_cause(lab):
    with pytest.raises(sigkit.InputError, match="not well formed"):
        Signer.from_pkcs12(sloppy_pkcs12(lab, "pw", "-legacy"), "pw")
