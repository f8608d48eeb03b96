"""The words of a comment's rich text (12.7.3.4), without their style."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from sigkit.pdf.file import limits

_BLOCKS = ("p", "div", "li")
_INDENT = re.compile(r"\n[ \t\n]*")


def words_of(root: Element) -> str:
    """Raises ValueError if it is nested too deeply."""
    return "".join(_pieces(root, 0)).strip("\n")


def words_in(markup: str) -> str | None:
    """None if it is not well formed."""
    from defusedxml.ElementTree import fromstring

    try:
        return words_of(fromstring(markup.strip("\0\ufeff \r\n"), forbid_dtd=True))
    except (ParseError, ValueError):
        return None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _pieces(element: Element, depth: int) -> Iterator[str]:
    if depth > limits.TREE_DEPTH:
        raise ValueError("nested too deeply")
    has_blocks = any(_tag(kid) in (*_BLOCKS, "body") for kid in element)
    yield _run(element.text, is_between_blocks=has_blocks)
    for kid in element:
        inner = "".join(_pieces(kid, depth + 1))
        yield inner.removesuffix("\n") + "\n" if _tag(kid) in (*_BLOCKS, "br") else inner
        yield _run(kid.tail, is_between_blocks=has_blocks)


def _run(text: str | None, *, is_between_blocks: bool) -> str:
    """Acrobat breaks a line with a carriage return. A line feed before spaces only lays out the XML."""
    if not text or (is_between_blocks and text.isspace()):
        return ""
    unfolded = _INDENT.sub(lambda gap: " " if gap[0].strip("\n") else gap[0], text.replace("\r\n", "\r"))
    return unfolded.replace("\r", "\n")
