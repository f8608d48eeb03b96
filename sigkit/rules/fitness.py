"""What every signer must meet, whatever the field asks."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from sigkit.rules.certificate import Certificate
from sigkit.rules.findings import Finding, Severity
from sigkit.rules.seed_values.model import WEAK_DIGESTS
from sigkit.rules.words import listed, quoted, sentence

_LEAST_KEY_BITS = {"rsa": 2048, "dsa": 2048, "ec": 224}
# Any purpose, e-mail, and document signing as RFC 9336, Microsoft and Adobe each name it.
_FOR_DOCUMENTS = frozenset(
    {"2.5.29.37.0", "1.3.6.1.5.5.7.3.4", "1.3.6.1.5.5.7.3.36", "1.3.6.1.4.1.311.10.3.12", "1.2.840.113583.1.1.5"}
)


def check_validity(certificate: Certificate, moment: datetime, field: str) -> Iterator[Finding]:
    if lapse := certificate.lapse_at(moment):
        yield Finding("signer.validity", "error", f"{sentence(lapse)} Use a current one.", field, field)


def check_key_usage(certificate: Certificate, field: str) -> Iterator[Finding]:
    usage = certificate.key_usage
    if usage is not None and usage.isdisjoint({"digitalSignature", "nonRepudiation"}):
        message = (
            f"Signing needs key usage digitalSignature or nonRepudiation, "
            f"but the certificate of {quoted(certificate.name)} has {listed(sorted(usage))}."
        )
        yield Finding("signer.key-usage", "error", message, field, field)
    purposes = certificate.asn1.extended_key_usage_value
    if purposes is not None and _FOR_DOCUMENTS.isdisjoint(purpose.dotted for purpose in purposes):
        names = listed(str(name).replace("_", " ") for name in purposes.native) or "nothing"
        message = f"The certificate of {quoted(certificate.name)} is meant for {names}, not for signing documents."
        yield Finding("signer.key-usage", "warning", message, field, field)


def weaknesses(digests: Iterable[str], chain: Iterable[Certificate]) -> list[str]:
    weak = [f"the digest {digest}" for digest in sorted(WEAK_DIGESTS.intersection(digests))]
    for certificate in chain:
        if certificate.key_bits < _LEAST_KEY_BITS.get(certificate.key_type, 0):
            weak.append(f"the {certificate.key_bits}-bit key of {quoted(certificate.name)}")
        if certificate.issued_with in WEAK_DIGESTS and not certificate.self_issued:
            weak.append(f"the certificate of {quoted(certificate.name)}, issued with {certificate.issued_with}")
    return weak


def check_strength(weak: list[str], field: str, *, allow_weak: bool) -> Iterator[Finding]:
    if weak:
        message = f"{quoted(field)} rests on weak cryptography: {listed(weak)}."
        if allow_weak:
            yield Finding("signature.weak", "warning", message, field, field)
        else:
            yield Finding("signature.weak", "error", f"{message} --allow-weak accepts it.", field, field)


def check_required_fields(left_empty: Iterable[str], field: str, severity: Severity) -> Iterator[Finding]:
    for name in left_empty:
        message = f"{quoted(name)} is required and still empty, and cannot be filled once {quoted(field)} is signed."
        yield Finding("field.required", severity, message, name, field)
