"""When a signature is proven to have existed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from sigkit.pki.envelopes.checking import Unsupported
from sigkit.pki.envelopes.reading import Envelope, Unreadable, digester, read_token
from sigkit.pki.trust.answers import CLOCK_TOLERANCE
from sigkit.pki.trust.paths import NoPath
from sigkit.pki.trust.revocation import outlives
from sigkit.pki.trust.trusting import Trust
from sigkit.proof.assessment import Assessment, Proof
from sigkit.proof.standing import note_standing
from sigkit.rules.certificate import Certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.fitness import weaknesses
from sigkit.rules.words import listed, quoted, when


def prove_timestamps(timestamps: Sequence[Assessment], trust: Trust, evidence: Evidence) -> list[Assessment]:
    """From the last to the first, since each vouches for those before it."""
    done: list[Assessment] = []
    for item in reversed(timestamps):
        if item.envelope and item.intact:
            item, proof = _rely_on(item, item.envelope, later_than(item, done), trust, evidence)
            item = replace(item, proof=proof, trusted=proof is not None)
        done.append(item)
    return done[::-1]


def read_tokens(item: Assessment, known: Sequence[Certificate]) -> Assessment:
    """The timestamps on the signature itself."""
    tokens = []
    for token in item.envelope.tokens if item.envelope else ():
        assert item.envelope
        try:
            if (read := read_token(token, digester(item.envelope.signature), known)).fault:
                raise Unreadable(read.fault)
        except Unreadable as error:
            message = f"The timestamp token of {item.name} does not match: {error}."
            item = item.noting("signature.timestamp", "error", message)
        except Unsupported as error:
            message = f"The timestamp token of {item.name} cannot be checked: {error}."
            item = item.noting("signature.unsupported", "error", message, undecided=True)
        else:
            tokens.append(read)
    return replace(item, tokens=tuple(tokens))


def prove_time(item: Assessment, timestamps: Sequence[Assessment], trust: Trust, evidence: Evidence) -> Assessment:
    """By the earliest of the signature's own tokens and the document timestamps after it."""
    later, proofs = later_than(item, timestamps), []
    for token in item.tokens:
        item, proof = _rely_on(item, token, later, trust, evidence)
        proofs.append(proof)
    proofs += [stamp.proof for stamp in later]
    earliest = min(filter(None, proofs), key=lambda proof: proof.time, default=None)
    return replace(item, proof=earliest if item.intact else None)


def later_than(item: Assessment, timestamps: Sequence[Assessment]) -> list[Assessment]:
    return [stamp for stamp in timestamps if stamp.proof and stamp.revision > item.revision]


def _rely_on(
    item: Assessment, token: Envelope, later: Sequence[Assessment], trust: Trust, evidence: Evidence
) -> tuple[Assessment, Proof | None]:
    """A token that cannot be relied on is no error in itself: the time is then simply not proven."""
    assert token.time
    authority, not_relied_on = quoted(token.certificate.name), f"The timestamp of {item.name} is not relied on"
    checked_at = min((stamp.proof.time for stamp in later if stamp.proof), default=trust.now)
    if token.unfit or token.time > trust.now + CLOCK_TOLERANCE:
        cause = token.unfit or f"it is dated {when(token.time)}, which is in the future"
        return item.noting("signature.timestamp", "warning", f"{not_relied_on}: {cause}."), None
    try:
        standing = trust.standing(token.certificate, evidence, token.time, "timestamping")
    except NoPath as error:
        return item.noting("signature.timestamp", "warning", f"{not_relied_on}: {error}."), None
    path = standing.path
    if not trust.allow_weak and (weak := weaknesses(token.digests, path.below_anchor)):
        return item.noting("signature.weak", "warning", f"{not_relied_on}: it rests on {listed(weak)}."), None
    item = note_standing(item, standing, trust, is_signer=False)
    for member, revocation in standing.revoked:
        if revocation.time <= checked_at and not outlives(revocation, token.time):
            return item.noting(
                "signature.timestamp", "warning", f"{not_relied_on}: {quoted(member.name)} is revoked."
            ), None
    needed_until = (
        token.time
        if trust.at == "claimed"
        else min(checked_at, trust.at if isinstance(trust.at, datetime) else checked_at)
    )
    if min(member.not_after for member in path.certificates) < needed_until:
        message = f"The timestamp of {item.name} was not renewed before the certificate of {authority} expired."
        item = item.noting("signature.timestamp", "warning", message)
    return item, Proof(token.time, path)
