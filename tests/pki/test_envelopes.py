import hashlib
import random
import subprocess
import sys
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pytest
from asn1crypto import algos, cms, core, keys, ocsp, tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, padding, rsa, utils

from sigkit.pki.envelopes import der
from sigkit.pki.envelopes.checking import Unsupported, digest_in, is_signed_by
from sigkit.pki.envelopes.reading import Unreadable, digester, read_envelope, read_token
from sigkit.pki.envelopes.structure import take_apart
from sigkit.rules.certificate import parse_certificate

from support import judges, pdfs
from support.lab import rules

DATA, DER, NOW = b"what is signed", serialization.Encoding.DER, datetime(2025, 1, 1, tzinfo=UTC)
P9, GOST = "1.2.840.113549.1.9", "1.2.643.7.1.1.3.2"
ID_DATA, TST_INFO = "1.2.840.113549.1.7.1", f"{P9}.16.1.4"
SHA256, ECDSA = "2.16.840.1.101.3.4.2.1", "1.2.840.10045.4.3.2"
KEY = ec.derive_private_key(7, ec.SECP256R1())
STAMPING, MAIL = x509.ExtendedKeyUsageOID.TIME_STAMPING, x509.ExtendedKeyUsageOID.EMAIL_PROTECTION


def oid(dotted):
    return core.ObjectIdentifier(dotted).dump()


def seq(*parts):
    return der.built(der.SEQUENCE, *parts)


def octets(data):
    return core.OctetString(data).dump()


def attribute(dotted, *values):
    return seq(oid(dotted), der.built(der.SET, *values))


@cache
def rsa_key():
    return rsa.generate_private_key(65537, 2048)


@cache
def certificate(key=KEY, serial=5, purposes=(), critical=True):
    name = x509.Name.from_rfc4514_string("CN=Ann")
    draft = x509.CertificateBuilder(name, name, key.public_key(), serial, NOW, NOW.replace(year=2045))
    draft = draft.add_extension(x509.SubjectKeyIdentifier(b"id"), False)
    if purposes:
        draft = draft.add_extension(x509.ExtendedKeyUsage(purposes), critical)
    return draft.sign(KEY, hashes.SHA256()).public_bytes(DER)


def ess(own):
    return attribute(f"{P9}.16.2.47", seq(seq(seq(octets(hashlib.sha256(own).digest())))))


def usual(own=None, kind=ID_DATA, hashed=None):
    hashed = hashed or hashlib.sha256(DATA).digest()
    return [attribute(f"{P9}.3", oid(kind)), attribute(f"{P9}.4", octets(hashed)), ess(own or certificate())]


def by_ecdsa(data):
    return KEY.sign(data, ec.ECDSA(hashes.SHA256(), deterministic_signing=True))


def envelope(attributes=None, *, pool=None, sign=by_ecdsa, algorithm=ECDSA, digest=None, **more):
    attributes = usual() if attributes is None else attributes
    digest, unsigned, token = digest or seq(oid(SHA256)), more.get("unsigned"), more.get("token")
    signature = sign(der.built(der.SET, *more.get("order", list)(attributes)) if attributes else DATA)
    signed = der.built(0xA0, *attributes) if attributes else b""
    rest = seq(oid(algorithm)), octets(signature), der.built(0xA1, *unsigned) if unsigned else b""
    signer = seq(b"\x02\x01\x03", b"\x80\x02id", digest, signed, *rest)
    content = seq(oid(TST_INFO), der.built(0xA0, octets(token))) if token else seq(oid(ID_DATA))
    sets = der.built(0xA0, *(pool or [certificate()])), der.built(0xA1, *more["crls"]) if "crls" in more else b""
    signers = der.built(der.SET, *[signer] * more.get("signers", 1))
    body = seq(b"\x02\x01\x03", der.built(der.SET, digest), content, *sets, signers)
    return seq(oid("1.2.840.113549.1.7.2"), der.built(0xA0, body))


def read(contents, data=DATA):
    return read_envelope(contents, "ETSI.CAdES.detached", (), digester(data))


def is_intact(contents):
    try:
        return read(contents).fault is None
    except (Unreadable, Unsupported):
        return False


def pyhanko_accepts(contents):
    from pyhanko.sign.validation import generic_cms

    signed = cms.ContentInfo.load(contents)["content"]
    try:
        own, signer = generic_cms.extract_certs_for_validation(signed).signer_cert, signed["signer_infos"][0]
        return all(generic_cms.validate_sig_integrity(signer, own, "data", hashlib.sha256(DATA).digest()))
    except ValueError:
        return False


def openssl(line):
    return judges.output_of("openssl", *line.split())


def made_by_openssl(key, digest):
    Path("data").write_bytes(DATA)
    if key == "rsa":
        form = serialization.PrivateFormat.PKCS8
        Path("key").write_bytes(rsa_key().private_bytes(serialization.Encoding.PEM, form, serialization.NoEncryption()))
    elif key == "dsa":
        openssl("dsaparam -genkey -noout -out key 1024")
    else:
        openssl(f"ecparam -genkey -noout -out key -name {key}")
    openssl(f"req -x509 -key key -subj /CN=Ann -outform DER -out own -{digest}")
    return parse_certificate(Path("own").read_bytes()).asn1


@pytest.mark.parametrize(
    ("key", "options"),
    [
        *(("rsa", f"-md {name}") for name in ("md5", "sha1", "sha224", "sha512-256", "sha3-256", "ripemd160")),
        ("rsa", "-md sha384 -keyopt rsa_padding_mode:pss -keyopt rsa_mgf1_md:sha256"),
        ("rsa", "-md sha256 -noattr"),
        ("rsa", "-md sha256 -cades -keyid -stream"),
        ("dsa", "-md sha256"),
        ("brainpoolP256r1", "-md sha512"),
        ("brainpoolP384r1 -param_enc explicit", "-md sha256"),
        ("prime256v1 -param_enc explicit", "-md sha1 -cades"),
    ],
)
def test_what_openssl_signs_is_intact_until_it_is_changed(key, options):
    made_by_openssl(key, "sha256")
    openssl(f"cms -sign -binary -in data -signer own -inkey key -outform DER -out cms {options}")
    contents = Path("cms").read_bytes() + bytes(9)
    assert read(contents).fault is None
    assert read(contents).digests[0] == options.split()[1].replace("-", "_")
    assert read(contents, b"other").fault == "the signed bytes were changed"


@pytest.mark.parametrize(("key", "digest"), [("rsa", "ripemd160"), ("rsa", "sha3-512"), ("secp384r1", "sha3-384")])
def test_certificates_by_openssl_are_checked(key, digest):
    own = made_by_openssl(key, digest)
    signed, algorithm = own["tbs_certificate"].dump(), own["signature_algorithm"]
    assert digest_in(algorithm) == digest.replace("-", "_")
    assert is_signed_by(own.public_key, algorithm, signed, own.signature)
    assert not is_signed_by(own.public_key, algorithm, signed + b".", own.signature)


@pytest.mark.parametrize("curve", ["brainpoolP320t1", "brainpoolP256t1 -param_enc explicit"])
def test_other_curves_are_unsupported(curve):
    own = made_by_openssl(curve, "sha256")
    with pytest.raises(Unsupported, match="curve"):
        is_signed_by(own.public_key, own["signature_algorithm"], own["tbs_certificate"].dump(), own.signature)


def test_a_known_curve_with_another_generator_is_not_that_curve():
    own = made_by_openssl("prime256v1 -param_enc explicit", "sha256")
    key = own.public_key.copy()
    key["algorithm"]["parameters"].chosen["base"] = key["public_key"].native
    key = keys.PublicKeyInfo.load(key.dump(force=True))
    with pytest.raises(Unsupported, match="curve of its own"):
        is_signed_by(key, own["signature_algorithm"], own["tbs_certificate"].dump(), own.signature)


@pytest.mark.parametrize(("least_salt", "holds"), [(20, True), (32, True), (33, False)])
def test_a_key_for_pss_keeps_its_limits(least_salt, holds):
    def pss(salt):
        digest = {"algorithm": "sha256"}
        mask = {"algorithm": "mgf1", "parameters": digest}
        limits = {"hash_algorithm": digest, "mask_gen_algorithm": mask, "salt_length": salt}
        return algos.SignedDigestAlgorithm({"algorithm": "rsassa_pss", "parameters": limits})

    bits = der.members(parse_certificate(certificate(rsa_key())).asn1.public_key.dump())[1]
    key = keys.PublicKeyInfo.load(seq(pss(least_salt).dump(), bits))
    signature = rsa_key().sign(DATA, padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())
    assert is_signed_by(key, pss(32), DATA, signature) is holds
    old = algos.SignedDigestAlgorithm({"algorithm": "sha256_rsa"})
    assert not is_signed_by(key, old, DATA, rsa_key().sign(DATA, padding.PKCS1v15(), hashes.SHA256()))


def test_plain_ecdsa_is_told_from_der():
    def plain(data):
        return b"".join(half.to_bytes(32) for half in utils.decode_dss_signature(by_ecdsa(data)))

    assert is_intact(envelope(sign=plain, algorithm="0.4.0.127.0.7.1.1.4.1.3"))
    assert not is_intact(envelope(algorithm="0.4.0.127.0.7.1.1.4.1.3"))


def test_ed448_uses_shake256():
    key = ed448.Ed448PrivateKey.from_private_bytes(bytes(57))
    own, digest = certificate(key), seq(oid("2.16.840.1.101.3.4.2.18"), core.Integer(512).dump())
    attributes = usual(own, hashed=hashlib.shake_256(DATA).digest(64))
    assert is_intact(envelope(attributes, pool=[own], sign=key.sign, algorithm="1.3.101.113", digest=digest))
    assert not is_intact(envelope(attributes, pool=[own], sign=key.sign, algorithm="1.3.101.112", digest=digest))


def protection(digest=SHA256, algorithm=ECDSA):
    return attribute(f"{P9}.52", seq(seq(oid(digest)), der.built(0xA1, oid(algorithm))))


def test_pyhanko_agrees_on_every_check_of_the_attributes():
    kind, hashed, bound = usual()
    twice = attribute(f"{P9}.4", *[octets(hashlib.sha256(DATA).digest())] * 2)
    first = [
        attribute(f"{P9}.16.2.12", seq(seq(seq(octets(hashlib.sha1(own).digest())))))
        for own in (certificate(), certificate(serial=6))
    ]
    name = seq(der.built(0xA4, parse_certificate(certificate()).asn1.issuer.dump()))
    own = octets(hashlib.sha256(certificate()).digest())
    serials = [attribute(f"{P9}.16.2.47", seq(seq(seq(own, seq(name, core.Integer(n).dump()))))) for n in (5, 6)]
    good = [[], usual(), *([kind, hashed, one] for one in (b"", first[0], serials[0], protection()))]
    wrong = [kind, hashed, bound + bound, first[1], serials[1], ess(b"other"), protection() * 2]
    wrong += [protection(digest="1.3.14.3.2.26"), protection(algorithm="1.2.840.10045.4.1")]
    bad = [[kind], [hashed], [kind, twice], usual(kind=TST_INFO), *([kind, hashed, one] for one in wrong)]
    for attributes in good + bad:
        contents = envelope(attributes)
        assert is_intact(contents) == pyhanko_accepts(contents) == (attributes in good), attributes
    assert not any(is_intact(envelope(signers=count)) for count in (0, 2))


def test_attributes_may_be_signed_as_they_stand_or_in_der_order():
    backwards = sorted(usual(), reverse=True)
    assert is_intact(envelope(backwards))
    assert is_intact(envelope(backwards, order=sorted))
    assert not is_intact(envelope(sorted(backwards), order=reversed))


def test_the_bound_certificate_is_picked_among_those_with_one_key_id():
    for pool in ([certificate(), certificate(serial=6)], [certificate(serial=6), certificate()]):
        assert read(envelope(pool=pool)).certificate.der == certificate()


def test_no_changed_attribute_or_signature_value_stays_intact():
    contents, chance = envelope([*usual(), protection()]), random.Random(13)
    parts = take_apart(contents)
    assert is_intact(contents)
    for part in (parts.signed.encoded, parts.signature):
        for offset in range(contents.index(part), contents.index(part) + len(part)):
            for mask in (1 << chance.randrange(8), chance.randrange(1, 256)):
                changed = contents[:offset] + bytes([contents[offset] ^ mask]) + contents[offset + 1 :]
                assert not is_intact(changed), (offset, mask)


def test_what_cannot_be_checked_is_unsupported_unless_something_else_is_wrong():
    odd = certificate().replace(oid("1.2.840.10045.2.1"), oid("1.2.840.10045.2.9"))
    for name, contents in {
        "GOST R 34.10-2012": envelope(algorithm=GOST),
        "key of the type 1.2.840.10045.2.9": envelope(usual(odd), pool=[odd]),
    }.items():
        with pytest.raises(Unsupported, match=name):
            read(contents)
        assert read(contents, b"other").fault == "the signed bytes were changed"
    sm3 = seq(oid("1.2.156.10197.1.401"))
    with pytest.raises(Unsupported, match="SM3"):
        read(envelope(digest=sm3))
    assert "signature value" in read(envelope(digest=sm3, sign=lambda _: by_ecdsa(b""))).fault


def test_verify_leaves_an_unknown_algorithm_undecided(lab):
    signed = lab.sign(pdfs.form())
    known = oid("1.2.840.113549.1.1.11").hex()
    start = signed.lower().rindex(known.encode())
    report = lab.verify(signed[:start] + f"{known[:-2]}7f".encode() + signed[start + len(known) :])
    assert list(rules(report)) == ["signature.unsupported"]
    assert all(finding.undecided for finding in report.findings if finding.severity == "error")
    assert not report.signatures[0].intact


def test_reading_needs_no_pyhanko():
    code = "import sys, sigkit.pki.envelopes.reading; print([name for name in sys.modules if 'pyhanko' in name])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_baseline_faults_are_named():
    assert read(envelope()).baseline_faults == ()
    assert read(envelope()).binds_certificate
    timed = [*usual()[:2], attribute(f"{P9}.5", core.UTCTime(NOW).dump())]
    found = read(envelope(timed, unsigned=[attribute(f"{P9}.6", seq())]))
    assert (found.binds_certificate, found.time) == (False, NOW)
    assert found.baseline_faults == (
        "it lacks the signing-certificate attribute",
        "it has a signing-time attribute",
        "it has a counter-signature attribute",
    )


def test_answers_and_certificates_are_gathered_past_junk():
    one, two, basic = (seq(seq(core.Integer(n).dump()), seq(), b"\x03\x01\x00") for n in range(3))
    whole, junk = seq(b"\x0a\x01\x03"), b"\x30\x02\x05\x7f"
    values = seq(der.built(0xA0, seq(junk, two)), der.built(0xA1, seq(junk, basic)))
    unsigned = [attribute(f"{P9}.16.2.24", values), attribute(f"{P9}.16.2.23", seq(junk, certificate(serial=6)))]
    found = read(envelope(crls=[junk, one, der.built(0xA1, oid("1.3.6.1.5.5.7.16.2"), whole)], unsigned=unsigned))
    assert (found.fault, found.archive.crls, found.archive.ocsps[0]) == (None, (one, two), whole)
    assert ocsp.OCSPResponse.load(found.archive.ocsps[1])["response_bytes"]["response"].contents == basic
    assert [member.der for member in found.certificates] == [certificate(), certificate(serial=6)]
    assert not found.signed_archive.has_answers


@pytest.mark.parametrize(
    ("purposes", "critical", "count", "word"),
    [
        ((STAMPING,), True, 3, None),
        ((STAMPING, MAIL), True, 3, "other purposes"),
        ((STAMPING,), False, 3, "critical"),
        ((STAMPING,), True, 2, "does not name"),
        ((MAIL,), True, 3, "not meant for timestamping"),
    ],
)
def test_a_token_says_why_it_is_unfit(purposes, critical, count, word):
    own = certificate(purposes=purposes, critical=critical)
    imprint = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": hashlib.sha256(DATA).digest()}
    fields = {"version": 1, "policy": "1.2.3", "message_imprint": imprint, "serial_number": 1, "gen_time": NOW}
    info = tsp.TSTInfo(fields).dump()
    token = envelope(usual(own, TST_INFO, hashlib.sha256(info).digest())[:count], pool=[own], token=info)
    found = read_token(token, digester(DATA))
    assert (found.time, found.fault is None) == (NOW, STAMPING in purposes)
    assert word in (found.fault or found.unfit) if word else found.unfit is None
    assert read_token(token, digester(b"other")).fault == "it was issued for other data"
