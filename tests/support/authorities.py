"""Certificates, CRLs and OCSP responses of any shape, made in memory."""

import itertools
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509 import ocsp

import sigkit
from sigkit.rules.certificate import parse_certificate

from support import edits, pdfs

SERIALS = itertools.count(0x1000)
RESPONDER = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.OCSP_SIGNING])
CRITICAL = (x509.BasicConstraints, x509.KeyUsage, x509.IssuingDistributionPoint, x509.DeltaCRLIndicator)


def days(count):
    return datetime.now(UTC).replace(microsecond=0) + timedelta(count)


def points(*urls, issuer=None):
    issuers = issuer and [x509.DirectoryName(issuer.name)]
    return x509.CRLDistributionPoints(
        [x509.DistributionPoint([x509.UniformResourceIdentifier(url)], None, None, issuers) for url in urls]
    )


def scope(url=None, reasons=None, indirect=False, only_cas=False):
    names, flags = (
        url and [x509.UniformResourceIdentifier(url)],
        reasons and frozenset(map(x509.ReasonFlags.__getitem__, reasons)),
    )
    return x509.IssuingDistributionPoint(names, None, False, only_cas, flags, indirect, False)


@dataclass(eq=False)
class Party:
    name: x509.Name
    key: ec.EllipticCurvePrivateKey
    issuer: "Party" = None
    certificate: x509.Certificate = None

    @property
    def der(self):
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def parsed(self):
        return parse_certificate(self.der)

    @property
    def key_pem(self):
        return self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())

    def signer(self, *chain):
        return sigkit.Signer.from_files(self.key_pem, self.pem, [member.pem for member in chain])

    def crl(self, revoked=(), *extensions, age=0.01, lasts=5, number=1):
        """`revoked` maps each party to its reason."""
        builder = x509.CertificateRevocationListBuilder(self.name, days(-age), days(lasts - age))
        for who, reason in dict(revoked).items():
            entry = x509.RevokedCertificateBuilder(who.certificate.serial_number, days(-20))
            if who.issuer.name != self.name:
                entry = entry.add_extension(x509.CertificateIssuer([x509.DirectoryName(who.issuer.name)]), True)
            builder = builder.add_revoked_certificate(
                entry.add_extension(x509.CRLReason(x509.ReasonFlags[reason]), False).build()
            )
        own_key = x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key())
        for extension in (x509.CRLNumber(number), own_key, *extensions):
            builder = builder.add_extension(extension, isinstance(extension, CRITICAL))
        return builder.sign(self.key, hashes.SHA256()).public_bytes(Encoding.DER)

    def answer(self, about, reason=None, *, age=0.01, digest=hashes.SHA1):
        status = ocsp.OCSPCertStatus.REVOKED if reason else ocsp.OCSPCertStatus.GOOD
        builder = ocsp.OCSPResponseBuilder().add_response(
            about.certificate, about.issuer.certificate, digest(), status, days(-age), days(5 - age),
            reason and days(-20), reason and x509.ReasonFlags[reason],
        )  # fmt: skip
        builder = builder.responder_id(ocsp.OCSPResponderEncoding.NAME, self.certificate)
        return builder.certificates([self.certificate]).sign(self.key, hashes.SHA256()).public_bytes(Encoding.DER)


def party(name, issuer=None, *extensions, ca=False, like=None, span=(-400, 400), critical=()):
    """`like` is another party, whose key it gets."""
    made = Party(
        x509.Name.from_rfc4514_string(f"CN={name}"), like.key if like else ec.generate_private_key(ec.SECP256R1())
    )
    made.issuer, public = issuer or made, made.key.public_key()
    builder = x509.CertificateBuilder(made.issuer.name, made.name, public, next(SERIALS), *map(days, span))
    for extension in (
        x509.BasicConstraints(ca, None),
        x509.KeyUsage(True, False, False, False, False, ca, ca or not critical, False, False),
        x509.SubjectKeyIdentifier.from_public_key(public),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(made.issuer.key.public_key()),
        *extensions,
    ):
        builder = builder.add_extension(extension, isinstance(extension, CRITICAL + critical))
    made.certificate = builder.sign(made.issuer.key, hashes.SHA256())
    return made


def with_store(signed, **parts):
    """Appends a DSS with the given Certs, CRLs and OCSPs."""

    def store(pdf):
        edits.put(pdf.Root, DSS={f"/{key}": [*map(pdf.make_stream, values)] for key, values in parts.items()})

    return pdfs.edited(signed, store)
