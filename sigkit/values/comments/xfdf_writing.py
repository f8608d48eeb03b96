"""Writes comments as XFDF."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement

from sigkit.rules.comments import ENDINGS, TEXT_MARKUP, Comment, Numbers, quad_of
from sigkit.values import xfdf
from sigkit.values.comments import xfdf_words as words

Attributes = Iterator[tuple[str, str]]


def write(comments: Sequence[Comment]) -> bytes:
    annots = Element("annots")
    annots.text = "\n"
    for comment in comments:
        given = dict([("page", _page(comment)), *_plain_attributes(comment), *_shape_attributes(comment)])
        element = SubElement(annots, (comment.subtype or "Text").lower(), given)
        element.tail = "\n"
        _add_children(element, comment)
    return xfdf.file_of(annots).replace(b"\r", b"&#13;")  # a parser would read a bare one as a line feed


def _page(comment: Comment) -> str:
    return str((comment.page or 1) - 1)


def _plain_attributes(comment: Comment) -> Attributes:
    yield from ((key, xfdf.as_xml(text)) for key, part in words.TEXTS.items() if (text := getattr(comment, part)))
    for key, part in words.NUMBERS.items():
        if (number := getattr(comment, part)) is not None:
            yield key, _numbers((number,))
    yield from ((key, _numbers(numbers)) for key, part in words.LISTS.items() if (numbers := getattr(comment, part)))
    yield from ((key, _colour(colour)) for key, part in words.COLOURS.items() if (colour := getattr(comment, part)))
    for key, (part, choices) in words.CHOICES.items():
        if word := next((word for word, value in choices.items() if value == getattr(comment, part)), None):
            yield key, word
    if comment.border_effect == "C":
        yield "style", "cloudy"
    if comment.flags is not None:
        yield "flags", ",".join(flag for flag, bit in words.FLAGS.items() if comment.flags & bit)


def _shape_attributes(comment: Comment) -> Attributes:
    if comment.line:
        yield from (("start", _numbers(comment.line[:2])), ("end", _numbers(comment.line[2:])))
    for key, ending in zip(("head", "tail"), comment.line_endings or (), strict=False):
        yield key, ending if ending in ENDINGS else "None"
    for key, offset in zip(("caption-offset-h", "caption-offset-v"), comment.caption_offset or (), strict=False):
        yield key, _numbers((offset,))
    if comment.subtype in TEXT_MARKUP and comment.rect and not comment.quad_points:
        yield "coords", _numbers(quad_of(comment.rect))


def _add_children(element: Element, comment: Comment) -> None:
    for tag, text in (("contents", comment.contents), ("defaultappearance", comment.default_appearance)):
        if text is not None:
            SubElement(element, tag).text = xfdf.as_xml(text)
    if comment.vertices:
        SubElement(element, "vertices").text = _points(comment.vertices)
    if comment.ink_list:
        strokes = SubElement(element, "inklist")
        for stroke in filter(None, comment.ink_list):
            SubElement(strokes, "gesture").text = _points(stroke)
    if comment.popup_rect:
        popup = SubElement(element, "popup", page=_page(comment), rect=_numbers(comment.popup_rect))
        if comment.popup_open is not None:
            popup.set("open", "yes" if comment.popup_open else "no")
    if comment.attachment is not None:
        embedded = SubElement(element, "data", mode="raw", encoding="hex", length=str(len(comment.attachment)))
        embedded.text = comment.attachment.hex("\n", -40).upper()


def _numbers(numbers: Numbers) -> str:
    return ",".join(f"{number:.6f}".rstrip("0").rstrip(".") for number in numbers)


def _points(numbers: Numbers) -> str:
    return ";".join(_numbers(numbers[at : at + 2]) for at in range(0, len(numbers), 2))


def _colour(parts: Numbers) -> str:
    """XFDF has only RGB. The conversions are those of 10.3."""
    rgb = [1 - part - parts[3] for part in parts[:3]] if len(parts) == 4 else (parts * 3)[:3]
    return "#" + bytes(round(255 * min(max(part, 0), 1)) for part in rgb).hex().upper()
