"""Rich text strings (ISO 32000-1 12.7.3.4, Tables 223 to 225)."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

from sigkit.rules.words import composed, listed, quoted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

LONGEST, MOST_ELEMENTS, DEEPEST = 500_000, 5_000, 32
ALIGNMENTS = ("left", "center", "right")
STRETCHES = {
    "ultra-condensed": 0.5, "extra-condensed": 0.625, "condensed": 0.75, "semi-condensed": 0.875, "normal": 1.0,
    "semi-expanded": 1.125, "expanded": 1.25, "extra-expanded": 1.5, "ultra-expanded": 2.0,
}  # fmt: skip
_WEIGHTS = {"normal": False, "bold": True} | {str(weight): weight > 500 for weight in range(100, 1000, 100)}
_ELEMENTS = ("body", "p", "b", "i", "span", "br")
_XFA = 'xmlns:xfa="http://www.xfa.org/schema/xfa-data/1.0/"'
_BODY = (
    f'<?xml version="1.0"?><body xmlns="http://www.w3.org/1999/xhtml" {_XFA} '
    'xfa:contentType="text/html" xfa:APIVersion="Acrobat:8.0.0" xfa:spec="2.4"'
)
_HIDING = re.compile(r"display:none|visibility:hidden|font-size:0?\.0*[1-9][0-9]*pt")
_POINTS = r"[-+]?(?:[0-9]{1,4}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})pt"


@dataclass(frozen=True)
class RichText:
    """A value with formatting, for a rich text field: `RichText("<p>Pay <b>now</b></p>")`."""

    xhtml: str


class BadMarkup(Exception):
    """A clause that says what is wrong with a rich text."""


@dataclass(frozen=True)
class Style:
    """What is None is left to the field."""

    size: float | None = None
    colour: tuple[int, ...] | None = None
    align: str | None = None
    family: str | None = None
    bold: bool = False
    italic: bool = False
    rise: float = 0
    lines: tuple[str, ...] = ()
    stretch: str = "normal"
    is_hidden: bool = False

    def __str__(self) -> str:
        declared = {
            "font-family": self.family,
            "font-size": self.size and f"{self.size:.2f}pt",
            "color": self.colour and f"#{bytes(self.colour).hex()}",
            "text-align": self.align,
            "font-weight": "bold" if self.bold else "normal",
            "font-style": "italic" if self.italic else "normal",
            "vertical-align": self.rise and f"{self.rise:+.2f}pt",
            "text-decoration": " ".join(self.lines),
            "font-stretch": self.stretch != "normal" and self.stretch,
        }
        return ";".join(f"{name}:{value}" for name, value in declared.items() if value)


class Span(NamedTuple):
    text: str
    style: Style


class Paragraph(NamedTuple):
    spans: tuple[Span, ...]
    align: str | None


def plain_text(paragraphs: Sequence[Paragraph]) -> str:
    return "\n".join("".join(span.text for span in paragraph.spans) for paragraph in paragraphs)


def markup(paragraphs: Sequence[Paragraph]) -> str:
    """In ASCII, so that no reader has to guess the encoding."""
    parts = [f"{_BODY}>"]
    for spans, align in paragraphs:
        parts.append(f'<p style="text-align:{align}">' if align else "<p>")
        parts += (f'<span style="{escape(str(style))}">{escape(text, quote=False)}</span>' for text, style in spans)
        parts.append("</p>" if spans else "<br/></p>")
    return "".join([*parts, "</body>"]).encode("ascii", "xmlcharrefreplace").decode()


def parse(xhtml: str, default: Style, *, strict: bool = True) -> list[Paragraph]:
    """Unless `strict`, it passes over the elements and styles that other programs add, and keeps their text."""
    paragraphs, spans, align = list[Paragraph](), list[Span](), default.align
    for mark, text, style in _pieces(_tree(xhtml), default, 0, strict=strict):
        if mark == "text":
            text = re.sub(r"[ \t\r\n]+", " ", text)
            if text := text.lstrip(" ") if not spans or spans[-1].text.endswith(" ") else text:
                align = align if spans else style.align
                spans.append(Span(composed(text), replace(style, align=None)))
        elif spans or mark == "break":
            paragraphs.append(Paragraph(_trimmed(spans), align if spans else None))
            spans = []
    return [*paragraphs, Paragraph(_trimmed(spans), align)] if spans else paragraphs


def _trimmed(spans: list[Span]) -> tuple[Span, ...]:
    last = [Span(text.rstrip(" "), style) for text, style in spans[-1:] if text != " "]
    return (*spans[:-1], *last)


def _tree(xhtml: str) -> "Element":
    from xml.etree.ElementTree import ParseError

    from defusedxml.ElementTree import fromstring

    if len(xhtml) > LONGEST:
        raise BadMarkup(f"it is longer than the limit of {LONGEST:,} characters")
    if "<!DOCTYPE" in xhtml or "<!ENTITY" in xhtml:
        raise BadMarkup("it has a DTD or entities, which sigkit does not read")
    content = re.sub(r"\A\s*<\?xml[^>]*>", "", xhtml.strip("\ufeff\0"))
    try:
        root: Element = fromstring(f"<body {_XFA}>{content}</body>", forbid_dtd=True)
    except (ParseError, ValueError) as error:
        hint = "Close every tag, and write & as &amp; and < as &lt;"
        raise BadMarkup(f"it is not well-formed XML ({str(error).partition(':')[0]}). {hint}") from None
    if sum(1 for _ in root.iter()) > MOST_ELEMENTS:
        raise BadMarkup(f"it has more than the limit of {MOST_ELEMENTS:,} elements")
    return root


def _pieces(element: "Element", style: Style, depth: int, *, strict: bool) -> Iterator[tuple[str, str, Style]]:
    """Text, line breaks and the edges of paragraphs."""
    if depth > DEEPEST:
        raise BadMarkup(f"it is nested deeper than the limit of {DEEPEST} levels")
    tag = element.tag.rpartition("}")[2]
    if strict:
        _check_element(tag, element)
    style = replace(style, bold=style.bold or tag == "b", italic=style.italic or tag == "i")
    style = styled(style, element.get("style", ""), strict=strict)
    edge = [("edge", "", style)] if tag in ("p", "div", "li") else []
    yield from [("break", "", style)] if tag == "br" else edge
    yield from _text(element.text, style)
    for child in element:
        yield from _pieces(child, style, depth + 1, strict=strict)
        yield from _text(child.tail, style)
    yield from edge


def _text(text: str | None, style: Style) -> Iterator[tuple[str, str, Style]]:
    """Acrobat breaks a line with &#13;. XML turns every other carriage return into a line feed."""
    for index, line in enumerate((text or "").split("\r")):
        if index:
            yield "break", "", style
        yield "text", line, style


def _check_element(tag: str, element: "Element") -> None:
    if tag not in _ELEMENTS:
        raise BadMarkup(f"it has the element {quoted(tag)}, and rich text has only {listed(_ELEMENTS)}")
    for name in element.attrib:
        if name != "style" and not (tag == "body" and name.startswith("{")):
            raise BadMarkup(f"<{tag}> has the attribute {quoted(name)}, and only style is taken")


def styled(style: Style, declarations: str, *, strict: bool) -> Style:
    for declaration in filter(str.strip, declarations.split(";")):
        name, _, value = (part.strip() for part in declaration.partition(":"))
        try:
            if name.lower() not in _PROPERTIES:
                raise BadMarkup(f"it has the style {quoted(name)}, and rich text has only {listed(_PROPERTIES)}")
            style = replace(style, **_PROPERTIES[name.lower()](value))
        except BadMarkup:
            if strict:
                raise
            if _HIDING.fullmatch(f"{name}:{value}".lower()):
                style = replace(style, is_hidden=True)
    return style


def _one_of(value: str, known: Sequence[str], name: str) -> str:
    if value.lower() not in known:
        raise BadMarkup(f"{name} is {quoted(value)}, and must be {listed(known, 'or')}")
    return value.lower()


def _points(value: str, name: str, least: int) -> float:
    if not re.fullmatch(_POINTS, value.lower()) or not least <= float(value[:-2]) <= 1000:
        raise BadMarkup(f"{name} is {quoted(value)}, and must be from {least}pt to 1000pt")
    return round(float(value[:-2]), 2)


def _colour(value: str) -> tuple[int, ...]:
    if re.fullmatch(r"#[0-9a-fA-F]{6}", value):
        return tuple(bytes.fromhex(value[1:]))
    found = re.fullmatch(r"rgb\(([0-9]{1,3}),([0-9]{1,3}),([0-9]{1,3})\)", value.lower().replace(" ", ""))
    if not found or max(map(int, found.groups())) > 255:
        raise BadMarkup(f"color is {quoted(value)}, and must be like #cc0000 or rgb(204,0,0)")
    return tuple(map(int, found.groups()))


def _family(value: str) -> str:
    if not re.fullmatch(r"""[\w ,.'"+-]{1,200}""", value):
        raise BadMarkup(f"font-family is {quoted(value)}, and must be a list of font names")
    return value


def _font(value: str) -> dict[str, Any]:
    """Acrobat puts the size after the family, so any order is taken."""
    found, family = dict[str, Any](), []
    for word in value.split():
        if word.lower() == "italic":
            found["italic"] = True
        elif word.lower() in _WEIGHTS:
            found["bold"] = _WEIGHTS[word.lower()]
        elif word[0] in "0123456789.+-":
            found["size"] = _points(word, "the size in font", 1)
        else:
            family.append(word)
    return found | ({"family": _family(" ".join(family))} if family else {})


def _lines(value: str) -> tuple[str, ...]:
    words = {_one_of(word, ("underline", "line-through", "none"), "text-decoration") for word in value.split()}
    return tuple(sorted(words - {"none"}))


_PROPERTIES: dict[str, Callable[[str], dict[str, Any]]] = {
    "text-align": lambda value: {"align": _one_of(value, ALIGNMENTS, "text-align")},
    "vertical-align": lambda value: {"rise": _points(value, "vertical-align", -1000)},
    "font-size": lambda value: {"size": _points(value, "font-size", 1)},
    "font-style": lambda value: {"italic": _one_of(value, ("normal", "italic"), "font-style") == "italic"},
    "font-weight": lambda value: {"bold": _WEIGHTS[_one_of(value, [*_WEIGHTS], "font-weight")]},
    "font-family": lambda value: {"family": _family(value)},
    "font": _font,
    "color": lambda value: {"colour": _colour(value)},
    "text-decoration": lambda value: {"lines": _lines(value)},
    "font-stretch": lambda value: {"stretch": _one_of(value, [*STRETCHES], "font-stretch")},
}
