"""Reads a signature dictionary (ISO 32000-1 12.8.1) from the revision in which it was made."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pikepdf import Array, Dictionary, String

from sigkit.pdf.file.objects import Value, entry, integer, items, name_of, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.syntax import WHITESPACE
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.seed_values import read_lock, read_seed
from sigkit.rules.locks import FORM_FILLING, PERMISSION_NAMES, FieldLock
from sigkit.rules.seed_values.model import RFC3161, Seed

_DATE = re.compile(r"(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([+-])(\d\d)'?(\d\d)?)?")


@dataclass(frozen=True)
class Coverage:
    """A sound ByteRange: all up to `end`, less the gap, which holds `contents`."""

    gap: tuple[int, int]
    end: int
    contents: bytes


@dataclass(frozen=True)
class SignatureRecord:
    field: str
    revision: int
    coverage: Coverage | str  # or what is wrong with it
    filter: str
    subfilter: str
    reason: str | None
    location: str | None
    claimed_time: datetime | None
    certificates: tuple[bytes, ...]  # Cert, which only adbe.x509.rsa_sha1 uses
    doc_mdp: int  # the level in its DocMDP reference, or 0
    certifies: int  # the same, if the catalog names it as the certification
    attestation: str | None
    seed: Seed
    locks: tuple[FieldLock, ...]

    @property
    def is_timestamp(self) -> bool:
        return self.subfilter == RFC3161


def fingerprint(signature: Value) -> tuple[bytes, bytes]:
    """Tells a signature from any other that the same field holds in another revision."""
    contents, byte_range = entry(signature, "/Contents"), entry(signature, "/ByteRange")
    return bytes(contents) if isinstance(contents, String) else b"", repr([*map(integer, items(byte_range))]).encode()


def is_timestamp(signature: Value) -> bool:
    return name_of(entry(signature, "/SubFilter")) == RFC3161


def locks_of(form: Form, field: FormField) -> list[FieldLock]:
    """Those in the field's Lock and in its signature's FieldMDP references."""
    dictionaries = [form.get(field, "/Lock"), *_transforms(form.signature(field), "FieldMDP")]
    return [lock for lock in map(read_lock, dictionaries) if lock]


def read_signature(source: Source, signed: Snapshot, field: FormField, before: Snapshot | None) -> SignatureRecord:
    """Seed values come from the revision before, where the field existed then, so removing them does not help."""
    value = signed.form.signature(field)
    seed_form, seed_field = _earlier_self(field, before) or (signed.form, field)
    locks = locks_of(signed.form, field) + locks_of(seed_form, seed_field)
    levels = [integer(entry(parameters, "/P")) for parameters in _transforms(value, "DocMDP")]
    named = entry(signed.root, "/Perms", "/DocMDP")
    is_named = isinstance(named, Dictionary) and fingerprint(named) == fingerprint(value)
    levels = [level if level in PERMISSION_NAMES else FORM_FILLING for level in levels or [0] * is_named]
    certificates = entry(value, "/Cert")
    return SignatureRecord(
        field=field.name,
        revision=signed.revision.number,
        coverage=_coverage(source, signed, field, value),
        filter=text_of(entry(value, "/Filter")) or "none",
        subfilter=name_of(entry(value, "/SubFilter")) or "none",
        reason=text_of(entry(value, "/Reason")) or None,
        location=text_of(entry(value, "/Location")) or None,
        claimed_time=_date(text_of(entry(value, "/M"))),
        certificates=tuple(bytes(der) for der in items(certificates) or [certificates] if isinstance(der, String)),
        doc_mdp=min(levels, default=0),
        certifies=min(levels) if is_named else 0,
        attestation=text_of(entry(signed.root, "/Legal", "/Attestation")),
        seed=read_seed(seed_form.get(seed_field, "/SV")),
        locks=tuple(dict.fromkeys(locks)),
    )


def _earlier_self(field: FormField, before: Snapshot | None) -> tuple[Form, FormField] | None:
    """By its objects first, so that renaming the field while signing does not shed its rules; then by its name."""
    if before is None:
        return None
    own = {ref for ref in (field.ref, *field.widgets) if ref[0] > 0}
    same = (old for old in before.form.signature_fields if not own.isdisjoint((old.ref, *old.widgets)))
    earlier = next(same, None) or next(iter(before.form.named(field.name)), None)
    return (before.form, earlier) if earlier else None


def _transforms(signature: Value, method: str) -> list[Value]:
    return [
        entry(reference, "/TransformParams")
        for reference in items(entry(signature, "/Reference"))
        if name_of(entry(reference, "/TransformMethod")) == method
    ]


def _coverage(source: Source, signed: Snapshot, field: FormField, value: Value) -> Coverage | str:
    byte_range, contents = entry(value, "/ByteRange"), entry(value, "/Contents")
    if not isinstance(contents, String):
        return "it has no Contents"
    if not isinstance(byte_range, Array) or len(byte_range) != 4 or any(type(n) is not int for n in items(byte_range)):
        return "its ByteRange is not four whole numbers"
    start, gap_start, gap_end, rest = (int(n) for n in byte_range)
    revision = signed.revision
    if start != 0 or not 0 < gap_start < gap_end or rest <= 0:
        return "its ByteRange does not run from the start of the file around one gap"
    if not revision.end <= gap_end + rest <= revision.padded_end:
        return "its ByteRange does not cover the whole revision that it is in, as happens when a file is saved anew"
    expected = bytes(contents)
    # Only a hexadecimal string is accepted: a literal one could hide objects among its padding.
    gap = source.read(gap_start, min(gap_end - gap_start, 4 * len(expected) + 1024))
    if len(gap) == gap_end - gap_start and gap[:1] + gap[-1:] == b"<>":
        digits = gap[1:-1].translate(None, WHITESPACE)
        if not digits.translate(None, b"0123456789abcdefABCDEF"):
            found = bytes.fromhex(digits.decode() + "0" * (len(digits) % 2))
            if found == expected or (signed.pdf.is_encrypted and _is_own_contents(source, signed, field, gap_start)):
                return Coverage((gap_start, gap_end), gap_end + rest, found)
    return "its ByteRange leaves out something other than its own Contents"


def _is_own_contents(source: Source, signed: Snapshot, field: FormField, position: int) -> bool:
    """qpdf decrypts a Contents that it does not take for a signature's, so there the place must be the proof."""
    ref = ref_of(signed.form.signature(field))
    location = signed.pdf.get_xref_table().get(ref if ref[0] else field.ref)
    if not location or location.offset is None or not 0 < position - location.offset < 1 << 20:
        return False
    lead = source.read(location.offset, position - location.offset)
    return b"endobj" not in lead and lead.rstrip(WHITESPACE).endswith(b"/Contents")


def _date(text: str | None) -> datetime | None:
    if not (match := _DATE.match(text or "")):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    offset = timedelta(hours=int(match[8] or 0), minutes=int(match[9] or 0))
    try:
        return datetime(year, month or 1, day or 1, hour, minute, second, tzinfo=UTC) - (
            -offset if match[7] == "-" else offset
        )
    except (ValueError, OverflowError):
        return None
