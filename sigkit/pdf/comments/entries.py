"""Writes what a comment gives into its dictionary, and leaves the rest as it is."""

import mimetypes
import re
import zlib

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.draw.canvas import fill_colour, numbers
from sigkit.pdf.file.objects import Value, entries
from sigkit.pdf.file.update import Update
from sigkit.rules.comments import Comment, text_style

_TEXTS = {"name": "NM", "author": "T", "contents": "Contents", "subject": "Subj", "created": "CreationDate"}
_TEXTS |= {"modified": "M", "state": "State", "state_model": "StateModel"}
_NAMES = {"subtype": "Subtype", "caption_position": "CP", "intent": "IT", "symbol": "Sy", "icon": "Name"}
_NAMES |= {"reply_type": "RT"}
_PLAIN = {"opacity": "CA", "flags": "F", "leader_length": "LL", "leader_extension": "LLE", "leader_offset": "LLO"}
_PLAIN |= {"caption": "Cap", "alignment": "Q", "open": "Open"}
_ARRAYS = {"rect": "Rect", "color": "C", "interior_color": "IC", "quad_points": "QuadPoints", "line": "L"}
_ARRAYS |= {"caption_offset": "CO", "vertices": "Vertices", "ink_list": "InkList", "callout": "CL", "fringe": "RD"}


def write_entries(update: Update, node: Value, given: Comment, subtype: str) -> None:
    for keys, convert in ((_TEXTS, String), (_NAMES, _name), (_PLAIN, lambda value: value), (_ARRAYS, Array)):
        for attribute, key in keys.items():
            if (value := getattr(given, attribute)) is not None:
                node[f"/{key}"] = convert(value)
    _merge(node, "/BS", W=given.border_width, S=_name(given.border_style), D=given.dashes or None)
    _merge(node, "/BE", S=_name(given.border_effect), I=given.border_intensity)
    if given.line_endings:
        endings = [_name(ending) for ending in (*given.line_endings, "None")[:2]]
        node.LE = endings[0] if subtype == "FreeText" else Array(endings)
    if given.default_appearance is not None:  # viewers run it as content, so it is never taken as it comes
        size, colour = text_style(given.default_appearance)
        node.DA = String(f"/Helv {numbers(size)} Tf {fill_colour(colour)}")
    for key, newer in (("/RC", given.contents), ("/DS", given.default_appearance)):
        if newer is not None and key in node:  # viewers would prefer it
            del node[key]
    if given.attachment is not None:
        _attach(update, node, given.attachment_name or "", given.attachment)


def _name(word: str | None) -> Value:
    return Name(f"/{word}") if word else None


def _merge(node: Value, key: str, **parts: Value) -> None:
    """Into a copy, since the dictionary may be shared."""
    if given := {f"/{name}": part for name, part in parts.items() if part is not None}:
        node[key] = Dictionary(entries(node.get(key)) | given)


def _attach(update: Update, node: Value, path: str, data: bytes) -> None:
    name = re.split(r"[/\\:]", path)[-1].strip(". ") or "attachment"
    packed, filters = zlib.compress(data), [Name.FlateDecode]
    if re.search(rb"%PDF|endobj|endstream|xref", packed):  # a viewer that repairs the file would take it for its own
        packed, filters = packed.hex().encode() + b">", [Name.ASCIIHexDecode, *filters]
    kind = _name(mimetypes.guess_type(name)[0] or "application/octet-stream")
    facts = Dictionary(Size=len(data), ModDate=node.M)
    file = update.add_stream(packed, Type=Name.EmbeddedFile, Subtype=kind, Params=facts, Filter=Array(filters))
    plain = String(re.sub(r"[^ -~]", "_", name))
    node.FS = update.add(Dictionary(Type=Name.Filespec, F=plain, UF=String(name), EF=Dictionary(F=file, UF=file)))
    if update.snapshot.pdfa_part:  # ISO 19005-3 6.8
        node.FS.AFRelationship, node.AF = Name.Unspecified, Array([node.FS])
