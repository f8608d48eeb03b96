"""Whether the pictures, fonts, colours and shadings that an appearance draws with have the shape of the standard.

A viewer that trips over one leaves out the rest of the page, or all of it, locked fields included.
"""

import math
import struct
from collections.abc import Callable
from enum import Enum
from itertools import pairwise
from operator import lt

from pikepdf import Array, Dictionary, Stream

from sigkit.pdf.draw.shapes import (
    BOX,
    FLAG,
    MATRIX,
    NAME,
    NOTHING,
    NUMBER,
    STREAM,
    TEXT,
    Test,
    array,
    between,
    either,
    fits,
    never,
    of_type,
    one_of,
    sequence,
    whole,
)
from sigkit.pdf.file.objects import DIRECT, FAR, Ref, Value, entries, entry, items, name_of, ref_of
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.file.streams import Decoder

DEFAULT_SPACES = frozenset({"/DefaultGray", "/DefaultRGB", "/DefaultCMYK"})  # used without being named (8.6.5.6)
_DEEPEST = 8
_MOST_PIXELS = 64_000_000
_MOST_SAMPLES = 1 << 20
_DEVICES = {"DeviceGray": 1, "DeviceRGB": 3, "DeviceCMYK": 4}
_CALIBRATED = {"CalGray": 1, "CalRGB": 3, "Lab": 3}
_OF_TABLES = (b"\0\1\0\0", b"true", b"OTTO")
FONT_KINDS = ("Type0", "Type1", "MMType1", "Type3", "TrueType", "CIDFontType0", "CIDFontType2")
_PROGRAMS = ("/FontFile", "/FontFile2", "/FontFile3")

_SIDE, _DEPTH, _CODE = whole(1, 0xFFFF), one_of(1, 2, 4, 8, 16), whole(0, 0xFFFF)
_NUMBERS = array(NUMBER)
_FILTER = one_of(*(f"{name}Decode" for name in ("Flate", "LZW", "ASCII85", "ASCIIHex", "RunLength", "DCT", "CCITTFax")))
_PARAMETERS = {
    "/Predictor": one_of(1, 2, *range(10, 16)), "/Colors": whole(1, 4), "/BitsPerComponent": _DEPTH, "/Columns": _SIDE,
    "/Rows": _CODE, "/K": whole(-1, 0xFFFF), "/EarlyChange": whole(0, 1), "/ColorTransform": whole(0, 1), "/BPC": never,
}  # fmt: skip
_SETTINGS = either(NOTHING, lambda value: fits(value, {}, _PARAMETERS))
_ENCODED = {
    "/Filter": either(_FILTER, array(_FILTER, 0, 1, 2)),
    "/DecodeParms": either(_SETTINGS, array(_SETTINGS, 0, 1, 2)),
    "/F": never,
    "/DP": never,
}
_OTHER_SPELLINGS = dict.fromkeys(("/W", "/H", "/BPC", "/CS", "/D", "/I", "/IM", "/Subtype2"), never)
_WHITE_POINT = sequence(between(0.01, 9), between(1, 1), between(0.01, 9))
_CALIBRATION = {
    "/BlackPoint": array(between(0, 9), 3),
    "/Gamma": either(between(0.01, 99), array(between(0.01, 99), 3)),
    "/Matrix": array(NUMBER, 9),
    "/Range": BOX,
}


class Material(Enum):
    FORM = "form"
    PICTURE = "picture"
    FONT = "font"
    SPACE = "colour space"
    SHADING = "shading"
    PATTERN = "pattern"
    SETTINGS = "graphics state"


class Materials:
    """Serves one revision. The data of a picture and the outlines in a font are not read."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._depth = decoder, 0
        self._known: dict[tuple[Material, Ref], bool] = {}
        self._tests: dict[Material, Test] = {
            Material.FORM: self._is_form,
            Material.PICTURE: self._is_picture,
            Material.FONT: self._is_font,
            Material.SPACE: lambda space: self._is_space(space) or self._is_pattern_space(space),
            Material.SHADING: self._is_shading,
            Material.PATTERN: self._is_pattern,
            Material.SETTINGS: self._are_settings,
        }

    def is_sound(self, kind: Material, value: Value) -> bool:
        if (key := (kind, ref_of(value))) not in self._known or key[1] == DIRECT:
            self._known[key] = bool(self._nested(self._tests[kind], value))
        return self._known[key]

    def _nested(self, test: Callable[[Value], int], value: Value) -> int:
        self._decoder.spend(1)
        self._depth += 1
        try:
            return test(value) if self._depth <= _DEEPEST else 0
        finally:
            self._depth -= 1

    def _data(self, stream: Value) -> bytes | None:
        try:
            return self._decoder.data(stream) if _is_encoded(stream) else None
        except READ_ERRORS:
            return None

    def _is_form(self, form: Value) -> bool:
        """After a knockout group, poppler may draw the rest of the file without smoothing."""
        group = {"/S": NAME, "/CS": self._is_blending_space, "/I": FLAG, "/K": lambda own: own is False}
        optional = {
            "/BBox": BOX,
            "/Subtype2": never,
            "/Group": lambda value: fits(value, {}, group),
            "/Resources": lambda value: not any(map(STREAM, (value, *entries(value).values()))),
        }
        return fits(form, {}, optional, or_stream=True)

    def _is_picture(self, picture: Value, *, is_mask: bool = False) -> bool:
        size = {"/Width": _SIDE, "/Height": _SIDE}
        if not _is_encoded(picture) or not fits(picture, size, _OTHER_SPELLINGS, or_stream=True):
            return False
        is_stencil, space = entry(picture, "/ImageMask") is True, entry(picture, "/ColorSpace")
        colours = 1 if is_stencil else self._colours(space)
        may_mask = not is_mask and not is_stencil
        optional = {
            "/BitsPerComponent": one_of(1) if is_stencil else _DEPTH,
            "/ColorSpace": self._is_space,
            "/Decode": array(NUMBER, 2 * colours),
            "/ImageMask": FLAG,
            "/Interpolate": FLAG,
            "/Intent": NAME,
            "/SMaskInData": one_of(0),
            "/Matte": array(NUMBER, 1, 3, 4),
            "/OC": never,
            "/SMask": lambda mask: may_mask and self._is_picture(mask, is_mask=True),
            "/Mask": either(array(_CODE, 2 * colours), lambda mask: may_mask and self._is_picture(mask, is_mask=True)),
        }
        required = {} if is_stencil else {"/BitsPerComponent": _DEPTH, "/ColorSpace": self._is_space}
        is_grey = colours == 1 or not is_mask
        return (
            is_grey
            and picture.Width * picture.Height <= _MOST_PIXELS
            and fits(picture, required, optional, or_stream=True)
        )

    def _is_space(self, space: Value) -> bool:
        return self._nested(self._colours, space) > 0

    def _is_blending_space(self, space: Value) -> bool:
        family = name_of(next(iter(items(space)), space))
        return family in (*_DEVICES, "CalGray", "CalRGB", "ICCBased") and self._is_space(space)

    def _is_base(self, space: Value) -> bool:
        return self._is_blending_space(space) or (_starts_with(space, "Lab") and self._is_space(space))

    def _is_pattern_space(self, space: Value) -> bool:
        pattern = one_of("Pattern")
        return either(pattern, sequence(pattern), sequence(pattern, self._is_space))(space)

    def _colours(self, space: Value) -> int:
        """How many components it has, or 0 if it is not sound."""
        family, *rest = items(space) or [space]
        match name_of(family), rest:
            case str(name), [] if name in _DEVICES:
                return _DEVICES[name]
            case str(name), [Dictionary() as settings] if name in _CALIBRATED:
                return _CALIBRATED[name] * fits(settings, {"/WhitePoint": _WHITE_POINT}, _CALIBRATION)
            case "ICCBased", [profile] if _is_encoded(profile):
                optional = {"/Alternate": lambda other: self._is_base(other) and self._colours(other) == profile.N}
                return int(profile.N) if fits(profile, {"/N": one_of(1, 3, 4)}, optional, or_stream=True) else 0
            case "Indexed", [base, highest, table] if whole(0, 255)(highest) and not _starts_with(base, "Indexed"):
                colours = bytes(table) if TEXT(table) else self._data(table) or b""
                return self._is_space(base) and len(colours) >= (highest + 1) * self._colours(base)
            case "Separation", [name, base, tint] if NAME(name) and self._is_base(base):
                return self._outputs(tint, 1) == self._colours(base)
            case "DeviceN", [names, base, tint, *_] if array(NAME, *range(1, 9))(names) and self._is_base(base):
                return len(names) * (self._outputs(tint, len(names)) == self._colours(base))
        return 0

    def _outputs(self, function: Value, inputs: int) -> int:
        """How many values it gives, or 0 if it is not sound. A PostScript function is a program, and is not read."""
        if not fits(function, {"/Domain": _intervals(inputs), "/FunctionType": one_of(0, 2, 3)}, {}, or_stream=True):
            return 0
        if function.FunctionType == 0:
            count = len(items(entry(function, "/Range"))) // 2
            required = {"/Size": array(_SIDE, inputs), "/BitsPerSample": _DEPTH, "/Range": _intervals(count)}
            optional = {"/Encode": array(NUMBER, 2 * inputs), "/Decode": array(NUMBER, 2 * count)}
            if (
                not fits(function, required, optional, or_stream=True)
                or (samples := int(math.prod(function.Size)) * count) > _MOST_SAMPLES
            ):
                return 0
            return count * (8 * len(self._data(function) or b"") >= samples * int(function.BitsPerSample))
        if function.FunctionType == 2:
            count = len(items(entry(function, "/C0"))) or 1
            ends = either(array(NUMBER, count), NOTHING if count == 1 else never)
            required = {"/N": between(0, 99), "/C0": ends, "/C1": ends}
        else:
            parts = items(entry(function, "/Functions"))
            counts = {self._nested(lambda own: self._outputs(own, 1), part) for part in parts}
            count = counts.pop() if len(counts) == 1 else 0
            required = {"/Bounds": array(NUMBER, len(parts) - 1), "/Encode": array(NUMBER, 2 * len(parts))}
        if inputs != 1 or not fits(function, required, {"/Range": _intervals(count)}, or_stream=True):
            return 0
        edges = [function.Domain[0], *items(entry(function, "/Bounds") if "/Bounds" in required else None)]
        return count * all(low <= high for low, high in pairwise([*edges, function.Domain[1]]))

    def _is_shading(self, shading: Value) -> bool:
        """Only an axial or a radial one."""
        space, function = entry(shading, "/ColorSpace"), entry(shading, "/Function")
        circles = sequence(*(NUMBER, NUMBER, between(0, FAR)) * 2)
        required = {"/ShadingType": one_of(2, 3), "/Coords": circles if entry(shading, "/ShadingType") == 3 else BOX}
        if _starts_with(space, "Indexed") or not self._is_space(space):
            return False
        colours = self._colours(space)
        optional = {"/Domain": _intervals(1), "/Extend": array(FLAG, 2), "/Background": array(NUMBER, colours)}
        outputs = [self._outputs(own, 1) for own in items(function) or [function]]
        return outputs in ([colours], [1] * colours) and fits(
            shading, required, {**optional, "/BBox": BOX}, or_stream=True
        )

    def _is_pattern(self, pattern: Value) -> bool:
        """Only a gradient. Tiles, like soft masks, are drawings that viewers handle apart, each with its own faults."""
        required = {"/PatternType": one_of(2), "/Shading": self._is_shading}
        return fits(pattern, required, {"/Matrix": MATRIX, "/ExtGState": lambda own: own == Dictionary()})

    def _are_settings(self, settings: Value) -> bool:
        """pdf.js hands some of these on as they are, and loses the page if one is no plain value."""

        def is_transfer(function: Value) -> bool:
            return one_of("Identity", "Default")(function) or self._outputs(function, 1) == 1

        optional = {
            **dict.fromkeys(("/LW", "/LC", "/LJ", "/ML", "/FL", "/CA", "/ca"), NUMBER),
            **dict.fromkeys(("/TR", "/TR2"), either(is_transfer, array(is_transfer, 4))),
            "/D": sequence(_NUMBERS, NUMBER),
            "/RI": NAME,
            "/BM": either(NAME, array(NAME, 1, 2, 3)),
            "/Font": sequence(of_type(Dictionary), NUMBER),
            "/SMask": one_of("None"),
        }
        if any(key.startswith(("/Font", "/SMas")) and key not in optional for key in entries(settings)):
            return False  # PDFium reads four letters of a key
        return fits(settings, {}, optional) and all(own is not None for _, own in settings.items())

    def _is_font(self, font: Value, *, is_descendant: bool = False) -> bool:
        def is_encoding(encoding: Value) -> bool:
            differences = array(either(NAME, whole(0, 255)))
            return fits(encoding, {}, {"/BaseEncoding": NAME, "/Differences": differences, **_ENCODED}, or_stream=True)

        described = {
            **dict.fromkeys(_PROGRAMS, self._is_program),
            **dict.fromkeys(("/Ascent", "/Descent", "/CapHeight", "/ItalicAngle", "/MissingWidth"), NUMBER),
            "/FontBBox": _NUMBERS,
            "/FontName": either(NAME, TEXT),
        }
        optional = {
            **dict.fromkeys(("/ToUnicode", "/CIDToGIDMap"), either(NAME, _is_encoded)),
            **dict.fromkeys(("/W", "/W2"), array(either(NUMBER, _NUMBERS))),
            **dict.fromkeys(("/FirstChar", "/LastChar"), _CODE),
            "/BaseFont": either(NAME, TEXT),
            "/Widths": _NUMBERS,
            "/DW": NUMBER,
            "/DW2": array(NUMBER, 2),
            "/FontMatrix": MATRIX,
            "/Encoding": either(NAME, is_encoding),
            "/FontDescriptor": lambda descriptor: fits(descriptor, {}, described),
        }
        kinds = ("CIDFontType0", "CIDFontType2") if is_descendant else ("Type0", "Type1", "MMType1", "TrueType")
        required = {"/Subtype": one_of(*kinds)}
        if name_of(entry(font, "/Subtype")) == "Type0" and not is_descendant:
            required["/DescendantFonts"] = sequence(lambda inner: self._is_font(inner, is_descendant=True))
        return fits(font, required, optional)

    def _is_program(self, stream: Value) -> bool:
        """The tables of a TrueType or OpenType font must lie within it."""
        if (data := self._data(stream)) is None or not data.startswith(_OF_TABLES):
            return bool(data)
        end = 12 + 16 * int.from_bytes(data[4:6])
        tables = struct.iter_unpack(">8xII", data[12:end]) if end <= len(data) else [(end, 4)]
        return all(start + length <= len(data) + 3 for start, length in tables)  # the last may lack its padding


def _is_encoded(stream: Value) -> bool:
    return isinstance(stream, Stream) and fits(stream, {}, _ENCODED, or_stream=True)


def _starts_with(space: Value, family: str) -> bool:
    return isinstance(space, Array) and len(space) > 0 and name_of(space[0]) == family


def _intervals(count: int) -> Test:
    def test(value: Value) -> bool:
        edges = items(value)
        return array(NUMBER, 2 * count)(value) and all(map(lt, edges[::2], edges[1::2]))

    return test
