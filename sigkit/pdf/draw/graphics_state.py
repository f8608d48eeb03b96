"""The part of the graphics state that bears on where ink lands, and the operators that change it."""

import math
from typing import Any, NamedTuple

from sigkit.pdf.draw.characters import Characters
from sigkit.pdf.draw.matrices import (
    IDENTITY,
    SINGLE_PRECISION,
    Matrix,
    flattening,
    least_stretch,
    matrix_from,
    product,
    stretch,
)
from sigkit.pdf.file.objects import number

_USUAL_MITRE = 10  # line widths
_MISJUDGED = 2  # line widths, by which PDFium may underrate a stroke when it asks whether it needs clipping
_THINNEST = 0.01  # side of a rectangle whose corners stay square when PDFium rounds them
_WIDEST = 1000  # per cent. Wider text magnifies PDFium's rounding of a glyph's box beyond any allowance
_MOST_SCALE, _MOST_SWING = 1e9, 1e4  # which single precision still holds, and inverts


class NotUnderstood(Exception):
    pass


class State(NamedTuple):
    matrix: Matrix = IDENTITY
    gross: Matrix = IDENTITY  # the same if no term cancelled another
    swing: float = 1  # all the stretching and shrinking on the way to it
    flat: float = 1  # and all the flattening
    width: float = 1
    mitre: float = _USUAL_MITRE
    has_mitres: bool = True
    font: Characters | None = None
    size: float = 0
    text_scale: float = 1  # of the text matrix, which PDFium saves with the rest
    text_least: float = 1  # its least stretch
    text_flat: float = 1  # and its flattening
    spacing: float = 1  # Tz, as a share
    leading: float = 0
    mode: int = 0
    is_white: bool = False
    has_font: bool = False  # even one that cannot be read
    has_begun_text: bool = False  # in this stream. Until then PDFium leaves its matrix out of the glyphs

    def transformed(self, matrix: Matrix) -> "State":
        a, b, c, d, e, f = map(abs, matrix)
        joined, most, least = product(matrix, self.matrix), stretch(matrix), least_stretch(matrix)
        if stretch(joined) and not 1 / _MOST_SCALE < stretch(joined) < _MOST_SCALE:
            raise NotUnderstood
        swing = self.swing * max(most, 1) / min(least, 1) if least else math.inf
        gross = product((a, b, c, d, e, f), self.gross)
        return self._replace(matrix=joined, gross=gross, swing=swing, flat=self.flat * flattening(matrix))

    def in_form(self, matrix: Matrix) -> "State":
        """A viewer may start a form from the defaults."""
        widest = self._replace(width=max(abs(self.width), 1), text_scale=max(self.text_scale, 1), has_begun_text=False)
        return widest._replace(text_least=min(self.text_least, 1), spacing=self.spacing or 1).transformed(matrix)

    def glyph_shape(self) -> tuple[float, float]:
        """The flattening of a glyph and its least size, if no step undoes another."""
        narrowed = min(self.spacing, 1)
        least = abs(self.size) * narrowed * self.text_least * least_stretch(self.matrix)
        return self.flat * self.text_flat * max(self.spacing, 1) / narrowed, least

    def outline_reach(self) -> float:
        """For outlined text, PDFium inverts the matrix. It disregards the scale for a pattern, and when it clips."""
        return self._corner_reach(max(stretch(self.matrix), 1) * self.flat) if self.swing < _MOST_SWING else math.inf

    def rounding(self, farthest: float) -> float:
        """How far PDFium may misplace a point with such a coordinate, after it has found that it needs no clip."""
        return (2 * farthest * max(self.gross[:4]) + max(self.gross[4:])) * SINGLE_PRECISION

    def is_sliver(self, width: float, height: float) -> bool:
        return float(min(abs(width), abs(height))) * least_stretch(self.matrix) < _THINNEST

    def stroke_reach(self, *, is_pointed: bool) -> float:
        """Dashes and rounding make corners where the path has none, so a high mitre limit counts for any path."""
        scale = stretch(self.matrix)
        has_corners = is_pointed or self.mitre > _USUAL_MITRE
        return max(abs(self.width) * scale * _MISJUDGED, self._corner_reach(scale) if has_corners else 0)

    def _corner_reach(self, scale: float) -> float:
        """How far a stroke passes a corner. PDFium widens a hairline to a pixel, so a long mitre has no bound."""
        if self.has_mitres and self.mitre > _USUAL_MITRE:
            return math.inf
        return abs(self.width) * scale * (self.mitre if self.has_mitres else 1) / 2


def one(operands: list[Any]) -> float:
    if len(operands) != 1 or (value := number(operands[0])) is None:
        raise NotUnderstood
    return value


def six(operands: list[Any]) -> Matrix:
    if (matrix := matrix_from(operands)) is None:
        raise NotUnderstood
    return matrix


def with_number(state: State, operator: bytes, value: float) -> State:
    if operator == b"w":
        return state._replace(width=value)
    if operator == b"M":
        return state._replace(mitre=max(abs(value), _USUAL_MITRE))
    if operator == b"j":
        return state._replace(has_mitres=value not in (1, 2))
    if operator == b"Tz":
        if abs(value) > _WIDEST:
            raise NotUnderstood
        return state._replace(spacing=abs(value) / 100)
    if operator == b"TL":
        return state._replace(leading=value)
    if value not in range(4):  # the others clip
        raise NotUnderstood
    return state._replace(mode=int(value))


def moved(operator: bytes, operands: list[Any], line: Matrix | None, state: State) -> tuple[Matrix | None, State]:
    """The line is None where viewers may differ on it, as after the malformed Td that LibreOffice writes."""
    if operator == b"BT":
        return IDENTITY, state._replace(text_scale=1, text_least=1, text_flat=1, has_begun_text=True)
    if operator == b"Tm":
        matrix = six(operands)
        return matrix, state._replace(
            text_scale=stretch(matrix), text_least=least_stretch(matrix), text_flat=flattening(matrix)
        )
    values = (
        [0, -state.leading] if operator == b"T*" else [value for value in map(number, operands) if value is not None]
    )
    if len(values) != 2 or len(operands) > len(values):
        return None, state
    x, y = values
    return line and product((1, 0, 0, 1, x, y), line), state._replace(leading=-y) if operator == b"TD" else state


def check_dashes(dashes: list[Any]) -> None:
    if any((length := number(dash)) is None or length < 0 for dash in dashes):
        raise NotUnderstood  # pdf.js gives up the page
