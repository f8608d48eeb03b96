"""Inspecting: what a file's fields are, and what they ask for."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

from sigkit.audit.history import read_history
from sigkit.audit.writing import Delivery, deliver
from sigkit.basics.inputs import FilePath, Secret
from sigkit.basics.keywords import public
from sigkit.errors import InputError
from sigkit.forms.annotations import annotations_of, exported_comments
from sigkit.forms.results import FieldInfo, Inspection
from sigkit.pdf.file.document import Document, open_document, open_source
from sigkit.pdf.file.objects import text_of
from sigkit.pdf.file.output import guarded, spare_input, write_file
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.form.actions import describe_actions
from sigkit.pdf.form.adobe import check_xfa
from sigkit.pdf.form.adopting import adopt_widgets
from sigkit.pdf.form.buttons import group_of
from sigkit.pdf.form.fields import Flag, FormField
from sigkit.pdf.form.named_pages import template_names
from sigkit.pdf.form.pictures import has_picture, is_picture_field
from sigkit.pdf.form.seed_values import read_seed
from sigkit.pdf.form.signatures import locks_of
from sigkit.rules.changes import Place
from sigkit.rules.findings import Finding
from sigkit.rules.locks import PERMISSION_NAMES, Protection
from sigkit.rules.seed_values.checking import describe_seed
from sigkit.rules.words import counted
from sigkit.values.files import export_data


@public()
def inspect(
    document: DocumentInput,
    *,
    preview: FilePath | None = None,
    export: FilePath | None = None,
    export_comments: FilePath | None = None,
    certificates: FilePath | None = None,
    as_template: bool = False,
    revision: int | None = None,
    output: FilePath | None = None,
    no_clobber: bool = False,
    password: Secret = None,
) -> Inspection:
    """Lists the fields with their state and rules, and the annotations. It verifies nothing.

    Args:
        document: A path, bytes or a binary stream.
        preview: Draw the pages, with their fields outlined, into this PNG file.
        export: Write the values into this JSON, FDF, XFDF or CSV file.
        export_comments: Write the comments into this XFDF or FDF file.
        certificates: Write each certificate of the signatures and the validation data into this folder, as PEM.
        as_template: Put a template that describes the form into the result's `template`.
        revision: Inspect the document as it was in this revision.
        output: With `revision`: where to write that version. Without it, the result's `data` holds it.
        no_clobber: Refuse to replace a file that exists.
        password: The PDF's password, or a function that gives it.
    """
    if output is not None and revision is None:
        raise InputError("An output is written only with --revision.")
    if export and export_comments and os.path.abspath(export) == os.path.abspath(export_comments):
        raise InputError("Two outputs have the same name.")
    spare_input(document, preview, export, export_comments, output)
    output = guarded(output, no_clobber=no_clobber)
    preview, export, export_comments = (
        guarded(path, no_clobber=no_clobber, is_pdf=False) for path in (preview, export, export_comments)
    )
    with open_document(document, password) as whole, _as_of(whole, revision) as opened:
        findings, template = [*_mend_or_warn(opened), *check_xfa(opened.current, filling=False)], None
        findings += adopt_widgets(opened, only_to_read=True)
        history, snapshot = read_history(opened), opened.current
        fields = tuple(_describe(snapshot, field, history.protections) for field in snapshot.form.fields)
        annotations = tuple(annotations_of(snapshot))
        if as_template:
            from sigkit.templates.exporting import template_text

            template, notes = template_text(snapshot, {info.name for info in fields if info.locked_by})
            findings += notes
        files = {} if export is None else {export: export_data(snapshot.form, os.fspath(export))}
        if export_comments is not None:
            files[export_comments], notes = exported_comments(snapshot, os.fspath(export_comments))
            findings += notes
        if preview is not None:
            from sigkit.pdf.draw.preview import preview_png

            files[preview], note = preview_png(opened, [_outline(info) for info in fields])
            findings += [Finding("document.preview", "info", note)] if note else []
        if certificates is not None:
            from sigkit.forms.certificates import certificate_files

            exported = certificate_files(opened, history, certificates, no_clobber=no_clobber)
            note = f"{counted(len(exported), 'certificate')} went to {os.fspath(certificates)}."
            files, findings = files | exported, [*findings, Finding("document.certificates", "info", note)]
        for path, content in files.items():
            write_file(path, content)
        return Inspection(
            **(
                deliver(opened.source, output) if revision else Delivery(file=opened.source.path, output=None, data=b"")
            ),
            findings=tuple(findings),
            pages=len(snapshot.pages),
            revisions=len(opened.revisions),
            encrypted=snapshot.pdf.is_encrypted,
            permission=PERMISSION_NAMES.get(min((protection.level for protection in history.protections), default=0)),
            fields=fields,
            template=template,
            annotations=annotations,
            page_templates=tuple(template_names(snapshot)),
        )


def _mend_or_warn(document: Document) -> Iterator[Finding]:
    """Values in an update that only a repair can read would otherwise be passed over in silence."""
    if not document.has_unreadable_update:
        return
    if document.current.form.is_signed:
        yield Finding("document.damaged", "warning", "The file's last update cannot be read, and is not shown.")
    else:
        document.make_appendable()
        yield Finding("document.damaged", "warning", "The file's last update is broken. This is what a repair finds.")


def _describe(snapshot: Snapshot, field: FormField, protections: Sequence[Protection]) -> FieldInfo:
    form, flags, is_signature = snapshot.form, snapshot.form.flags(field), field.kind == "Sig"
    options = [export for export, _ in form.options(field)]
    if form.type_of(field) in ("checkbox", "radio"):
        options = [button.export for button in group_of(form, field)]
    others = (protection for protection in protections if protection.signature != field.name)
    rules = describe_seed(read_seed(form.get(field, "/SV"))) if is_signature else []
    is_picture = is_picture_field(form, field)
    if field.kind == "Btn" and Flag.PUSHBUTTON in flags and not is_picture:
        rules = describe_actions(form, field)
    return FieldInfo(
        name=field.name,
        type="image" if is_picture else form.type_of(field),
        label=text_of(form.get(field, "/TU")) or None,
        value="a picture" if is_picture and has_picture(form, field) else form.value(field),
        options=tuple(dict.fromkeys(options)),
        places=snapshot.pages.places(*field.widgets),
        required=Flag.REQUIRED in flags,
        read_only=Flag.READ_ONLY in flags,
        signed=form.signature(field) is not None,
        locked_by=next(
            (other.signature for other in others if other.covers(field.name, is_signature=is_signature)), None
        ),
        rules=(*rules, *dict.fromkeys(lock.describe() for lock in locks_of(form, field) if is_signature)),
    )


def _outline(info: FieldInfo) -> tuple[str, str, tuple[Place, ...]]:
    state = "signed" if info.signed else "locked" if info.locked_by else "to sign" if info.type == "signature" else ""
    return info.name, state, info.places


def _as_of(document: Document, revision: int | None) -> AbstractContextManager[Document]:
    if revision is None:
        return nullcontext(document)
    return open_source(document.source.prefix(_end_of(document, revision)), document.password)


def _end_of(document: Document, revision: int) -> int:
    """Where a signature was made in that revision, this is exactly where its ByteRange ends."""
    if not 1 <= revision <= len(document.revisions):
        raise InputError(
            f"There is no revision {revision}: the file has {counted(len(document.revisions), 'revision')}."
        )
    for signing in read_history(document).signings:
        if signing.record.revision == revision and not isinstance(signing.record.coverage, str):
            return signing.record.coverage.end
    end = document.revisions[revision - 1].end
    following = document.source.read(end, 2)
    return end + (2 if following == b"\r\n" else following[:1] in (b"\r", b"\n"))
