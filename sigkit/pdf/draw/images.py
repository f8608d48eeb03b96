"""Turns a PNG or a JPEG into an image XObject."""

import io
import zlib
from functools import lru_cache
from typing import NamedTuple

from pikepdf import Name, Stream

from sigkit.basics.inputs import Material, label_of, read_bytes
from sigkit.errors import InputError
from sigkit.pdf.file.update import Update

_LONGEST_SIDE = 1600
_MOST_PIXELS = 64_000_000
_ORIENTATION = 0x0112  # the EXIF tag


class _Pixels(NamedTuple):
    size: tuple[int, int]
    encoded: bytes
    filter: str
    alpha: bytes | None


def add_image(update: Update, image: Material) -> tuple[Stream, float]:
    """The image, and its width over its height."""
    # PDF/A-1 has no transparency.
    pixels = _pixels(read_bytes(image, "image"), label_of(image, "image"), update.snapshot.pdfa_part == 1)
    width, height = pixels.size
    common = {"Type": Name.XObject, "Subtype": Name.Image, "Width": width, "Height": height, "BitsPerComponent": 8}
    stream = update.add_stream(pixels.encoded, Filter=Name(pixels.filter), ColorSpace=Name.DeviceRGB, **common)
    if pixels.alpha:
        stream.SMask = update.add_stream(pixels.alpha, Filter=Name.FlateDecode, ColorSpace=Name.DeviceGray, **common)
    return stream, width / height


@lru_cache(maxsize=4)
def _pixels(data: bytes, label: str, flatten: bool) -> _Pixels:
    from PIL import Image, ImageOps

    try:
        opened = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
        if opened.width * opened.height > _MOST_PIXELS:
            raise InputError(f"{label} has more than the limit of {_MOST_PIXELS:,} pixels.")
        opened.load()
        upright = opened.getexif().get(_ORIENTATION, 1) == 1
        if (opened.format, opened.mode) == ("JPEG", "RGB") and upright and max(opened.size) <= _LONGEST_SIDE:
            return _Pixels(opened.size, data, "/DCTDecode", None)
        picture = ImageOps.exif_transpose(opened)
        if picture.mode.startswith("I"):  # 16 bits of grey, which a plain conversion would clip to white
            picture = picture.point(lambda level: level / 256)
        picture = picture.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{label} is not a readable PNG or JPEG image.") from None
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    if flatten:
        picture = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)
    alpha = picture.getchannel("A")
    mask = None if alpha.getextrema() == (255, 255) else zlib.compress(alpha.tobytes())
    return _Pixels(picture.size, zlib.compress(picture.convert("RGB").tobytes()), "/FlateDecode", mask)
