"""Preparing: writing a template's fields and rules into a PDF."""

from collections.abc import Iterator
from dataclasses import replace

from pikepdf import Name, String

from sigkit.audit.writing import check_update, deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.errors import InputError
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.stamps import draw_invitation
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.objects import entry, has_area, text_of
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.adobe import CREATING, check_xfa
from sigkit.pdf.form.building import DATE_FIELD, FormBuilder
from sigkit.pdf.form.extensions import version_of
from sigkit.pdf.form.fields import SIGNATURES_EXIST, Form, FormField
from sigkit.pdf.form.seed_values import lock_dictionary, read_lock, read_seed, seed_dictionary
from sigkit.pdf.form.values import settle_appearances
from sigkit.pdf.form.xfa import remove_xfa
from sigkit.rules.feasibility import deadlocks, unknown_lock_names
from sigkit.rules.findings import Finding
from sigkit.rules.policy import Process, Slot
from sigkit.rules.seed_values.checking import in_force
from sigkit.rules.seed_values.model import Seed
from sigkit.rules.words import composed, listed, quoted, suggestion
from sigkit.templates.buttons import unknown_action_names
from sigkit.templates.covering import cover_placeholders
from sigkit.templates.creating import GENERAL_FLAGS, create_field, stored_type, type_in_file, type_of
from sigkit.templates.exporting import stands_at, unlike_existing
from sigkit.templates.meaning import field_names, located, process_of, reject
from sigkit.templates.model import Field, SignatureField, Template, as_template
from sigkit.templates.named_pages import declare_pages
from sigkit.templates.placing import places_of
from sigkit.templates.typed import link_sums


@public()
def prepare(
    document: DocumentInput,
    template: Template | Material | None = None,
    *,
    output: FilePath | None = None,
    no_clobber: bool = False,
    font: Material | None = None,
    drop_xfa: bool = False,
    password: Secret = None,
) -> Result:
    """Adds the template's fields and signature fields. One that exists already stays where it is and takes the rules.

    Raises `InputError` for a template that nobody could complete, and `Refused` if a signature forbids the change.

    Args:
        document: A path, bytes or a binary stream.
        template: A `Template`, or its TOML file. It may be left out with `drop_xfa`.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file that exists.
        font: A TrueType or OpenType font to draw text with.
        drop_xfa: Remove the XFA part of an unsigned hybrid form, and keep its fields.
        password: The PDF's password, or a function that gives it.
    """
    output = guarded(output, no_clobber=no_clobber)
    if template is None and not drop_xfa:
        raise InputError("There is nothing to prepare. Give --template.")
    template = Template() if template is None else as_template(template)
    process = process_of(template)
    with open_document(document, password, to_append=True) as opened:
        names = opened.current.form.names | set(field_names(template))
        reject([*deadlocks(_with_existing_rules(process, opened.current.form)), *unknown_lock_names(process, names)])
        reject([*_unfit_date_fields(template, opened.current.form), *unknown_action_names(template, names)])
        update, existing = Update(opened), set(map(composed, opened.current.form.names))
        builder, pens = FormBuilder(update), Pens(update, font)
        painter = FieldPainter(pens)
        findings = remove_xfa(update) if drop_xfa else [*check_xfa(opened.current, filling=False)]
        for field in template.fields:
            with located(f"field {quoted(field.name)}"):
                findings += _prepare_field(builder, painter, field)
        link_sums(builder, painter, template)
        for signature in template.signatures:
            with located(f"signature {quoted(signature.name)}"):
                findings += _prepare_signature(builder, pens, signature, process.slots[composed(signature.name)])
        specs = list[Field | SignatureField]([*template.fields, *template.signatures])
        cover_placeholders(update, (spec for spec in specs if composed(spec.name) not in existing))
        findings += [*settle_appearances(update, painter), *painter.findings]
        findings += declare_pages(builder, template)
        if version_of(update) < "1.7":
            update.edit_path(opened.current.root).Version = Name("/1.7")
        tail = update.render()
        findings += check_update(update, tail, right=CREATING)
        stop_on_errors(findings, "prepare the document")
        return Result(**deliver(opened.source.plus(tail.data), output), findings=tuple(findings))


def _with_existing_rules(process: Process, form: Form) -> Process:
    """A field that the template names keeps whatever rules the template does not replace."""
    slots = dict(process.slots)
    for name, (seed, lock) in process.slots.items():
        for field in form.named(name)[:1]:
            seed = read_seed(form.get(field, "/SV")) if seed == Seed() else seed
            slots[name] = Slot(seed, lock or read_lock(form.get(field, "/Lock")))
    for field in form.signature_fields:
        seed = read_seed(form.get(field, "/SV"))
        if seed.certify and seed.certify.value and form.signature(field) is None:
            slots.setdefault(composed(field.name), Slot(seed, read_lock(form.get(field, "/Lock"))))
    return replace(process, slots=slots)


def _unfit_date_fields(template: Template, form: Form) -> Iterator[str]:
    dates = {composed(field.name) for field in template.fields if field.type.strip().lower() == "date"}
    known = dates | {composed(field.name) for field in form.fields if field.kind == "Tx"}
    for signature in template.signatures:
        if (name := signature.date_field) is not None and composed(name) not in known:
            key = f"signature {quoted(signature.name)}: date_field names {quoted(name)}"
            yield f"{key}, which is neither its date field nor a text field of the PDF.{suggestion(name, known)}"


def _prepare_field(builder: FormBuilder, painter: FieldPainter, spec: Field) -> Iterator[Finding]:
    existing = builder.update.snapshot.form.named(spec.name)
    if not existing:
        create_field(builder, painter, spec)
        return
    yield from _adopt(builder, spec, existing[0], type_of(spec))
    if ignored := unlike_existing(builder.update.snapshot, existing[0], spec):
        message = f"{quoted(spec.name)} exists already, so {listed(ignored)} cannot be changed."
        yield Finding("field.exists", "warning", message, spec.name)
    for key, flag in GENERAL_FLAGS.items():
        if (wanted := getattr(spec, key)) is not None:
            builder.set_flag(existing[0], flag, wanted)


def _prepare_signature(builder: FormBuilder, pens: Pens, spec: SignatureField, slot: Slot) -> Iterator[Finding]:
    update, form, pages = builder.update, builder.update.snapshot.form, builder.update.snapshot.pages
    if existing := form.named(spec.name):
        field, page = existing[0], None
        if form.signature(field) is not None:
            yield Finding(
                "field.signed", "error", f"{quoted(field.name)} is signed, so its rules cannot change.", field.name
            )
            return
        yield from _adopt(builder, spec, field, "signature")
    else:
        place = next(iter(places_of(spec, update.document)), None)
        page = place.page if place else pages.resolve(spec.page if isinstance(spec.page, int) else 1)
        field = builder.add_signature_field(spec.name, page, place.box if place else None, spec.label)
    if update.was_signed and slot.seed.certify and slot.seed.certify.value:
        message = f"{quoted(field.name)} could never certify the document, which is signed already."
        yield Finding("mdp.permission", "error", message, field.name)
    if slot.seed not in (Seed(), earlier := read_seed(form.get(field, "/SV"))):
        if dropped := [rule.id for rule, _ in in_force(earlier) if getattr(slot.seed, rule.entry) is None]:
            message = f"The template's rules replace those of {quoted(field.name)}, which loses {listed(dropped)}."
            yield Finding("field.exists", "warning", message, field.name)
        update.edit(field.ref).SV = update.add(seed_dictionary(slot.seed))
    if slot.lock and slot.lock != read_lock(form.get(field, "/Lock")):
        update.edit(field.ref).Lock = update.add(lock_dictionary(slot.lock, Name.SigFieldLock))
    if spec.date_field not in (None, text_of(form.get(field, DATE_FIELD))):
        update.edit(field.ref)[DATE_FIELD] = String(spec.date_field or "")
    builder.set_signature_flags(SIGNATURES_EXIST)
    for ref in () if update.was_signed else field.widgets:  # after a signature, an invitation could pose as one
        if has_area(form.nodes[ref]) and entry(form.nodes[ref], "/AP") is None:
            shown_on = page or pages.showing.get(ref, (1,))[0]
            draw_invitation(pens, ref, pages.geometry(shown_on), spec.label or spec.name)


def _adopt(builder: FormBuilder, spec: Field | SignatureField, field: FormField, kind: str) -> Iterator[Finding]:
    update, form = builder.update, builder.update.snapshot.form
    if type_in_file(form, field) != stored_type(kind):
        raise InputError(f"the document has a {form.type_of(field)} field of that name.")
    if spec.label and spec.label != text_of(form.get(field, "/TU")):
        update.edit(field.ref).TU = String(spec.label)
    wanted = [] if kind == "radio" else places_of(spec, update.document)
    if not all(stands_at(update.snapshot, field, place) for place in wanted):
        message = f"{quoted(field.name)} exists already, and stays where it is."
        yield Finding("field.exists", "warning", message, field.name)
