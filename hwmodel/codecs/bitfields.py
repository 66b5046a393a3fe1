"""Streams of fields of up to 32 bits, top bit first: in equal words, or each with a width of its own."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

_CHUNK = 1 << 18

# Eight words fill whole bytes. So each field of each of the eight has a fixed place in a row of 64-bit limbs.


def _places(widths: Sequence[int]) -> Iterator[tuple[int, int, int, int]]:
    """(word of the eight, field, limb in which the field ends, bits of that limb below it)."""
    end = 0
    for word in range(8):
        for field, width in enumerate(widths):
            end += width
            yield word, field, (end - 1) // 64, -end % 64


def pack(fields: Sequence[Array], widths: Sequence[int]) -> bytes:
    """The words in order, with zero bits to fill the last byte."""
    count, bits = fields[0].size, sum(widths)
    columns = [np.pad(field.reshape(-1), (0, -count % 8)).astype(np.uint64) for field in fields]
    limbs = np.zeros((-(-bits // 8), -(-count // 8)), np.uint64)
    for word, field, limb, below in _places(widths):
        limbs[limb] |= columns[field][word::8] << below
        if below + widths[field] > 64:
            limbs[limb - 1] |= columns[field][word::8] >> (64 - below)
    rows = np.ascontiguousarray(limbs.T, ">u8").view(np.uint8)[:, :bits]
    return rows.tobytes()[: -(-count * bits // 8)]


def unpack(data: bytes, count: int, widths: Sequence[int]) -> list[Array]:
    """The fields of the first `count` words."""
    bits, groups = sum(widths), -(-count // 8)
    rows = np.frombuffer(data.ljust(groups * bits, b"\0"), np.uint8, groups * bits).reshape(groups, bits)
    limbs = np.pad(rows, ((0, 0), (0, -bits % 8))).view(">u8").T.astype(np.uint64)
    fields = np.zeros((len(widths), groups * 8), np.int64)
    for word, field, limb, below in _places(widths):
        value = limbs[limb] >> below
        if below + widths[field] > 64:
            value |= limbs[limb - 1] << (64 - below)
        fields[field, word::8] = value & ((1 << widths[field]) - 1)
    return list(fields[:, :count])


def pack_ragged(parts: Iterable[tuple[Array, Array]]) -> bytes:
    """Pairs of values and widths, of up to 32 bits each, end to end. Zero bits fill the last byte."""
    bits = [
        np.unpackbits(flat[i : i + _CHUNK].astype(">u4").view(np.uint8)).reshape(-1, 32)[_kept(sizes[i : i + _CHUNK])]
        for flat, sizes in ((values.reshape(-1), widths.reshape(-1)) for values, widths in parts)
        for i in range(0, len(flat), _CHUNK)
    ]
    return np.packbits(np.concatenate(bits)).tobytes()


def _kept(widths: Array) -> Array:
    return np.asarray(np.arange(31, -1, -1, dtype=np.uint8) < widths[:, None])


class Reader:
    """The reverse of `pack_ragged`."""

    def __init__(self, data: bytes) -> None:
        self._bits = np.unpackbits(np.frombuffer(data, np.uint8))

    def require(self, bits: int) -> None:
        """Refuse a stream that has fewer left."""
        if bits > len(self._bits):
            raise HwmodelError("corrupt: the payload ends too soon; encode the image again")

    def take(self, widths: Array) -> Array:
        """The next unsigned values, in the shape of their widths."""
        self.require(int(widths.sum(dtype=np.int64)))
        sizes, values = widths.reshape(-1), np.zeros(widths.size, np.int64)
        for i in range(0, len(sizes), _CHUNK):
            kept = _kept(sizes[i : i + _CHUNK])
            rows = np.zeros(kept.shape, np.uint8)
            rows[kept], self._bits = np.split(self._bits, [kept.sum()])
            values[i : i + _CHUNK] = np.packbits(rows).view(">u4")
        return values.reshape(widths.shape)

    def finish(self) -> None:
        """Refuse a stream that has a byte or more left."""
        if len(self._bits) >= 8:
            raise HwmodelError("corrupt: the payload is too long; encode the image again")
