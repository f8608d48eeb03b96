"""XFDF (ISO 19444-1). No DTD is accepted, so no entity is ever resolved."""

import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from sigkit.basics.given import Input
from sigkit.basics.inputs import decode_text, marked_encoding
from sigkit.errors import InputError
from sigkit.values.tree import Branch, Exported, Values, check_depth, collect, nested

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# .NET declares UTF-16 whatever it writes. A declaration that can be read as ASCII is not in UTF-16.
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf-?16))([\w.-]+)""")


def read(data: bytes, label: str) -> Values:
    groups = parsed(data, label).iterfind("{*}fields")
    return collect((pair for group in groups for pair in _fields(group, (), label)), label)


def parsed(data: bytes, label: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    declared = None if marked_encoding(data) else _DECLARED.match(data)
    text = decode_text(data, label, declared[1].decode() if declared else None)
    try:
        root: Element = fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{label} has a DTD or entities, which XFDF does not need and sigkit does not read.") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"{label} is not valid XML: {error}.") from None
    if root.tag.rpartition("}")[2] != "xfdf":
        raise InputError(f"{label} is not XFDF: its root element is not <xfdf>.")
    return root


def _fields(parent: Element, above: tuple[str, ...], label: str) -> Iterator[tuple[str, Input]]:
    check_depth(len(above), label)
    for field in parent.iterfind("{*}field"):
        path = (*above, field.get("name", ""))
        if values := [
            "".join(value.itertext()) for value in field.findall("{*}value") or field.findall("{*}value-richtext")
        ]:
            yield ".".join(path), values
        yield from _fields(field, path, label)


def write(values: Mapping[str, Exported]) -> bytes:
    fields = Element("fields")
    _add(fields, nested(values))
    return file_of(fields)


def file_of(content: Element) -> bytes:
    root = Element("xfdf", {"xmlns": "http://ns.adobe.com/xfdf/", "xml:space": "preserve"})
    root.append(content)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def as_xml(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def _add(parent: Element, branch: Branch) -> None:
    for name, kid in branch.kids.items():
        field = SubElement(parent, "field", name=as_xml(name))
        for part in kid.own.parts if kid.own else ():
            SubElement(field, "value").text = as_xml(part)
        _add(field, kid)
