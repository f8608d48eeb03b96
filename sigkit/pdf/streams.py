"""Decodes a stream only where every reader gets the same bytes. qpdf skips faults at which viewers stop."""

import base64
import re
import zlib

from pikepdf import Array, Stream

from sigkit.pdf import limits
from sigkit.pdf.objects import entry, items, name_of

_ASCII85 = re.compile(rb"([!-uz\r\n ]{0,1000000}+)~>[\r\n ]*+")  # bounded, as Python decodes it slowly


def plain_data(stream: Stream, most: int = limits.DECODED_STREAM) -> bytes | None:
    """None unless it is stored as it is, or faultlessly in Flate, ASCII85 or both. Inflating gives up at `most`."""
    filters = entry(stream, "/Filter")
    chain = [name_of(name) for name in (items(filters) if isinstance(filters, Array | None) else [filters])]
    if entry(stream, "/DecodeParms") is not None:
        return None
    data = stream.read_raw_bytes()
    try:
        if chain[:1] == ["ASCII85Decode"] and (text := _ASCII85.fullmatch(data)):
            chain, data = chain[1:], base64.a85decode(text[1])
        if chain == ["FlateDecode"]:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, most)
            return data if inflater.eof else None
    except (ValueError, zlib.error):
        return None
    return None if chain else data
