"""Finds a font for each character: the user's, the one that comes with sigkit, or one that is installed."""

import os
import sys
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import uharfbuzz as hb

from sigkit.basics.inputs import Material, label_of, read_bytes
from sigkit.errors import InputError

_OUTLINE_TABLES = {"glyf", "CFF ", "CFF2"}
_NOT_REGULAR = (
    "bold",
    "italic",
    "oblique",
    "light",
    "thin",
    "black",
    "medium",
    "condensed",
    "mono",
    "kufi",
    "nastaliq",
)
_RESTRICTED_LICENCE = 2  # fsType in the OS/2 table


class Face:
    def __init__(self, face: hb.Face) -> None:
        self.font = hb.Font(face)
        self.units = int(face.upem)
        self.name = "".join(filter(str.isalnum, (face.get_name(6) or "").encode("ascii", "ignore").decode())) or "Font"
        rights = int.from_bytes(face.reference_table("OS/2").data[8:10])
        self.embeddable = rights & 15 != _RESTRICTED_LICENCE and not _OUTLINE_TABLES.isdisjoint(face.table_tags)

    def has(self, text: str) -> bool:
        return all(self.font.get_nominal_glyph(ord(character)) for character in text if not is_invisible(character))


def is_invisible(character: str) -> bool:
    """Joiners, direction marks and variation selectors steer the layout and have no glyph."""
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


@cache
def bundled_face(*, bold: bool = False) -> Face:
    """Source Sans Pro, under the SIL Open Font License: Latin, Vietnamese, Greek and Cyrillic."""
    return Face(hb.Face(hb.Blob.from_file_path(_bundled_path("Semibold" if bold else "Regular"))))


def _bundled_path(weight: str) -> str:
    import font_source_sans_pro

    return os.path.join(font_source_sans_pro.font_directory, f"SourceSansPro-{weight}.ttf")


def face_path(text: str) -> str:
    """The file of one font that has all of a short text, or else of the bundled one."""
    found = None if bundled_face().has(text) else _installed_with(text)
    return str(found[0]) if found else _bundled_path("Regular")


def load_face(font: Material) -> Face:
    face = _face_of(read_bytes(font, "font"))
    if not face.embeddable:
        raise InputError(f"{label_of(font, 'font')} is not a TrueType or OpenType font that may be embedded.")
    return face


@lru_cache(maxsize=4)
def _face_of(data: bytes) -> Face:
    return Face(hb.Face(data))


def _installed_with(text: str) -> tuple[Path, Face] | None:
    return next(((path, face) for path in _installed_files() if (face := _installed(path)) and face.has(text)), None)


def is_installed(text: str) -> bool:
    return _installed_with(text) is not None


def installed_face(text: str) -> Face:
    if found := _installed_with(text):
        return found[1]
    missing = next((character for character in text if not bundled_face().has(character)), text[0])
    name, package = unicodedata.name(missing, "which has no name"), _package_with(missing)
    install = f", or install one, such as the package {package} on Debian and Ubuntu" if package else ""
    raise InputError(
        f"No font has the character U+{ord(missing):04X} ({name}). Name one that does with --font{install}."
    )


def _package_with(character: str) -> str | None:
    category = unicodedata.category(character)
    if category in ("Co", "Cn"):
        return None
    if category == "So":
        return "fonts-symbola"
    return "fonts-noto-cjk" if unicodedata.east_asian_width(character) in "WFH" else "fonts-noto-core"


@cache
def _installed(path: Path) -> Face | None:
    try:
        face = Face(hb.Face(hb.Blob.from_file_path(str(path))))
    except hb.HarfBuzzError:
        return None
    return face if face.embeddable else None


@cache
def _installed_files() -> list[Path]:
    """Plain sans-serif faces first. Last-resort fonts are left out, as they draw a box for everything."""

    def rank(path: Path) -> tuple[int, bool, str]:
        name = path.stem.lower()
        return sum(style in name for style in _NOT_REGULAR), "sans" not in name, name

    files = [path for folder in _font_folders() for path in folder.rglob("*.[otOT][tT][fcFC]")]
    return sorted((path for path in files if "lastresort" not in path.stem.lower()), key=rank)


def _font_folders() -> Iterator[Path]:
    if sys.platform == "win32":
        folders = [r"%WINDIR%\Fonts", r"%LOCALAPPDATA%\Microsoft\Windows\Fonts"]
    elif sys.platform == "darwin":
        folders = ["/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"]
    else:
        folders = ["/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"]
    return (Path(os.path.expanduser(os.path.expandvars(folder))) for folder in folders)
