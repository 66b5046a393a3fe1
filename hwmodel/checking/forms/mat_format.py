"""The arrays of numbers in a MAT-file of level 5, which MATLAB writes with -v6 and -v7.

SciPy's reader is not used, because a damaged file can crash the process in it.
"""

import zlib
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hwmodel.fixed import Array

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_OBJECT_CLASS = 17  # Such as a fi. It has no dimensions before its name.
_COMPLEX_FLAG = 0x800

ByteOrder = Literal["little", "big"]
_VERSIONS: dict[bytes, ByteOrder] = {b"\0\1IM": "little", b"\1\0MI": "big"}


class _Element(NamedTuple):
    kind: int
    data: bytes

    def numbers(self, order: ByteOrder) -> Array:
        if self.kind not in _STORED_TYPES:
            raise ValueError("its numbers have an unknown type")
        return np.frombuffer(self.data, ("<" if order == "little" else ">") + _STORED_TYPES[self.kind])


def read_variables(data: bytes) -> dict[str, Array | None]:
    """Return each variable by name. One that is no full array of real numbers is None.

    Raises:
        ValueError: The file is of another version, or is damaged.
    """
    order = _VERSIONS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise ValueError("it has another header")
    variables = {}
    for element in _elements(data[_HEADER_BYTES:], order):
        for matrix in _elements(_inflated(element.data), order) if element.kind == _COMPRESSED else [element]:
            name, array = _variable(matrix, order)
            if name:  # MATLAB's own data about objects has no name.
                variables[name] = array
    return variables


def _inflated(data: bytes) -> bytes:
    try:
        return zlib.decompress(data)
    except zlib.error:
        raise ValueError("a compressed variable is damaged") from None


def _elements(data: bytes, order: ByteOrder) -> Iterator[_Element]:
    """Yield the tagged elements. Each is padded to 8 bytes unless it is compressed, and a small one is in its tag."""
    start = 0
    while start < len(data):
        small_size, kind = divmod(int.from_bytes(data[start : start + 4], order), 1 << 16)
        first = start + (4 if small_size else 8)
        size = small_size or int.from_bytes(data[start + 4 : start + 8], order)
        if first + size > len(data):
            raise ValueError("it ends inside a variable")
        yield _Element(kind, data[first : first + size])
        length = first + size - start
        start += length if kind == _COMPRESSED else length + -length % 8


def _variable(matrix: _Element, order: ByteOrder) -> tuple[str, Array | None]:
    parts = list(_elements(matrix.data, order)) if matrix.kind == _MATRIX else []
    if len(parts) < 3:
        raise ValueError("a variable is damaged")
    flags = int.from_bytes(parts[0].data[:4], order)
    array_class = flags & 0xFF
    name = parts[1 if array_class == _OBJECT_CLASS else 2].data.decode("latin-1")
    if array_class not in _NUMERIC_CLASSES or flags & _COMPLEX_FLAG:
        return name, None
    shape = parts[1].numbers(order)
    if len(parts) != 4 or shape.dtype.kind == "f" or (shape < 0).any():
        raise ValueError("a variable is damaged")
    return name, parts[3].numbers(order).reshape(shape.tolist(), order="F")
