"""Real programs that fill, comment on and sign a PDF, each by incremental update."""

import ctypes
import io
from pathlib import Path

import pypdf
import pypdf.annotations
import pypdfium2
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from pypdfium2 import raw

from support import judges, programs, viewers

CORNER = [480, 760, 560, 780]


def _through(program, action, data, **arguments):
    source, output = Path("to-edit.pdf").resolve(), Path("edited.pdf").resolve()
    source.write_bytes(data)
    output.unlink(missing_ok=True)
    programs.ask(program, action, source, output, **arguments)
    return output.read_bytes()


def _wide(text):
    return ctypes.cast(ctypes.create_string_buffer(f"{text}\0".encode("utf-16-le")), raw.FPDF_WIDESTRING)


def _with_pdfium(data, edit):
    with pypdfium2.PdfDocument(data) as pdf:
        pdf.init_forms()
        edit(pdf, pdf[0])
        pdf.save(out := io.BytesIO(), flags=raw.FPDF_INCREMENTAL)
    return out.getvalue()


def _pdfium_fill(data, name, value):
    def edit(pdf, page):
        form, box = pdf.formenv, raw.FS_RECTF()
        for handle, own, _ in viewers.pdfium_widgets(pdf, page):
            if own == name:
                raw.FPDFAnnot_GetRect(handle, box)
        for event in (raw.FORM_OnMouseMove, raw.FORM_OnLButtonDown, raw.FORM_OnLButtonUp):
            event(form, page, 0, box.left + 5, box.bottom + 5)
        if value is not True:
            raw.FORM_SelectAllText(form, page)
            raw.FORM_ReplaceSelection(form, page, _wide(value))
        raw.FORM_ForceToKillFocus(form)

    return _with_pdfium(data, edit)


def _pdfium_comment(data):
    def edit(_, page):
        note = raw.FPDFPage_CreateAnnot(page, raw.FPDF_ANNOT_TEXT)
        raw.FPDFAnnot_SetRect(note, raw.FS_RECTF(CORNER[0], CORNER[3], CORNER[2], CORNER[1]))
        raw.FPDFAnnot_SetStringValue(note, b"Contents", _wide("Please check"))
        raw.FPDFPage_CloseAnnot(note)

    return _with_pdfium(data, edit)


def _with_pypdf(data, edit):
    writer = pypdf.PdfWriter(io.BytesIO(data), incremental=True)
    edit(writer)
    writer.write(out := io.BytesIO())
    return out.getvalue()


def fill(program, data, name, value):
    """True ticks a checkbox."""
    if program == "PDFium":
        return _pdfium_fill(data, name, value)
    if program == "pypdf":
        values = {name: "/Yes" if value is True else value}
        return _with_pypdf(data, lambda pdf: pdf.update_page_form_field_values(None, values, auto_regenerate=None))
    return _through(program, "fill", data, name=name, value=value)


def comment(program, data, kind="text"):
    if program == "PDFium":
        return _pdfium_comment(data)
    if program == "pypdf":
        note = pypdf.annotations.Text(text="Please check", rect=CORNER)
        return _with_pypdf(data, lambda pdf: pdf.add_annotation(0, note))
    return _through(program, "comment", data, kind=kind, rect=CORNER)


def sign(program, data, name, lab):
    """As Alice. The field is added if it is absent."""
    key, own, issuer = lab.pki.key("alice"), lab.pki.certificate("alice"), lab.pki.certificate("staff")
    store = Path("alice.p12").resolve()
    store.write_bytes(
        pkcs12.serialize_key_and_certificates(b"alice", key, own, [issuer], BestAvailableEncryption(b"test"))
    )
    if program == "PDFBox":
        return _through(program, "sign", data, name=name, store=store)
    if not Path("cert9.db").exists():
        judges.output_of("certutil", "-N", "-d", "sql:.", "--empty-password")
        judges.output_of("pk12util", "-i", store, "-d", "sql:.", "-W", "test")
    Path("edited.pdf").unlink(missing_ok=True)
    exists = name in pypdf.PdfReader(io.BytesIO(data)).get_fields()
    where = ["-sign", name] if exists else ["-add-signature", "-new-signature-field-name", name]
    judges.output_of("pdfsig", "-nssdir", "sql:.", "-nick", "alice", *where, judges.on_disk(data), "edited.pdf")
    return Path("edited.pdf").read_bytes()
