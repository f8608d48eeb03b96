"""A drawing that becomes an appearance stream. Text reaches it only as hexadecimal codes, never as syntax."""

from collections.abc import Sequence

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.pdf.file.objects import Value
from sigkit.pdf.file.update import Update

Colour = tuple[float, ...]  # grey, RGB or CMYK
BLACK: Colour = (0,)

_TURNS = {90: (0, 1, -1, 0), 180: (-1, 0, 0, -1), 270: (0, -1, 1, 0)}
CIRCLE = 0.5523  # how far the control points of a quarter circle lie out
_D65 = (0.9505, 1, 1.089)
_SRGB_PRIMARIES = (0.4124, 0.2126, 0.0193, 0.3576, 0.7152, 0.1192, 0.1805, 0.0722, 0.9505)


def numbers(*values: float) -> str:
    return " ".join(f"{value:.3f}".rstrip("0").rstrip(".") for value in values)


def fill_colour(colour: Colour) -> str:
    return f"{numbers(*colour)} {({1: 'g', 3: 'rg', 4: 'k'})[len(colour)]}"


class Canvas:
    """`width` and `height` are those of the widget's Rect. The attributes give them as the turned content sees them."""

    def __init__(self, update: Update, width: float, height: float, rotation: int = 0) -> None:
        self.update = update
        self.width, self.height = (height, width) if rotation % 180 else (width, height)
        self._rotation = rotation
        self._operations: list[str] = []
        self._resources: dict[str, dict[str, Value]] = {}

    def add(self, *operations: str) -> None:
        self._operations += operations

    def use(self, kind: str, resource: Value) -> str:
        """The name under which the content can refer to a resource."""
        named = self._resources.setdefault(kind, {})
        name = next((name for name, known in named.items() if known is resource), f"/{kind[1]}{len(named) + 1}")
        named[name] = resource
        return name

    def box(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        self.add(f"{fill_colour(colour)} {numbers(x, y, width, height)} re f")

    def stroke(self, path: str, colour: Colour, thickness: float, dashes: Sequence[float] = ()) -> None:
        self.add(f"q {fill_colour(colour).upper()} {numbers(thickness)} w [{numbers(*dashes)}] 0 d {path} S Q")

    def inset(self, margin: float) -> str:
        return f"{numbers(margin, margin, self.width - 2 * margin, self.height - 2 * margin)} re"

    def circle(self, radius: float) -> str:
        x, y, r, k = self.width / 2, self.height / 2, radius, radius * CIRCLE
        quarters = (
            (x + r, y + k, x + k, y + r, x, y + r),
            (x - k, y + r, x - r, y + k, x - r, y),
            (x - r, y - k, x - k, y - r, x, y - r),
            (x + k, y - r, x + r, y - k, x + r, y),
        )
        return f"{numbers(x + r, y)} m " + " ".join(f"{numbers(*quarter)} c" for quarter in quarters) + " h"

    @property
    def content(self) -> bytes:
        return "\n".join(self._operations).encode("ascii")

    @property
    def resources(self) -> Dictionary:
        resources = Dictionary({kind: Dictionary(named) for kind, named in self._resources.items()})
        if self._operations and self.update.snapshot.pdfa_part:
            # PDF/A allows a device colour only if it suits the output intent or has a default like these.
            resources.ColorSpace = Dictionary(
                DefaultRGB=Array([Name.CalRGB, Dictionary(WhitePoint=_D65, Gamma=[2.2] * 3, Matrix=_SRGB_PRIMARIES)]),
                DefaultGray=Array([Name.CalGray, Dictionary(WhitePoint=_D65, Gamma=2.2)]),
            )
        return resources

    def finish(self) -> Stream:
        box = Array([0, 0, self.width, self.height])
        stream = self.update.add_stream(
            self.content, Type=Name.XObject, Subtype=Name.Form, BBox=box, Resources=self.resources
        )
        if self._rotation:
            stream.Matrix = Array([*_TURNS[self._rotation], 0, 0])
        return stream
