"""Reads the usual widget of a filled text field in one go, from the text that qpdf writes for it."""

import re

from pikepdf import Dictionary

from sigkit.pdf.file.objects import Ref, Value

_SIMPLE = rb"(?:\d++ 0 R|[-\d.]++|/\w++|\((?:[^()\\]++|\\.)*+\)|<\w*+>) "
_FLAT = rb"(?:%b|\[ (?:%b)*+\] )" % (_SIMPLE, _SIMPLE)
_OTHERS = rb"(?:/(?!(?:AP|F|Rect|V) )\w++ (?:%b|<< %b*+>> ))*+" % (_FLAT, _FLAT)
_CORNER = rb"(-?\d{1,5}+(?:\.\d{1,20}+)?+) "
_ENTRIES = (
    rb"<< ",
    rb"/AP << /N (\d++) 0 R >> ",
    rb"(?:/F [04] )?+",
    rb"/Rect \[ %b\] " % (_CORNER * 4),
    rb"/V \(([ -'*-\[\]-~]++)\) ",
    rb">>",
)
_WIDGET = re.compile(_OTHERS.join(_ENTRIES))


def look_and_value(widget: Value) -> tuple[Ref, str] | None:
    """None unless it is not hidden, and has an area, one appearance, and a value of its own in plain ASCII."""
    if not isinstance(widget, Dictionary) or not (found := _WIDGET.fullmatch(widget.unparse(True))):
        return None
    look, left, bottom, right, top, value = found.groups()
    return ((int(look), 0), value.decode()) if float(left) < float(right) and float(bottom) < float(top) else None
