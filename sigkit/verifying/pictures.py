"""Compares pictures of the pages, as a second opinion that shares no code with the audit's reading of the file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

from PIL import Image, ImageChops, ImageDraw

from sigkit.audit.history import History, Signing
from sigkit.pdf.draw.rendering import CannotDraw, Renderer, renderer
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.objects import entry
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.changes import Box, Place, page_at_last, template_pages
from sigkit.rules.findings import Finding
from sigkit.rules.words import counted, quoted

_PIXELS = 1200  # along a page's longer side
_FEWER_PIXELS = 600, 300, 150, 75  # PDFium runs the instructions of a glyph only while it is under 50 pixels high
_SLACK = 2  # pixels around a box that smoothing may touch
_NOTICEABLE = 24  # of 255 levels


def compare_pages(document: Document, history: History, *, all_pages: bool) -> Iterator[Finding]:
    """Each page as first signed, and each locked field as locked, against how they are now."""
    signings = [signing for signing in history.signings if signing.protection]
    if not signings or document.revisions[signings[0].record.revision - 1].padded_end == document.source.size:
        return
    try:
        with renderer(document) as now:
            for signing in signings:
                if signing is signings[0] or signing.locked:
                    yield from _compare(
                        document, history, signing, now, all_pages=all_pages, whole_pages=signing is signings[0]
                    )
    except CannotDraw as error:
        yield Finding("page.differs", "error", f"The pages could not be compared. {error}", undecided=True)


def _compare(
    document: Document,
    history: History,
    signing: Signing,
    now: Renderer,
    *,
    all_pages: bool,
    whole_pages: bool,
) -> Iterator[Finding]:
    revision, signature = document.revisions[signing.record.revision - 1], signing.record.field
    with closing(document.open(revision)) as signed, renderer(document, revision) as then:
        pages, when_signed = signed.pages, f"when {quoted(signature)} was signed"
        fields = [field for field in signed.form.fields if field.name in signing.locked]
        locked = [(field.name, place) for field in fields for place in pages.places(*field.widgets)]
        excused = [*_excused(history, signed, document.current)]
        added = [one for one in template_pages(history.changes) if one[0] > revision.number]
        if whole_pages and then.pages + len(added) != now.pages:
            message = f"A viewer shows {counted(now.pages, 'page')}, and showed {then.pages} {when_signed}."
            yield Finding("page.differs", "error", message, signature=signature)
        numbers = {
            page: page_at_last(added, revision.number, page) for page in range(1, min(then.pages, len(pages)) + 1)
        }
        doubted = {page_at_last(template_pages(history.changes), *place) for place in history.to_draw}
        shared = {
            page: number for page, number in numbers.items() if number <= now.pages and (all_pages or number in doubted)
        }
        for page in shared if whole_pages else sorted({place.page for _, place in locked if place.page in shared}):
            size, number = pages.geometry(page).size, shared[page]
            for pixels in (_PIXELS, *_FEWER_PIXELS) if number in doubted else (_PIXELS,):
                difference = _difference(
                    then.picture(page, pixels), now.picture(number, pixels), size, _on(number, excused)
                )
                if difference.getbbox():
                    break
            names = [name for name, place in locked if place.page == page and _is_marked(difference, size, place.box)]
            for name in dict.fromkeys(names):
                message = f"{quoted(name)} does not look as it did when {quoted(signature)} locked it."
                yield Finding("page.differs", "error", message, name, signature)
            if whole_pages and difference.getbbox():
                message = f"Page {number} does not look as it did {when_signed}, outside the permitted changes."
                yield Finding("page.differs", "error", message, signature=signature)


def _excused(history: History, signed: Snapshot, current: Snapshot) -> Iterator[Place]:
    """A change that might paint anywhere on its page excuses only its own box. Pages have their latest numbers."""
    added = template_pages(history.changes)

    def moved(revision: int, places: Iterable[Place]) -> list[Place]:
        return [Place(page_at_last(added, revision, place.page), place.box) for place in places]

    for change in history.changes:
        if change.permitted and change.revision > signed.revision.number:
            places = moved(change.revision, change.places)
            yield from (place for n, place in enumerate(places) if n == 0 or not current.pages.is_filled_by(place))
    if len({entry(side.form.dictionary, "/NeedAppearances") is True for side in (signed, current)}) > 1:
        # The audit has compared their text.
        yield from moved(signed.revision.number, signed.pages.places(*signed.form.widgets))


def _on(page: int, places: Iterable[Place]) -> list[Box]:
    return [place.box for place in places if place.page == page]


def _difference(
    before: Image.Image, after: Image.Image, size: tuple[float, float], excused: Sequence[Box]
) -> Image.Image:
    if before.size != after.size:
        return Image.new("L", before.size, 255)
    red, green, blue = ImageChops.difference(before, after).split()
    marks = ImageChops.lighter(ImageChops.lighter(red, green), blue).point(lambda level: 255 * (level > _NOTICEABLE))
    for box in excused:
        ImageDraw.Draw(marks).rectangle(_pixels(marks, size, box, _SLACK), fill=0)
    return marks


def _is_marked(difference: Image.Image, size: tuple[float, float], box: Box) -> bool:
    return difference.crop(_pixels(difference, size, box, 0)).getbbox() is not None


def _pixels(picture: Image.Image, size: tuple[float, float], box: Box, slack: int) -> tuple[int, int, int, int]:
    scale = max(picture.size) / max(*size, 1e-3)
    left, right = (round(min(max(edge * scale, 0), picture.width)) for edge in box[::2])
    bottom, top = (picture.height - round(min(max(edge * scale, 0), picture.height)) for edge in box[1::2])
    return left - slack, top - slack, right + slack, bottom + slack
