"""Appearances that draw with pictures, fonts, colour spaces and shadings, and ways to damage each part of those."""

import functools
import io
import zlib
from pathlib import Path

import pikepdf
import pytest
from pikepdf import Array, Dictionary, Stream
from PIL import Image, ImageCms

from support.pdfs import parse

FONT = Path("/usr/share/fonts/truetype/noto/NotoSansLycian-Regular.ttf")  # for its small size
RAMP = "<</FunctionType 2/Domain[0 1]/N 1/C0[1 0 0]/C1[0 0 1]>>"
AXIAL = f"<</ShadingType 2/ColorSpace/DeviceRGB/Coords[0 0 20 0]/Extend[true true]/Domain[0 1]/Function {RAMP}>>"
DESCRIPTOR = "<</Type/FontDescriptor/FontName/A/Flags 4/FontBBox[0 0 900 900]/Ascent 900/Descent 0/ItalicAngle 0>>"
CMAP = b"1 begincodespacerange <0000> <ffff> endcodespacerange 1 beginbfchar <0004> <0041> endbfchar"
ODD_VALUES = """null, 0, -1, 0.00001, 3, 70000, 99999999999, true, (a), /A, /Pattern, /DeviceGray, [], <<>>, [0], [/A],
[0 0 0 0 0 0], [-9 -9 -9 -9 -9 -9], [0 0 0 0], [9 9 -9 -9], [1 0], [0 0 999999 999999], [[]], [<<>>]"""
# Keys that an honest writer may add to one dictionary or another.
MORE_KEYS = """Matrix BBox Mask SMask Decode DecodeParms Filter ImageMask Interpolate OC Group Background Matte TR BC CS
K I FontMatrix Encoding ToUnicode Alternate Range Intent SMaskInData W H F Ref DW2 W2 Alternates Resources"""


def _stream(pdf, data, entries=""):
    return pdf.make_stream(data, parse(f"<<{entries}>>"))


def _with(holder, **entries):
    for key, value in entries.items():
        holder[f"/{key}"] = value
    return holder


def _picture(pdf, data=bytes(range(48)), entries="/ColorSpace/DeviceRGB/BitsPerComponent 8"):
    return _stream(pdf, data, f"/Subtype/Image/Width 4/Height 4{entries}")


def _encoded(kind):
    Image.new("RGB", (4, 4), "red").save(out := io.BytesIO(), kind)
    return out.getvalue()


def _profile(pdf):
    data = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return Array([pikepdf.Name.ICCBased, _stream(pdf, data, "/N 3")])


def _group(pdf):
    entries = "/Subtype/Form/BBox[0 0 20 20]/Matrix[1 0 0 1 0 0]/Group<</S/Transparency/CS/DeviceRGB/I true>>"
    return _stream(pdf, b"0.5 g 2 2 9 9 re f", entries)


def _descriptor(pdf):
    if not FONT.exists():
        pytest.skip(f"{FONT} is not installed")
    return pdf.make_indirect(_with(parse(DESCRIPTOR), FontFile2=_stream(pdf, FONT.read_bytes())))


def _composite(pdf):
    inner = parse("<</Type/Font/Subtype/CIDFontType2/BaseFont/A/CIDToGIDMap/Identity/DW 600/W[4[600]5 6 500]>>")
    inner.CIDSystemInfo, inner.FontDescriptor = parse("<</Registry(Adobe)/Ordering(Identity)>>"), _descriptor(pdf)
    font = parse("<</Type/Font/Subtype/Type0/BaseFont/A/Encoding/Identity-H>>")
    return pdf.make_indirect(_with(font, DescendantFonts=[pdf.make_indirect(inner)], ToUnicode=_stream(pdf, CMAP)))


def _simple(pdf):
    font = parse("<</Type/Font/Subtype/TrueType/BaseFont/A/FirstChar 32/LastChar 33/Widths[500 500]>>")
    encoding = parse("<</BaseEncoding/WinAnsiEncoding/Differences[33/A]>>")
    return pdf.make_indirect(_with(font, Encoding=encoding, FontDescriptor=_descriptor(pdf)))


def _spot(function):
    return Array([*parse("[/Separation/Gold/DeviceRGB]"), function])


_TO_RGB = "/Domain[0 1]/Range[0 1 0 1 0 1]"
_GREY = "/ColorSpace/DeviceGray/BitsPerComponent 8"
_RGB = "/ColorSpace/DeviceRGB/BitsPerComponent 8"
_TILES = "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 5 5]/XStep 5/YStep 5/Matrix[1 0 0 1 0 0]/Resources<<>>"
_STITCHED = f"<</FunctionType 3/Domain[0 1]/Bounds[0.5]/Encode[0 1 0 1]/Functions[{RAMP}{RAMP}]>>"
_BOX = b" 1 1 18 18 re B"
_DRAWN = "XObject", b"q 20 0 0 20 0 0 cm /R Do Q"
_WRITTEN = "Font", b"BT /R 9 Tf 2 2 Td <00040021> Tj ET"
_TINTED = "ColorSpace", b"/R cs 0.5 scn" + _BOX
_COLOURED = "ColorSpace", b"/R cs 0.5 0.5 0.5 sc" + _BOX
_PATTERNED = "Pattern", b"/Pattern cs /R scn" + _BOX
_SHADED = "Shading", b"/R sh"
_SET = "ExtGState", b"/R gs" + _BOX
# Each has the kind of resource, the content that uses it as R, and a function that makes it.
SOUND = {
    "picture": (*_DRAWN, _picture),
    "masked picture": (*_DRAWN, lambda pdf: _with(_picture(pdf), SMask=_picture(pdf, bytes(16), _GREY))),
    "stencil": (*_DRAWN, lambda pdf: _picture(pdf, b"UUUU", "/ImageMask true/Decode[1 0]")),
    "JPEG": (*_DRAWN, lambda pdf: _picture(pdf, _encoded("JPEG"), f"{_RGB}/Filter/DCTDecode")),
    "PNG": (
        *_DRAWN,
        lambda pdf: _picture(
            pdf, zlib.compress(bytes(52)), f"{_RGB}/Filter/FlateDecode/DecodeParms<</Predictor 15/Colors 3/Columns 4>>"
        ),
    ),
    "palette": (
        *_DRAWN,
        lambda pdf: _picture(pdf, bytes(16), "/ColorSpace[/Indexed/DeviceRGB 1<ff000000ff00>]/BitsPerComponent 8"),
    ),
    "profiled picture": (*_DRAWN, lambda pdf: _with(_picture(pdf), ColorSpace=_profile(pdf))),
    "group": ("XObject", b"/R Do", _group),
    "standard font": (*_WRITTEN, lambda pdf: pdf.make_indirect(parse("<</Type/Font/Subtype/Type1/BaseFont/Courier>>"))),
    "simple font": (*_WRITTEN, _simple),
    "composite font": (*_WRITTEN, _composite),
    "profile": (*_COLOURED, _profile),
    "calibrated": (*_COLOURED, lambda _: parse("[/CalRGB<</WhitePoint[0.95 1 1.09]/Gamma[2.2 2.2 2.2]>>]")),
    "spot": (*_TINTED, lambda _: _spot(parse(RAMP))),
    "sampled spot": (
        *_TINTED,
        lambda pdf: _spot(_stream(pdf, bytes(6), f"/FunctionType 0{_TO_RGB}/Size[2]/BitsPerSample 8")),
    ),
    "axial": (*_SHADED, lambda _: parse(AXIAL)),
    "radial": (
        *_SHADED,
        lambda _: parse(f"<</ShadingType 3/ColorSpace/DeviceRGB/Coords[9 9 0 9 9 9]/Function {_STITCHED}>>"),
    ),
    "gradient": (
        *_PATTERNED,
        lambda pdf: pdf.make_indirect(parse(f"<</PatternType 2/Matrix[1 0 0 1 0 0]/Shading {AXIAL}>>")),
    ),
    "settings": (*_SET, lambda _: parse("<</CA 0.5/ca 0.5/BM/Multiply/LW 1/LC 1/D[[2 1]0]/AIS false/RI/Perceptual>>")),
}
UNCONFINED = {
    "tiles": (*_PATTERNED, lambda pdf: _stream(pdf, b"0 0 2 2 re f", _TILES)),
    "soft mask": (*_SET, lambda pdf: Dictionary(SMask=_with(parse("<</S/Luminosity/BC[0 0 0]>>"), G=_group(pdf)))),
}


def look(pdf, name):
    kind, content, make = (SOUND | UNCONFINED)[name]
    resources = Dictionary({f"/{kind}": Dictionary(R=make(pdf))})
    return _with(_stream(pdf, content, "/Subtype/Form/BBox[0 0 20 20]"), Resources=resources)


def _paths(value, path=()):
    """To each part, and to each place where another key could stand."""
    yield path
    if isinstance(value, Array):
        for index, member in enumerate(value):
            yield from _paths(member, (*path, index))
    elif isinstance(value, Dictionary | Stream):
        for key in sorted(set(value.keys()) - {"/Length"}):
            yield from _paths(value[key], (*path, key))
        yield from ((*path, f"/{key}") for key in MORE_KEYS.split() if f"/{key}" not in value)


def _at(value, path):
    for step in path:
        value = value[step] if isinstance(step, int) else value.get(step)
    return value


@functools.cache
def damages(name):
    """Each is a path into the appearance, and what to put there: other syntax, a circle, or other data."""
    return [*_damages(name)]


def _damages(name):
    with pikepdf.new() as pdf:
        sound, start = look(pdf, name), ("/Resources", f"/{SOUND[name][0]}", "/R")
        for path in _paths(_at(sound, start), start):
            yield from ((path, odd.strip()) for odd in (*ODD_VALUES.split(","), "circle", "stream"))
            if isinstance(value := _at(sound, path), Stream):
                data = value.read_raw_bytes()
                yield from ((path, data[:cut]) for cut in (0, 2, len(data) // 2, -2))
                for at in range(0, min(len(data), 400), 3):
                    yield from ((path, data[:at] + byte + data[at + 1 :]) for byte in (b"\0", b"\xff"))


def damaged(pdf, name, path, damage):
    spoilt = look(pdf, name)
    holder = _at(spoilt, path[:-1])
    if isinstance(damage, bytes):
        stream = holder[path[-1]]
        stream.write(damage, filter=stream.get("/Filter"), decode_parms=stream.get("/DecodeParms"), type_check=False)
    elif damage == "circle":
        holder[path[-1]] = _at(spoilt, path[:2])["/R"] = pdf.make_indirect(_at(spoilt, path[:3]))
    elif damage == "null" and isinstance(path[-1], str):
        if path[-1] in holder:
            del holder[path[-1]]
    else:
        holder[path[-1]] = pdf.make_stream(b"x") if damage == "stream" else parse(damage)
    return spoilt


def drawing(content, **entries):
    return lambda pdf: pdf.make_stream(content, BBox=[0, 0, 20, 20], **entries)
