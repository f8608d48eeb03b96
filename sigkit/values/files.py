"""Field values in files: JSON, FDF, XFDF and CSV."""

import os

from sigkit.basics.inputs import Material, decode_text, label_of, marked_encoding, read_bytes
from sigkit.errors import InputError
from sigkit.pdf.form.fields import OFF, Flag, Form
from sigkit.pdf.form.values import FILLABLE
from sigkit.values import csvfile, fdf, jsonfile, xfdf
from sigkit.values.tree import Exported, Values

_WRITERS = {".json": jsonfile.write, ".fdf": fdf.write, ".xfdf": xfdf.write, ".csv": csvfile.write}


def read_data(material: Material, encoding: str | None = None) -> Values:
    """The extension gives the format. Where it is none of the four, the content does."""
    data, label = read_bytes(material, "data file"), label_of(material, "data")
    kind = os.path.splitext(label)[1].lower()
    if kind not in _WRITERS:
        start = data[:256].decode(marked_encoding(data) or "latin-1", errors="ignore").lstrip()
        kind = ".fdf" if start.startswith("%FDF") else {"{": ".json", "[": ".json", "<": ".xfdf"}.get(start[:1], ".csv")
    if kind in (".fdf", ".xfdf"):
        return fdf.read(data, label) if kind == ".fdf" else xfdf.read(data, label)
    text = decode_text(
        data, label, encoding, remedy="Save it as UTF-8, or name its code page, as with --encoding cp1252."
    )
    return jsonfile.read(text, label) if kind == ".json" else csvfile.read(text, label)


def export_data(form: Form, path: str) -> bytes:
    if not (write := _WRITERS.get(os.path.splitext(path)[1].lower())):
        raise InputError(f"The name {path} does not say which format to write. End it with {', '.join(_WRITERS)}.")
    exported = {
        field.name: Exported(form.value(field) or (OFF if field.kind == "Btn" else ""), field.kind == "Btn")
        for field in form.distinct_fields
        if form.type_of(field) in FILLABLE and not form.flags(field) & (Flag.NO_EXPORT | Flag.PASSWORD)
    }
    return write(exported)
