"""What real viewers make of a file: the pages that they draw, and the values that they report."""

import ctypes
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import pypdfium2
from PIL import Image, ImageChops, ImageDraw, UnidentifiedImageError
from pypdfium2 import raw

from support import judges, programs

SCALE = 0.5  # pixels in a point
_SLACK = 2  # pixels around a box that smoothing may touch


class View(NamedTuple):
    pages: list
    values: list  # pairs of name and value


def _pictures(folder):
    return [Image.open(path).convert("RGB") for path in sorted(folder.glob("page-*"))]


def _poppler(file):
    judges.output_of("pdftoppm", "-r", 72 * SCALE, "-cropbox", file, file.with_name("page"), check=False)
    return View(_pictures(file.parent), programs.ask("poppler", "values", file))


def _mupdf(file):
    judges.output_of("mutool", "draw", "-q", "-r", 72 * SCALE, "-o", file.with_name("page-%d.ppm"), file, check=False)
    values = judges.output_of("mutool", "run", programs.FOLDER / "mupdf.js", file, check=False)
    return View(_pictures(file.parent), json.loads(values.decode(errors="replace") or "[]"))


def _pdfjs(file):
    values = programs.ask("pdf.js", "draw", file, file.with_name("page"), scale=SCALE)
    return View(_pictures(file.parent), values)


def pdfium_widgets(pdf, page):
    """Each one's handle, name and value."""

    def text(read, handle):
        buffer = (ctypes.c_ushort * 2000)()
        length = read(pdf.formenv, handle, buffer, ctypes.sizeof(buffer))
        return bytes(buffer)[: max(length - 2, 0)].decode("utf-16-le", "replace")

    for index in range(raw.FPDFPage_GetAnnotCount(page) if pdf.formenv else 0):
        handle = raw.FPDFPage_GetAnnot(page, index)
        is_widget = raw.FPDFAnnot_GetSubtype(handle) == raw.FPDF_ANNOT_WIDGET
        if is_widget and (name := text(raw.FPDFAnnot_GetFormFieldName, handle)):
            yield handle, name, text(raw.FPDFAnnot_GetFormFieldValue, handle)
        raw.FPDFPage_CloseAnnot(handle)


def _pdfium(file):
    with pypdfium2.PdfDocument(file) as pdf:
        pdf.init_forms()
        if pdf.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(pdf.formenv, 0)
        pages = list(pdf)
        values = [[name, value] for page in pages for _, name, value in pdfium_widgets(pdf, page)]
        return View([page.render(scale=SCALE).to_pil().convert("RGB") for page in pages], values)


VIEWERS = {"poppler": _poppler, "MuPDF": _mupdf, "PDFium": _pdfium, "pdf.js": _pdfjs}


def view(data, viewer):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "viewed.pdf")).write_bytes(data)
        try:
            return VIEWERS[viewer](file)
        except (programs.Failed, pypdfium2.PdfiumError, UnidentifiedImageError):
            return View([], [])


def views(data):
    return {viewer: view(data, viewer) for viewer in VIEWERS}


def _differs_outside(before, after, boxes):
    if before.size != after.size:
        return True
    difference = ImageChops.difference(before, after).convert("L")
    for box in boxes:
        left, bottom, right, top = (min(max(edge * SCALE, -1e4), 1e4) for edge in box)
        edges = left - _SLACK, before.height - top - _SLACK, right + _SLACK, before.height - bottom + _SLACK
        ImageDraw.Draw(difference).rectangle(edges, fill=0)
    return difference.getextrema()[1] > 40


def dissenters(before, after, places=(), locked=(), added=()):
    """The viewers that draw something else outside the places, or report other values for the locked fields.

    `added` has, by its number, the page of `before` that each added page must look like.
    """

    def kept(view):
        return sorted(pair for pair in view.values if pair[0] in locked)

    def agrees(was, now):
        expected = list(was.pages)
        for number in sorted(added):
            expected.insert(number - 1, was.pages[added[number] - 1])
        if len(expected) != len(now.pages) or kept(was) != kept(now):
            return False
        return not any(
            _differs_outside(*pair, [place.box for place in places if place.page == number])
            for number, pair in enumerate(zip(expected, now.pages, strict=True), 1)
        )

    assert all(was.pages for was in before.values())
    return {viewer for viewer, was in before.items() if not agrees(was, view(after, viewer))}
