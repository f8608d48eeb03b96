"""Comments in FDF (12.7.7.3.4): annotation dictionaries, each with a Page that counts from 0."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

from pikepdf import Array, Dictionary, Name, String

from sigkit.errors import InputError
from sigkit.pdf.comments.layout import ENTRIES, Entry
from sigkit.pdf.comments.reading import comment_of
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, items, name_of, rectangle, ref_of, text_of
from sigkit.pdf.file.streams import Decoder
from sigkit.rules.comments import Comment
from sigkit.values import fdf
from sigkit.values.comments.checks import NO_COMMENTS, Malformed, check_count, naming, subtype_of


def read(data: bytes, label: str) -> list[Comment]:
    with fdf.opened(data, label) as pdf:
        content, decoder = entry(pdf.Root, "/Data", "/FDF"), Decoder(len(data))
        listed = entry(content, "/Annots")
        check_count(len(items(listed)) // 2, label)  # each may have a popup
        nodes = [node for node in items(listed) if _kind(node).lower() not in NO_COMMENTS]
        check_count(len(nodes), label)
        popups = {ref_of(entry(node, "/Parent")): node for node in items(listed) if _kind(node) == "Popup"}
        names = _names(nodes, zlib.crc32(data))
        comments = []
        for position, node in enumerate(nodes, 1):
            with naming(label, position, text_of(entry(node, "/NM"))):
                comments.append(_linked(_comment(node, decoder), node, names, popups))
        if not isinstance(content, Dictionary) or not isinstance(listed, Array | None) or pdf.get_warnings():
            raise InputError(f"{label} is damaged and cannot be read as FDF.")
    return comments


def _kind(node: Value) -> str:
    return name_of(entry(node, "/Subtype")) or ""


def _names(nodes: list[Value], checksum: int) -> dict[Ref, str]:
    """The names of the comments that have replies. Acrobat links them by reference, so they need not have one."""
    parents = {ref_of(entry(node, "/IRT")) for node in nodes} - {DIRECT}
    return {
        ref: text_of(entry(node, "/NM")) or f"comment-{ref[0]}-{checksum:08x}"
        for node in nodes
        if (ref := ref_of(node)) in parents
    }


def _comment(node: Value, decoder: Decoder) -> Comment:
    if not isinstance(node, Dictionary):
        raise Malformed("is missing or damaged.")
    subtype, comment, page = subtype_of(_kind(node)), comment_of(node, decoder), entry(node, "/Page")
    for part, row in ENTRIES.items():
        given = entry(node, *row.keys)
        if given is not None and getattr(comment, part) is None and text_of(given) != "":
            raise Malformed(f"has a value for {''.join(row.keys)} ({part.replace('_', ' ')}) that cannot be read.")
    if page is not None and (type(page) is not int or not 0 <= page < limits.PAGES):
        raise Malformed("has a /Page that is not a page number from 0 up.")
    if comment.attachment is None and entry(node, "/FS", "/EF") is not None:
        raise Malformed("has an attached file that is damaged.")
    return replace(comment, subtype=subtype, page=None if page is None else page + 1)


def _linked(comment: Comment, node: Value, names: dict[Ref, str], popups: dict[Ref, Value]) -> Comment:
    parent = entry(node, "/IRT")
    answered = names.get(ref_of(parent)) or text_of(entry(parent, "/NM")) or text_of(parent)
    if parent is not None and answered is None:
        raise Malformed("replies to a comment that is not in the file.")
    if comment.popup_rect is None and node.is_indirect and (popup := popups.get(ref_of(node))) is not None:
        comment = replace(
            comment, popup_rect=rectangle(entry(popup, "/Rect")), popup_open=entry(popup, "/Open") is True
        )
    return replace(comment, name=comment.name or names.get(ref_of(node)), in_reply_to=answered or None)


def write(comments: Sequence[Comment]) -> bytes:
    objects, listed = [b""], []

    def add(content: bytes) -> bytes:
        objects.append(content)
        return b"%d 0 R" % len(objects)

    for comment in comments:
        node, links = _dictionary(comment), b""
        if comment.attachment is not None:
            name = String(comment.attachment_name or "attachment").unparse()
            links = b"/FS << /Type /Filespec /F %b /UF %b /EF << /F %b >> >> " % (
                name,
                name,
                add(_stream(comment.attachment)),
            )
        if (popup := entry(node, "/Popup")) is not None:
            popup.Type, popup.Subtype, popup.Page = Name.Annot, Name.Popup, node.Page
            listed.append(add(_with(popup, b"/Parent %d 0 R " % (len(objects) + 2))))
            links += b"/Popup %b " % listed[-1]
            del node["/Popup"]
        listed.insert(len(listed) - (popup is not None), add(_with(node, links)))
    objects[0] = b"<< /FDF << /Annots [ %b ] >> >>" % b" ".join(listed)
    return fdf.file_of(objects)


def _with(node: Dictionary, links: bytes) -> bytes:
    return node.unparse().removesuffix(b">>") + links + b">>"


def _stream(data: bytes) -> bytes:
    """In hexadecimal, since FDF has no xref and a reader could take an attached PDF's objects for the file's own."""
    text = zlib.compress(data).hex("\n", -64).encode() + b">"
    head = b"<< /Type /EmbeddedFile /Filter [ /ASCIIHexDecode /FlateDecode ] /Length %d >>" % len(text)
    return b"%b\nstream\n%b\nendstream" % (head, text)


def _dictionary(comment: Comment) -> Dictionary:
    node = Dictionary(Type=Name.Annot, Page=(comment.page or 1) - 1)
    for part, row in ENTRIES.items():
        if (value := getattr(comment, part)) is not None:
            if len(row.keys) > 1 and row.keys[0] not in node:
                node[row.keys[0]] = Dictionary()
            entry(node, *row.keys[:-1])[row.keys[-1]] = _object(value, row)
    if comment.in_reply_to:
        node.IRT = String(comment.in_reply_to)  # a name in FDF, by table 170
    if comment.attachment_name and comment.attachment is None:
        node.FS = String(comment.attachment_name)
    return node


def _object(value: Value, row: Entry) -> Value:
    if row.kind == "names":
        names = [Name(f"/{name}") for name in value]
        return Array(names) if len(names) > 1 else names[0]
    if row.kind == "name":
        return Name(f"/{value}")
    return String(value) if row.kind == "text" else value
