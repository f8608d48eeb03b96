"""Holds a plan against the rules, before the key is used."""

from collections.abc import Iterator

from sigkit.pki.http import Network, ServiceError
from sigkit.rules.certificate import Certificate, possible_issuers
from sigkit.rules.findings import Finding
from sigkit.rules.fitness import check_key_usage, check_strength, check_validity, weaknesses
from sigkit.rules.policy import reaches
from sigkit.rules.seed_values.model import FILTER, Facts
from sigkit.signing.long_term import no_timestamp
from sigkit.signing.planning import Plan


def facts_of(plan: Plan) -> Facts:
    own, options, settings = plan.credential.certificate, plan.options, plan.settings

    def is_issued_under(issuers: tuple[Certificate, ...]) -> bool:
        from sigkit.pki.trust.paths import chains_to

        return chains_to(own, plan.chain, plan.time, issuers)

    return Facts(
        certificate=own,
        chains_to=is_issued_under,
        signing=True,
        filter=FILTER,
        subfilter=settings.subfilter,
        digest=settings.digest,
        reason=options.reason,
        attestation=options.attestation,
        certifies=plan.certifies,
        locks_document=settings.lock_document,
        timestamp=settings.tsa is not None,
        revocation_info=settings.revocation_info,
        appearance=options.appearance.name,
        allow_weak=options.allow_weak,
    )


def check_signer(plan: Plan) -> Iterator[Finding]:
    own = plan.credential.certificate
    yield from check_validity(own, plan.time, plan.name)
    yield from check_key_usage(own, plan.name)
    issuers = [issuer for issuer in possible_issuers(own, plan.chain) if not issuer.self_issued]
    weak = weaknesses([plan.settings.digest], [own, *issuers])
    yield from check_strength(weak, plan.name, allow_weak=plan.options.allow_weak)
    if plan.options.attestation and not plan.certifies:
        message = "The attestation is left out, since only a certification carries one."
        yield plan.finding("sv.attestation", "warning", message)


def check_services(plan: Plan, network: Network) -> tuple[Plan, list[Finding]]:
    """The plan goes on without a timestamp server that may not be contacted."""
    url, wanted = plan.settings.tsa, plan.target.seed.timestamp
    if url is None:
        if reaches(plan.options.profile, "B-T") and not (wanted and wanted.required):
            message = f"Profile {plan.options.profile} needs a timestamp. Name a server with --tsa."
            return plan, [plan.finding("sv.timestamp", "error", message)]
        return plan, []
    try:
        network.admit(url)
    except ServiceError as error:
        return plan.with_settings(tsa=None), [no_timestamp(plan.name, url, error, required=plan.tsa_is_required)]
    return plan, []
