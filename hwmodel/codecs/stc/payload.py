"""The parts of a payload. Each starts on a byte."""

import struct

import numpy as np

from hwmodel.codecs import bitfields
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

Shape = tuple[int, int, int]

_LIST = struct.Struct(">IiB")


def fields(values: Array, width: int) -> bytes:
    """Unsigned values, all of one width."""
    return bitfields.pack_ragged([(values, width)])


def listed(values: Array) -> bytes:
    """Their count, their least and a width, then each value's excess over the least."""
    low = int(values.min())
    width = max((int(values.max()) - low).bit_length(), 1)
    return _LIST.pack(values.size, low, width) + fields(np.subtract(values, low, dtype=np.int32), width)


class Reader(bitfields.Reader):
    """Takes those parts in order."""

    def array(self, count: int, kind: str) -> Array:
        """Integers of a NumPy type, such as `>i2`."""
        return np.frombuffer(self.take(count * np.dtype(kind).itemsize), kind)

    def fields(self, count: int, width: int) -> Array:
        """The reverse of `fields`."""
        return bitfields.Reader(self.take(-(-count * width // 8))).ragged(np.broadcast_to(np.uint8(width), count))

    def listed(self, fewest: int, most: int) -> Array:
        """The reverse of `listed`, for a count within these limits."""
        count, low, width = _LIST.unpack(self.take(_LIST.size))
        if not (fewest <= count <= most and 1 <= width <= 32):
            raise HwmodelError(f"{count:,} values of {width} bits do not suit the image; encode it again")
        return np.asarray(
            np.add(self.fields(count, width), low, dtype=np.min_scalar_type(-abs(low) - (1 << width) - 1))
        )
