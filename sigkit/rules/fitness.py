"""What every signer must meet, whatever the field asks."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from sigkit.rules.certificate import Certificate
from sigkit.rules.findings import Finding, Severity
from sigkit.rules.seed_values.model import WEAK_DIGESTS
from sigkit.rules.words import listed, quoted, sentence

_LEAST_KEY_BITS = {"rsa": 2048, "dsa": 2048, "ec": 224}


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
