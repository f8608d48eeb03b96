"""Reads the comments of an XFDF file."""

import base64
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from pikepdf import Array, Dictionary, Name

from sigkit.errors import InputError
from sigkit.pdf.comments.layout import ENTRIES, Entry
from sigkit.pdf.comments.markup_text import words_in, words_of
from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import FAR
from sigkit.pdf.file.snapshot import READ_ERRORS
from sigkit.pdf.file.streams import Decoder
from sigkit.rules.comments import ENDINGS, Comment, Numbers
from sigkit.rules.words import keyword, listed, quoted
from sigkit.values import xfdf
from sigkit.values.comments import xfdf_words as words
from sigkit.values.comments.checks import NO_COMMENTS, Malformed, check_count, naming, subtype_of

Parts = Iterator[tuple[str, Any]]

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_SEPARATORS = re.compile(r"[\s,;]+")
_COLOUR = re.compile(r"#?([0-9a-fA-F]{6})")
_STYLE_SIZE = re.compile(r"font(?:-size)?\s*:[^;:]{0,200}?(?<![\d.])(\d{1,3}(?:\.\d{1,6})?)p[tx]")
_STYLE_COLOUR = re.compile(r"(?<![\w-])color\s*:\s*(#[0-9a-fA-F]{6})")
_FILTERS = ("FlateDecode", "LZWDecode", "ASCIIHexDecode", "ASCII85Decode", "RunLengthDecode")
_MOST_FILTERS = 4
_POINT = Entry((), "numbers", (2,))
_SINGLE = Entry((), "numbers", (1,))


def read(data: bytes, label: str) -> list[Comment]:
    root, decoder = xfdf.parsed(data, label), Decoder(len(data))
    if root.find("{*}delete/*") is not None:
        raise InputError(f"{label} asks to delete comments, which is not part of XFDF. Delete them by name instead.")
    groups = (group for group in root if _tag(group) in ("annots", "add", "modify"))
    elements = [element for group in groups for element in group if _tag(element).lower() not in NO_COMMENTS]
    check_count(len(elements), label)
    comments = []
    for position, element in enumerate(elements, 1):
        with naming(label, position, element.get("name")):
            comments.append(_comment(element, decoder))
    return comments


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Programs differ in letter case, and write an empty attribute for one that is not given."""
    return {key.lower(): value for key, value in element.items() if value.strip()}


def _comment(element: Element, decoder: Decoder) -> Comment:
    subtype, given = subtype_of(_tag(element)), _attributes(element)
    parts = dict(_plain_parts(given))
    parts.update(_page_and_flags(given))
    parts.update(_line_parts(given, subtype))
    parts.update(_paths(element))
    parts.update(_popup(element.find("{*}popup")))
    if subtype == "FileAttachment" and (embedded := element.find("{*}data")) is not None:
        parts["attachment"] = _attachment(embedded, decoder)
    return Comment(subtype, contents=_contents(element), default_appearance=_appearance(element, given), **parts)


def _plain_parts(given: dict[str, str]) -> Parts:
    if "it" in given:  # Acrobat's spelling of intent
        yield "intent", given["it"]
    yield from ((part, given[key]) for key, part in words.TEXTS.items() if key in given)
    for key, part in words.NUMBERS.items():
        if text := given.get(key.lower()):
            yield part, _numbers(text, key, _SINGLE)[0]
    for key, part in words.LISTS.items():
        if text := given.get(key):
            yield part, _rect(text, key) if key == "rect" else _numbers(text, key, ENTRIES[part])
    yield from ((part, _colour(given[key], key)) for key, part in words.COLOURS.items() if key in given)
    for key, (part, choices) in words.CHOICES.items():
        if text := given.get(key.lower()):
            yield part, choices[_word(text, key, choices)]
    if keyword(given.get("style", ""), ["cloudy"]):
        yield "border_effect", "C"


def _page_and_flags(given: dict[str, str]) -> Parts:
    if page := given.get("page", "").strip():
        if not re.fullmatch("[0-9]{1,9}", page) or int(page) >= limits.PAGES:
            raise _wrong("page", page, "a page number, where the first page is 0")
        yield "page", int(page) + 1
    if "flags" in given:
        flags = {_word(word, "flags", words.FLAGS) for word in _SEPARATORS.split(given["flags"]) if word}
        yield "flags", sum(words.FLAGS[flag] for flag in flags)


def _line_parts(given: dict[str, str], subtype: str) -> Parts:
    if ("start" in given) != ("end" in given):
        raise Malformed("needs both a start and an end.")
    if "start" in given:
        yield "line", _numbers(given["start"], "start", _POINT) + _numbers(given["end"], "end", _POINT)
    if "head" in given or "tail" in given:
        ends = ("head",) if subtype == "FreeText" else ("head", "tail")
        yield "line_endings", tuple(_word(given.get(end, "None"), end, ENDINGS) for end in ends)
    if given.keys() & (offsets := ("caption-offset-h", "caption-offset-v")):
        yield "caption_offset", tuple(_numbers(given.get(key, "0"), key, _SINGLE)[0] for key in offsets)


def _paths(element: Element) -> Parts:
    if (vertices := element.findtext("{*}vertices")) is not None:
        yield "vertices", _numbers(vertices, "vertices", ENTRIES["vertices"])
    if gestures := element.findall("{*}inklist/{*}gesture"):
        yield "ink_list", tuple(_numbers(gesture.text or "", "gesture", ENTRIES["ink_list"]) for gesture in gestures)


def _popup(popup: Element | None) -> Parts:
    given = {} if popup is None else _attributes(popup)
    if "rect" in given:
        yield "popup_rect", _rect(given["rect"], "popup rect")
    if "open" in given:
        yield "popup_open", words.YES_OR_NO[_word(given["open"], "popup open", words.YES_OR_NO)]


def _contents(element: Element) -> str | None:
    plain, rich = element.find("{*}contents"), element.find("{*}contents-richtext")
    text = None if plain is None else "".join(plain.itertext())
    if text or rich is None:
        return text
    try:
        # Some programs escape the markup.
        return (None if len(rich) else words_in(rich.text or "")) or words_of(rich)
    except ValueError:
        raise Malformed(f"has rich text nested deeper than the limit of {limits.TREE_DEPTH} levels.") from None


def _appearance(element: Element, given: dict[str, str]) -> str | None:
    """Where there is a style, it has the text's size and colour. Acrobat's DA then has the border's colour."""
    own = (element.findtext("{*}defaultappearance") or "").strip()
    style = element.findtext("{*}defaultstyle") or ""
    size, colour = _STYLE_SIZE.search(style), _STYLE_COLOUR.search(style)
    shade = colour[1] if colour else given.get("textcolor")
    if not (size or shade):
        return own or None
    font = re.search(r"/[^\s/]{1,127}\s{1,9}[0-9.]{1,20}\s{1,9}Tf", own)
    rest = own.replace(font[0], "") if font else own
    ink = " ".join(f"{part:.4g}" for part in _colour(shade, "text colour")) + " rg" if shade else rest.strip()
    return f"{ink} {f'/Helv {size[1]} Tf' if size else font[0] if font else '/Helv 12 Tf'}".strip()


def _attachment(element: Element, decoder: Decoder) -> bytes:
    given, text = _attributes(element), element.text or ""
    names = [name for name in re.split(r"[\s,/]+", given.get("filter", "")) if name]
    filters = [Name(f"/{_word(name, 'filter', _FILTERS)}") for name in names]
    if len(filters) > _MOST_FILTERS:
        raise Malformed(f"has an attached file with more than the limit of {_MOST_FILTERS} filters.")
    encoding = _word(given.get("encoding", "hex"), "encoding", ("hex", "ascii", "base64"))
    try:
        if encoding == "base64" or re.match(r"\s*data:[^,]{0,200};base64,", text):
            stored = base64.b64decode("".join(text.rpartition(",")[2].split()), validate=True)
        else:
            stored = bytes.fromhex("".join(text.split())) if encoding == "hex" else text.encode()
        if names == ["FlateDecode"] and decoder.faultlessly_inflated(stored) is None:
            raise ValueError("cut short")
        return decoder.decoded(stored, Dictionary(Filter=Array(filters)))
    except (*READ_ERRORS, ValueError):
        raise Malformed("has an attached file that is damaged.") from None


def _wrong(key: str, text: str, wanted: str) -> Malformed:
    return Malformed(f"has {quoted(text)} for {key}, which must be {wanted}.")


def _word(text: str, key: str, known: Iterable[str]) -> str:
    if (found := text if text in known else keyword(text, known)) is None:
        raise _wrong(key, text, listed(known, "or"))
    return found


def _numbers(text: str, key: str, row: Entry) -> Numbers:
    pieces = [piece for piece in _SEPARATORS.split(text) if piece]
    if not all(map(_NUMBER.fullmatch, pieces)) or not row.fits(len(pieces)):
        amount = listed(row.sizes, "or") if row.sizes else f"groups of {row.step}" if row.step > 1 else "a list of"
        raise _wrong(key, text, "one number, as in 1.5" if row is _SINGLE else f"{amount} numbers, with commas between")
    numbers = tuple(map(float, pieces))
    if any(abs(number) > FAR for number in numbers):
        raise _wrong(key, text, f"no larger than {FAR:,.0f}")
    return numbers


def _rect(text: str, key: str) -> Numbers:
    x1, y1, x2, y2 = _numbers(text, key, ENTRIES["rect"])
    return min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def _colour(text: str, key: str) -> Numbers:
    if keyword(text, ("transparent", "none")):
        return ()
    if not (match := _COLOUR.fullmatch(text.strip())):
        raise _wrong(key, text, "a colour such as #FF0000")
    return tuple(round(part / 255, 6) for part in bytes.fromhex(match[1]))
