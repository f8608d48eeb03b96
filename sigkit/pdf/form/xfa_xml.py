"""The XML of an XFA form, as a tree that keeps all that any reader may heed: prefixes, comments and instructions."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import SAXException, handler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

MOST_BYTES, MOST_NODES, MOST_DEPTH = 16 << 20, 500_000, 100
SPACE = " \t\r\n"
_DECLARATION = re.compile(r"\ufeff?<\?xml\s[^>]*>")
_PLAIN_DECLARATION = re.compile(
    r"""\ufeff?<\?xml\s+version\s*=\s*["']1\.0["'](\s+encoding\s*=\s*["'](?i:utf-8)["'])?(\s+standalone[^>]*)?\s*\?>"""
)
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


class NotUnderstood(Exception):
    """The message is the cause, as a clause."""


@dataclass(frozen=True)
class Aside:
    """A comment or a processing instruction, as it is written."""

    markup: str


@dataclass(eq=False)
class Element:
    tag: str  # with its prefix
    spaces: dict[str, str]  # the namespaces in force, by prefix
    attributes: dict[str, str] = field(default_factory=dict)
    content: list["Element | Aside | str"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]

    @property
    def space(self) -> str:
        return self.spaces.get(self.tag.rpartition(":")[0], "")

    @property
    def text(self) -> str:
        return "".join(part for part in self.content if isinstance(part, str))

    @property
    def asides(self) -> list[Aside]:
        return [part for part in self.content if isinstance(part, Aside)]

    @property
    def properties(self) -> frozenset[tuple[str, str, str]]:
        """The attributes that declare no namespace, each with its namespace and its value."""
        own = ((key, value) for key, value in self.attributes.items() if key.partition(":")[0] != "xmlns")
        return frozenset((self.spaces[key.partition(":")[0]] if ":" in key else "", key, value) for key, value in own)

    def children(self, name: str | None = None) -> list["Element"]:
        return [part for part in self.content if isinstance(part, Element) and name in (None, part.name)]

    def descendants(self) -> Iterator["Element"]:
        for child in self.children():
            yield child
            yield from child.descendants()

    def find(self, *names: str) -> "Element | None":
        first = next(iter(self.children(names[0])), None)
        return first.find(*names[1:]) if first and names[1:] else first

    def meaning(self) -> tuple[object, ...]:
        """Equal for two writings of the same XML."""
        content = tuple(part.meaning() if isinstance(part, Element) else part for part in self.content)
        return self.tag, self.space, self.properties, content


class _Builder(handler.ContentHandler, handler.LexicalHandler):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("", {"xml": "http://www.w3.org/XML/1998/namespace", "xmlns": ""})]
        self._text: list[str] = []
        self._count = 0

    def _add(self, part: Element | Aside | None) -> None:
        self._count += 1
        if self._count > 2 * MOST_NODES or len(self.open) > MOST_DEPTH:
            raise NotUnderstood("its XML is larger or deeper than the limit")
        self.open[-1].content += filter(None, ("".join(self._text), part))
        self._text.clear()

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        attributes, spaces = dict(attrs.items()), self.open[-1].spaces
        if declared := {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}:
            spaces = spaces | declared
        names = [own.split(":") for own in (name, *attributes) if ":" in own]
        if len(spaces) > MOST_DEPTH or any(len(own) > 2 or not all(own) or own[0] not in spaces for own in names):
            raise NotUnderstood("its XML has faulty namespaces")
        self._add(element := Element(name, spaces, attributes))
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self._add(None)
        self.open.pop()

    def characters(self, content: str) -> None:
        self._text.append(content)

    def comment(self, content: str) -> None:
        self._add(Aside(f"<!--{content}-->"))

    def processingInstruction(self, target: str, data: str) -> None:
        self._add(Aside(f"<?{target} {data}?>"))


def parse(data: bytes) -> Element:
    """A nameless element that holds the document. Only XML 1.0 in UTF-8 is read alike by all."""
    if len(data) > MOST_BYTES:
        raise NotUnderstood("its XML is larger than the limit")
    builder, parser = _Builder(), create_parser(forbid_dtd=True)
    parser.setContentHandler(builder)
    parser.setProperty(handler.property_lexical_handler, builder)
    try:
        text = data.decode()
        if "\0" in text or (_DECLARATION.match(text) and not _PLAIN_DECLARATION.match(text)):
            raise NotUnderstood("it is not XML 1.0 in UTF-8")
        parser.feed(data or b" ")
        parser.close()
    except DefusedXmlException:
        raise NotUnderstood("its XML has a DTD or entities") from None
    except (SAXException, UnicodeError):
        raise NotUnderstood("its XML is damaged, or is not in UTF-8") from None
    return builder.open[0]


def written(element: Element) -> bytes:
    return "".join(_pieces(element)).encode()


def _pieces(element: Element) -> Iterator[str]:
    attributes = "".join(f' {key}="{value.translate(_IN_ATTRIBUTE)}"' for key, value in element.attributes.items())
    yield f"<{element.tag}{attributes}>" if element.tag else ""
    for part in element.content:
        if isinstance(part, Element):
            yield from _pieces(part)
        else:
            yield part.markup if isinstance(part, Aside) else part.translate(_IN_TEXT)
    yield f"</{element.tag}>" if element.tag else ""
