"""A stream of equal words, each made of unsigned fields of up to 32 bits, top bit first."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwmodel.fixed import Array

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
