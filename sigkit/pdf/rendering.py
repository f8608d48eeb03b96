"""What sigkit asks of PDFium: page pictures, text search, and the metrics of the standard fonts."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache

import pypdfium2 as pdfium
from PIL.Image import Image
from pypdfium2 import raw

from sigkit.errors import InputError
from sigkit.pdf.document import Document
from sigkit.pdf.revisions import Revision
from sigkit.rules.words import composed

_LOCK = threading.RLock()  # PDFium must not be entered by two threads at once


class Renderer:
    def __init__(self, pdf: pdfium.PdfDocument) -> None:
        self._pdf = pdf

    def picture(self, page: int, longest_side: int) -> Image:
        with closing(self._pdf[page - 1]) as loaded:
            picture: Image = loaded.render(scale=longest_side / max(loaded.get_size())).to_pil().convert("RGB")
            return picture

    def find(self, text: str, page: int) -> list[tuple[float, float]]:
        """Where each match starts on its baseline, in the page's own space. Unlike the ink, no letter moves that."""
        found, x, y = [], ctypes.c_double(), ctypes.c_double()
        with (
            closing(self._pdf[page - 1]) as loaded,
            closing(loaded.get_textpage()) as content,
            closing(content.search(composed(text), match_case=True)) as search,
        ):
            while match := search.get_next():
                if raw.FPDFText_GetCharOrigin(content, match[0], ctypes.byref(x), ctypes.byref(y)):
                    found.append((x.value, y.value))
        return found


@contextmanager
def renderer(document: Document, revision: Revision | None = None) -> Iterator[Renderer]:
    end = (revision or document.revisions[-1]).end
    with _LOCK, document.source.view(end) as view:
        try:
            with closing(pdfium.PdfDocument(view, password=document.password.decode(errors="replace") or None)) as pdf:
                pdf.init_forms()  # or no widget is drawn
                if pdf.formenv:
                    raw.FPDF_SetFormFieldHighlightAlpha(pdf.formenv, 0)
                yield Renderer(pdf)
        except pdfium.PdfiumError as error:
            raise InputError(f"The pages of {document.source.name} cannot be drawn: {error}") from None


@cache
def standard_widths(name: str) -> dict[str, float]:
    """The widths at size 1 of the Western characters in one of the 14 standard fonts. Empty for any other font."""
    widths = {}
    with _LOCK, closing(pdfium.PdfDocument.new()) as pdf:
        if font := raw.FPDFText_LoadStandardFont(pdf, name.encode()):
            width = ctypes.c_float()
            for character in bytes(range(32, 256)).decode("cp1252", errors="ignore"):
                if raw.FPDFFont_GetGlyphWidth(font, ord(character), 1, ctypes.byref(width)):
                    widths[character] = width.value
            raw.FPDFFont_Close(font)
    return widths
