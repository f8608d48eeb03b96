"""The metrics of the standard fonts, as PDFium knows them. It reads no document for this."""

import ctypes
import threading
from contextlib import closing
from functools import cache

import pypdfium2 as pdfium
from pypdfium2 import raw

_LOCK = threading.RLock()  # PDFium must not be entered by two threads at once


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
