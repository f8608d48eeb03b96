"""What the appearances that an update brings draw with, where that can reach beyond their boxes."""

from collections.abc import Iterator
from functools import cached_property

from sigkit.audit.step import Step
from sigkit.pdf.draw.materials import Material
from sigkit.pdf.draw.painting import Painting, appearances
from sigkit.pdf.file.objects import Ref, entry, ref_of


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

    def hinted_pages(self) -> set[int]:
        """PDFium decides by a glyph's bare outline whether it needs clipping, and then runs its instructions."""
        materials, signed = self._step.paintings(self._step.new).materials, self._step.referrers.signed
        fonts = {
            (page, font.unparse()): font
            for page, painting in self._paintings
            for kind, font in painting.uses
            if kind == Material.FONT and entry(font, "/Subtype") is not None and ref_of(font) not in signed
        }
        return {page for (page, _), font in fonts.items() if not signed.issuperset(materials.hinted_programs(font))}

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

    def _restyled(self) -> Iterator[Ref]:
        step = self._step
        for ref in sorted((step.dirty | step.relisted) & step.new.pages.showing.keys()):
            is_new = ref in step.relisted or ref not in step.old.pages.showing
            now = entry(step.new.nodes[ref], "/AP")
            if is_new or not step.compare.same(entry(step.old.nodes[ref], "/AP"), now, "/AP"):
                yield ref
