"""Bounds that keep a hostile file from exhausting time or memory. All lie well above real use."""

from functools import cache

import pikepdf.settings

from sigkit.errors import InputError

XREF_SECTIONS = 1_000
XREF_ROWS = 1_000_000  # in an xref stream, or as many as the file has bytes
FIELDS = 100_000
PAGES = 200_000
TREE_DEPTH = 100
DECODED_STREAM = 128 << 20  # also for all validation data together
DECODED_TOGETHER = 512 << 20
STEPS = 100_000  # visits to shared objects, and one more for every four bytes of the file
DRAWING_SECONDS = 20.0  # for a page
DRAWING_MEMORY = 1536 << 20
APPEARANCE = 4 << 20  # content beyond this is not read, and counts as painting anywhere
APPEARANCES_TOGETHER = 24 << 20


class LimitExceeded(InputError):
    """Past a bound, or cyclic: a file that is not worth an attempt at repair."""


@cache
def cap_decoding() -> None:
    """qpdf decodes xref and object streams by itself, and its caps are per process. A cap set by the host stands."""
    current = pikepdf.settings.get_qpdf_limits()
    names = ("flate_max_memory", "png_max_memory", "run_length_max_memory", "tiff_max_memory")
    unset = {name: DECODED_STREAM for name in names if not current[name]}
    pikepdf.settings.set_qpdf_limits(**unset)  # type: ignore[arg-type]
