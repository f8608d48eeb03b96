"""SV, SVCert and Lock dictionaries, to and from rules (Tables 233 to 235)."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file.objects import Value, entries, entry, integer, items, key_text, number, text_of
from sigkit.pdf.form.fields import Form
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.locks import PERMISSION_NAMES, FieldLock
from sigkit.rules.policy import Slot
from sigkit.rules.seed_values.model import DIGESTS, Enrolment, Seed, Wanted
from sigkit.rules.seed_values.of_certificate import usage_pattern
from sigkit.rules.words import keyword


class _Malformed(Exception):
    pass


def _text(value: Value) -> str:
    if (text := text_of(value)) is None:
        raise _Malformed
    return text


def _each(read: Callable[[Value], Any]) -> Callable[[Value], tuple[Any, ...]]:
    def read_all(value: Value) -> tuple[Any, ...]:
        if not isinstance(value, Array):
            raise _Malformed
        return tuple(map(read, value))

    return read_all


def _number(value: Value) -> float:
    if (found := number(value)) is None:
        raise _Malformed
    return found


def _boolean(value: Value) -> bool:
    if not isinstance(value, bool):
        raise _Malformed
    return value


def _digest(value: Value) -> str:
    return keyword(_text(value), DIGESTS) or _text(value).lower()


def _reasons(value: Value) -> tuple[str, ...]:
    reasons = _each(_text)(value)
    return () if reasons == (".",) else reasons


def _lock_choice(value: Value) -> str:
    choice = (str(value) if isinstance(value, bool) else _text(value)).lower()
    if choice not in ("true", "false", "auto"):
        raise _Malformed
    return choice


def _certificate(value: Value) -> Certificate:
    if not isinstance(value, String) or not (certificate := parse_certificate(bytes(value))):
        raise _Malformed
    return certificate


def _attributes(value: Value) -> tuple[tuple[str, str], ...]:
    if not isinstance(value, Array) or not all(isinstance(part, Dictionary) for part in value):
        raise _Malformed
    return tuple(sorted((key_text(key[1:]), _text(text)) for part in value for key, text in entries(part).items()))


def _name(text: str) -> Name:
    return Name(f"/{text}")


def _strings(texts: tuple[str, ...]) -> Array:
    return Array(map(String, texts))


def _encoded(certificates: tuple[Certificate, ...]) -> Array:
    return Array(String(certificate.der) for certificate in certificates)


class _Entry(NamedTuple):
    name: str
    key: str
    bit: int
    read: Callable[[Value], Any]
    write: Callable[[Any], Value]


_SEED_ENTRIES = (
    _Entry("filter", "/Filter", 1, _text, _name),
    _Entry("subfilters", "/SubFilter", 2, _each(_text), lambda names: Array(map(_name, names))),
    _Entry("version", "/V", 3, _number, float),
    _Entry("reasons", "/Reasons", 4, _reasons, lambda reasons: _strings(reasons or (".",))),
    _Entry("attestations", "/LegalAttestation", 5, _each(_text), _strings),
    _Entry("revocation_info", "/AddRevInfo", 6, _boolean, bool),
    _Entry("digests", "/DigestMethod", 7, _each(_digest), lambda names: Array(_name(name.upper()) for name in names)),
    _Entry("lock_document", "/LockDocument", 8, _lock_choice, _name),
    _Entry("appearance", "/AppearanceFilter", 9, _text, String),
)
_CERTIFICATE_ENTRIES = (
    _Entry("subjects", "/Subject", 1, _each(_certificate), _encoded),
    _Entry("issuers", "/Issuer", 2, _each(_certificate), _encoded),
    _Entry("policies", "/OID", 3, _each(lambda oid: _text(oid).strip()), _strings),
    # Acrobat may read several dictionaries as alternatives, so all attributes go into one.
    _Entry("subject_dn", "/SubjectDN", 4, _attributes, lambda dn: Array([Dictionary({f"/{k}": v for k, v in dn})])),
    _Entry("key_usage", "/KeyUsage", 6, _each(lambda text: usage_pattern(_text(text))), _strings),
    _Entry("url", "/URL", 7, lambda url: Enrolment(_text(url)), lambda enrolment: String(enrolment.url)),
)


def read_seed(dictionary: Value) -> Seed:
    wanted: dict[str, Wanted[Any]] = {}
    unreadable: list[Wanted[str]] = []

    def take(name: str, value: Value, required: bool, read: Callable[[Value], Any]) -> None:
        try:
            if value is not None and ((found := read(value)) != () or name == "reasons"):
                wanted[name] = Wanted(found, required)
        except _Malformed:
            unreadable.append(Wanted(name, required))

    certificate = entry(dictionary, "/Cert")
    for holder, table in ((dictionary, _SEED_ENTRIES), (certificate, _CERTIFICATE_ENTRIES)):
        for item in table if holder is not None else ():
            take(item.name, entry(holder, item.key), _is_required(holder, item.bit), item.read)
    if entry(dictionary, "/Reasons") is None and integer(entry(dictionary, "/Ff")) & 8:
        wanted["reasons"] = Wanted((), True)
    for name, holder in (("version", dictionary), ("subjects", certificate)):
        if not isinstance(holder, Dictionary | None):  # so it has no flags either, and binds nothing
            unreadable.append(Wanted(name, False))
    kind = "Browser" if (given := entry(certificate, "/URLType")) is None else text_of(given) or "unknown"
    if url := wanted.get("url"):
        wanted["url"] = Wanted(Enrolment(url.value.url, kind), url.required)
    elif kind == "Browser":
        unreadable = [item for item in unreadable if item.value != "url"]
    mdp, stamp = entry(dictionary, "/MDP"), entry(dictionary, "/TimeStamp")
    if not isinstance(mdp, Dictionary) or "/P" in mdp:
        take("certify", mdp, True, _certification_level)
    take("timestamp", stamp, _is_required(stamp, 1), _timestamp_url)
    return Seed(**wanted, unreadable=tuple(unreadable))


def _is_required(holder: Value, bit: int) -> bool:
    """Flags that cannot be read might be set, so they count as set."""
    flags = entry(holder, "/Ff")
    return flags is not None and bool(integer(flags, -1) >> (bit - 1) & 1)


def _certification_level(mdp: Value) -> int:
    if (level := number(entry(mdp, "/P"))) not in (0, *PERMISSION_NAMES):
        raise _Malformed
    return int(level or 0)


def _timestamp_url(stamp: Value) -> str:
    if not isinstance(stamp, Dictionary):
        raise _Malformed
    return (text_of(entry(stamp, "/URL")) or "").strip()


def seed_dictionary(seed: Seed) -> Dictionary:
    dictionary = _write_entries(seed, _SEED_ENTRIES, Name.SV)
    if any(getattr(seed, item.name) for item in _CERTIFICATE_ENTRIES):
        dictionary.Cert = _write_entries(seed, _CERTIFICATE_ENTRIES, Name.SVCert)
    if seed.url:
        dictionary.Cert.URLType = _name(seed.url.value.kind)
    if seed.certify:
        dictionary.MDP = Dictionary(P=seed.certify.value)
    if seed.timestamp:
        dictionary.TimeStamp = Dictionary(Ff=int(seed.timestamp.required))
        if seed.timestamp.value:
            dictionary.TimeStamp.URL = String(seed.timestamp.value)
    return dictionary


def _write_entries(seed: Seed, table: tuple[_Entry, ...], kind: Name) -> Dictionary:
    dictionary, flags = Dictionary(Type=kind), 0
    for item in table:
        if wanted := getattr(seed, item.name):
            dictionary[item.key] = item.write(wanted.value)
            flags |= wanted.required << (item.bit - 1)
    dictionary.Ff = flags
    return dictionary


def read_lock(dictionary: Value) -> FieldLock | None:
    """Reads a Lock, or FieldMDP parameters. An action or a list that cannot be understood locks everything."""
    if not isinstance(dictionary, Dictionary):
        return None
    level = integer(entry(dictionary, "/P"))
    permission = level if level in PERMISSION_NAMES else None
    action, listed = entry(dictionary, "/Action"), entry(dictionary, "/Fields")
    texts = [text_of(name) for name in (items(listed) if isinstance(listed, Array | None) else [listed])]
    names = tuple(text for text in texts if text is not None)
    if text_of(action) == "Exclude":
        return FieldLock("Exclude", names, permission)
    if (action is None or text_of(action) == "Include") and len(names) == len(texts):
        return FieldLock("Include", names, permission)
    return FieldLock("All", (), permission)


def lock_dictionary(lock: FieldLock, kind: Name) -> Dictionary:
    dictionary = Dictionary(Type=kind, Action=_name(lock.action))
    if lock.action != "All":
        dictionary.Fields = _strings(lock.names)
    if lock.permission:
        dictionary.P = lock.permission
    return dictionary


def empty_slots(form: Form) -> dict[str, Slot]:
    """The empty signature fields, with their rules."""
    empty = (field for field in form.signature_fields if form.signature(field) is None)
    return {field.name: Slot(read_seed(form.get(field, "/SV")), read_lock(form.get(field, "/Lock"))) for field in empty}
