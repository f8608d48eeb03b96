"""Writes a signature dictionary with room for its Contents, and all that goes with it (ISO 32000-1 12.8)."""

from dataclasses import dataclass
from datetime import datetime

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file.objects import entry, integer, ref_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.building import PRINT, FormBuilder
from sigkit.pdf.form.extensions import declare_pades
from sigkit.pdf.form.fields import APPEND_ONLY, SIGNATURES_EXIST, Flag, FormField
from sigkit.pdf.form.seed_values import lock_dictionary, read_lock
from sigkit.rules.locks import FieldLock, Protection
from sigkit.rules.seed_values.model import CADES, FILTER, RFC3161


@dataclass(frozen=True)
class SignatureEntries:
    subfilter: str
    name: str
    time: datetime
    reason: str | None
    location: str | None
    certifies: int
    attestation: str | None
    lock: FieldLock | None


def add_signature(builder: FormBuilder, field: FormField, entries: SignatureEntries, protection: Protection) -> None:
    update, root, form = builder.update, builder.update.snapshot.root, builder.update.snapshot.form
    signature = _attach(builder, field, Name.Sig, entries.subfilter)
    signature.M = String(entries.time.strftime("D:%Y%m%d%H%M%S+00'00'"))
    for key, text in (("/Name", entries.name), ("/Reason", entries.reason), ("/Location", entries.location)):
        if text:
            signature[key] = String(text)
    transforms = {}
    if entries.certifies:
        transforms["/DocMDP"] = Dictionary(Type=Name.TransformParams, P=entries.certifies)
        update.edit_path(root, "/Perms").DocMDP = signature
        if entries.attestation:
            update.edit_path(root, "/Legal").Attestation = String(entries.attestation)
    if entries.lock:
        transforms["/FieldMDP"] = lock_dictionary(entries.lock, Name.TransformParams)
        if entries.lock != read_lock(form.get(field, "/Lock")):
            update.edit(field.ref).Lock = update.add(lock_dictionary(entries.lock, Name.SigFieldLock))
    for method, parameters in transforms.items():
        parameters.V = Name("/1.2")
        reference = Dictionary(Type=Name.SigRef, TransformMethod=Name(method), TransformParams=parameters)
        if method == "/FieldMDP":
            reference.Data = root
        signature.Reference = Array([*signature.get("/Reference", []), reference])
    for locked in form.locked_by(protection):
        if locked.kind:
            builder.set_flag(locked, Flag.READ_ONLY)
    if entries.subfilter == CADES:
        declare_pades(update)


def add_document_timestamp(builder: FormBuilder) -> None:
    name = unused_name(builder.update, "Timestamp")
    field = builder.add_signature_field(name, builder.update.snapshot.pages.resolve(1), None)
    _attach(builder, field, Name.DocTimeStamp, RFC3161)
    declare_pades(builder.update)


def unused_name(update: Update, stem: str) -> str:
    taken = {name.partition(".")[0] for name in update.snapshot.form.names}
    return next(name for number in range(1, len(taken) + 2) if (name := f"{stem}{number}") not in taken)


def _attach(builder: FormBuilder, field: FormField, kind: Name, subfilter: str) -> Dictionary:
    update = builder.update
    signature = update.add(Dictionary(Type=kind, Filter=Name(f"/{FILTER}"), SubFilter=Name(f"/{subfilter}")))
    update.signature = ref_of(signature)
    update.edit(field.ref).V = signature
    for ref in field.widgets[:1]:  # poppler looks for the signature on the widget only
        update.edit(ref).V = signature
    for ref in field.widgets:
        widget = update.snapshot.nodes[ref]
        if entry(widget, "/Rect") is not None and (flags := integer(entry(widget, "/F"))) & PRINT == 0:
            update.edit(ref).F = flags | PRINT
    builder.set_signature_flags(SIGNATURES_EXIST | APPEND_ONLY)
    return signature
