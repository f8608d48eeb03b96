"""Whether a signer is trusted, as of which time, and what to do if not."""

from dataclasses import replace
from datetime import datetime

from sigkit.pki.envelopes.reading import Envelope
from sigkit.pki.trust.answers import HOLD
from sigkit.pki.trust.paths import NoPath
from sigkit.pki.trust.trusting import Standing, Trust
from sigkit.proof.assessment import Assessment
from sigkit.proof.standing import note_standing
from sigkit.rules.evidence import Evidence
from sigkit.rules.fitness import check_key_usage, check_strength, weaknesses
from sigkit.rules.words import quoted, when


def check_signer(item: Assessment, envelope: Envelope, trust: Trust, evidence: Evidence) -> Assessment:
    field, item = item.signing.record.field, _with_assumed_time(item, trust)
    item, moment = item.finding(*check_key_usage(envelope.certificate, field)), moment_of(item, trust)
    try:
        standing = trust.standing(envelope.certificate, evidence, moment)
    except NoPath as error:
        cause = error if trust.anchors else "no trusted certificate was named"
        message = f"The signer of {item.name} is not trusted: {cause}. {_advice(item, error, trust, evidence)}"
        item = item.noting("signature.trust", "error", message.rstrip(), undecided=True)
    else:
        item = note_standing(replace(item, path=standing.path), standing, trust, is_signer=True)
        item = _check_unrevoked(item, standing)
        if item.intact and item.trusted and (lists := trust.anchors.lists):
            item = replace(item, qualification=lists.qualification(standing.path.validated, moment))
    weak = weaknesses(envelope.digests, (envelope.certificate, *(item.path.below_anchor[1:] if item.path else ())))
    return item.finding(*check_strength(weak, field, allow_weak=trust.allow_weak))


def moment_of(item: Assessment, trust: Trust) -> datetime:
    return item.assumed or (item.proof.time if item.proof else trust.now)


def _with_assumed_time(item: Assessment, trust: Trust) -> Assessment:
    """An earlier proof wins over what is assumed. So does a timestamp on the signature itself over its claim."""
    assumed, proof = item.claimed_time if trust.at == "claimed" else trust.at, item.proof
    is_stamped = proof is not None and any(token.time == proof.time for token in item.tokens)
    if not isinstance(assumed, datetime) or (
        proof and (proof.time <= assumed or (trust.at == "claimed" and is_stamped))
    ):
        return item
    source = "its own claim" if trust.at == "claimed" else "the time that you gave"
    message = f"{item.name} is judged as of {when(assumed)}, which is {source}. That time is assumed, not proven."
    return replace(item, assumed=assumed).noting("signature.time-assumed", "info", message)


def _advice(item: Assessment, error: NoPath, trust: Trust, evidence: Evidence) -> str:
    if _held_when_claimed(item, trust, evidence):
        obstacle = "Expiry" if error.lapsed else "The time"
        return (
            f"{obstacle} is the only obstacle: the signer was trusted at the time that the signature claims. "
            "If you believe that time, use --at claimed."
        )
    if error.lapsed:
        return ""
    steps = [
        "Get the root certificate from a source that you trust, compare its fingerprint, and name it with --trust."
    ]
    steps += [] if trust.anchors.lists else ["For a provider in the EU, use --trust-list eu."]
    if error.ends:
        steps.append("If an issuer is missing, give it with --chain" + ("." if trust.network else ", or try --online."))
    return " ".join(steps)


def _held_when_claimed(item: Assessment, trust: Trust, evidence: Evidence) -> bool:
    if trust.at or not (item.intact and item.signer and (claimed := item.claimed_time)) or claimed > trust.now:
        return False
    if _with_assumed_time(item, replace(trust, at="claimed")).assumed is None:
        return False
    try:
        return not trust.standing(item.signer, evidence, claimed).revoked
    except NoPath:
        return False


def _check_unrevoked(item: Assessment, standing: Standing) -> Assessment:
    if not standing.revoked:
        return replace(item, trusted=True)
    certificate, revocation = standing.revoked[0]
    verb = "suspended" if revocation.reason == HOLD else "revoked"
    fact = f"The certificate of {quoted(certificate.name)} was {verb} on {when(revocation.time)}"
    if item.proof and item.proof.time < revocation.time:
        item = item.noting("signature.revoked-later", "info", f"{fact}, after {item.name} was signed.")
    elif item.assumed and item.assumed < revocation.time:
        item = item.noting(
            "signature.revoked-later", "warning", f"{fact}. It is only assumed that {item.name} is older."
        )
    else:
        message = f"{fact}, and no trusted timestamp shows that {item.name} is older."
        return item.noting("signature.revoked", "error", message)
    return replace(item, trusted=True)
