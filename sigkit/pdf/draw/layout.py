"""Breaks text into lines and finds the size at which it fits."""

from collections.abc import Callable

from sigkit.pdf.draw.pens import Pen
from sigkit.pdf.draw.shaping import graphemes

LEADING = 1.2
_BASELINE = 0.33  # below the middle of a line, as a fraction of the font size
_SMALLEST = 1.0


def wrap(pen: Pen, text: str, width: float) -> list[str]:
    """`width` is in multiples of the font size. A word that is longer than a line is broken, as CJK text must be."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for index, word in enumerate(paragraph.split(" ")):
            pieces = [word] if pen.width(word) <= width else graphemes(word)
            for position, piece in enumerate(pieces):
                space = " " if index and not position else ""
                needed = pen.width(piece) + (pen.width(space) if space else 0)
                if line and used + needed > width:
                    lines.append(line)
                    line, used = piece, pen.width(piece)
                else:
                    line, used = line + space + piece, used + needed
        lines.append(line)
    return lines


def largest_fitting(most: float, fits: Callable[[float], bool]) -> float:
    size = most
    while size > _SMALLEST and not fits(size):
        size *= 0.94
    return size


def baseline(middle: float, size: float) -> float:
    return middle - _BASELINE * size


def aligned(left: float, room: float, width: float, alignment: int) -> float:
    """Where a line starts. The alignment is Q: 0 left, 1 centre, 2 right."""
    return left + (room - width) * (alignment if alignment in (1, 2) else 0) / 2
