"""The parts of a payload. Each starts on a byte, and none is unpacked until its bytes are known to be there."""

import struct

import numpy as np

from hwmodel.codecs import bitfields
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

Shape = tuple[int, int, int]

_LIST = struct.Struct(">IiB")


def fields(values: Array, width: int) -> bytes:
    """Unsigned values, all of one width."""
    return bitfields.pack([values], [width])


def listed(values: Array) -> bytes:
    """Their count, their least and a width, then each value's excess over the least."""
    low = int(values.min())
    width = max((int(values.max()) - low).bit_length(), 1)
    return _LIST.pack(values.size, low, width) + fields(values.astype(np.int32) - low, width)


class Reader:
    """Takes the parts in order."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, 0

    def take(self, size: int) -> bytes:
        """The next bytes."""
        start, self._place = self._place, self._place + size
        if self._place > len(self._data):
            raise HwmodelError("the payload ends too soon; encode the image again")
        return self._data[start : self._place]

    def rest(self) -> bytes:
        """All that is left."""
        return self.take(len(self._data) - self._place)

    def array(self, count: int, kind: str) -> Array:
        """Integers of a NumPy type, such as `>i2`."""
        return np.frombuffer(self.take(count * np.dtype(kind).itemsize), kind).astype(np.int64)

    def fields(self, count: int, width: int) -> Array:
        """The reverse of `fields`."""
        return bitfields.unpack(self.take(-(-count * width // 8)), count, [width])[0]

    def listed(self, fewest: int, most: int) -> Array:
        """The reverse of `listed`, for a count within these limits."""
        count, low, width = _LIST.unpack(self.take(_LIST.size))
        if not (fewest <= count <= most and 1 <= width <= 32):
            raise HwmodelError(f"{count:,} values of {width} bits do not suit the image; encode it again")
        return np.asarray(self.fields(count, width) + low)

    def finish(self) -> None:
        """Refuse a payload that has more."""
        if self.rest():
            raise HwmodelError("the payload is too long; encode the image again")
