"""Huffman tables (T.81, Annexes C and K). A table is its DHT bytes: 16 counts of codes by length, then symbols."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array


class CodeWord(NamedTuple):
    """One entry of a Huffman table: `symbol` is written as the `length` bits of `code`."""

    symbol: int
    length: int
    code: int


def symbols_of(depth: int, ac: bool) -> list[int]:
    """Return every AC symbol, or every DC symbol, that samples of this depth can need."""
    if not ac:
        return list(range(depth + 4))
    return sorted([0x00, 0xF0, *(run << 4 | size for run in range(16) for size in range(1, depth + 3))])


def _standard(counts: Sequence[int], short_ac_symbols: str = "") -> bytes:
    """Return a table of Annex K. An AC table names in hex the symbols whose codes have fewer than 16 bits.

    All other symbols follow in increasing order.
    """
    first = bytes.fromhex(short_ac_symbols)
    rest = bytes(symbol for symbol in symbols_of(8, ac=bool(first)) if symbol not in first)
    return bytes(counts).ljust(16, b"\0") + first + rest


STANDARD = (
    _standard([0, 1, 5, 1, 1, 1, 1, 1, 1]),
    _standard(
        [0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
        "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
    _standard([0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1]),
    _standard(
        [0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
        "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
)
"""Luma DC and AC, then chroma DC and AC."""


def default_tables(depth: int) -> Sequence[bytes]:
    """Return the tables of Annex K, for 8 bits.

    The standard has none for 12 bits. Those assume that each step in run or size makes a symbol half as frequent.
    """
    if depth == 8:
        return STANDARD
    counts = np.zeros((2, 256), np.int64)
    for ac in (0, 1):
        for symbol in symbols_of(depth, bool(ac)):
            counts[ac, symbol] = 1 + (1 << 20 >> (symbol >> 4) + (symbol & 15))
    return [optimal(row) for row in counts]


def optimal(counts: Array) -> bytes:
    """Return the optimal table (K.2) for these counts of each symbol. Symbol 256 reserves the code of all ones."""
    heap = [(count, -symbol, [symbol]) for symbol, count in enumerate([*counts.tolist(), 1]) if count]
    heapq.heapify(heap)
    length = {symbols[0]: 0 for _, _, symbols in heap}
    while len(heap) > 1:
        first_count, tie_breaker, first = heapq.heappop(heap)
        second_count, _, second = heapq.heappop(heap)
        length.update({symbol: length[symbol] + 1 for symbol in first + second})
        heapq.heappush(heap, (first_count + second_count, tie_breaker, first + second))
    by_length = np.bincount(list(length.values()), minlength=17)
    for long in range(len(by_length) - 1, 16, -1):  # Figure K.3: a pair moves up, and a shorter code makes room.
        while by_length[long]:
            short = np.flatnonzero(by_length[: long - 1])[-1]
            np.add.at(by_length, [long, long - 1, short + 1, short], [-2, 1, 2, -1])
    by_length[np.flatnonzero(by_length)[-1]] -= 1
    return bytes(by_length[1:17].tolist() + sorted(length.keys() - {256}, key=lambda symbol: (length[symbol], symbol)))


def code_words(table: bytes) -> list[CodeWord]:
    """Return the code word of each symbol in a table (Annex C)."""
    lengths = [length for length, count in enumerate(table[:16], 1) for _ in range(count)]
    if len(table) != 16 + len(lengths) or len(lengths) > 256:
        raise HwmodelError("a Huffman table must be 16 counts and then as many symbols as they add up to")
    words = []
    used = 0  # The share of all codes that is taken, out of 2**16.
    for symbol, length in zip(table[16:], lengths, strict=True):
        words.append(CodeWord(symbol, length, used >> (16 - length)))
        used += 1 << 16 - length
    if used > 1 << 16:
        raise HwmodelError("a Huffman table has more codes than their lengths allow")
    return words
