"""Streams of fields of up to 32 bits, top bit first: in equal words, or each with a width of its own."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

_CHUNK = 1 << 15


class _Place(NamedTuple):
    """Where one field of one word ends: in which 64-bit limb, and with how many of that limb's bits below it."""

    word: int
    field: int
    limb: int
    below: int


def _places(widths: Sequence[int]) -> Iterator[_Place]:
    """Yield the place of each field in a group of eight words. Eight words fill whole bytes, so the places repeat."""
    end = 0
    for word in range(8):
        for field, width in enumerate(widths):
            end += width
            yield _Place(word, field, (end - 1) // 64, -end % 64)


def pack(fields: Sequence[Array], widths: Sequence[int]) -> bytes:
    """Pack words that take one value from each of `fields`, in so many bits each. Zero bits fill the last byte."""
    count = fields[0].size
    bits = sum(widths)
    columns = [np.pad(field.reshape(-1), (0, -count % 8)).astype(np.uint64) for field in fields]
    limbs = np.zeros((-(-bits // 8), -(-count // 8)), np.uint64)
    for word, field, limb, below in _places(widths):
        limbs[limb] |= columns[field][word::8] << below
        if below + widths[field] > 64:
            limbs[limb - 1] |= columns[field][word::8] >> (64 - below)
    rows = np.ascontiguousarray(limbs.T, ">u8").view(np.uint8)[:, :bits]
    return rows.tobytes()[: -(-count * bits // 8)]


def unpack(data: bytes, count: int, widths: Sequence[int]) -> list[Array]:
    """Return the fields of the first `count` words."""
    bits = sum(widths)
    groups = -(-count // 8)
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
    """Pack each (values, widths) pair, end to end. Zero bits fill the last byte."""
    done = bytearray()
    last = 0  # The unfinished 32-bit word.
    used = 0  # How many of its bits are taken.
    for values, widths in parts:
        flat = values.reshape(-1)
        all_sizes = np.broadcast_to(widths, values.shape).reshape(-1)
        for i in range(0, len(flat), _CHUNK):
            sizes = all_sizes[i : i + _CHUNK].astype(np.uint64)
            starts, end = _starts(sizes, used)
            pairs = np.zeros(end // 32 + 1, np.uint64)  # For each word, the fields that start in it.
            np.add.at(pairs, starts >> 5, flat[i : i + _CHUNK].astype(np.uint64) << 64 - sizes >> (starts & 31))
            words = (pairs >> 32).astype(np.uint32) | np.insert(pairs[:-1].astype(np.uint32), 0, last)
            done += words[:-1].astype(">u4").tobytes()
            last = int(words[-1])
            used = end % 32
    return bytes(done) + last.to_bytes(4)[: -(-used // 8)]


def _starts(sizes: Array, first: int) -> tuple[Array, int]:
    """Return the bit at which each field starts, and the bit that follows the last field."""
    ends = sizes.cumsum() + first
    return ends - sizes, int(ends[-1])


class Reader:
    """Reads a payload's parts in order. It checks that a part's bits are there before it unpacks them."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._bit = 0

    def require(self, bits: int) -> None:
        """Raise an error unless this many bits are left."""
        if self._bit + bits > 8 * len(self._data):
            raise HwmodelError("the payload ends too soon; encode the image again")

    def ragged(self, widths: Array) -> Array:
        """Read what `pack_ragged` wrote: unsigned values in the shape of `widths`, in the narrowest type."""
        self.require(int(widths.sum(dtype=np.int64)))
        all_sizes = widths.reshape(-1)
        values = np.empty(widths.size, np.min_scalar_type((1 << int(widths.max(initial=0))) - 1))
        for i in range(0, len(values), _CHUNK):
            sizes = all_sizes[i : i + _CHUNK].astype(np.uint64)
            first = self._bit // 8
            starts, end = _starts(sizes, self._bit % 8)
            data = self._data[first : first + end // 8 + 1] + bytes(8)
            windows: Array = np.ndarray(len(data) - 7, ">u8", data, strides=(1,))  # One starts at every byte.
            values[i : i + _CHUNK] = windows[starts >> 3] << (starts & 7) >> 64 - sizes
            self._bit = 8 * first + end
        return values.reshape(widths.shape)

    def take(self, size: int | None = None) -> bytes:
        """Skip to a byte boundary, and read `size` bytes, or all that are left."""
        self._bit += -self._bit % 8
        self.require(8 * (size or 0))
        data = self._data[self._bit // 8 : None if size is None else self._bit // 8 + size]
        self._bit += 8 * len(data)
        return data

    def finish(self) -> None:
        """Refuse a payload that has a byte or more left."""
        if self.take():
            raise HwmodelError("the payload is too long; encode the image again")
