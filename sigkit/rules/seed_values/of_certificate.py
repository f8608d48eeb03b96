"""The rules of Table 235: who may sign."""

from sigkit.rules.certificate import KEY_USAGES, Certificate, attribute_oid, distinguished_name
from sigkit.rules.seed_values.model import Enrolment, Facts, Found, Rule
from sigkit.rules.words import listed, quoted


def usage_pattern(text: str) -> str:
    """A KeyUsage string as nine of 1, 0 and X: other or missing characters are free, and further ones ignored."""
    return "".join(mark if mark in "01" else "X" for mark in text[: len(KEY_USAGES)]).ljust(len(KEY_USAGES), "X")


def _names(certificates: tuple[Certificate, ...]) -> str:
    return listed((quoted(certificate.name) for certificate in certificates), "or")


def _subject(subjects: tuple[Certificate, ...], facts: Facts) -> Found:
    own = facts.certificate
    if own not in subjects and any(own.name == other.name for other in subjects):
        return Found(False, f"this is another certificate with the name {quoted(own.name)}")
    return Found(own in subjects, f"the certificate is that of {quoted(own.name)}")


def _issuer(issuers: tuple[Certificate, ...], facts: Facts) -> Found:
    if facts.chains_to(issuers):
        return Found(True, "a valid path leads there")
    return Found(False, f"no valid path leads there from its issuer, {distinguished_name(facts.certificate.issuer)}")


def _policies(policies: tuple[str, ...], facts: Facts) -> Found:
    own = facts.certificate.policies
    return Found(own.issuperset(policies), f"the certificate has {listed(sorted(own))}")


def _subject_dn(attributes: tuple[tuple[str, str], ...], facts: Facts) -> Found:
    if unknown := [key for key, _ in attributes if attribute_oid(key) is None]:
        return Found(False, f"{listed(map(quoted, unknown))} is not a known attribute")
    met = all(facts.certificate.has_attribute(key, value) for key, value in attributes)
    return Found(met, f"the subject is {distinguished_name(facts.certificate.subject)}")


def _usage_words(pattern: str) -> str:
    marks = zip(pattern, KEY_USAGES, strict=True)
    return " and ".join(name if mark == "1" else f"not {name}" for mark, name in marks if mark != "X") or "of any kind"


def _key_usage(patterns: tuple[str, ...], facts: Facts) -> Found:
    own = facts.certificate.key_usage or frozenset()
    bits = ["1" if name in own else "0" for name in KEY_USAGES]
    met = any(all(mark in ("X", bit) for mark, bit in zip(pattern, bits, strict=True)) for pattern in patterns)
    return Found(met, f"the certificate has {listed(name for name in KEY_USAGES if name in own)}")


def _enrolment_words(enrolment: Enrolment) -> str:
    if enrolment.kind == "Browser":
        return f"{enrolment.url} as the place to get a certificate"
    return f"a credential from the {enrolment.kind} service at {enrolment.url}"


def _url(enrolment: Enrolment, _: Facts) -> Found | None:
    return None if enrolment.kind == "Browser" else Found(False, "sigkit cannot use such a service")


_OTHER = "Use another certificate."

RULES = (
    Rule("cert.subject", "subjects", lambda subjects: f"the certificate of {_names(subjects)}", _subject, _OTHER),
    Rule(
        "cert.issuer",
        "issuers",
        lambda issuers: f"a certificate issued under {_names(issuers)}",
        _issuer,
        "Use another certificate, or give the missing CA certificates with --chain.",
    ),
    Rule("cert.oid", "policies", lambda oids: f"certificate policy {listed(oids)}", _policies, _OTHER),
    Rule("cert.subject-dn", "subject_dn", lambda dn: f"a subject with {distinguished_name(dn)}", _subject_dn, _OTHER),
    Rule(
        "cert.key-usage",
        "key_usage",
        lambda patterns: f"key usage {', or else '.join(map(_usage_words, patterns))}",
        _key_usage,
        _OTHER,
    ),
    Rule("cert.url", "url", _enrolment_words, _url, "Sign with a program that supports it."),
)
