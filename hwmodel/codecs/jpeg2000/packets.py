"""Packet headers (T.800, B.10). One description writes and reads them: `Bits` takes the value, or gives it."""

import numpy as np

from hwmodel.codecs.jpeg2000.geometry import Band, Header
from hwmodel.errors import HwmodelError

_NEVER = 1 << 20


def corrupt(problem: str) -> HwmodelError:
    """The error for a file that breaks the standard."""
    return HwmodelError(f"corrupt: {problem}; copy or export the file again")


class Bits:
    """Bits, top first, with only seven in the byte after ff. It reads if it is given data, and otherwise writes."""

    def __init__(self, data: bytes | None = None) -> None:
        self.reading, self.data = data is not None, bytearray(data or b"")
        self.at, self._left, self._full = 0, 0, False

    def __call__(self, value: int, count: int = 1) -> int:
        result = 0
        for place in reversed(range(count)):
            if not self._left:
                self._left = 8 - self._full
                self.whole(b"\0", 1)
            self._left -= 1
            if not self.reading:
                self.data[-1] |= (value >> place & 1) << self._left
            result, self._full = result << 1 | self.data[self.at - 1] >> self._left & 1, self.data[self.at - 1] == 255
        return result

    def whole(self, value: bytes, count: int) -> bytes:
        """Whole bytes."""
        if not self.reading:
            self.data += value
        self.at += count
        if self.at > len(self.data):
            raise corrupt("a tile is cut short")
        return bytes(self.data[self.at - count : self.at]) if self.reading else b""

    def align(self) -> None:
        """End a header."""
        if self._full:
            self.whole(b"\0", 1)
        self._left, self._full = 0, False

    def skip(self, marker: bytes, count: int) -> None:
        """Pass over an optional marker."""
        self.at += count * (self.reading and self.data.startswith(marker, self.at))


class _TagTree:
    def __init__(self, values: list[int], grid: tuple[int, int]) -> None:
        level, self._width = np.reshape(values, grid), grid[1]
        self._values = [level.tolist()]
        while level.size > 1:
            even = np.pad(level, [(0, length % 2) for length in level.shape], "edge")
            level = even.reshape(len(even) // 2, 2, -1, 2).min(axis=(1, 3))
            self._values.append(level.tolist())
        self._known: dict[tuple[int, int, int], tuple[int, bool]] = {}

    def below(self, bits: Bits, leaf: int, limit: int) -> int | None:
        """The leaf's value, if it is below the limit."""
        least, exact = 0, False
        for level in reversed(range(len(self._values))):
            row, column = leaf // self._width >> level, leaf % self._width >> level
            own, exact = self._known.get((level, row, column), (0, False))
            least = max(least, own)
            while least < limit and not exact:
                exact = bool(bits(least >= self._values[level][row][column]))
                least += not exact
            self._known[level, row, column] = least, exact
        return least if exact else None


class Precinct:
    """One resolution of a tile's component, from layer to layer. A writer has one layer, of each block's `passes`."""

    def __init__(self, header: Header, bands: list[Band]) -> None:
        self._header, self._bands = header, [band for band in bands if band.blocks]
        self._trees = [
            (
                _TagTree([_NEVER * (not block.passes) for block in band.blocks], band.grid),
                _TagTree([header.planes(band) - block.planes for block in band.blocks], band.grid),
            )
            for band in self._bands
        ]

    def packet(self, bits: Bits, layer: int) -> None:
        """Write or read one packet."""
        bits.skip(b"\xff\x91", 6)
        bodies, busy = [], bits(any(block.passes for band in self._bands for block in band.blocks))
        for band, (first_layers, zero_planes) in zip(self._bands, self._trees, strict=True):
            for leaf, block in enumerate(band.blocks if busy else ()):
                seen, most = bits.reading and block.passes, self._header.planes(band)
                if not (bits(1) if seen else first_layers.below(bits, leaf, layer + 1) is not None):
                    continue
                if not seen:
                    zeros = zero_planes.below(bits, leaf, most)
                    block.planes = 0 if zeros is None else most - zeros
                passes = 1
                for count in (1, 1, 2, 5, 7):
                    passes += (more := bits(min(block.passes - passes, (1 << count) - 1), count))
                    if more < (1 << count) - 1:
                        break
                length = 0 if bits.reading else int(block.needed[passes - 1])
                count = block.length_bits + passes.bit_length() - 1
                while bits(length >> count > 0) and count < 40:
                    count += 1
                bodies.append((block, bits(length, count)))
                if bits.reading:
                    block.length_bits, block.passes = count - passes.bit_length() + 1, block.passes + passes
                    if block.passes > 3 * block.planes - 2:
                        raise corrupt("a code block has more passes than its bit planes allow")
        bits.align()
        bits.skip(b"\xff\x92", 2)
        for block, length in bodies:
            block.data += bits.whole(block.data[:length], length)
