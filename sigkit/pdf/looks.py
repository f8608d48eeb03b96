"""What can be told of an annotation's appearance without drawing it."""

import re

from pikepdf import Name, Stream

from sigkit.pdf.objects import Ref, Value, entries, entry, has_area, items, rectangle
from sigkit.pdf.snapshot import Snapshot
from sigkit.pdf.streams import plain_data

# Operators that put no ink on the page themselves.
_PREPARING = rb"q|Q|cm|[gGkKwJjMdimlhn]|rg|RG|re|W\*?|BMC|EMC|BT|ET|T[fdDmLcwzrs]|\(\) *Tj"
# Viewers split and unescape unusual words each in their own way, so only the plainest spelling counts.
_NAME, _WORD_ENDS = rb"/[\w+.-]{1,64}+", rb"(?![^ \t\r\n/%\[\]])"
_INKLESS = re.compile(
    rb"[ \t\r\n\[\]]++|%%[^\r\n]*+|(?:(%b)[ \t\r\n]++Do|%b|[+.\d-]{1,32}+|%b)%b"
    % (_NAME, _NAME, _PREPARING, _WORD_ENDS)
)
_DEEPEST_LAYER, _MOST_LAYERS, _LONGEST_BLANK = 3, 7, 1 << 12


def appearances(annotation: Value) -> list[Stream]:
    """Its appearance streams, of every kind and state."""
    kinds = entries(entry(annotation, "/AP")).values()
    looks = [look for kind in kinds for look in ([kind] if isinstance(kind, Stream) else entries(kind).values())]
    return [look for look in looks if isinstance(look, Stream)]


def looks_blank(snapshot: Snapshot, annotation: Ref) -> bool:
    return all(_is_blank(snapshot, look) for look in appearances(snapshot.nodes[annotation]))


def can_stray(snapshot: Snapshot, annotation: Ref) -> bool:
    """Without a BBox, PDFium draws an appearance anywhere on the page, whatever the Rect."""
    boxes = ((look, entry(look, "/BBox")) for look in appearances(snapshot.nodes[annotation]))
    unbounded = (look for look, box in boxes if len(items(box)) != 4 or rectangle(box) is None)
    return not all(_is_blank(snapshot, look) for look in unbounded)


def has_ink(snapshot: Snapshot, annotation: Ref) -> bool:
    """Whether an appearance draws something in a BBox that has an area. PDFium shows that even in a Rect of none."""
    roomy = (look for look in appearances(snapshot.nodes[annotation]) if has_area(look, "/BBox"))
    return not all(_is_blank(snapshot, look) for look in roomy)


def _is_blank(snapshot: Snapshot, look: Value, depth: int = 0) -> bool:
    """Acrobat gives empty and invisible signature fields an appearance of layers that hold nothing."""
    if not isinstance(look, Stream) or entry(look, "/Subtype") not in (None, Name.Form) or depth > _DEEPEST_LAYER:
        return False
    content = None if snapshot.guessed_end(look) else plain_data(look, _LONGEST_BLANK + 1)
    if content is None or len(content) > _LONGEST_BLANK:
        return False
    layers, position = set(), 0
    while position < len(content):
        if not (word := _INKLESS.match(content, position)):
            return False
        if word[1]:
            layers.add(word[1].decode())
        position = word.end()
    return len(layers) <= _MOST_LAYERS and all(
        _is_blank(snapshot, entry(look, "/Resources", "/XObject", name), depth + 1) for name in layers
    )
