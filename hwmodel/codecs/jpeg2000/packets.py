"""Packet headers (T.800, B.10).

The same code writes and reads them. It passes each value to `Bits`, and goes on with the value that comes back:
the same one when writing, and the one in the file when reading.
"""

from typing import NamedTuple

import numpy as np

from hwmodel.codecs.jpeg2000.geometry import Band, Block, Header
from hwmodel.errors import HwmodelError

_NEVER = 1 << 20  # The first layer of a block that is in none.
_SOP, _EPH = b"\xff\x91", b"\xff\x92"


def corrupt(problem: str) -> HwmodelError:
    """Return the error for a file that breaks the standard."""
    return HwmodelError(f"corrupt: {problem}; copy or export the file again")


class Bits:
    """A stream of bits, top bit first, in which a byte after ff has only seven.

    It reads `data` if that is given, and otherwise writes.
    """

    def __init__(self, data: bytes | None = None) -> None:
        self.reading = data is not None
        self.data = bytearray(data or b"")
        self.at = 0
        self._left = 0  # Unused bits of the current byte.
        self._after_ff = False

    def __call__(self, value: int, count: int = 1) -> int:
        """Write `value` in `count` bits and return it; or ignore `value`, and return the next `count` bits."""
        result = 0
        for place in reversed(range(count)):
            if not self._left:
                self._left = 7 if self._after_ff else 8
                self.whole(b"\0", 1)
            self._left -= 1
            if not self.reading:
                self.data[-1] |= (value >> place & 1) << self._left
            byte = self.data[self.at - 1]
            result = (result << 1) | (byte >> self._left & 1)
            self._after_ff = byte == 255
        return result

    def whole(self, value: bytes, count: int) -> bytes:
        """Write the `count` bytes of `value` and return none; or read and return `count` bytes."""
        if not self.reading:
            self.data += value
        self.at += count
        if self.at > len(self.data):
            raise corrupt("a tile is cut short")
        return bytes(self.data[self.at - count : self.at]) if self.reading else b""

    def align(self) -> None:
        """End a header on a byte boundary. Its last byte must not be ff."""
        if self._after_ff:
            self.whole(b"\0", 1)
        self._left = 0
        self._after_ff = False

    def skip(self, marker: bytes, count: int) -> None:
        """When reading, pass over an optional marker segment of `count` bytes."""
        if self.reading and self.data.startswith(marker, self.at):
            self.at += count


class _TagTree:
    """Codes a grid of values through a pyramid of their minima (B.10.2)."""

    def __init__(self, values: list[int], grid: tuple[int, int]) -> None:
        level = np.reshape(values, grid)
        self._width = grid[1]
        self._values = [level.tolist()]
        while level.size > 1:
            even = np.pad(level, [(0, length % 2) for length in level.shape], "edge")
            level = even.reshape(len(even) // 2, 2, -1, 2).min(axis=(1, 3))
            self._values.append(level.tolist())
        # For each (level, row, column): the lower bound coded so far, and whether it is the exact value.
        self._known: dict[tuple[int, int, int], tuple[int, bool]] = {}

    def below(self, bits: Bits, leaf: int, limit: int) -> int | None:
        """Code and return the leaf's value if it is below `limit`. Otherwise code only that fact, and return None."""
        least, exact = 0, False
        for level in reversed(range(len(self._values))):
            row, column = leaf // self._width >> level, leaf % self._width >> level
            own, exact = self._known.get((level, row, column), (0, False))
            least = max(least, own)
            while least < limit and not exact:
                exact = bool(bits(least >= self._values[level][row][column]))
                if not exact:
                    least += 1
            self._known[level, row, column] = least, exact
        return least if exact else None


class _BandTrees(NamedTuple):
    """For each block of a band: the first layer that includes it, and its number of leading zero bit planes."""

    first_layers: _TagTree
    zero_planes: _TagTree


class Precinct:
    """One resolution of a tile's component, whose state carries over from layer to layer.

    Writing supports one layer, which takes the first `passes` passes of each block.
    """

    def __init__(self, header: Header, bands: list[Band]) -> None:
        self._header = header
        self._bands = [band for band in bands if band.blocks]
        self._trees = [
            _BandTrees(
                _TagTree([0 if block.passes else _NEVER for block in band.blocks], band.grid),
                _TagTree([header.planes(band) - block.planes for block in band.blocks], band.grid),
            )
            for band in self._bands
        ]

    def packet(self, bits: Bits, layer: int) -> None:
        """Write or read one packet."""
        bits.skip(_SOP, 6)
        has_data = bits(any(block.passes for band in self._bands for block in band.blocks))
        bodies = self._block_headers(bits, layer) if has_data else []
        bits.align()
        bits.skip(_EPH, 2)
        for block, length in bodies:
            block.data += bits.whole(block.data[:length], length)

    def _block_headers(self, bits: Bits, layer: int) -> list[tuple[Block, int]]:
        """Code which blocks the packet includes, and return each of those with its length in bytes."""
        bodies = []
        for band, trees in zip(self._bands, self._trees, strict=True):
            max_planes = self._header.planes(band)
            for leaf, block in enumerate(band.blocks):
                if bits.reading and block.passes:  # An earlier layer included it.
                    if not bits(1):
                        continue
                else:
                    if trees.first_layers.below(bits, leaf, layer + 1) is None:
                        continue
                    zeros = trees.zero_planes.below(bits, leaf, max_planes)
                    block.planes = 0 if zeros is None else max_planes - zeros
                bodies.append((block, _code_passes_and_length(bits, block)))
        return bodies


def _code_passes_and_length(bits: Bits, block: Block) -> int:
    """Code a block's number of new passes (B.10.6) and their length in bytes (B.10.7). Return the length."""
    passes = 1
    for width in (1, 1, 2, 5, 7):  # A field of all ones means that another follows.
        all_ones = (1 << width) - 1
        more = bits(min(block.passes - passes, all_ones), width)
        passes += more
        if more < all_ones:
            break
    length = 0 if bits.reading else int(block.needed[passes - 1])
    width = block.length_bits + passes.bit_length() - 1
    while bits(length >> width > 0) and width < 40:
        width += 1
    length = bits(length, width)
    if bits.reading:
        block.length_bits = width - passes.bit_length() + 1
        block.passes += passes
        if block.passes > 3 * block.planes - 2:
            raise corrupt("a code block has more passes than its bit planes allow")
    return length
