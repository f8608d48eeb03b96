"""Hashes a large file on another core while the program is still starting."""

import contextlib
import hashlib
import os
import threading
from typing import Any

ALGORITHM = "sha256"  # a guess: nearly every signature uses it
_CHUNK = 8 << 20  # large, since each read and each update must wait for the interpreter's lock afterwards


class Prehash:
    def __init__(self, descriptor: int, size: int) -> None:
        self._limit = size
        self._states: list[tuple[int, Any]] = [(0, hashlib.new(ALGORITHM))]
        self._thread = threading.Thread(target=self._run, args=(descriptor,), daemon=True)
        self._thread.start()

    def _run(self, descriptor: int) -> None:
        position, state, buffer = 0, hashlib.new(ALGORITHM), bytearray(_CHUNK)
        with contextlib.suppress(OSError):  # whoever goes on from the last state meets the same fault
            while position + _CHUNK <= self._limit and os.preadv(descriptor, [buffer], position) == _CHUNK:
                state.update(buffer)
                position += _CHUNK
                self._states.append((position, state.copy()))

    def up_to(self, end: int) -> tuple[int, Any]:
        """Goes no further than `end`, and gives the last position before it with the hash object there."""
        self._limit = min(self._limit, end)
        self._thread.join()
        return self._states[min(end // _CHUNK, len(self._states) - 1)]
