"""Streams of fields of up to 32 bits, top bit first: in equal words, or each with a width of its own."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

_CHUNK = 1 << 15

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


def pack_ragged(parts: Iterable[tuple[Array, Array | int]]) -> bytes:
    """Pairs of values and their widths, end to end. Zero bits fill the last byte."""
    done, last, used = bytearray(), 0, 0  # `last` is the unfinished 32-bit word, of which `used` bits are taken.
    for values, widths in parts:
        flat, all_sizes = values.reshape(-1), np.broadcast_to(widths, values.shape).reshape(-1)
        for i in range(0, len(flat), _CHUNK):
            sizes = all_sizes[i : i + _CHUNK].astype(np.uint64)
            starts, end = _starts(sizes, used)
            pairs = np.zeros(end // 32 + 1, np.uint64)  # For each word, the fields that start in it.
            np.add.at(pairs, starts >> 5, flat[i : i + _CHUNK].astype(np.uint64) << 64 - sizes >> (starts & 31))
            words = (pairs >> 32).astype(np.uint32) | np.insert(pairs[:-1].astype(np.uint32), 0, last)
            done += words[:-1].astype(">u4").tobytes()
            last, used = int(words[-1]), end % 32
    return bytes(done) + last.to_bytes(4)[: -(-used // 8)]


def _starts(sizes: Array, first: int) -> tuple[Array, int]:
    """The bit at which each field starts, and that after the last."""
    ends = sizes.cumsum() + first
    return ends - sizes, int(ends[-1])


class Reader:
    """Takes a payload's parts in order. None is unpacked until its bits are known to be there."""

    def __init__(self, data: bytes) -> None:
        self._data, self._bit = data, 0

    def require(self, bits: int) -> None:
        """Refuse a payload that has fewer left."""
        if self._bit + bits > 8 * len(self._data):
            raise HwmodelError("the payload ends too soon; encode the image again")

    def ragged(self, widths: Array) -> Array:
        """The reverse of `pack_ragged`: unsigned values in the shape of their widths, in the narrowest type."""
        self.require(int(widths.sum(dtype=np.int64)))
        all_sizes = widths.reshape(-1)
        values = np.empty(widths.size, np.min_scalar_type((1 << int(widths.max(initial=0))) - 1))
        for i in range(0, len(values), _CHUNK):
            sizes, first = all_sizes[i : i + _CHUNK].astype(np.uint64), self._bit // 8
            starts, end = _starts(sizes, self._bit % 8)
            data = self._data[first : first + end // 8 + 1] + bytes(8)
            windows: Array = np.ndarray(len(data) - 7, ">u8", data, strides=(1,))  # One starts at every byte.
            values[i : i + _CHUNK] = windows[starts >> 3] << (starts & 7) >> 64 - sizes
            self._bit = 8 * first + end
        return values.reshape(widths.shape)

    def take(self, size: int | None = None) -> bytes:
        """The next whole bytes, or all that are left."""
        self._bit += -self._bit % 8
        self.require(8 * (size or 0))
        data = self._data[self._bit // 8 : None if size is None else self._bit // 8 + size]
        self._bit += 8 * len(data)
        return data

    def finish(self) -> None:
        """Refuse a payload that has a byte or more left."""
        if self.take():
            raise HwmodelError("the payload is too long; encode the image again")
