"""What can be told of an annotation's appearance without drawing it."""

from pikepdf import Name, Stream

from sigkit.pdf.objects import Value, entries, entry, items, rectangle
from sigkit.pdf.syntax import tokens

# Operators that put no ink on the page themselves.
_PREPARING = frozenset(b"q Q cm g G rg RG w re W n BMC EMC BT ET Tf Td Do".split())
_DEEPEST_LAYER = 3


def appearances(annotation: Value) -> list[Stream]:
    """Its appearance streams, of every kind and state."""
    kinds = entries(entry(annotation, "/AP")).values()
    looks = [look for kind in kinds for look in ([kind] if isinstance(kind, Stream) else entries(kind).values())]
    return [look for look in looks if isinstance(look, Stream)]


def is_blank(look: Value, depth: int = 0) -> bool:
    """Acrobat gives empty and invisible signature fields an appearance of layers that hold nothing."""
    if not isinstance(look, Stream) or entry(look, "/Subtype") == Name.Image or depth > _DEEPEST_LAYER:
        return False
    layers, last = set(), b""
    for token, _ in tokens(look.read_bytes()):
        if token == b"Do":
            layers.add(last.decode("latin-1"))
        elif token not in _PREPARING and not token.startswith(b"/") and token.strip(b"+-.0123456789"):
            return False
        last = token
    return len(layers) < 8 and all(is_blank(entry(look, "/Resources", "/XObject", name), depth + 1) for name in layers)


def can_stray(annotation: Value) -> bool:
    """Without a BBox, PDFium draws an appearance anywhere on the page, whatever the Rect."""
    boxes = ((look, entry(look, "/BBox")) for look in appearances(annotation))
    return any((len(items(box)) != 4 or rectangle(box) is None) and not is_blank(look) for look, box in boxes)


def has_ink(annotation: Value) -> bool:
    """Whether an appearance draws something in a BBox that has an area. PDFium shows that even in a Rect of none."""
    boxes = ((look, rectangle(entry(look, "/BBox"))) for look in appearances(annotation))
    return any(box and box[0] < box[2] and box[1] < box[3] and not is_blank(look) for look, box in boxes)
