"""Works out where a template puts a widget."""

import math

from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.rules.changes import Place
from sigkit.rules.words import listed, quoted
from sigkit.templates.model import Anchor, Field, RadioButton, SignatureField


def places_of(spec: Field | SignatureField, document: Document) -> list[Place]:
    """Of each widget that the template places."""
    buttons = spec.buttons if isinstance(spec, Field) else None
    placed: list[Field | RadioButton | SignatureField] = [*buttons] if buttons else [spec]
    return [*filter(None, (place_of(item, document, spec.page) for item in placed))]


def place_of(item: Field | RadioButton | SignatureField, document: Document, page: int | None = None) -> Place | None:
    """None if it has neither box nor anchor. A box is on page 1 by default, and an anchor is looked for on all."""
    page = page if item.page is None else item.page
    if item.box and item.anchor:
        raise InputError("give box or anchor, not both.")
    if item.anchor:
        return _anchored(item.anchor, document, page)
    if item.box is None:
        return None
    if len(item.box) != 4 or not all(map(math.isfinite, item.box)):
        raise InputError("box must be four numbers.")
    return Place(document.current.pages.resolve(1 if page is None else page), item.box)


def _anchored(anchor: Anchor, document: Document, page: int | None) -> Place:
    from sigkit.pdf.draw.rendering import renderer

    if not anchor.text.strip():
        raise InputError("anchor.text is empty.")
    pages, text = document.current.pages, quoted(anchor.text)
    wanted = None if page is None else pages.resolve(page)
    with renderer(document) as pdf:

        def search(numbers: range) -> list[Place]:
            found = [
                Place(n, pages.geometry(n).displayed((x, y, x, y)))
                for n in numbers
                for x, y in pdf.find(anchor.text, n)
            ]
            return sorted(found, key=lambda match: (match.page, -round(match.box[1] / 4), match.box[0]))

        everywhere = range(1, len(pages) + 1)
        matches = search(range(wanted, wanted + 1) if wanted else everywhere)
        if not matches and wanted and (others := search(everywhere)):
            raise InputError(f"the anchor text {text} is not on page {wanted}. It is {_where(others)}.")
    if not matches:
        raise InputError(f"the anchor text {text} is on no page. Letter case counts, and a scan has no text.")
    if anchor.occurrence is None and len(matches) > 1:
        raise InputError(f"the anchor text {text} is {_where(matches)}. Choose one with page or anchor.occurrence.")
    occurrence = 1 if anchor.occurrence is None else anchor.occurrence
    if not 1 <= abs(occurrence) <= len(matches):
        raise InputError(f"the anchor text {text} has no occurrence {occurrence}. It is {_where(matches)}.")
    match = matches[occurrence - (occurrence > 0)]
    x, y = match.box[0] + anchor.offset[0], match.box[1] + anchor.offset[1]
    return Place(match.page, (x, y, x + anchor.size[0], y + anchor.size[1]))


def _where(matches: list[Place]) -> str:
    return listed(f"on page {match.page} at ({match.box[0]:.0f}, {match.box[1]:.0f})" for match in matches)
