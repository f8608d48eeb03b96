"""The bytes of a document: a file or a buffer, plus what has been appended in memory."""

import contextlib
import copy
import hashlib
import io
import os
import re
import stat
from collections.abc import Iterator
from typing import Any, BinaryIO

from sigkit.basics.inputs import FilePath, reason_of
from sigkit.errors import InputError
from sigkit.pdf.file import prehash

DocumentInput = FilePath | bytes | BinaryIO

_CHUNK = 1 << 20
_OVERLAP = 1 << 9
_SEARCH_STEP = 1 << 14
_SMALL = 8 << 20  # a file up to this size is read into memory at once


class Source:
    """A large file stays on disk and is read in pieces."""

    def __init__(self, document: DocumentInput) -> None:
        self.name = "the document"
        self.path: str | None = None
        self.file: io.BufferedReader | None = None
        self.opened_as: os.stat_result | None = None
        self.on_disk = 0  # so many leading bytes come from `file`; `memory` follows them
        self.memory = b""
        self._prefix_hashes: dict[str, tuple[int, Any]] = {}
        self._prehash: prehash.Prehash | None = None
        if isinstance(document, str | os.PathLike):
            self._open(os.fspath(document))
        elif isinstance(data := _read_whole(document), bytes | bytearray):
            self.memory = bytes(data)
        else:
            raise InputError("A document must be a path, bytes or a binary stream.")

    def _open(self, path: str) -> None:
        self.name = self.path = path
        try:
            self.file = open(path, "rb")  # noqa: SIM115
            self.opened_as = os.fstat(self.file.fileno())
            if stat.S_ISREG(self.opened_as.st_mode) and self.opened_as.st_size > _SMALL:
                self.on_disk = self.opened_as.st_size
            else:
                self.memory = self.file.read()
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {path}: {reason_of(error)}.") from None

    def hash_ahead(self) -> None:
        if self.file and self.on_disk and hasattr(os, "preadv"):
            self._prehash = prehash.Prehash(self.file.fileno(), self.on_disk)

    def close(self) -> None:
        if self._prehash:
            self._prehash.up_to(0)
        if self.file:
            self.file.close()

    @property
    def size(self) -> int:
        return self.on_disk + len(self.memory)

    def plus(self, tail: bytes) -> "Source":
        longer = copy.copy(self)
        longer.memory = self.memory + tail
        longer._prefix_hashes = {name: kept for name, kept in self._prefix_hashes.items() if kept[0] <= self.size}  # noqa: SLF001
        return longer

    def prefix(self, end: int) -> "Source":
        shorter = self.rewritten(self.memory[: max(end - self.on_disk, 0)])
        shorter.on_disk = min(self.on_disk, end)
        return shorter

    def rewritten(self, data: bytes) -> "Source":
        other = copy.copy(self)
        other.on_disk, other.memory, other._prefix_hashes, other._prehash = 0, data, {}, None  # noqa: SLF001
        return other

    def read(self, start: int, length: int) -> bytes:
        head = b""
        if self.file and start < self.on_disk:
            self.file.seek(start)
            head = self.file.read(wanted := min(length, self.on_disk - start))
            if len(head) < wanted:
                raise InputError(f"{self.name} changed while it was being read. Run the command again.")
        return head + self.memory[max(start - self.on_disk, 0) : max(start + length - self.on_disk, 0)]

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        for offset in range(start, end, _CHUNK):
            yield self.read(offset, min(_CHUNK, end - offset))

    def find(self, needle: bytes, start: int, end: int) -> int:
        for offset in range(start, end, _SEARCH_STEP):
            found = self.read(offset, min(_SEARCH_STEP + len(needle), end - offset)).find(needle)
            if found >= 0:
                return offset + found
        return -1

    def matches(self, pattern: re.Pattern[bytes], start: int, end: int) -> Iterator[tuple[int, re.Match[bytes]]]:
        """Each match with where it begins. The pattern may look a few hundred bytes ahead and behind."""
        for offset in range(start, end, _CHUNK):
            lead = min(_OVERLAP, offset - start)
            for match in pattern.finditer(self.read(offset - lead, lead + min(_CHUNK + _OVERLAP, end - offset))):
                if 0 <= match.start() - lead < _CHUNK:
                    yield offset + match.start() - lead, match

    def prefix_hash(self, algorithm: str, end: int) -> Any:
        """A hash object over the first `end` bytes. Calls with rising `end` read each byte once."""
        start, state = self._prefix_hashes.get(algorithm, (0, None))
        if self._prehash and state is None:
            ahead = self._prehash.up_to(end if algorithm == prehash.ALGORITHM else 0)
            start, state = ahead if algorithm == prehash.ALGORITHM else (start, state)
        start, state = (start, state.copy()) if state and start <= end else (0, hashlib.new(algorithm))
        for chunk in self.chunks(start, end):
            state.update(chunk)
        self._prefix_hashes[algorithm] = (end, state)
        return state.copy()

    def digest(self, algorithm: str, gap: tuple[int, int], end: int) -> bytes:
        """The digest of the first `end` bytes, less the gap."""
        state = self.prefix_hash(algorithm, gap[0])
        for chunk in self.chunks(gap[1], end):
            state.update(chunk)
        return bytes(state.digest())

    def view(self, end: int) -> BinaryIO:
        """The first `end` bytes as a file of their own. It has a descriptor where that is cheap."""
        if self.path and self.opened_as and end == self.on_disk:
            with contextlib.suppress(OSError):
                whole = open(self.path, "rb")  # noqa: SIM115
                if os.path.samestat(os.fstat(whole.fileno()), self.opened_as) and whole.seek(0, os.SEEK_END) == end:
                    whole.seek(0)
                    return whole
                whole.close()
        if end <= _SMALL and hasattr(os, "memfd_create"):
            with contextlib.suppress(OSError):
                descriptor = os.memfd_create("pdf")
                small = open(descriptor, "rb")  # noqa: SIM115
                if os.pwrite(descriptor, self.read(0, end), 0) == end:
                    return small
                small.close()
        return io.BufferedReader(_Window(self, end))


def _read_whole(document: Any) -> object:
    if not hasattr(document, "read"):
        return document
    try:
        if getattr(document, "seekable", bool)():
            document.seek(0)
        return document.read()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the document: {reason_of(error)}.") from None


class _Window(io.RawIOBase):
    def __init__(self, source: Source, end: int) -> None:
        self._source, self._end, self._position = source, end, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._end)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._source.read(self._position, max(0, min(len(buffer), self._end - self._position)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
