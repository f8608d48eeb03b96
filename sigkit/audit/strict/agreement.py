"""Holds the strict reading of an object against qpdf's, on which the rest of the audit rests."""

from typing import Any

from pikepdf import Object, Stream

from sigkit.audit.strict.appended import Item
from sigkit.audit.strict.clear_parts import is_xmp
from sigkit.pdf.file.encryption import Encryptor
from sigkit.pdf.file.grammar import Parser, Reference, Rejected
from sigkit.pdf.file.objects import Ref, Value, entry
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.source import Source

_TRAILER_KEYS = ("/Root", "/Info", "/Encrypt", "/ID", "/Size")


class Agreement:
    def __init__(self, source: Source, snapshot: Snapshot) -> None:
        self._source, self._snapshot, self._pdf = source, snapshot, snapshot.pdf
        self._cipher = Encryptor(self._pdf) if self._pdf.is_encrypted else None
        self.unpadded_xmp: set[Ref] = set()

    def check_trailer(self, trailer: Item) -> None:
        theirs = _as_read(self._pdf.trailer)
        if not all(self._same(trailer.value.get(key), theirs.get(key), None) for key in _TRAILER_KEYS):
            raise Rejected(trailer.position, "readers differ on the trailer")

    def check(self, item: Item) -> None:
        theirs = self._pdf.get_object(item.ref)
        is_clear = item.is_packed or item.ref == getattr(entry(self._pdf.trailer, "/Encrypt"), "objgen", None)
        encrypted_as = item if self._cipher and not is_clear else None
        if isinstance(theirs, Stream) != bool(item.data) or not self._same(item.value, _as_read(theirs), encrypted_as):
            raise Rejected(item.position, f"readers differ on object {item.ref.number}")
        self.check_framing(item)

    def check_framing(self, item: Item) -> None:
        if item.data is None:
            return
        (start, end), theirs = item.data, self._pdf.get_object(item.ref)
        if not isinstance(theirs, Stream) or self._snapshot.guessed_end(theirs):
            raise Rejected(start, "readers differ on where a stream ends")
        if self._cipher and not self._is_left_clear(item.value):
            ending = self._source.read(max(start, end - 32), min(32, end - start))
            if not self._cipher.is_padded(ending, end - start, item.ref):
                if not is_xmp(theirs):
                    raise Rejected(start, "an encrypted stream lacks its padding")
                self.unpadded_xmp.add(item.ref)

    def _is_left_clear(self, header: dict[str, Any]) -> bool:
        clear_metadata = entry(self._pdf.trailer, "/Encrypt", "/EncryptMetadata") is False
        filters = header.get("/Filter")
        has_own_cipher = "/Crypt" in (filters if isinstance(filters, list) else [filters])
        return has_own_cipher or (clear_metadata and header.get("/Type") == "/Metadata")

    def _same(self, ours: Any, theirs: Any, encrypted_as: Item | None) -> bool:
        """qpdf shows a reference to nothing as null, and leaves a null out of a dictionary."""
        if isinstance(ours, Reference):
            return ours == theirs or (theirs is None and self._pdf.get_object(ours) is None)
        if isinstance(ours, dict):
            is_signature = "/ByteRange" in ours and isinstance(ours.get("/Contents"), bytes)  # 7.6.1: not encrypted
            return (
                isinstance(theirs, dict)
                and theirs.keys() <= ours.keys()
                and all(
                    (is_signature and key == "/Contents") or self._same(value, theirs.get(key), encrypted_as)
                    for key, value in ours.items()
                )
            )
        if isinstance(ours, list):
            if not isinstance(theirs, list) or len(ours) != len(theirs):
                return False
            is_plain = encrypted_as is None and ours == theirs
            return is_plain or all(self._same(*pair, encrypted_as) for pair in zip(ours, theirs, strict=True))
        if isinstance(ours, bytes) and encrypted_as and self._cipher:
            ours = self._cipher.plain_string(ours, encrypted_as.ref)
            if ours is None:
                raise Rejected(encrypted_as.position, "an encrypted string lacks its padding")
        return bool(type(ours) is type(theirs) and ours == theirs)


def _as_read(value: Value) -> Any:
    if not isinstance(value, Object):
        return value
    return Parser((value.stream_dict if isinstance(value, Stream) else value).unparse(True)).value()
