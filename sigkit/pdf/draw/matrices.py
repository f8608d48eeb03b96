"""The matrices of content streams."""

import math
from collections.abc import Sequence

from sigkit.pdf.file.objects import FAR, Value, entry, items, number

Matrix = tuple[float, float, float, float, float, float]

IDENTITY: Matrix = (1, 0, 0, 1, 0, 0)
SINGLE_PRECISION = 2**-21  # the share of a number that a few roundings lose in MuPDF and PDFium


def matrix_from(values: Sequence[Value]) -> Matrix | None:
    """None unless they are six numbers that viewers can reckon with."""
    numbers = [value for value in map(number, values) if value is not None and abs(value) <= FAR]
    if len(values) != 6 or len(numbers) != 6:
        return None
    a, b, c, d, e, f = numbers
    return a, b, c, d, e, f


def matrix_of(stream: Value) -> Matrix | None:
    """None if it is malformed."""
    return IDENTITY if (given := entry(stream, "/Matrix")) is None else matrix_from(items(given))


def product(first: Matrix, then: Matrix) -> Matrix:
    a, b, c, d, e, f = first
    g, h, i, j, x, y = then
    return a * g + b * i, a * h + b * j, c * g + d * i, c * h + d * j, e * g + f * i + x, e * h + f * j + y


def stretch(matrix: Matrix) -> float:
    """The most by which it lengthens anything."""
    a, b, c, d = matrix[:4]
    return (math.hypot(a + d, b - c) + math.hypot(a - d, b + c)) / 2


def least_stretch(matrix: Matrix) -> float:
    return abs(matrix[0] * matrix[3] - matrix[1] * matrix[2]) / (stretch(matrix) or 1)


def flattening(matrix: Matrix) -> float:
    """How many times longer than wide it makes a circle."""
    return stretch(matrix) / least if (least := least_stretch(matrix)) else math.inf
