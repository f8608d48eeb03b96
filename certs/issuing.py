"""Makes the keys and certificates of the test PKI, in a folder."""

import json
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import AuthorityInformationAccessOID, ExtendedKeyUsageOID

from certs.definition import ENTITIES, Entity

_PEM = serialization.Encoding.PEM
_USAGES = (
    "digital_signature", "content_commitment", "key_encipherment", "data_encipherment", "key_agreement",
    "key_cert_sign", "crl_sign", "encipher_only", "decipher_only",
)  # fmt: skip
_PURPOSES = {"tsa": ExtendedKeyUsageOID.TIME_STAMPING, "ocsp": ExtendedKeyUsageOID.OCSP_SIGNING}


class PKI:
    """NAME.pem and NAME.key for each entity, and NAME.p12, with no password, for each signer.

    The certificates name `url` as their revocation server. A folder that holds a PKI already is taken as it is.
    """

    def __init__(self, folder: str | os.PathLike[str], url: str) -> None:
        self.folder = Path(folder)
        self.url = self.url_in(folder) or url
        self._keys: dict[str, Any] = {}
        self._certificates: dict[str, x509.Certificate] = {}
        self.issuers: dict[str, str | None] = {}
        self.revoked: dict[str, datetime] = {}
        if self.url_in(folder):
            index = json.loads((self.folder / "index.json").read_text())
            self.issuers = index["issuers"]
            self.revoked = {name: datetime.fromisoformat(time) for name, time in index["revoked"].items()}
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        if any(self.folder.iterdir()):
            raise FileExistsError(f"{folder} holds other files, which might be real keys")
        for entity in ENTITIES:
            self._issue(entity)
        self._save_index()

    @staticmethod
    def url_in(folder: str | os.PathLike[str]) -> str | None:
        """The server that the certificates in a folder name, if it holds a PKI."""
        try:
            return str(json.loads(Path(folder, "index.json").read_text())["url"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def certificate(self, name: str) -> x509.Certificate:
        if name not in self._certificates:
            self._certificates[name] = x509.load_pem_x509_certificate((self.folder / f"{name}.pem").read_bytes())
        return self._certificates[name]

    def key(self, name: str) -> Any:
        if name not in self._keys:
            data = (self.folder / f"{name}.key").read_bytes()
            self._keys[name] = serialization.load_pem_private_key(data, None, unsafe_skip_rsa_key_validation=True)
        return self._keys[name]

    def chain(self, name: str) -> list[str]:
        """The names of its issuers, up to the root."""
        return [issuer, *self.chain(issuer)] if (issuer := self.issuers[name]) else []

    def issue(self, entity: Entity) -> None:
        self._issue(entity)
        self._save_index()

    def revoke(self, name: str, time: datetime) -> None:
        self.revoked[name] = time
        self._save_index()

    def _save_index(self) -> None:
        revoked = {name: time.isoformat() for name, time in self.revoked.items()}
        (self.folder / "index.json").write_text(
            json.dumps({"url": self.url, "issuers": self.issuers, "revoked": revoked})
        )

    def _issue(self, entity: Entity) -> None:
        now, name = datetime.now(UTC), entity.name
        key = self._keys[name] = _new_key(entity.key)
        subject = x509.Name.from_rfc4514_string(entity.subject)
        issuer = self.certificate(entity.issuer).subject if entity.issuer else subject
        builder = x509.CertificateBuilder(
            issuer, subject, key.public_key(), x509.random_serial_number(), now + entity.starts, now + entity.ends
        )
        for extension, critical in self._extensions(entity):
            builder = builder.add_extension(extension, critical)
        certificate = self._certificates[name] = builder.sign(self.key(entity.issuer or name), hashes.SHA256())
        self.issuers[name] = entity.issuer
        if entity.revoked:
            self.revoked[name] = now - timedelta(hours=12)
        plain = serialization.NoEncryption()
        (self.folder / f"{name}.pem").write_bytes(certificate.public_bytes(_PEM))
        self._write_secret(f"{name}.key", key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, plain))
        if entity.role == "signer":
            chain = [self.certificate(issuer) for issuer in self.chain(name)]
            self._write_secret(
                f"{name}.p12", pkcs12.serialize_key_and_certificates(name.encode(), key, certificate, chain, plain)
            )

    def _write_secret(self, name: str, data: bytes) -> None:
        (self.folder / name).touch(0o600)
        (self.folder / name).write_bytes(data)

    def _extensions(self, entity: Entity) -> list[tuple[x509.ExtensionType, bool]]:
        own, issuing = (self.key(name).public_key() for name in (entity.name, entity.issuer or entity.name))
        found: list[tuple[x509.ExtensionType, bool]] = [
            (x509.BasicConstraints(entity.role == "ca", None), True),
            (x509.SubjectKeyIdentifier.from_public_key(own), False),
            (x509.AuthorityKeyIdentifier.from_issuer_public_key(issuing), False),
        ]
        if entity.usage is not None:
            found.append((x509.KeyUsage(*(usage in entity.usage for usage in _USAGES)), True))
        if entity.policies:
            policies = [x509.PolicyInformation(x509.ObjectIdentifier(oid), None) for oid in entity.policies]
            found.append((x509.CertificatePolicies(policies), False))
        if entity.role in _PURPOSES:
            found.append((x509.ExtendedKeyUsage([_PURPOSES[entity.role]]), entity.role == "tsa"))
        if entity.role == "ocsp":
            found.append((x509.OCSPNoCheck(), False))
        for service in entity.services if entity.issuer else ():
            address = x509.UniformResourceIdentifier(f"{self.url}/{service}/{entity.issuer}")
            if service == "ocsp":
                found.append(
                    (
                        x509.AuthorityInformationAccess(
                            [x509.AccessDescription(AuthorityInformationAccessOID.OCSP, address)]
                        ),
                        False,
                    )
                )
            else:
                found.append((x509.CRLDistributionPoints([x509.DistributionPoint([address], None, None, None)]), False))
        return found


def _new_key(kind: str) -> Any:
    if kind.startswith("rsa"):
        return rsa.generate_private_key(65537, int(kind[3:]))
    if kind == "ed25519":
        return ed25519.Ed25519PrivateKey.generate()
    return ec.generate_private_key({"p256": ec.SECP256R1(), "p384": ec.SECP384R1()}[kind])
