"""Whether a signature or a document timestamp matches the bytes that it covers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sigkit.audit.history import Signing
from sigkit.pdf.file.source import Source
from sigkit.pki.envelopes.reading import Unreadable, read_envelope, read_token
from sigkit.proof.assessment import Assessment
from sigkit.rules.certificate import Certificate


def check_integrity(source: Source, signing: Signing, known: Sequence[Certificate]) -> Assessment:
    item, record = Assessment(signing), signing.record
    if isinstance(coverage := record.coverage, str):
        return _broken(item, coverage)
    digest_of = partial(source.digest, gap=coverage.gap, end=coverage.end)
    try:
        if record.is_timestamp:
            envelope = read_token(coverage.contents, digest_of, known)
        else:
            envelope = read_envelope(coverage.contents, record.subfilter, record.certificates, digest_of)
        item, fault = replace(item, envelope=envelope), envelope.fault
    except Unreadable as error:
        fault = str(error)
    if fault and record.is_timestamp:
        item = item.noting("signature.timestamp", "error", f"The token in {item.name} proves no time.")
    return _broken(item, fault) if fault else replace(item, intact=True)


def _broken(item: Assessment, fault: str) -> Assessment:
    noun = "document timestamp" if item.signing.record.is_timestamp else "signature"
    return item.noting("signature.integrity", "error", f"The {noun} {item.name} is broken: {fault}.")
