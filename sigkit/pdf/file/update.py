"""The append-only writer: the only code that emits PDF file structure (ISO 32000-1 7.5.6)."""

import os
import re
import zlib
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeVar, cast

from pikepdf import Array, Dictionary, Name, Object, Stream, String

from sigkit.pdf.file import mac
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.encryption import Encryptor
from sigkit.pdf.file.grammar import STRING_PIECE
from sigkit.pdf.file.objects import Ref, Value, entry, items, ref_of
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.written import unparsed

Container = TypeVar("Container", bound=Object)

# In qpdf's output every parenthesis within a string is escaped and every token has a space before it.
_STRING_OR_REFERENCE = re.compile(rb"\((?:\\.|[^\\)])*+\)|<[0-9a-f]*+>|(?<= )(\d+) 0 R", re.DOTALL)
_BYTE_RANGE_WIDTH = 48
_STANDALONE = b" /AuthCode << /MACLocation /Standalone /ByteRange " + b" " * _BYTE_RANGE_WIDTH + b" /MAC "
_ABSURD_SIZE = 1 << 20
_TRAILER_KEYS = ("/Root", "/Info", "/Encrypt")


class Tail(NamedTuple):
    """The bytes to append. `gap` is where a signature's Contents lies in them, delimiters included."""

    data: bytes
    gap: tuple[int, int] = (0, 0)

    def digester(self, source: Source) -> Callable[[str], bytes]:
        """Gives the digest that the signature must have, by the name of the algorithm. The source is hashed once."""

        def digest_of(algorithm: str) -> bytes:
            state = source.prefix_hash(algorithm, source.size)
            state.update(self.data[: self.gap[0]] + self.data[self.gap[1] :])
            return bytes(state.digest())

        return digest_of

    def filled(self, contents: bytes, document: Document | None = None) -> bytes | None:
        """None if there is not enough room. The document that this is appended to has the key for a MAC."""
        if document and mac.ATTACHED in self.data[self.gap[1] :] and (key := mac.MacKey.of(document.current.pdf)):
            contents = key.attached(contents, self.digester(document.source)(mac.DIGEST))
        start, end = self.gap[0] + 1, self.gap[1] - 1
        digits = contents.hex().encode()
        return self.data[:start] + digits + self.data[start + len(digits) :] if len(digits) <= end - start else None


class Update:
    """Edits the document's current revision in memory, and remembers which objects to write."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.snapshot = document.current
        self.pdf = self.snapshot.pdf
        self.was_signed = self.snapshot.form.is_signed
        self.before_render: list[Callable[[], None]] = []
        self.signature: Ref | None = None
        self._base = header_offset(document.source)
        self._touched: set[Ref] = set()
        self._first_new: int | None = None
        self._next_number = self._size if document.sound_size and document.sound_size <= self._size else 0
        self._encryptor = Encryptor(self.pdf) if self.pdf.is_encrypted else None
        self._mac_key = mac.MacKey.of(self.pdf)

    def add(self, value: Container) -> Container:
        """To choose a number itself, qpdf would load every object."""
        ref = (self._next_number, 0)
        if not self._next_number or value.is_indirect or self.pdf.get_object(ref) is not None:
            self._next_number = 0
            return self._note_new(self.pdf.make_indirect(value))
        self.pdf._replace_object(ref, value)  # noqa: SLF001
        self._next_number += 1
        return self._note_new(cast(Container, self.pdf.get_object(ref)))

    def add_stream(self, data: bytes, **entries: Value) -> Stream:
        """Compresses the data, unless a Filter says that it is encoded already."""
        if "Filter" not in entries and len(data) > 200:
            data, entries["Filter"] = zlib.compress(data), Name.FlateDecode
        return self._note_new(self.pdf.make_stream(data, Dictionary(**entries)))

    def _note_new(self, value: Container) -> Container:
        self._first_new = self._first_new or value.objgen[0]
        self._touched.add(value.objgen)
        return value

    def edit(self, ref: Ref) -> Value:
        """The object, marked as changed."""
        self._touched.add(self.snapshot.nodes.holder(ref))
        return self.snapshot.nodes[ref]

    def edit_path(self, owner: Value, *keys: str, kind: type[Dictionary | Array] = Dictionary) -> Value:
        """The container at a path of keys below an indirect object, made if need be, and marked as changed."""
        holder = value = owner
        for depth, key in enumerate(keys, 1):
            wanted = kind if depth == len(keys) else Dictionary
            if not isinstance(entry(value, key), wanted):
                self.edit(ref_of(holder))
                value[key] = wanted()
            value = value[key]
            holder = value if value.is_indirect else holder
        self.edit(ref_of(holder))
        return value

    def render(self, reserve: int = 0) -> Tail:
        """`reserve` is the room for the signature's Contents, in bytes."""
        while self.before_render:
            self.before_render.pop()()
        if not self._touched:
            return Tail(b"")
        reserve += mac.ATTACHED_ROOM if self._mac_key else 0
        source, last = self.document.source, self.document.revisions[-1]
        start = source.size - self._base
        out = bytearray(b"\n")
        # qpdf ignores an object whose number is above a third of the file's length.
        out += b"%%%078d\n" % 0 * ((4 * self._number(max(self._touched)[0] + 1) - source.size) // 80 + 1)
        offsets: dict[Ref, int] = {}
        gap = (0, 0)
        for ref in sorted(self._touched):
            written = (self._number(ref[0]), ref[1])
            offsets[written] = start + len(out)
            body = self._serialise(self.pdf.get_object(ref), written)
            out += b"%d %d obj\n" % written
            if ref == self.signature:
                out += b"<< /ByteRange " + b" " * _BYTE_RANGE_WIDTH + b" /Contents "
                gap = (len(out), len(out) + 2 * reserve + 2)
                body = b"<" + b"0" * (2 * reserve) + b">" + body[2:]
            out += body + b"\nendobj\n"
        position = start + len(out)
        write_xref = self._xref_stream if last.xref and last.xref.is_stream else self._xref_table
        out += write_xref(offsets, position) + b"\nstartxref\n%d\n%%%%EOF\n" % position
        if self.signature:
            return _with_byte_range(out, gap, source)
        return _with_mac(out, self._mac_key, source) if self._mac_key else Tail(bytes(out))

    @property
    def _size(self) -> int:
        """The trailer's Size, unless that is absurd."""
        return size if (size := self.snapshot.size) < max(_ABSURD_SIZE, self.document.source.size // 4) else 0

    def _number(self, number: int) -> int:
        """qpdf numbers new objects after the highest in use, but those below Size may have been freed."""
        if self._first_new is None or number < self._first_new:
            return number
        return number + max(0, self._size - self._first_new)

    def _serialise(self, value: Value, ref: Ref) -> bytes:
        earlier = partial(self.snapshot.written, ref_of(value))
        if not isinstance(value, Stream):
            return self._rewrite(unparsed(value, earlier), ref)
        data = value.read_raw_bytes()
        data = self._encryptor.stream(data, ref) if self._encryptor else data
        header = copy(value.stream_dict)
        header.Length = len(data)
        return self._rewrite(unparsed(header, earlier), ref) + b"\nstream\n" + data + b"\nendstream"

    def _rewrite(self, text: bytes, ref: Ref) -> bytes:
        """Renumbers references to new objects, and encrypts strings.

        After bytes before the header, poppler may cut a long string short, unless it is in hexadecimal.
        """
        encryptor, has_lead = self._encryptor, self._base > 0

        def replace(token: re.Match[bytes]) -> bytes:
            if token[1]:
                return b"%d 0 R" % self._number(int(token[1]))
            if encryptor is None or (text.endswith(b"/Contents ", 0, token.start()) and _is_signature(text)):
                may_be_cut = has_lead and token[0].startswith(b"(") and len(token[0]) > STRING_PIECE
                return b"<%b>" % bytes(Object.parse(token[0])).hex().encode() if may_be_cut else token[0]
            return b"<%b>" % encryptor.string(bytes(Object.parse(token[0])), ref).hex().encode()

        shifted = self._first_new is not None and self._size > self._first_new
        return _STRING_OR_REFERENCE.sub(replace, text) if encryptor or shifted or has_lead else text

    def _trailer(self, highest: int) -> bytes:
        old = self.pdf.trailer
        first_id = next(iter(items(entry(old, "/ID"))), None)
        if not isinstance(first_id, String):
            first_id = String(b"" if self._encryptor else os.urandom(16))  # the key of an encrypted file rests on it
        trailer = Dictionary({key: old[key] for key in _TRAILER_KEYS if key in old})
        trailer.ID = Array([String(bytes(first_id)), String(os.urandom(16))])
        trailer.Size = highest + 1
        previous = self.document.revisions[-1].xref
        trailer.Prev = previous.offset if previous else 0
        return self._auth_code() + trailer.unparse()[2:]

    def _auth_code(self) -> bytes:
        if self._mac_key is None:
            return b""
        if self.signature:
            return b" /AuthCode << %b /SigObjRef %d 0 R >>" % (mac.ATTACHED, self._number(self.signature[0]))
        return _STANDALONE + b"<%b> >>" % (b"00" * len(self._mac_key.token(bytes(32))))

    def _highest(self, offsets: dict[Ref, int]) -> int:
        in_use = max(offsets if self._first_new else self.pdf.get_xref_table())[0]
        return max(in_use, self._size - 1)

    def _xref_table(self, offsets: dict[Ref, int], _: int) -> bytes:
        # Some readers take a table that does not begin at object 0 for a misnumbered one.
        rows = [b"xref\n0 1\n0000000000 65535 f \n"]
        for run in _runs(offsets):
            rows.append(b"%d %d\n" % (run[0][0], len(run)))
            rows += [b"%010d %05d n \n" % (offsets[ref], ref[1]) for ref in run]
        return b"".join(rows) + b"trailer\n<<" + self._trailer(self._highest(offsets))

    def _xref_stream(self, offsets: dict[Ref, int], position: int) -> bytes:
        own = self._highest(offsets) + 1
        offsets = {**offsets, (own, 0): position}
        index = b" ".join(b"%d %d" % (run[0][0], len(run)) for run in _runs(offsets))
        data = b"".join(b"\1" + offsets[ref].to_bytes(6) + ref[1].to_bytes(2) for ref in sorted(offsets))
        header = b"%d 0 obj\n<< /Type /XRef /W [1 6 2] /Index [%b] /Length %d" % (own, index, len(data))
        return header + self._trailer(own) + b"\nstream\n" + data + b"\nendstream\nendobj"


def _with_byte_range(out: bytearray, gap: tuple[int, int], source: Source) -> Tail:
    """Fills in the ByteRange that stands before the gap."""
    byte_range = b"[0 %d %d %d]" % (source.size + gap[0], source.size + gap[1], len(out) - gap[1])
    at = out.rindex(b"/ByteRange ", 0, gap[0]) + len(b"/ByteRange ")
    out[at : at + len(byte_range)] = byte_range
    return Tail(bytes(out), gap)


def _with_mac(out: bytearray, key: mac.MacKey, source: Source) -> Tail:
    start = out.rindex(_STANDALONE) + len(_STANDALONE)
    end = out.index(b">", start) + 1
    digest = _with_byte_range(out, (start, end), source).digester(source)(mac.DIGEST)
    out[start + 1 : end - 1] = key.token(digest).hex().encode()
    return Tail(bytes(out))


def _is_signature(text: bytes) -> bool:
    """A signature that is written straight into its field keeps its Contents unencrypted (7.6.1)."""
    return b"/ByteRange [" in text


def _runs(offsets: dict[Ref, int]) -> Iterator[list[Ref]]:
    for _, run in groupby(enumerate(sorted(offsets)), lambda pair: pair[1][0] - pair[0]):
        yield [ref for _, ref in run]
