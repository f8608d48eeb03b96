"""Who is in the test PKI."""

from dataclasses import dataclass
from datetime import timedelta

# 2.999 is the arc for examples.
POLICY_APPROVER, POLICY_STAFF = "2.999.1.1", "2.999.1.2"


@dataclass(frozen=True)
class Entity:
    """`role` is "ca", "signer", "tsa" or "ocsp". `key` is "rsa" and a size, "p256", "p384" or "ed25519"."""

    name: str
    subject: str
    issuer: str | None = "staff"
    role: str = "signer"
    key: str = "rsa2048"
    usage: tuple[str, ...] | None = ("digital_signature", "content_commitment")
    policies: tuple[str, ...] = ()
    starts: timedelta = timedelta(days=-1)
    ends: timedelta = timedelta(days=365)
    revoked: bool = False
    services: tuple[str, ...] = ("ocsp", "crl")


_SIGNING = ("digital_signature",)
_ISSUING = ("key_cert_sign", "crl_sign")
_TEN_YEARS = timedelta(days=3650)
_LAST_YEAR = timedelta(days=-365)

ENTITIES = (
    Entity("root", "CN=Acme Test Root,O=Acme", None, "ca", usage=_ISSUING, starts=_LAST_YEAR, ends=_TEN_YEARS),
    Entity("staff", "CN=Acme Test Staff CA,O=Acme", "root", "ca", usage=_ISSUING, starts=_LAST_YEAR, ends=_TEN_YEARS),
    Entity("tsa", "CN=Acme Test Timestamps,O=Acme", "root", "tsa", usage=_SIGNING, ends=_TEN_YEARS),
    Entity(
        "root-ocsp", "CN=Acme Test Root OCSP,O=Acme", "root", "ocsp", "p256", _SIGNING, ends=_TEN_YEARS, services=()
    ),
    Entity(
        "staff-ocsp", "CN=Acme Test Staff OCSP,O=Acme", "staff", "ocsp", "p256", _SIGNING, ends=_TEN_YEARS, services=()
    ),
    Entity("seal", "CN=Acme Contracts,O=Acme,C=DE"),
    Entity("alice", "CN=Alice Example,OU=Purchasing,O=Acme,C=DE", policies=(POLICY_APPROVER, POLICY_STAFF)),
    Entity("bob", "CN=Bob Example,O=Beta,C=FR", key="p256", usage=_SIGNING, policies=(POLICY_STAFF,)),
    Entity("revoked", "CN=Rita Revoked,O=Acme,C=DE", key="p256", revoked=True),
    Entity("expired", "CN=Edgar Expired,O=Acme,C=DE", key="p256", starts=timedelta(days=-60), ends=timedelta(days=-30)),
    Entity("other-root", "CN=Other Test Root", None, "ca", "p256", _ISSUING, ends=_TEN_YEARS),
    Entity("stranger", "CN=Sam Stranger,O=Acme,C=DE", "other-root", key="p256", policies=(POLICY_APPROVER,)),
)
