"""Pictures of pages with places marked on them."""

import io
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

from sigkit.errors import InputError
from sigkit.pdf.draw.faces import face_path
from sigkit.pdf.draw.rendering import renderer
from sigkit.pdf.file.document import Document
from sigkit.rules.changes import Box, Place
from sigkit.rules.words import printable

Outline = tuple[str, str, Sequence[Place]]  # a field's name, its state, and where it is

_COLOURS = {"": "#1d5fd1", "to sign": "#b45309", "signed": "#15803d", "locked": "#b91c1c"}
_PAGE_PIXELS, _GUTTER = 1200, 16
_MOST_PAGES, _COLUMNS = 24, 3


def mark(picture: Image.Image, page_size: tuple[float, float], box: Box, colour: str, label: str = "") -> Box:
    """Outlines a box that is given in points, and returns its edges in pixels."""
    scale, pen = max(picture.size) / max(*page_size, 1e-3), ImageDraw.Draw(picture)
    limit = 2 * max(picture.size)
    edges = (
        box[0] * scale - 2,
        picture.height - box[3] * scale - 2,
        box[2] * scale + 2,
        picture.height - box[1] * scale + 2,
    )
    left, top, right, bottom = (min(max(edge, -limit), limit) for edge in edges)
    pen.rectangle((left, top, right, bottom), outline=colour, width=2)
    if label:
        font = ImageFont.truetype(face_path(label), 13)
        width = pen.textlength(label, font) + 6
        x, y = max(min(left, picture.width - width), 0), max(top - 15, 0)
        pen.rectangle((x, y, x + width, y + 15), fill=colour)
        pen.text((x + 3, y + 8), label, fill="white", font=font, anchor="lm")
    return left, top, right, bottom


def preview_png(document: Document, outlines: Sequence[Outline]) -> tuple[bytes, str | None]:
    """One picture of the pages, and a note if it leaves any out. Pages that have fields go first in the choice."""
    pages = document.current.pages
    with_fields = {place.page for _, _, places in outlines for place in places}
    shown = sorted(sorted(range(1, len(pages) + 1), key=lambda page: page not in with_fields)[:_MOST_PAGES])
    if not shown:
        raise InputError("The document has no page to draw.")
    with renderer(document) as pdf:
        pictures = {page: pdf.picture(page, _PAGE_PIXELS) for page in shown}
    for name, state, places in outlines:
        for place in places:
            if place.page in pictures:
                label = printable(name[:60]) + (f" ({state})" if state else "")
                mark(pictures[place.page], pages.geometry(place.page).size, place.box, _COLOURS[state], label)
    width, height = (max(picture.size[axis] for picture in pictures.values()) + _GUTTER for axis in (0, 1))
    columns = min(len(shown), _COLUMNS)
    sheet = Image.new("RGB", (columns * width + _GUTTER, -(-len(shown) // columns) * height + _GUTTER), "#d7dbe2")
    for index, (page, picture) in enumerate(pictures.items()):
        x, y = index % columns * width + _GUTTER, index // columns * height + _GUTTER
        sheet.paste(picture, (x, y))
        ImageDraw.Draw(sheet).text(
            (x, y - 2), f"page {page}", fill="black", font=ImageFont.truetype(face_path(""), 12), anchor="ls"
        )
    sheet.save(png := io.BytesIO(), "PNG")
    return png.getvalue(), f"The preview shows {len(shown)} of {len(pages):,} pages." if len(shown) < len(
        pages
    ) else None
