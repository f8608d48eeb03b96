"""OpenSSL as the judge of revocation, and as the responder and the timestamp authority."""

import random
import subprocess
from pathlib import Path

import pytest
from asn1crypto import pem
from cryptography import x509

import sigkit

from support import judges, pdfs
from support.authorities import RESPONDER, days, party, points, scope, with_store
from support.lab import rules, serving_bytes


def lists_of(issuer, subject, chance):
    """A current set of CRLs in one of three shapes."""
    revoked = (
        {subject: chance.choice(["key_compromise", "superseded", "certificate_hold"])} if chance.random() < 0.3 else {}
    )
    freshest = x509.FreshestCRL(list(points("http://127.0.0.1/delta")))
    return chance.choice(
        [
            [issuer.crl(revoked)],
            [issuer.crl(revoked, scope("http://127.0.0.1/1")), issuer.crl({}, scope("http://127.0.0.1/2"))],
            [issuer.crl({}, freshest, age=1), issuer.crl(revoked, x509.DeltaCRLIndicator(1), number=2)],
        ]
    )


def spoilt(data, chance):
    at = chance.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]


@pytest.mark.parametrize("seed", range(24))
def test_sigkit_agrees_with_openssl_and_no_mutated_extra_hides_a_revocation(seed):
    chance, line = random.Random(seed), [party("Root", None, points("http://127.0.0.1/1"), ca=True)]
    for depth in range(chance.randrange(3), -1, -1):
        line.insert(0, party(f"Level {depth}", line[0], points("http://127.0.0.1/1"), ca=depth > 0))
    crls = [data for member in line[:-1] for data in lists_of(member.issuer, member, chance)]
    files = {"-CAfile": line[-1].pem, "-untrusted": b"".join(one.pem for one in line[1:])}
    files["-CRLfile"] = b"".join(pem.armor("X509 CRL", data) for data in crls)
    words = [word for flag, data in files.items() for word in (flag, pdfs.stored(flag[1:], data))]
    flags = ("-crl_check_all", "-extended_crl", "-use_deltas")
    said = subprocess.run(["openssl", "verify", *flags, *words], input=line[0].pem, capture_output=True, check=False)
    assert said.returncode == 0 or b"certificate revoked" in said.stdout + said.stderr
    signed = sigkit.sign(pdfs.form(), line[0].signer(*line[1:]), field="first").data
    report = sigkit.verify(with_store(signed, CRLs=crls), trust=line[-1].pem)
    assert [finding.rule for finding in report.findings] == ["signature.revoked"] * bool(said.returncode)
    junk = {
        "Certs": [spoilt(chance.choice(line).der, chance) for _ in range(40)],
        "CRLs": chance.sample(crls + [spoilt(chance.choice(crls), chance) for _ in range(20)], len(crls) + 20),
        "OCSPs": [spoilt(party(one.issuer.name.rfc4514_string()[3:]).answer(one), chance) for one in line * 4],
    }
    trust = [one.pem for one in line if one is line[-1] or chance.random() < 0.5]
    assert rules(sigkit.verify(with_store(signed, **junk), trust=trust)) == rules(report)


def test_openssl_serves_as_responder_and_timestamp_authority():
    def reply(path, body):
        Path("request").write_bytes(body)
        if path == "/tsa":
            return judges.output_of("openssl", "ts", "-reply", "-config", "tsa.cnf", "-queryfile", "request")
        signing = ("-rsigner", "responder.pem", "-rkey", "responder.key", "-ndays", "1", "-respout", "reply")
        about_all = ("-issuer", "root.pem", "-sha512", *(word for name in people for word in ("-cert", f"{name}.pem")))
        judges.output_of("openssl", "ocsp", *about_all, "-no_nonce", "-reqout", "request")
        judges.output_of("openssl", "ocsp", "-index", "index", "-CA", "root.pem", *signing, "-reqin", "request")
        return Path("reply").read_bytes()

    with serving_bytes(reply) as url:
        access = x509.AccessDescription(x509.OID_OCSP, x509.UniformResourceIdentifier(f"{url}/ocsp"))
        root, asks = party("Root", ca=True), x509.AuthorityInformationAccess([access])
        stamping = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
        people = {name: party(name, root, asks) for name in ("gone", "ann")}
        people["unit"] = party("unit", root, asks, stamping, critical=(x509.ExtendedKeyUsage,))
        for name, one in (
            people | {"root": root, "responder": party("R", root, RESPONDER, x509.OCSPNoCheck())}
        ).items():
            pdfs.stored(f"{name}.pem", one.pem), pdfs.stored(f"{name}.key", one.key_pem)
        valid = "V\t490101000000Z\t"
        state = {"gone": f"R\t490101000000Z\t{days(-1):%y%m%d%H%M%SZ}"}
        rows = (
            f"{state.get(name, valid)}\t{one.certificate.serial_number:X}\tunknown\t/CN={name}\n"
            for name, one in people.items()
        )
        pdfs.stored("index", "".join(rows))
        settings = "serial=serial signer_cert=unit.pem signer_key=unit.key signer_digest=sha256 default_policy=2.999.1"
        pdfs.stored("tsa.cnf", "[tsa]\ndefault_tsa=own\n[own]\ndigests=sha256\n" + settings.replace(" ", "\n"))
        options = {"field": "first", "trust": root.pem, "tsa": f"{url}/tsa", "profile": "B-LTA"}
        report = sigkit.verify(sigkit.sign(pdfs.form(), people["ann"].signer(), **options).data, trust=root.pem)
        assert (report.findings, report.signatures[0].profile) == ((), "B-LTA")
        with pytest.raises(sigkit.Refused, match="was revoked"):
            sigkit.sign(pdfs.form(), people["gone"].signer(), **options)
