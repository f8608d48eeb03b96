"""Splits an appearance that shows one string into that string and all the rest."""

import re

from pikepdf import Stream

Layout = tuple[bytes, bytes, bytes]  # the stream's dictionary, and its content before and after the string

# With no other string, comment or array around it, the one string is a token, and all that is shown.
_ONE_STRING = re.compile(rb"([^()<%\[]*+)\(([^()\\\r]++)\)(\s*+Tj\s[^()<%\[]*+)")
_LENGTH = re.compile(rb"/Length \d+")


def layout_of(look: Stream, content: bytes) -> tuple[Layout | None, bytes]:
    """With the string's codes. The layout is None unless the content is that plain."""
    if not (parts := _ONE_STRING.fullmatch(content)):
        return None, b""
    header = look.stream_dict.unparse(True)
    if header.count(b"/Length") == 1 and "/Length" in look:
        header = _LENGTH.sub(b"", header)
    return (header, parts[1], parts[3]), parts[2]
