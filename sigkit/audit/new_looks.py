"""What the appearances that an update brings draw with, where that can reach beyond their boxes."""

from collections.abc import Iterator
from functools import cached_property

from pikepdf import Dictionary, Name

from sigkit.audit.changes.restyled import changed_fonts
from sigkit.audit.step import Step
from sigkit.pdf.draw.materials import Material
from sigkit.pdf.draw.measured_fonts import is_measured
from sigkit.pdf.draw.painting import Painting
from sigkit.pdf.draw.stored import appearances
from sigkit.pdf.file.objects import Ref, Value, entry, inherited, ref_of


class NewLooks:
    def __init__(self, step: Step) -> None:
        self._step = step

    def borrowing_pages(self) -> list[int]:
        """PDFium keeps a pattern where its first user put it, and a picture in its first user's colours."""

        def borrows(painting: Painting) -> bool:
            kinds = {kind for kind, _ in painting.uses}
            old = {kind for kind, value in painting.uses if ref_of(value) not in self._step.referrers.fresh}
            return Material.PATTERN in old or (Material.PICTURE in old and Material.SPACE in kinds)

        return sorted({page for page, painting in self._paintings if borrows(painting)})

    def pages_with_odd_fonts(self) -> set[int]:
        """Only drawing them tells whether PDFium keeps their text in its box."""
        new = self._step.new
        fonts = [(page, font) for page, one in self._paintings for kind, font in one.uses if kind == Material.FONT]
        distinct = {font.unparse(): font for _, font in fonts if isinstance(font, Dictionary)}
        odd = {name for name, font in distinct.items() if not is_measured(font, new.decoder)}
        pages = {page for page, font in fonts if not isinstance(font, Dictionary) or font.unparse() in odd}
        # Which font a viewer takes when it draws a field is not foreseen: it has names and searches of its own.
        is_offered = not all(font is None or is_measured(font, new.decoder) for font in changed_fonts(self._step))
        drawn = filter(self._has_drawn_text, new.pages.showing if is_offered else self._touched())
        return pages | {page for ref in drawn for page in new.pages.showing[ref]}

    def _has_drawn_text(self, ref: Ref) -> bool:
        annotation = self._step.new.nodes[ref]
        return self._step.is_drawn_by_viewers(annotation) and _has_text(annotation)

    @cached_property
    def _paintings(self) -> list[tuple[int, Painting]]:
        new, paintings = self._step.new, self._step.paintings(self._step.new)
        return [
            (page, paintings.of(look, ref))
            for ref in self._restyled()
            for page in new.pages.showing[ref]
            if new.pages.refs[page - 1] not in self._step.copied_pages
            for look in appearances(new.nodes[ref])
        ]

    def _touched(self) -> list[Ref]:
        return sorted((self._step.dirty | self._step.relisted) & self._step.new.pages.showing.keys())

    def _restyled(self) -> Iterator[Ref]:
        step = self._step
        for ref in self._touched():
            is_new = ref in step.relisted or ref not in step.old.pages.showing
            now = entry(step.new.nodes[ref], "/AP")
            if is_new or not step.compare.same(entry(step.old.nodes[ref], "/AP"), now, "/AP"):
                yield ref


def _has_text(annotation: Value) -> bool:
    subtype = entry(annotation, "/Subtype")
    return bool(subtype == Name.FreeText or (subtype == Name.Widget and inherited(annotation, "/FT") != Name.Sig))
