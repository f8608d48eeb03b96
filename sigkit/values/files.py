"""Field values in files: JSON, FDF, XFDF, CSV and workbooks."""

import os
from collections.abc import Iterator

from sigkit.basics.inputs import Material, decode_text, label_of, marked_encoding, read_bytes
from sigkit.errors import InputError
from sigkit.pdf.form.fields import OFF, Flag, Form
from sigkit.pdf.form.values import FILLABLE
from sigkit.values import csvfile, fdf, jsonfile, xfdf
from sigkit.values.columns import Columns
from sigkit.values.records import Faulty, Knows, Percentage, Record, unnamed
from sigkit.values.tree import Exported, Values, collect

_WRITERS = {".json": jsonfile.write, ".fdf": fdf.write, ".xfdf": xfdf.write, ".csv": csvfile.write}


def read_data(
    material: Material, encoding: str | None = None, form: Form | None = None, *, ignore_extra: bool = False
) -> Values:
    """A file with one record. With the `form`, a heading may also be a field's label, and in any letter case."""
    columns, label = form and Columns(form), label_of(material, "data")
    records = read_records(material, encoding, columns.knows if columns else None, may_be_blank=True)
    if len(records) > 1:
        raise InputError(f"{label} has {len(records):,} rows of values. For one PDF from each row, use --out-dir.")
    if not records:
        raise InputError(f"{label} must have a row of names and one row of values.")
    if columns:
        (row,) = columns.rows(records, label, ignore_extra=ignore_extra)
        problem, pairs = row.problem, list(row.values.items())
    else:
        problem = records[0].problem or next(_faults(records[0]), None)
        pairs = [(name, str(cell) if isinstance(cell, Percentage) else cell) for name, cell in records[0].cells]
    if problem:
        raise InputError(f"{label} {problem}.")
    return collect(pairs, label)


def _faults(record: Record) -> Iterator[str]:
    for name, cell in record.cells:
        if not name:
            yield unnamed(cell)
        elif isinstance(cell, Faulty):
            yield cell.problem(name)


def read_records(
    material: Material, encoding: str | None, knows: Knows | None, *, may_be_blank: bool = False
) -> list[Record]:
    data, label = read_bytes(material, "data file"), label_of(material, "data")
    kind = _kind(data, os.path.splitext(label)[1].lower())
    if kind == ".xlsx":
        from sigkit.values import workbook

        return workbook.read(data, label, knows)
    if kind in (".fdf", ".xfdf"):
        return [Record(1, tuple((fdf.read(data, label) if kind == ".fdf" else xfdf.read(data, label)).items()))]
    text = decode_text(
        data, label, encoding, remedy="Save it as UTF-8, or name its code page, as with --encoding cp1252."
    )
    if kind != ".csv":
        return jsonfile.read(text, label) if kind == ".json" else jsonfile.read_lines(text, label)
    return csvfile.read(text, label, knows) or (csvfile.read_blank(text, label, knows) if may_be_blank else [])


def _kind(data: bytes, extension: str) -> str:
    """The extension gives the format. Where it is not a known one, the content does."""
    if extension in (*_WRITERS, ".jsonl", ".ndjson"):
        return extension
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return ".xlsx"
    start = data[:256].decode(marked_encoding(data) or "latin-1", errors="ignore").lstrip()
    return ".fdf" if start.startswith("%FDF") else {"{": ".json", "[": ".json", "<": ".xfdf"}.get(start[:1], ".csv")


def export_data(form: Form, path: str) -> bytes:
    if not (write := _WRITERS.get(os.path.splitext(path)[1].lower())):
        raise InputError(f"The name {path} does not say which format to write. End it with {', '.join(_WRITERS)}.")
    exported = {
        field.name: Exported(form.value(field) or (OFF if field.kind == "Btn" else ""), field.kind == "Btn")
        for field in form.distinct_fields
        if form.type_of(field) in FILLABLE and not form.flags(field) & (Flag.NO_EXPORT | Flag.PASSWORD)
    }
    return write(exported)
