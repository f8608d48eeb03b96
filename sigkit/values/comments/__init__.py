"""Comments in files: XFDF and FDF."""

import os
from collections.abc import Sequence

from sigkit.basics.inputs import marked_encoding
from sigkit.errors import InputError
from sigkit.rules.comments import Comment
from sigkit.values.comments import fdf, xfdf_reading, xfdf_writing

_WRITERS = {".xfdf": xfdf_writing.write, ".fdf": fdf.write}


def read_comments(data: bytes, label: str) -> list[Comment] | None:
    """None if the data is neither XFDF nor FDF. No file that it names is ever opened."""
    start = data[:4096].decode(marked_encoding(data) or "latin-1", errors="ignore").lstrip().lstrip("\ufeff")
    if start.startswith("%FDF-"):
        return fdf.read(data, label)
    return xfdf_reading.read(data, label) if start.startswith("<") else None


def write_comments(comments: Sequence[Comment], path: str) -> bytes:
    if not (write := _WRITERS.get(os.path.splitext(path)[1].lower())):
        raise InputError(f"The name {path} does not say which format to write. End it with .xfdf or .fdf.")
    return write(comments)
