"""Whether a signature or a document timestamp matches the bytes that it covers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sigkit.audit.history import Signing
from sigkit.pdf.file.source import Source
from sigkit.pki.envelopes.checking import SHAKE256_BYTES, Unsupported
from sigkit.pki.envelopes.reading import Unreadable, read_envelope, read_token
from sigkit.proof.assessment import Assessment
from sigkit.rules.certificate import Certificate


def check_integrity(source: Source, signing: Signing, known: Sequence[Certificate]) -> Assessment:
    item, record = Assessment(signing), signing.record
    if isinstance(coverage := record.coverage, str):
        return _broken(item, coverage)
    digest_of = partial(_digest, source, coverage.gap, coverage.end)
    try:
        if record.is_timestamp:
            envelope = read_token(coverage.contents, digest_of, known)
        else:
            envelope = read_envelope(coverage.contents, record.subfilter, record.certificates, digest_of)
        item, fault = replace(item, envelope=envelope), envelope.fault
    except Unsupported as error:
        message = f"The {_noun(item)} {item.name} cannot be checked: {error}, which sigkit does not support."
        return item.noting("signature.unsupported", "error", message, undecided=True)
    except Unreadable as error:
        fault = str(error)
    if fault and record.is_timestamp:
        item = item.noting("signature.timestamp", "error", f"The token in {item.name} proves no time.")
    return _broken(item, fault) if fault else replace(item, intact=True)


def _broken(item: Assessment, fault: str) -> Assessment:
    return item.noting("signature.integrity", "error", f"The {_noun(item)} {item.name} is broken: {fault}.")


def _noun(item: Assessment) -> str:
    return "document timestamp" if item.signing.record.is_timestamp else "signature"


def _digest(source: Source, gap: tuple[int, int], end: int, name: str) -> bytes:
    if name != "shake256":
        return source.digest(name, gap, end)
    state = source.prefix_hash("shake_256", gap[0])
    for chunk in source.chunks(gap[1], end):
        state.update(chunk)
    return bytes(state.digest(SHAKE256_BYTES))
