"""Finds Flate data (RFC 1951) that is faultless, and that poppler and pdf.js still decode to something else.

To look up a code, they read as many bits as the longest one has. When a stored block follows, they drop the bits that
they hold, even a whole byte, and take what comes after for the block's length.
"""

import re
from collections.abc import Callable

Table = tuple[list[tuple[int, int]], int]  # a symbol and its length for each pattern of bits, and the longest length

_ORDER = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
_REPEATS = {16: (2, 3), 17: (3, 3), 18: (7, 11)}  # the extra bits, and the least count
_FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 32
_END_OF_BLOCK = 256
_OPPOSITE = re.compile(rb"(?=\xff\xff)")
_PIECE = 1 << 20


def may_have_stored_block(data: bytes, inflated: bytes) -> bool:
    """After another block. One has its length, the opposite of that, and then bytes that are in the result too."""
    tried = 0
    for offset in range(4, len(data), _PIECE):
        piece = data[offset : offset + _PIECE + 3]
        pairs = (int.from_bytes(piece[:-2]) ^ int.from_bytes(piece[2:])).to_bytes(max(len(piece) - 2, 0))
        for start in (offset + match.start() for match in _OPPOSITE.finditer(pairs)):
            stored = data[start + 4 : start + 4 + min(int.from_bytes(data[start : start + 2], "little"), 32)]
            if (tried := tried + 1) > 100 or stored in inflated:
                return True
    return False


class Blocks:
    """Walks data that zlib has accepted, holding the bits that those viewers would."""

    def __init__(self, data: bytes, spend: Callable[[int], None]) -> None:
        self._data, self._spend, self._position, self._bits, self._held = data, spend, 2, 0, 0

    def are_read_alike(self) -> bool:
        is_last = False
        while not is_last:
            is_last, kind = bool(self._take(1)), self._take(2)
            if kind:
                self._spend(20)
                self._skip_symbols(*map(_table, _FIXED if kind == 1 else self._code_lengths()))
            elif self._held >= 8:
                return False
            else:
                self._bits = self._held = 0
                length = self._take(16)
                self._position += 2 + length
        return True

    def _peek(self, count: int) -> int:
        while self._held < count:
            self._bits |= self._data[self._position] << self._held
            self._position, self._held = self._position + 1, self._held + 8
        return self._bits & (1 << count) - 1

    def _take(self, count: int) -> int:
        value = self._peek(count)
        self._bits, self._held = self._bits >> count, self._held - count
        return value

    def _symbol(self, table: Table) -> int:
        symbol, length = table[0][self._peek(table[1])]
        self._bits, self._held = self._bits >> length, self._held - length
        return symbol

    def _code_lengths(self) -> tuple[list[int], list[int]]:
        literals, distances, count = self._take(5) + 257, self._take(5) + 1, self._take(4) + 4
        given = {symbol: self._take(3) for symbol in _ORDER[:count]}
        table, lengths = _table([given.get(symbol, 0) for symbol in range(len(_ORDER))]), list[int]()
        while len(lengths) < literals + distances:
            extra, least = _REPEATS.get(symbol := self._symbol(table), (0, 1))
            lengths += [lengths[-1] if symbol == 16 else 0 if extra else symbol] * (self._take(extra) + least)
        return lengths[:literals], lengths[literals:]

    def _skip_symbols(self, literals: Table, distances: Table) -> None:
        while (symbol := self._symbol(literals)) != _END_OF_BLOCK:
            if symbol > _END_OF_BLOCK:
                self._take(max(symbol - 261, 0) // 4 % 6)
                self._take(max(self._symbol(distances) - 2, 0) // 2)


def _table(lengths: list[int]) -> Table:
    longest, code, previous = max(lengths), 0, 0
    entries = [(0, 0)] * (1 << longest)
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length):
        code, previous = code << length - previous, length
        entries[int(f"{code:0{length}b}"[::-1], 2) :: 1 << length] = [(symbol, length)] * (1 << longest - length)
        code += 1
    return entries, longest
