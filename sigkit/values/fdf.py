"""FDF (ISO 32000-1 12.7.7). Its syntax and its field tree are PDF's, so qpdf and `Form` read it."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pikepdf
from pikepdf import Array, Dictionary, Name, String

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.nodes import Nodes
from sigkit.pdf.file.objects import entry
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.form.fields import Form
from sigkit.values.tree import Branch, Exported, Values, collect, nested

_ROOT = re.compile(rb"/Root\s+(\d{1,9}\s+\d{1,5}\s+R)")
_OBJECT = re.compile(rb"(?<!\d)(\d{1,9})\s+\d{1,5}\s+obj")
# qpdf opens nothing that lacks a page.
_WRAPPER = b"""
%d 0 obj <</Type/Catalog/Pages %d 0 R/Data %b>> endobj
%d 0 obj <</Type/Pages/Count 1/Kids[%d 0 R]>> endobj
%d 0 obj <</Type/Page/Parent %d 0 R/MediaBox[0 0 1 1]/Resources<<>>>> endobj
trailer <</Root %d 0 R>>
"""


def read(data: bytes, label: str) -> Values:
    with opened(data, label) as pdf:
        pdf.Root.AcroForm = entry(pdf.Root, "/Data", "/FDF") or Dictionary()
        form = Form(pdf.Root, Nodes(pdf, Decoder()))
        values = [(field.name, form.value(field)) for field in form.fields if form.get(field, "/V") is not None]
        if entry(form.dictionary, "/Fields") is None or pdf.get_warnings():
            raise InputError(f"{label} is damaged, or holds no fields.")
        if entry(form.dictionary, "/Encoding") not in (None, Name.PDFDocEncoding):
            raise InputError(f"{label} uses a regional text encoding. Export it as XFDF.")
    return collect(values, label)


@contextmanager
def opened(data: bytes, label: str) -> Iterator[pikepdf.Pdf]:
    """The file's own catalog is the Data of the PDF's."""
    start, roots = data.find(b"%FDF-", 0, 1024), _ROOT.findall(data)
    if start < 0 or not roots:
        raise InputError(f"{label} is not an FDF file: it needs a %FDF header and a trailer.")
    first = max(map(int, _OBJECT.findall(data)), default=0) + 1
    wrapper = _WRAPPER % (first, first + 1, roots[-1], first + 1, first + 2, first + 2, first + 1, first)
    body = b"%PDF-" + data[start + 5 :].rpartition(b"trailer")[0] + wrapper
    limits.cap_decoding()
    try:
        # qpdf takes an object number for a fault if the file is too short to hold so many.
        with pikepdf.open(io.BytesIO(body + b" " * min(3 * first, 1 << 22)), conversion_mode="implicit") as pdf:
            pdf.get_warnings()
            yield pdf
    except (*READ_ERRORS, ValueError, RuntimeError, OverflowError):
        raise InputError(f"{label} is damaged and cannot be read as FDF.") from None


def write(values: Mapping[str, Exported]) -> bytes:
    return file_of([Dictionary(FDF=Dictionary(Fields=_kids(nested(values)))).unparse()])


def file_of(objects: Sequence[bytes]) -> bytes:
    """The objects are numbered from 1, and the first is the catalog."""
    body = b"".join(b"%d 0 obj\n%b\nendobj\n" % numbered for numbered in enumerate(objects, 1))
    return b"%%FDF-1.2\n%%\xe2\xe3\xcf\xd3\n%btrailer\n<< /Root 1 0 R >>\n%%%%EOF\n" % body


def _kids(branch: Branch) -> Array:
    fields = Array()
    for name, kid in branch.kids.items():
        field = Dictionary(T=String(name))
        if kid.kids:
            field.Kids = _kids(kid)
        if kid.own and isinstance(kid.own.value, str):
            field.V = Name(f"/{kid.own.value}") if kid.own.is_button else String(kid.own.value)
        elif kid.own:
            field.V = Array(map(String, kid.own.value))
        fields.append(field)
    return fields
