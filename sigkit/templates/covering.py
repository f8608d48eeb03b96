"""Paints over the placeholders that anchors find, in the colour of the paper around them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from statistics import mode
from typing import TYPE_CHECKING

from pikepdf import Array

from sigkit.errors import InputError
from sigkit.pdf.draw.canvas import Canvas, Colour
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.overlay import draw_over
from sigkit.pdf.form.pages import Geometry
from sigkit.rules.changes import Box
from sigkit.rules.words import composed, quoted
from sigkit.templates.meaning import located
from sigkit.templates.model import Field, SignatureField
from sigkit.templates.placing import anchors_of, matches_of

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

    from sigkit.pdf.draw.rendering import Renderer

_SCALE, _LONGEST_SIDE = 3, 5000  # pixels to a point, and in all
_CONTRAST = 24
_BLEED = 0.4  # points, for the soft edges that viewers give letters
_USUAL_STEP = 7.0


def cover_placeholders(update: Update, specs: Iterable[Field | SignatureField]) -> None:
    """The patch is page content, so it stays whatever becomes of the field. The text stays under it."""
    from sigkit.pdf.draw.rendering import renderer

    starts = sorted(
        (match.page, match.box[0], match.box[1], composed(anchor.text).strip())
        for spec in specs
        for anchor, page in anchors_of(spec)
        if anchor.cover
        for match in matches_of(anchor, update.document, page)
    )
    if not starts:
        return
    with renderer(update.document) as pdf, located("anchor.cover"):
        for page, own in groupby(starts, lambda start: start[0]):
            geometry = update.snapshot.pages.geometry(page)
            picture = pdf.picture(page, min(round(max(geometry.size) * _SCALE), _LONGEST_SIDE))
            canvas = Canvas(update, 0, 0)
            for _, x, y, text in own:
                last = _last_letter(pdf, page, geometry, text, x, y)
                step = (last - x) / (len(text) - 1) if last > x else _USUAL_STEP
                box, colour = _inked(picture, geometry.size, (x, y, last, y), step)
                x1, y1, x2, y2 = geometry.rect(box)
                canvas.box(x1, y1, x2 - x1, y2 - y1, colour)
            patch = canvas.finish()
            patch.BBox = Array(geometry.crop)
            draw_over(update, page, [("/Artifact BMC", patch)])


def _last_letter(pdf: "Renderer", page: int, geometry: Geometry, text: str, x: float, y: float) -> float:
    """Where it starts."""
    origins = (geometry.displayed((u, v, u, v)) for u, v in pdf.find(text[-1], page))
    along = sorted(origin[0] for origin in origins if abs(origin[1] - y) < 1.5 and origin[0] > x - 0.01)
    if len(along) < text.count(text[-1]):
        raise InputError(f"{quoted(text)} on page {page} does not run from left to right on one line.")
    return along[text.count(text[-1]) - 1]


def _inked(picture: "Picture", size: tuple[float, float], line: Box, step: float) -> tuple[Box, Colour]:
    """Grows a stretch of baseline until blank paper surrounds it. `step` is the width of an average letter."""
    from PIL import Image, ImageChops

    scale, (start, baseline, last, _) = picture.width / size[0], line

    def cut(x1: float, y1: float, x2: float, y2: float) -> "Picture":
        left, upper = round(x1 * scale), round((size[1] - y2) * scale)
        return picture.crop(
            (left, upper, max(round(x2 * scale), left + 1), max(round((size[1] - y1) * scale), upper + 1))
        )

    def has_ink(*box: float) -> bool:
        part = cut(*box)
        difference = ImageChops.difference(part, Image.new("RGB", part.size, paper))
        return max(difference.tobytes()) > _CONTRAST

    def reach(edge: float, most: float, goes_on: Callable[[float], bool]) -> float:
        return next((at for at in _steps(edge, most, 1 / scale) if not goes_on(at)), edge + most)

    bottom, top, end = baseline - 0.3 * step, baseline + 1.1 * step, last + step / 2
    around = cut(start - 1, bottom - 2, end, top + 2)
    levels = around.tobytes()
    paper = mode(tuple(levels[at : at + 3]) for at in range(0, len(levels), 3))
    top = reach(top, 2 * step, lambda y: has_ink(start, y, end, y))
    bottom = reach(bottom, -0.6 * step, lambda y: has_ink(start, y, end, y))
    first_ink = reach(last + _BLEED, step, lambda x: not has_ink(x, bottom, x, top))
    end = reach(first_ink, max(2 * step - (first_ink - last), 0), lambda x: has_ink(x, bottom, x, top))
    margin = _BLEED + step / 20
    box = (start - margin, bottom - margin, end + margin, top + margin)
    return box, tuple(level / 255 for level in paper)


def _steps(start: float, distance: float, size: float) -> Iterator[float]:
    for count in range(int(abs(distance) / size)):
        yield start + count * (size if distance > 0 else -size)
