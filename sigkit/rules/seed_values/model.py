"""What a signature field asks of its signer (ISO 32000 Tables 234 and 235), and what a signature offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from sigkit.rules.certificate import Certificate

T = TypeVar("T")

FILTER = "Adobe.PPKLite"
PKCS7, CADES = "adbe.pkcs7.detached", "ETSI.CAdES.detached"
PKCS7_SHA1, X509_SHA1, RFC3161 = "adbe.pkcs7.sha1", "adbe.x509.rsa_sha1", "ETSI.RFC3161"
SIGNING_SUBFILTERS = (PKCS7, CADES)
SUBFILTERS = (PKCS7, CADES, PKCS7_SHA1, X509_SHA1)
DIGESTS = ("sha256", "sha384", "sha512", "sha1", "ripemd160")
WEAK_DIGESTS = frozenset({"md2", "md5", "sha1", "ripemd160"})
HIGHEST_VERSION = 3


@dataclass(frozen=True)
class Wanted(Generic[T]):
    value: T
    required: bool


class Enrolment(NamedTuple):
    url: str
    kind: str = "Browser"


@dataclass(frozen=True)
class Seed:
    """An SV dictionary with its SVCert. Entries are named as in a template; one that is None binds nothing."""

    filter: Wanted[str] | None = None
    subfilters: Wanted[tuple[str, ...]] | None = None
    version: Wanted[float] | None = None
    reasons: Wanted[tuple[str, ...]] | None = None  # empty: no reason may be given
    attestations: Wanted[tuple[str, ...]] | None = None
    revocation_info: Wanted[bool] | None = None
    digests: Wanted[tuple[str, ...]] | None = None
    lock_document: Wanted[str] | None = None  # "true", "false" or "auto"
    appearance: Wanted[str] | None = None
    certify: Wanted[int] | None = None  # 0: approval only
    timestamp: Wanted[str] | None = None  # the server's URL, or empty
    subjects: Wanted[tuple[Certificate, ...]] | None = None
    issuers: Wanted[tuple[Certificate, ...]] | None = None
    policies: Wanted[tuple[str, ...]] | None = None
    subject_dn: Wanted[tuple[tuple[str, str], ...]] | None = None
    key_usage: Wanted[tuple[str, ...]] | None = None  # nine characters each: 1, 0 or X
    url: Wanted[Enrolment] | None = None
    unreadable: tuple[Wanted[str], ...] = ()  # the entries above that the PDF holds in a malformed way


@dataclass(frozen=True)
class Facts:
    """A signature about to be made (`signing`), or one that has been read."""

    certificate: Certificate
    chains_to: Callable[[tuple[Certificate, ...]], bool]
    signing: bool
    filter: str
    subfilter: str
    digest: str
    reason: str | None
    attestation: str | None
    certifies: int  # 0: an approval
    locks_document: bool
    timestamp: bool
    revocation_info: bool
    appearance: str | None = None
    allow_weak: bool = False


class Found(NamedTuple):
    met: bool
    text: str


@dataclass(frozen=True)
class Rule:
    """`asks` puts an entry's value in words; `test` holds it against the facts, or gives None if it does not apply."""

    id: str
    entry: str
    asks: Callable[[Any], str]
    test: Callable[[Any, Facts], Found | None]
    advice: str = ""
