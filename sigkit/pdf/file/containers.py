"""qpdf decodes xref streams and object streams by itself, so their size is checked before it opens a file."""

import contextlib
import re
from collections.abc import Iterable, Iterator

import pikepdf

from sigkit.pdf.file import limits
from sigkit.pdf.file.revisions import Revision, Section, header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.syntax import scan_dictionary, unescaped
from sigkit.pdf.file.xref import AT_OFFSET, direct_part, packing_of, rows_of, stream_data_at, with_companions

_OBJECT = re.compile(rb"obj(?<!endobj)")
_FLATE_ALONE = re.compile(rb"(?:\[\s*)?(?:/FlateDecode\s*)?]?")
_FLATE_RATIO = 1032  # the most that it can expand
_LONGEST_HEAD = 1 << 14
# A stream that cannot be decoded is no bomb, and qpdf will say what is wrong with it.
_DAMAGE = (ValueError, pikepdf.PikepdfError)


def check_containers(source: Source, revisions: list[Revision]) -> set[int]:
    """Raises if they decode past the limits. Gives the numbers of those that can be measured only with the key."""
    decoder, chain = Decoder(), revisions[-1].chain if revisions else ()
    places = {*_listed(source, chain, decoder)}
    unlisted = source.matches(_OBJECT, revisions[-1].end if revisions else 0, source.size)
    heads = {
        (0, start): head
        for start, _ in unlisted
        if (head := _head(source, start, is_unlisted=True)) and {b"/First", b"/W"} & {*head[0]}
    }
    heads |= {place: head for place in places if (head := _head(source, place[1]))}
    lengths = {place: _length(source, *head) for place, head in heads.items()}
    unusual = [values for values, _ in heads.values() if not _FLATE_ALONE.fullmatch(values.get(b"/Filter", b""))]
    if not unusual and sum(lengths.values()) * _FLATE_RATIO <= limits.DECODED_TOGETHER:
        return set()
    is_encrypted = bool(chain) and b"/Encrypt" in source.read(
        chain[0].dictionary[0], chain[0].dictionary[1] - chain[0].dictionary[0]
    )
    for filters in (unescaped(values[b"/Filter"]) for values in unusual):
        if re.search(rb"\sR\b", filters) or (is_encrypted and b"LZW" in filters):
            raise limits.LimitExceeded(f"{source.name} packs its objects in a way whose size cannot be bounded.")
    if is_encrypted:
        return {number for number, _ in places}
    for place, (values, end) in heads.items():
        with contextlib.suppress(*_DAMAGE):
            encoding = b"".join(key + b" " + values.get(key, b"null") for key in (b"/Filter", b"/DecodeParms"))
            decoder.decoded(stream_data_at(source, end, lengths[place]), direct_part(b"<<%b>>" % encoding))
    return set()


def check_encrypted_containers(pdf: pikepdf.Pdf, numbers: Iterable[int]) -> None:
    decoder = Decoder()
    for number in numbers:
        with contextlib.suppress(*_DAMAGE):
            if isinstance(container := pdf.get_object(number, 0), pikepdf.Stream):
                decoder.data(container)


def _listed(source: Source, chain: tuple[Section, ...], decoder: Decoder) -> Iterator[tuple[int, int]]:
    """The number and the position of each version of each object stream."""
    sections, numbers, base = [*with_companions(source, chain)], set[int](), header_offset(source)
    for section in sections:
        with contextlib.suppress(*_DAMAGE):
            if section.is_stream:
                numbers |= packing_of(source, section, decoder).containers()
    for section in sections if numbers else ():
        with contextlib.suppress(*_DAMAGE):
            if section.is_stream:
                rows = packing_of(source, section, decoder).rows(section.shift, among=numbers)
            else:
                rows = (row for row in rows_of(source, section, decoder) if row.number in numbers)
            yield from ((row.number, base + row.place) for row in rows if row.kind == AT_OFFSET and row.place >= 0)


def _head(source: Source, position: int, *, is_unlisted: bool = False) -> tuple[dict[bytes, bytes], int] | None:
    """The values in the dictionary of the object that begins about here, and where that dictionary ends."""
    text = source.read(position, _LONGEST_HEAD)
    start = text.find(b"obj") + 3
    following = _OBJECT.search(text, start)
    found = scan_dictionary(text[start : following.start() if following and is_unlisted else None])
    return found and (found[0], position + start + found[1])


def _length(source: Source, values: dict[bytes, bytes], end: int) -> int:
    """As declared or as qpdf would guess it, whichever is more."""
    declared = values.get(b"/Length", b"")
    length = int(declared) if declared.isdigit() and len(declared) < 18 else 0
    stop = source.find(b"endstream", end + length, min(end + limits.DECODED_STREAM, source.size))
    return min(max(length, stop - end), source.size)
