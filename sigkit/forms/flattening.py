"""Flattening: turning an unsigned form's fields into page content."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace

from pikepdf import Array, Dictionary, Name

from sigkit.audit.writing import deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.shown import Mismatch, mismatches
from sigkit.pdf.draw.stored import appearances, current_appearance
from sigkit.pdf.draw.widgets import FieldPainter, framed_canvas
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.encryption import check_access
from sigkit.pdf.file.mac import MacKey
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, has_area, name_of, ref_of, text_of
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import check_xfa
from sigkit.pdf.form.baking import bake, is_shown
from sigkit.pdf.form.building import DATE_FIELD
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pdf.form.seed_values import lock_dictionary, read_lock
from sigkit.pdf.form.values import FILLABLE, write_value
from sigkit.rules.changes import shown
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FieldLock
from sigkit.rules.words import listed, quoted


@public()
def flatten(
    document: DocumentInput,
    *,
    output: FilePath | None = None,
    no_clobber: bool = False,
    font: Material | None = None,
    password: Secret = None,
) -> Result:
    """Turns the fields into page content. Signature fields stay, and so do the empty fields that signing will date.

    Raises `Refused` if the document is signed.

    Args:
        document: A path, bytes or a binary stream.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file.
        font: A TrueType or OpenType font, for fields that have no appearance yet.
        password: The PDF's password, or a function that gives it.
    """
    output = guarded(output, no_clobber=no_clobber)
    with open_document(document, password) as opened:
        stop_on_errors(_obstacles(opened.current), "flatten the form")
        opened.make_appendable()
        update, form = Update(opened), opened.current.form
        kept = _kept_fields(form)
        findings = [*opened.notes, *_left_empty(form, kept), *_draw_missing(update, font)]
        stop_on_errors(findings, "flatten the form")
        update.render()  # completes the fonts
        widgets = _widgets(opened.current, kept)
        bake(update, widgets)
        findings += (*_trim_rules(update, kept), *_drop_usage_rights(opened.current))
        _prune(opened.current, kept, widgets)
        return Result(**deliver(opened.source.rewritten(_saved(opened.current)), output), findings=tuple(findings))


def _obstacles(snapshot: Snapshot) -> Iterator[Finding]:
    form = snapshot.form
    loose = (entry(snapshot.nodes[ref], "/V", "/ByteRange") for ref in snapshot.pages.showing)
    if form.is_signed or entry(snapshot.root, "/Perms", "/DocMDP") is not None or any(r is not None for r in loose):
        yield Finding("field.signed", "error", "The document is signed, and flattening would break its signatures.")
    if MacKey.of(snapshot.pdf):
        message = "The document's encryption has an integrity code, which sigkit cannot keep when it flattens."
        yield Finding("document.permission", "error", message)
    yield from check_access(snapshot.pdf, creates_fields=True)
    yield from check_xfa(snapshot, filling=True)


def _kept_fields(form: Form) -> list[FormField]:
    names = filter(None, (text_of(form.get(field, DATE_FIELD)) for field in form.signature_fields))
    dates = (field for name in names for field in form.named(name) if field.kind == "Tx" and form.is_empty(field))
    return [*form.signature_fields, *dates]


def _left_empty(form: Form, kept: list[FormField]) -> Iterator[Finding]:
    for field in (field for field in form.required_empty() if field not in kept):
        message = f"{quoted(field.name)} is required and empty, and can no longer be filled in."
        yield Finding("field.required", "warning", message, field.name)


def _draw_missing(update: Update, font: Material | None) -> list[Finding]:
    form, painter, paintings = update.snapshot.form, FieldPainter(Pens(update, font)), Paintings(update.snapshot)
    findings: list[Finding] = []
    for field in (*form.fields, *_lost_fields(update.snapshot)):
        seen = [ref for ref in field.widgets if is_shown(form.nodes[ref]) and has_area(form.nodes[ref])]
        if form.type_of(field) in FILLABLE and seen:
            findings += _draw_value(update, painter, field, seen, [*mismatches(paintings, field)])
        for ref in (ref for ref in seen if field.kind == "Btn" and current_appearance(form.nodes[ref]) is None):
            if (kind := form.type_of(field)) == "button":
                painter.draw_caption(form, field, ref)
            else:  # a button that is off often leaves its frame to the viewer
                frame = framed_canvas(update, form.nodes[ref], is_round=kind == "radio")
                update.edit(ref).AP = Dictionary(N=frame.finish())
    return [*findings, *painter.findings]


def _draw_value(
    update: Update, painter: FieldPainter, field: FormField, seen: list[Ref], wrong: list[Mismatch]
) -> Iterator[Finding]:
    """What has an appearance keeps it, unless that is blank, or is wrong and viewers are told to ignore it."""
    form = update.snapshot.form
    is_stale = entry(form.dictionary, "/NeedAppearances") is True
    is_bare = any(
        not appearances(form.nodes[ref]) or (field.kind == "Btn" and entry(form.nodes[ref], "/AS") is None)
        for ref in seen
    )
    if is_bare or any(is_stale or fault.is_blank for fault in wrong):
        write_value(update, painter, form, field, form.value(field))
    elif not all(fault.is_unreadable for fault in wrong):
        message = f"{quoted(field.name)} does not show its value {shown(form.value(field))}. What it shows is kept."
        yield Finding("field.shown", "warning", message, field.name)


def _lost_fields(snapshot: Snapshot) -> Iterator[FormField]:
    """Widgets that are on a page but not in the field list, each as a field of its own."""
    nodes = snapshot.nodes
    for ref in snapshot.pages.showing:
        if ref not in snapshot.form.widgets and name_of(entry(nodes[ref], "/Subtype")) == "Widget":
            parent = entry(nodes[ref], "/Parent")
            chain = (ref,) if ref_of(parent) == DIRECT else (ref_of(parent), ref)
            name = ".".join(filter(None, (text_of(entry(nodes[own], "/T")) for own in chain)))
            yield FormField(name, chain, (ref,), name_of(entry(nodes[ref], "/FT")) or name_of(entry(parent, "/FT")))


def _widgets(snapshot: Snapshot, kept: list[FormField]) -> set[Ref]:
    """Those that go, with the ones that the field list has lost."""
    lost = {field.ref for field in _lost_fields(snapshot) if field.kind != "Sig"}
    return (lost | snapshot.form.widgets) - {ref for field in kept for ref in field.widgets}


def _trim_rules(update: Update, kept: list[FormField]) -> Iterator[Finding]:
    form, names = update.snapshot.form, {field.name for field in kept}
    for field in form.signature_fields:
        holders = [form.nodes[ref] for ref in (*field.chain, *field.widgets)]
        dated = text_of(form.get(field, DATE_FIELD))
        if dated is not None and not any(own in kept for own in form.named(dated)):
            _remove(DATE_FIELD, *holders)
        if (lock := read_lock(form.get(field, "/Lock"))) is None:
            continue
        left = tuple(name for name in lock.names if any(map(FieldLock("Include", (name,)).covers, names)))
        if left == lock.names:
            continue
        _remove("/Lock", *(form.nodes[ref] for ref in (field.ref, *field.widgets)))
        trimmed = replace(lock, names=left, action="All" if lock.action == "Exclude" and not left else lock.action)
        if left or trimmed.action == "All" or lock.permission:
            form.nodes[field.ref].Lock = update.add(lock_dictionary(trimmed, Name.SigFieldLock))
        gone = listed(quoted(name) for name in lock.names if name not in left)
        yield Finding(
            "field.flattened", "info", f"The lock of {quoted(field.name)} no longer names {gone}.", field.name
        )


def _drop_usage_rights(snapshot: Snapshot) -> Iterator[Finding]:
    if entry(snapshot.root, "/Perms") is not None:
        _remove("/Perms", snapshot.root)
        message = "The document's usage rights were removed, so Adobe Reader will turn its extended features off."
        yield Finding("document.usage-rights", "warning", message)


def _prune(snapshot: Snapshot, kept: list[FormField], widgets: set[Ref]) -> None:
    """What goes is emptied too, since an action or a comment that points to it would keep its value in the file."""
    form, nodes = snapshot.form, snapshot.nodes
    staying = {ref for field in kept for ref in (*field.chain, *field.widgets)}
    below: dict[Ref | None, list[Dictionary]] = {}
    for ref in (ref for ref in form.parents if ref in staying):
        below.setdefault(form.parents[ref], []).append(nodes[ref])
    for parent, kids in below.items():
        if parent is not None:
            nodes[parent].Kids = Array(kids)
    for ref in (widgets | form.parents.keys()) - staying:
        _remove_all(nodes[ref])
    if not kept:
        _remove("/AcroForm", snapshot.root)
        return
    form.dictionary.Fields = Array(below[None])
    for key in ("/CO", "/XFA", "/NeedAppearances"):
        _remove(key, form.dictionary)


def _remove(key: str, *holders: Value) -> None:
    for holder in holders:
        if key in holder:
            del holder[key]


def _remove_all(holder: Dictionary) -> None:
    for key in list(holder.keys()):
        del holder[key]


def _saved(snapshot: Snapshot) -> bytes:
    """Anew and not appended, so that no earlier revision keeps the fields."""
    encrypted, out = snapshot.pdf.is_encrypted, io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This document has .* form widget")
        snapshot.pdf.save(out, encryption=encrypted, deterministic_id=not encrypted, fix_metadata_version=False)
    return out.getvalue()
