"""Lays out and draws rich text (ISO 32000-1 12.7.3.4)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from sigkit.pdf.draw.canvas import Canvas, Colour, fill_colour, numbers
from sigkit.pdf.draw.faces import bundled_face
from sigkit.pdf.draw.layout import LEADING, aligned, baseline
from sigkit.pdf.draw.pens import Pen, Pens
from sigkit.pdf.draw.shaping import graphemes, has_right_to_left, in_visual_order, levels_of
from sigkit.rules.rich_text import ALIGNMENTS, STRETCHES, Paragraph, Span, Style

# As fractions of the font size.
_SLANT, _EMBOLDEN, _RULE = 0.2, 0.035, 0.055
_RULE_HEIGHTS = {"underline": -0.15, "line-through": 0.25}
_RIGHT_TO_LEFT_MARK = "\u200f"


class _Ink(NamedTuple):
    pen: Pen
    size: float
    colour: Colour
    style: Style
    is_thickened: bool  # bold, in a font that has no bold face here


class _Piece(NamedTuple):
    text: str
    ink: _Ink

    @property
    def width(self) -> float:
        return self.ink.pen.width(self.text) * self.ink.size * STRETCHES[self.ink.style.stretch]


class _Line(NamedTuple):
    """`above` and `below` are measured from the baseline."""

    pieces: list[_Piece]
    alignment: int
    above: float
    below: float

    @property
    def width(self) -> float:
        return sum(piece.width for piece in self.pieces)


@dataclass(frozen=True)
class RichBox:
    """The field's own pen, size, colour and alignment, and the room for text. What does not fit is set smaller."""

    pens: Pens
    pen: Pen
    size: float
    colour: Colour
    alignment: int
    left: float
    top: float
    width: float
    height: float

    def draw(self, canvas: Canvas, paragraphs: Sequence[Paragraph], *, multiline: bool) -> float:
        """Returns the smallest size that it used."""
        if not multiline:
            spans = [span for own in paragraphs for span in (Span(" ", Style()), *own.spans)][1:]
            paragraphs = [Paragraph(tuple(spans), paragraphs[0].align)]
        scale, lines = self._fitted(paragraphs, multiline=multiline)
        y = self.top if multiline else self.top - (self.height - _height(lines) * scale) / 2
        for line in lines:
            y -= line.above * scale
            x = aligned(self.left, self.width, line.width * scale, line.alignment)
            for piece in line.pieces:
                _write(canvas, piece, x, y, scale)
                x += piece.width * scale
            y -= line.below * scale
        return scale * min((piece.ink.size for line in lines for piece in line.pieces), default=self.size)

    def _fitted(self, paragraphs: Sequence[Paragraph], *, multiline: bool) -> tuple[float, list[_Line]]:
        inked = [[_Piece(text, self._ink(text, style)) for text, style in own.spans] for own in paragraphs]
        words, scale = [list(_words(pieces)) for pieces in inked], 1.0
        while True:
            rows = [list(_wrap(own, self.width / scale)) for own in words] if multiline else [inked]
            height = sum(sum(self._extent(row)) for own in rows for row in own)
            if not multiline or height * scale <= self.height or scale < 0.05:
                break
            scale *= max(min(0.94, (self.height / height / scale) ** 0.25), 0.5)
        lines = [
            _Line(_ordered(row), ALIGNMENTS.index(own.align) if own.align else self.alignment, *self._extent(row))
            for own, its_rows in zip(paragraphs, rows, strict=True)
            for row in its_rows
        ]
        widest = max(line.width for line in lines) or 1e-6
        return min(scale, self.width / widest, self.height / height), lines

    def _ink(self, text: str, style: Style) -> _Ink:
        is_bundled = self.pen is self.pens.regular and not self.pens.has_own_font
        has_bold = style.bold and is_bundled and bundled_face(bold=True).has(text)
        colour = tuple(level / 255 for level in style.colour) if style.colour else self.colour
        pen = self.pens.bold if has_bold else self.pen
        return _Ink(pen, style.size or self.size, colour, style, style.bold and not has_bold)

    def _extent(self, pieces: list[_Piece]) -> tuple[float, float]:
        sizes = {(piece.ink.size, piece.ink.style.rise) for piece in pieces} or {(self.size, 0)}
        above = max(size * LEADING / 2 - baseline(0, size) + max(rise, 0) for size, rise in sizes)
        return above, max(baseline(size * LEADING / 2, size) - min(rise, 0) for size, rise in sizes)


def _height(lines: list[_Line]) -> float:
    return sum(line.above + line.below for line in lines)


def _words(pieces: list[_Piece]) -> Iterator[list[_Piece]]:
    """Words and the spaces between them. A word may change its style midway."""
    parts = (_Piece(part, ink) for text, ink in pieces for part in re.findall(r" |[^ ]+", text))
    return (list(word) for _, word in groupby(parts, lambda part: part.text == " "))


def _wrap(words: list[list[_Piece]], room: float) -> Iterator[list[_Piece]]:
    """A word that is longer than a line is broken, as CJK text must be."""
    line, space, used = list[_Piece](), list[_Piece](), 0.0
    for word in words:
        if word[0].text == " ":
            space = word
            continue
        is_long = sum(piece.width for piece in word) > room
        for unit in [[_Piece(part, ink)] for text, ink in word for part in graphemes(text)] if is_long else [word]:
            if line and used + sum(piece.width for piece in space + unit) > room:
                yield line
                line, space, used = [], [], 0.0
            line += space + unit
            used, space = used + sum(piece.width for piece in space + unit), []
    yield line


def _ordered(pieces: list[_Piece]) -> list[_Piece]:
    """Runs of one style and direction, from left to right."""
    parts = [_Piece(part, ink) for text, ink in pieces for part in graphemes(text)]
    levels, runs = levels_of([part.text for part in parts]), []
    for (level, ink), members in groupby(zip(levels, parts, strict=True), lambda pair: (pair[0], pair[1].ink)):
        text = "".join(part.text for _, part in members)
        mark = _RIGHT_TO_LEFT_MARK if level % 2 and text.strip() and not has_right_to_left(text) else ""
        runs.append((level, _Piece(mark + text, ink)))
    return in_visual_order(runs)


def _write(canvas: Canvas, piece: _Piece, x: float, y: float, scale: float) -> None:
    ink, style, size = piece.ink, piece.ink.style, piece.ink.size * scale
    rise, slant = style.rise * scale, _SLANT * style.italic
    for rule in style.lines:
        canvas.box(x, y + rise + _RULE_HEIGHTS[rule] * size, piece.width * scale, _RULE * size, ink.colour)
    canvas.add(f"q {fill_colour(ink.colour)} {numbers(STRETCHES[style.stretch], 0, slant, 1, x - slant * rise, y)} cm")
    if rise:
        canvas.add(f"{numbers(rise)} Ts")
    if ink.is_thickened:
        canvas.add(f"{fill_colour(ink.colour).upper()} {numbers(_EMBOLDEN * size)} w 1 j 2 Tr")
    ink.pen.write(canvas, piece.text, 0, 0, size)
    canvas.add("Q")
