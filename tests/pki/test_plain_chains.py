"""The short cuts for chains and names give what the full checks give."""

import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from sigkit.pki.trust.anchors import Anchors
from sigkit.pki.trust.constraints import broken_constraint
from sigkit.pki.trust.validation import fault_in, plainly_holds
from sigkit.rules.certificate import parse_certificate, subject_in

KEYS = [ec.generate_private_key(ec.SECP256R1()) for _ in range(5)]
ODDITIES = [
    (x509.BasicConstraints(False, None), True),
    (x509.BasicConstraints(True, 0), True),
    (x509.BasicConstraints(True, 1), True),
    (x509.KeyUsage(True, *[False] * 8), True),
    (x509.NameConstraints([x509.DirectoryName(x509.Name.from_rfc4514_string("O=Other"))], None), False),
    (x509.PolicyConstraints(0, None), False),
    (x509.InhibitAnyPolicy(0), False),
    (x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier("2.999.1"), ["http://a.test"])]), True),
    (x509.SubjectAlternativeName([x509.RFC822Name("a@example.com")]), False),
    (x509.UnrecognizedExtension(x509.SubjectAlternativeName.oid, b"\x30\x03\xa4\x01\x00"), False),
    (x509.UnrecognizedExtension(x509.ObjectIdentifier("2.999.2"), b"\x05\x00"), True),
    (x509.UnrecognizedExtension(x509.ObjectIdentifier("2.999.3"), b"\x05\x00"), False),
]


def issued(subject, issuer, key, signer, extensions=()):
    now, names = datetime.now(UTC), map(x509.Name.from_rfc4514_string, (issuer, subject))
    builder = x509.CertificateBuilder(*names, key.public_key(), 1, now, now + timedelta(days=1))
    for extension, critical in {pair[0].oid: pair for pair in extensions}.values():
        builder = builder.add_extension(extension, critical)
    return builder.sign(signer, hashes.SHA256()).public_bytes(serialization.Encoding.DER)


def random_chain(dice):
    for level in range(length := dice.randint(2, 4)):
        above = min(level + 1, length - 1)
        named, signing = (4 if dice.random() < 0.03 else above for _ in range(2))
        extensions = [(x509.BasicConstraints(level > 0, None), True), *dice.sample(ODDITIES, dice.randint(0, 1))]
        yield parse_certificate(issued(f"CN={level}", f"CN={named}", KEYS[level], KEYS[signing], extensions))


def test_a_chain_gets_the_answer_that_the_library_gives():
    dice = random.Random(1)
    chains = [chain for _ in range(300) if all(chain := tuple(random_chain(dice)))]
    faults = [broken_constraint(chain, timedelta(days=36500)) for chain in chains]
    assert [fault_in(chain) for chain in chains] == faults
    assert sum(map(plainly_holds, chains)) > 50 and sum(map(bool, faults)) > 50


@pytest.mark.parametrize(
    "name", ["CN=A,O=Société,C=FR", "CN=A+OU=B,O=C", "CN=A+CN=B", *(f"O={'x' * size}" for size in (120, 121, 130, 300))]
)
def test_a_subject_is_read_as_the_full_parser_reads_it(name):
    der = issued(name, "CN=Issuer", KEYS[0], KEYS[0])
    assert subject_in(der) == parse_certificate(der).subject


def test_an_anchor_is_found_by_any_spelling_of_its_name_and_by_no_other():
    wanted, swapped = (issued(name, name, KEYS[0], KEYS[0]) for name in ("CN=Société A,O=Fine", "O=Société A,CN=Fine"))
    asked = (("2.5.4.3", " SOCIE\u0301TÉ  a"), ("2.5.4.10", "\ufb01\u00adne"))
    assert [one.der for one in Anchors((wanted, swapped)).named(asked, "signing", datetime.now(UTC))] == [wanted]


def test_a_plain_chain_is_checked_without_pyhanko_or_asyncio(lab):
    code = (
        "import sys; from sigkit.pki.trust import certificates, trusting, validation;"
        "assert validation.fault_in(certificates.load_certificates(sys.argv[1:])) is None; print(*sys.modules)"
    )
    files = [lab.pki.folder / f"{name}.pem" for name in ("alice", "staff", "root")]
    loaded = subprocess.run([sys.executable, "-c", code, *files], capture_output=True, text=True, check=True).stdout
    assert {"asyncio", "pyhanko", "pyhanko_certvalidator"}.isdisjoint(loaded.split())
