"""Puts what was found into the parts of a report."""

from collections.abc import Iterator, Sequence

from sigkit.audit.history import History
from sigkit.proof.assessment import Assessment
from sigkit.rules.certificate import Certificate, distinguished_name, possible_issuers
from sigkit.rules.changes import Kind
from sigkit.rules.findings import Check
from sigkit.rules.locks import PERMISSION_NAMES
from sigkit.verifying.results import CertificateInfo, LockedField, SignatureInfo, TimestampInfo


def signature_info(item: Assessment, checks: Sequence[Check]) -> SignatureInfo:
    signing, record, envelope = item.signing, item.signing.record, item.envelope
    chain = (envelope.certificate, *possible_issuers(envelope.certificate, envelope.certificates)) if envelope else ()
    chain, listed = item.path.certificates if item.path else chain, item.qualification
    return SignatureInfo(
        field=record.field,
        revision=record.revision,
        intact=item.intact,
        trusted=item.trusted,
        signer=envelope.certificate.name if envelope else None,
        chain=tuple(distinguished_name(member.subject) for member in chain),
        time=item.proof.time if item.proof else item.claimed_time,
        time_proven=item.proof is not None,
        reason=record.reason,
        location=record.location,
        subfilter=record.subfilter,
        digest=envelope.digests[0] if envelope else None,
        profile=item.profile,
        certifies=bool(record.certifies),
        permission=PERMISSION_NAMES.get(signing.protection.level) if signing.protection else None,
        locked_fields=tuple(signing.locked),
        checks=tuple(checks),
        certificates=tuple(map(_certificate_info, chain)),
        time_assumed=item.assumed,
        qualified=listed.qualified if listed else None,
        kind=listed.kind if listed else None,
        qualified_device=listed.on_device if listed else None,
        provider=listed.provider if listed else None,
        country=listed.country if listed else None,
    )


def _certificate_info(certificate: Certificate) -> CertificateInfo:
    return CertificateInfo(
        subject=distinguished_name(certificate.subject),
        issuer=distinguished_name(certificate.issuer),
        serial=certificate.serial,
        not_before=certificate.not_before,
        not_after=certificate.not_after,
        fingerprint=certificate.fingerprint,
    )


def timestamp_info(item: Assessment) -> TimestampInfo:
    return TimestampInfo(
        field=item.signing.record.field,
        revision=item.signing.record.revision,
        intact=item.intact,
        trusted=item.trusted,
        authority=item.envelope.certificate.name if item.envelope else None,
        time=item.envelope.time if item.envelope else None,
    )


def locked_fields(history: History) -> Iterator[LockedField]:
    valued = (Kind.FIELD_FILLED, Kind.FIELD_REMOVED, Kind.FIELD_ADDED)
    latest = {change.field: change for change in history.changes if change.kind in valued}
    seen = set()
    for signing in history.signings:
        for name, then in signing.locked.items():
            if name not in seen:
                seen.add(name)
                change = latest.get(name)
                now = change.new if change and change.revision > signing.record.revision else then
                yield LockedField(field=name, signature=signing.record.field, then=then, now=now)
