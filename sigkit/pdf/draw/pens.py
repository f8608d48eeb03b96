"""Pens measure and draw one line of text: with embedded fonts, or with the font that a form names."""

from collections.abc import Iterator
from itertools import groupby
from typing import Protocol

from pikepdf import Name

from sigkit.basics.inputs import Material
from sigkit.pdf.draw.canvas import Canvas, numbers
from sigkit.pdf.draw.characters import SYMBOLIC, encoded_characters
from sigkit.pdf.draw.embedding import Subset, width_of
from sigkit.pdf.draw.faces import Face, bundled_face, is_installed, load_face
from sigkit.pdf.draw.predefined import Collection, add_font, collection_for
from sigkit.pdf.draw.shaping import Cluster, shape
from sigkit.pdf.file.objects import Value, entry, integer, items, name_of, number
from sigkit.pdf.file.update import Update
from sigkit.rules.findings import Finding
from sigkit.rules.words import composed

_STANDARD_FAMILIES = ("Helvetica", "Times", "Courier")


class Pen(Protocol):
    def width(self, text: str) -> float:
        """At font size 1."""

    def write(self, canvas: Canvas, text: str, x: float, y: float, size: float) -> None: ...


class Pens:
    """Shares one subset of each font among all that an update draws."""

    def __init__(self, update: Update, font: Material | None = None) -> None:
        self.update = update
        self.has_own_font = font is not None
        self._subsets: dict[Face, Subset] = {}
        self._predefined: dict[Collection, Value] = {}
        self.findings: list[Finding] = []
        own = [] if font is None else [load_face(font)]
        self.regular = EmbeddingPen(self, [*own, bundled_face()])
        self.bold = EmbeddingPen(self, [*own, bundled_face(bold=True), bundled_face()])

    def subset(self, face: Face) -> Subset:
        if face not in self._subsets:
            self._subsets[face] = Subset(self.update, face)
        return self._subsets[face]

    def predefined(self, collection: Collection) -> Value:
        if not self._predefined:
            message = (
                "No font here has the Chinese, Japanese or Korean text, so viewers must supply one, and some will not "
                "show it. To embed a font, name it with --font or install one, such as the package fonts-noto-cjk."
            )
            self.findings.append(Finding("document.font", "warning", message))
        if collection not in self._predefined:
            self._predefined[collection] = add_font(self.update, collection)
        return self._predefined[collection]


class EmbeddingPen:
    def __init__(self, pens: Pens, faces: list[Face]) -> None:
        self._pens, self._faces = pens, faces
        self._widths: dict[str, float] = {}

    def width(self, text: str) -> float:
        if text not in self._widths:
            self._widths[text] = sum(self._advance(*run) for run in self._runs(composed(text)))
        return self._widths[text]

    def _advance(self, collection: Collection | None, text: str) -> float:
        if collection:
            return len(text)
        return sum(glyph.advance for cluster in self._shape(text) for glyph in cluster.glyphs)

    def _shape(self, text: str) -> list[Cluster]:
        return shape(text, self._faces)

    def _runs(self, text: str) -> list[tuple[Collection | None, str]]:
        """East Asian characters that no font has are left to the viewer's fonts, which PDF/A forbids."""
        lacking = [] if text.isascii() else [character for character in dict.fromkeys(text) if self._lacks(character)]
        if not lacking or self._pens.update.snapshot.pdfa_part:
            return [(None, text)]
        common = collection_for("".join(lacking))
        chosen = {character: common or collection_for(character) for character in lacking}
        return [(collection, "".join(run)) for collection, run in groupby(text, chosen.get)]

    def _lacks(self, character: str) -> bool:
        if any(face.has(character) for face in self._faces):
            return False
        return collection_for(character) is not None and not is_installed(character)

    def write(self, canvas: Canvas, text: str, x: float, y: float, size: float) -> None:
        runs = self._runs(composed(text))
        for collection, run in runs:
            if collection:
                font, codes = canvas.use("/Font", self._pens.predefined(collection)), run.encode("utf-16-be").hex()
                canvas.add(f"BT {font} {numbers(size)} Tf {numbers(x, y)} Td <{codes}> Tj ET")
            else:
                self._embed(canvas, run, x, y, size)
            x += self._advance(collection, run) * size if len(runs) > 1 else 0

    def _embed(self, canvas: Canvas, text: str, x: float, y: float, size: float) -> None:
        canvas.add(f"BT {numbers(x, y)} Td")
        for face, clusters in groupby(self._shape(text), lambda cluster: cluster.face):
            subset = self._pens.subset(face)
            canvas.add(f"{canvas.use('/Font', subset.dictionary)} {numbers(size)} Tf")
            for plain, members in groupby(
                clusters, lambda cluster: len(cluster.glyphs) == 1 and not cluster.glyphs[0].dy
            ):
                if plain:
                    canvas.add(f"[{''.join(_placed(subset, cluster, 0) for cluster in members)}] TJ")
                else:
                    canvas.add(*(operation for cluster in members for operation in _composite(subset, cluster, size)))
        canvas.add("ET")


def _placed(subset: Subset, cluster: Cluster, index: int) -> str:
    glyph = cluster.glyphs[index]
    before = -round(glyph.dx * 1000)
    after = width_of(cluster.face, glyph.id) - round(glyph.advance * 1000) - before
    # The widest glyph of a cluster stands for its text, and the others for nothing that takes room.
    carries_text = index == max(range(len(cluster.glyphs)), key=lambda other: cluster.glyphs[other].advance)
    code = subset.code(glyph.id, cluster.text if carries_text else "\u2060")
    return f"{before or ''}<{code:04x}>{after or ''} "


def _composite(subset: Subset, cluster: Cluster, size: float) -> Iterator[str]:
    yield f"/Span << /ActualText <feff{cluster.text.encode('utf-16-be').hex()}> >> BDC"
    for index, glyph in enumerate(cluster.glyphs):
        yield f"{numbers(glyph.dy * size)} Ts [{_placed(subset, cluster, index)}] TJ"
    yield "0 Ts EMC"


class FormPen:
    """Draws with a simple font of the form's own, for text that the font is sure to have."""

    def __init__(self, font: Value, glyphs: dict[str, tuple[int, float]]) -> None:
        self._font, self._glyphs = font, glyphs

    @classmethod
    def of(cls, font: Value, *, must_be_embedded: bool) -> "FormPen | None":
        name, descriptor = name_of(entry(font, "/BaseFont")) or "", entry(font, "/FontDescriptor")
        embedded = any(entry(descriptor, key) is not None for key in ("/FontFile", "/FontFile2", "/FontFile3"))
        is_subset, is_symbolic = name[6:7] == "+", integer(entry(descriptor, "/Flags")) & SYMBOLIC
        if entry(font, "/Subtype") not in (Name.Type1, Name.TrueType) or is_subset or is_symbolic:
            return None
        if must_be_embedded and not embedded:
            return None
        characters = _characters(entry(font, "/Encoding"))
        first, listed = integer(entry(font, "/FirstChar")), items(entry(font, "/Widths"))
        widths = {code: (number(width) or 0) / 1000 for code, width in enumerate(listed, first)}
        if not listed and name.partition("-")[0] in _STANDARD_FAMILIES:
            from sigkit.pdf.draw.metrics import standard_widths

            known = standard_widths(name)
            widths = {code: known.get(character, 0) for code, character in characters.items()}
        return cls(font, {text: (code, widths[code]) for code, text in characters.items() if widths.get(code)})

    def has(self, text: str) -> bool:
        return all(character in self._glyphs for character in composed(text) if character != "\n")

    def width(self, text: str) -> float:
        return sum(self._glyphs[character][1] for character in composed(text))

    def write(self, canvas: Canvas, text: str, x: float, y: float, size: float) -> None:
        codes = bytes(self._glyphs[character][0] for character in composed(text)).hex()
        canvas.add(f"BT {canvas.use('/Font', self._font)} {numbers(size)} Tf {numbers(x, y)} Td <{codes}> Tj ET")


def _characters(encoding: Value) -> dict[int, str]:
    """What each code means. Only Western letters are taken, since a font that is not embedded may lack all others."""
    characters = encoded_characters(encoding)
    return {
        code: text
        for code, text in characters.items()
        if 32 <= code < 256 and len(text) == 1 and text.isprintable() and text.encode("cp1252", errors="ignore")
    }
