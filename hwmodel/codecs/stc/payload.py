"""The parts of a payload. Each starts on a byte."""

import struct

import numpy as np

from hwmodel.codecs import bitfields
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

Shape = tuple[int, int, int]

_LIST = struct.Struct(">IiB")


def fields(values: Array, width: int) -> bytes:
    """Pack unsigned values in `width` bits each."""
    return bitfields.pack_ragged([(values, width)])


def pack_list(values: Array) -> bytes:
    """Pack any integers: their count, their minimum and a width, and then each value's excess over the minimum."""
    low = int(values.min())
    width = max((int(values.max()) - low).bit_length(), 1)
    return _LIST.pack(values.size, low, width) + fields(np.subtract(values, low, dtype=np.int32), width)


class Reader(bitfields.Reader):
    """Reads the parts of a payload in order."""

    def array(self, count: int, kind: str) -> Array:
        """Read `count` integers of a NumPy type, such as `>i2`."""
        return np.frombuffer(self.take(count * np.dtype(kind).itemsize), kind)

    def fields(self, count: int, width: int) -> Array:
        """Read `count` unsigned values of `width` bits each."""
        return bitfields.Reader(self.take(-(-count * width // 8))).ragged(np.broadcast_to(np.uint8(width), count))

    def read_list(self, fewest: int, most: int) -> Array:
        """Read what `pack_list` wrote. The count of values must be from `fewest` to `most`."""
        count, low, width = _LIST.unpack(self.take(_LIST.size))
        if not (fewest <= count <= most and 1 <= width <= 32):
            raise HwmodelError(f"{count:,} values of {width} bits do not suit the image; encode it again")
        signed_type = np.min_scalar_type(-abs(low) - (1 << width) - 1)
        return np.asarray(np.add(self.fields(count, width), low, dtype=signed_type))
