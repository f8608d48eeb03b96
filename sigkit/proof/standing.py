"""What there is to say of a path's revocation data, short of a revocation."""

from dataclasses import replace

from sigkit.pki.trust.revocation import NO_DATA
from sigkit.pki.trust.trusting import Standing, Trust
from sigkit.proof.assessment import Assessment
from sigkit.rules.words import listed, quoted, when


def note_standing(item: Assessment, standing: Standing, trust: Trust, *, is_signer: bool) -> Assessment:
    item, counted = replace(item, fetched=item.fetched | standing.fetched), dict(standing.revoked)
    for status in (status for status in standing.statuses if status.certificate not in counted):
        name = quoted(status.certificate.name)
        if status.revocation and status.certificate not in standing.path.beyond:
            message = f"You trust {name}, but its issuer revoked it on {when(status.revocation.time)}."
            item = item.noting("signature.revocation-ignored", "warning", message)
        elif status.ignored:
            message = f"An answer says that {name} is revoked, but was set aside: {listed(status.ignored[:3])}."
            item = item.noting("signature.revocation-ignored", "warning", message)
    if not (unknown := standing.unknown):
        return item
    for other, revocation in (pair for pair in standing.elsewhere if pair[0] not in counted):
        message = (
            f"{quoted(other.name)} was revoked on {when(revocation.time)}. Another path is taken, of unknown status."
        )
        item = item.noting("signature.revocation-ignored", "warning", message)
    names, why = listed((quoted(status.certificate.name) for status in unknown), "or"), unknown[0].unknown
    if trust.network or trust.require_revocation:
        message = f"It could not be learnt whether {names} is revoked: {why}." + " --online asks the servers." * (
            not trust.network
        )
        return item.noting("signature.revocation-unknown", "error", message, undecided=True)
    message = f"The file does not show whether {names} is revoked{'' if why == NO_DATA else f' ({why})'}"
    return (
        item.noting("signature.revocation-unknown", "info", f"{message}, and no server was asked.")
        if is_signer
        else item
    )
