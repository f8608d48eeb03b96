"""The oddities that real editors write, and that the audit accepts.

An honest file that is called invalid is mended by a row here, never by a looser grammar. Each row has a test in which
the viewers draw the file, and the manual repeats the table.
"""

from enum import Enum


class Tolerance(Enum):
    """What it is, which program writes it, and why no viewer shows or reports anything else for it."""

    TYPELESS_XREF = (
        "An xref stream without its Type, or without endobj",
        "PDFium",
        "Viewers know it by its place, and read its rows as usual",
    )
    INDIRECT_XREF_LENGTH = (
        "An xref stream with an indirect Length",
        "Writers that learn a stream's length only after writing it",
        "Viewers find its end by searching, so it must be short and end plainly. A repair must find the same objects",
    )
    OFFSETS_FROM_START = (
        "Offsets that disregard bytes before the header",
        "PDFBox, pypdf",
        "Viewers repair the file, so it draws a warning. Not with object streams: poppler loses those",
    )
    TABLE_TWICE = (
        "An xref stream beside the table, with the same rows",
        "PDFBox, in a file from Word",
        "It does not matter which of the two a viewer reads",
    )
    SIZE_OF_THE_UPDATE = (
        "A Size that counts only up to the update's own highest object, in a file without xref streams",
        "PDFBox",
        "The viewers that were tried go by the tables. The standard says otherwise, so it draws a warning",
    )
    EMPTY_UPDATE = (
        "An update that lists no object",
        "Editors that save with nothing changed",
        "Viewers go on to the earlier table",
    )
    CLEAR_XMP = (
        "XMP metadata that is left unencrypted in an encrypted file",
        "PDFium",
        "Viewers read noise there, which is not drawn. It may serve for nothing else",
    )
    REPEATED_KEY = (
        "A key written twice with one value",
        "Writers that add an entry to a dictionary's text",
        "It does not matter which of the two a viewer takes",
    )
    RETURN_IN_TEXT = (
        "A bare carriage return in the text of a field or a comment",
        "pdf-lib",
        "qpdf reads a line feed and viewers keep the return, and both break the line",
    )
    CARRIED_OVER = (
        "An oddity that the signed revision had, such as a reference to nothing, carried over unchanged",
        "Any editor",
        "Each viewer reads it as it did before",
    )
    SINGLE_PRECISION = (
        "A real number rounded to single precision",
        "PDFium, PDFBox",
        "The difference is in the eighth digit, far below a pixel or a level of colour. It may not pass a whole number",
    )
    MODIFICATION_DATE = (
        "A new modification date on the widget of a free field",
        "pdf.js, poppler",
        "It is not drawn",
    )
    ROUNDED_COLOUR = (
        "A widget's border or background colour, rounded to 8 bits or restated in RGB",
        "pdf.js",
        "It is the same colour on a screen",
    )
    DEFAULT_WRITTEN = (
        "A default that is written out or left out",
        "PyMuPDF, poppler, pdf.js",
        "Viewers assume the same. Where they might not, as for a border, only on the field being filled",
    )
    FONTS_OF_A_FIELD = (
        "More fonts in the resources of the field being filled",
        "poppler",
        "They are checked like the form's, and the field is reported with its new appearance",
    )
    READ_ONLY_WHEN_FILLED = (
        "ReadOnly set on the field being filled",
        "pyHanko",
        "It is not drawn, and the value is the one reported",
    )
    COLLAPSED_WHEN_SIGNED = (
        "The box of the field being signed shrinks to nothing",
        "PDFBox",
        "A signer may leave that box blank in any case",
    )
    FIRST_TAGS = (
        "A first structure tree that tags only the new comments",
        "pdf.js",
        "Tags are not drawn, and these say nothing of the pages",
    )
    PARENT_OUTSIDE = (
        "A field whose parent is outside the field tree is filled or signed",
        "Forms that were merged or split",
        "That parent is compared whole, apart from its link back to the field",
    )
