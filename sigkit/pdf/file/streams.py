"""Decodes streams within the limits, whatever their filters and however many they are."""

import base64
import re
import zlib
from collections.abc import Iterator

import pikepdf
from pikepdf import Array, Stream

from sigkit.pdf.file import limits
from sigkit.pdf.file.deflate import Blocks, may_have_stored_block
from sigkit.pdf.file.objects import Value, entry, items, name_of

_ASCII85 = re.compile(rb"([!-uz\r\n ]{0,1000000}+)~>[\r\n ]*+")  # bounded, as Python decodes it slowly
# No data, as encoders write it: in Flate, in ASCII85, or in both.
_NOTHING = re.compile(rb'((x[\x01^\x9c\xda]|H\x89|h\xde)[\0-\3\xff]{6,14}|(Ganj9!!!!")?~>)?[\r\n ]{0,4}')
_PIECE = 1 << 22
_COST_OF_STARTING = 50
_CLEAR_TABLE, _END_OF_DATA = 256, 257


class Decoder:
    """Serves all revisions of one document. Equal data is decoded once, and counts once against the limit."""

    def __init__(self, file_size: int = 0) -> None:
        self._steps = limits.STEPS + file_size // 4
        self._room = limits.DECODED_TOGETHER
        self._room_for_content = limits.APPEARANCES_TOGETHER
        self._known: dict[tuple[str, bytes, bytes], bytes] = {}
        self._faultless: dict[bytes, bytes | None] = {}
        self._read_alike: dict[bytes, bool] = {}

    def data(self, stream: Value) -> bytes:
        """As qpdf reads it, which passes over some faults. Raises one of qpdf's errors for the others."""
        return self.decoded(stream.read_raw_bytes(), stream)

    def decoded(self, data: bytes, dictionary: Value) -> bytes:
        settings = _listed(entry(dictionary, "/DecodeParms"))
        for index, name in enumerate(_listed(entry(dictionary, "/Filter"))):
            own = next((one for one in settings[index : index + 1] if isinstance(one, pikepdf.Dictionary)), None)
            key = (name_of(name) or "", b"" if own is None else _numbers_only(own), data)
            if key[0] != "Crypt":
                if key not in self._known:
                    self._known[key] = self._undo(*key)
                data = self._known[key]
        return data

    def plain_data(self, stream: Stream, most: int = limits.DECODED_STREAM) -> bytes | None:
        """None unless all viewers get the same bytes, and no more than `most`.

        They do if it is stored as it is, or faultlessly in Flate, ASCII85 or both. Some take F and DP for Filter and
        DecodeParms.
        """
        chain = [name_of(name) for name in _listed(entry(stream, "/Filter"))]
        settings = (*_listed(entry(stream, "/DecodeParms")), entry(stream, "/F"), entry(stream, "/DP"))
        if any(setting is not None for setting in settings):
            return None
        data: bytes | None = stream.read_raw_bytes()
        if data and chain[:1] == ["ASCII85Decode"]:
            chain, data = chain[1:], _from_ascii85(data)
        if data is not None and chain == ["FlateDecode"]:
            chain, data = [], data and self.plainly_inflated(data, most)
        if data == b"" and not _NOTHING.fullmatch(stream.read_raw_bytes()):  # PDFium then draws the stored bytes
            return None
        return None if data is None or chain or len(data) > most else data

    def spend(self, steps: int) -> None:
        """Counts visits to objects that many others may share, so that a small file cannot cause endless work."""
        self._steps -= steps
        if self._steps < 0:
            raise limits.LimitExceeded("The file's objects refer to each other more often than the limit for its size.")

    def may_interpret(self, size: int) -> bool:
        """Counts content that is to be read token by token, which is far slower than decoding it."""
        self._room_for_content -= size + _COST_OF_STARTING
        return self._room_for_content >= 0

    def plainly_inflated(self, data: bytes, most: int = limits.DECODED_STREAM) -> bytes | None:
        """None unless all viewers get the same bytes."""
        if (whole := self.faultlessly_inflated(data, most)) is None:
            return None
        if data not in self._read_alike:
            self._read_alike[data] = not may_have_stored_block(data, whole) or (
                self.may_interpret(min(len(whole), 8 * len(data))) and Blocks(data, self.spend).are_read_alike()
            )
        return whole if self._read_alike[data] else None

    def faultlessly_inflated(self, data: bytes, most: int = limits.DECODED_STREAM) -> bytes | None:
        if data not in self._faultless:
            inflater, pieces = zlib.decompressobj(), []
            try:
                for piece in self._inflated(inflater, data):
                    pieces.append(piece)
                    if len(pieces) * _PIECE > most and not inflater.eof:
                        return None
            except zlib.error:
                pieces.clear()
            self._faultless[data] = b"".join(pieces) if inflater.eof else None
        return self._faultless[data]

    def _inflated(self, inflater: "zlib._Decompress", data: bytes) -> Iterator[bytes]:
        size = 0
        while not inflater.eof and (piece := inflater.decompress(data, _PIECE)):
            data, size = inflater.unconsumed_tail, size + len(piece)
            _check_size(size)
            self._charge(len(piece))
            yield piece

    def _undo(self, name: str, settings: bytes, data: bytes) -> bytes:
        """qpdf caps Flate and run lengths by itself, but neither LZW nor the z of ASCII85."""
        if name in ("FlateDecode", "Fl") and (whole := self.faultlessly_inflated(data)) is not None and not settings:
            return whole
        if name in ("LZWDecode", "LZW"):
            _check_lzw(data, early=b"/EarlyChange 0" not in settings)
        if name in ("ASCII85Decode", "A85"):
            _check_size(4 * data.count(b"z"))
        limits.cap_decoding()
        with pikepdf.new() as scratch:
            parameters = b"/DecodeParms<<%b>>" % settings if settings else b""  # some filters take none
            encoding = pikepdf.Object.parse(b"<</Filter/%b%b>>" % (_plain_name(name), parameters))
            try:
                decoded = scratch.make_stream(data, encoding).read_bytes(pikepdf.StreamDecodeLevel.specialized)
            except pikepdf.PikepdfError as error:
                if "memory limit" in " ".join([str(error), *scratch.get_warnings()]):
                    _check_size(limits.DECODED_STREAM + 1)
                self._charge(len(data) * 1000)  # what it may have cost before it failed
                raise
        _check_size(len(decoded))
        self._charge(len(decoded))
        return decoded

    def _charge(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise limits.LimitExceeded(
                f"The file's streams together decode past the limit of {limits.DECODED_TOGETHER >> 20} MB."
            )


def _listed(value: Value) -> list[Value]:
    return items(value) if isinstance(value, Array | None) else [value]


def _plain_name(name: str) -> bytes:
    """For JBIG2, pikepdf would run another program on the data."""
    return name.encode() if name.isascii() and name.isalnum() and name != "JBIG2Decode" else b"Unknown"


def _numbers_only(settings: Value) -> bytes:
    keys = ("/Predictor", "/Colors", "/BitsPerComponent", "/Columns", "/EarlyChange")
    return b"".join(b"%b %d" % (key.encode(), settings[key]) for key in keys if type(entry(settings, key)) is int)


def _check_size(size: int) -> None:
    if size > limits.DECODED_STREAM:
        raise limits.LimitExceeded(f"A stream decodes past the limit of {limits.DECODED_STREAM >> 20} MB.")


def _from_ascii85(data: bytes) -> bytes | None:
    """Decoders pad a short last group each in their own way, and agree only on the one that an encoder writes."""
    try:
        decoded = base64.a85decode(text[1]) if (text := _ASCII85.fullmatch(data)) else None
    except ValueError:
        return None
    if not text or decoded is None:
        return None
    digits = b"".join(text[1].split()).replace(b"z", b"")
    last = digits[len(digits) - len(digits) % 5 :]
    return decoded if last == base64.a85encode(decoded[len(decoded) - len(decoded) % 4 :]) else None


def _check_lzw(data: bytes, *, early: bool) -> None:
    """Adds up the lengths that the codes stand for (7.4.4.2), without building the data."""
    lengths, previous, total, bits, held, width = [1] * 258, 0, 0, 0, 0, 9
    for byte in data:
        bits, held = bits << 8 | byte, held + 8
        if held < width:
            continue
        held -= width
        code, bits = bits >> held, bits & (1 << held) - 1
        if code == _END_OF_DATA:
            return
        if code == _CLEAR_TABLE:
            del lengths[258:]
            previous, width = 0, 9
            continue
        if previous and len(lengths) < 4096:
            lengths.append(previous + 1)
        previous = lengths[min(code, len(lengths) - 1)]
        _check_size(total := total + previous)
        width = min((len(lengths) + early).bit_length(), 12)
