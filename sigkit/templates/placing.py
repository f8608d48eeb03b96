"""Works out where a template puts a widget."""

import math
from collections.abc import Sequence

from sigkit.basics.inputs import choose
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.rules.changes import Place
from sigkit.rules.words import listed, quoted
from sigkit.templates.model import Anchor, Field, RadioButton, SignatureField

PageChoice = int | str | Sequence[int] | None
_Item = Field | RadioButton | SignatureField


def places_of(spec: Field | SignatureField, document: Document) -> list[Place]:
    """Of each widget that the template places."""
    return [place for item, page in _items(spec) for place in dict.fromkeys(_places(item, document, page))]


def anchors_of(spec: Field | SignatureField) -> list[tuple[Anchor, PageChoice]]:
    return [(item.anchor, page) for item, page in _items(spec) if item.anchor]


def check_one_place(item: _Item, page: PageChoice) -> None:
    if not isinstance(page, int | None) or (item.anchor and isinstance(item.anchor.occurrence, str)):
        what = "a signature" if isinstance(item, SignatureField) else "a radio button"
        raise InputError(f"{what} stands in one place, so page and anchor.occurrence must each be one number.")


def _items(spec: Field | SignatureField) -> list[tuple[_Item, PageChoice]]:
    buttons = spec.buttons if isinstance(spec, Field) else None
    return [(button, spec.page if button.page is None else button.page) for button in buttons or ()] or [
        (spec, spec.page)
    ]


def _places(item: _Item, document: Document, page: PageChoice) -> list[Place]:
    """A box is on page 1 by default, and an anchor is looked for on all."""
    if not isinstance(item, Field):
        check_one_place(item, page)
    if item.box and item.anchor:
        raise InputError("give box or anchor, not both.")
    if item.anchor:
        return [_beside(match, item.anchor) for match in matches_of(item.anchor, document, page)]
    if item.box is None:
        return []
    if len(item.box) != 4 or not all(map(math.isfinite, item.box)):
        raise InputError("box must be four numbers.")
    x1, y1, x2, y2 = item.box
    return [Place(number, (x1, y1, x2, y2)) for number in _numbers(1 if page is None else page, document)]


def _numbers(page: PageChoice, document: Document) -> list[int]:
    pages = document.current.pages
    if page is None or isinstance(page, str):
        if page is not None and page.strip().lower() != "all":
            raise InputError(f'page is {quoted(page)}, but must be a number, a list of numbers or "all".')
        return list(range(1, len(pages) + 1))
    if not (numbers := [page] if isinstance(page, int) else page):
        raise InputError("page is empty. List a page, or leave it out.")
    return sorted({pages.resolve(number) for number in numbers})


def _beside(match: Place, anchor: Anchor) -> Place:
    x, y = match.box[0] + anchor.offset[0], match.box[1] + anchor.offset[1]
    return Place(match.page, (x, y, x + anchor.size[0], y + anchor.size[1]))


def matches_of(anchor: Anchor, document: Document, page: PageChoice) -> list[Place]:
    """Where the chosen matches start on their baselines."""
    from sigkit.pdf.draw.rendering import renderer

    if not anchor.text.strip():
        raise InputError("anchor.text is empty.")
    pages, text = document.current.pages, quoted(anchor.text)
    wanted, everywhere = _numbers(page, document), _numbers(None, document)
    takes_all = isinstance(anchor.occurrence, str) and choose(anchor.occurrence, ["all"], "anchor.occurrence")
    with renderer(document) as pdf:

        def search(numbers: list[int]) -> list[Place]:
            found = [
                Place(n, pages.geometry(n).displayed((x, y, x, y)))
                for n in numbers
                for x, y in pdf.find(anchor.text, n)
            ]
            return sorted(found, key=lambda match: (match.page, -round(match.box[1] / 4), match.box[0]))

        matches = search(wanted)
        missing = [] if page is None else sorted(set(wanted) - {match.page for match in matches})
        if missing and not (takes_all and isinstance(page, str)) and (others := search(everywhere)):
            raise InputError(f"the anchor text {text} is not on page {missing[0]}. It is {_where(others)}.")
    if not matches:
        raise InputError(f"the anchor text {text} is on no page. Letter case counts, and a scan has no text.")
    if isinstance(anchor.occurrence, str):
        return matches
    groups = [matches] if page is None else [[match for match in matches if match.page == n] for n in wanted]
    return [_chosen(group, anchor.occurrence, text) for group in groups]


def _chosen(matches: list[Place], occurrence: int | None, text: str) -> Place:
    if occurrence is None and len(matches) > 1:
        raise InputError(f"the anchor text {text} is {_where(matches)}. Choose one with page or anchor.occurrence.")
    occurrence = 1 if occurrence is None else occurrence
    if not 1 <= abs(occurrence) <= len(matches):
        raise InputError(f"the anchor text {text} has no occurrence {occurrence}. It is {_where(matches)}.")
    return matches[occurrence - (occurrence > 0)]


def _where(matches: list[Place]) -> str:
    return listed(f"on page {match.page} at ({match.box[0]:.0f}, {match.box[1]:.0f})" for match in matches)
