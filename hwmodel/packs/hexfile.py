"""Portable hex: two's complement masked to the width, ceil(width / 4) digits and a newline for each word."""

import numpy as np

from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import carrier

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_NIBBLES = np.full(256, 16, np.uint8)
_NIBBLES[_DIGITS] = np.arange(16)
_WIDEST_IN_NUMPY = 60


def digits(width: int) -> int:
    """Return the number of hex digits in a word of `width` bits."""
    return -(-width // 4)


def word(value: int, width: int) -> str:
    """Return one value as hex digits, without a newline."""
    return f"{int(value) & ((1 << width) - 1):0{digits(width)}x}"


def encode(values: Array, format: Format) -> bytes:
    """Return the values as portable hex, row-major, one a line."""
    if format.width > _WIDEST_IN_NUMPY:
        return "".join(f"{word(value, format.width)}\n" for value in values.flat).encode()
    mask = (1 << format.width) - 1
    count = digits(format.width)
    flat = values.reshape(-1).astype(np.min_scalar_type(mask)) & mask
    lines = np.full((len(flat), count + 1), ord("\n"), np.uint8)
    for place in range(count):
        nibbles = (flat >> 4 * place).astype(np.uint8) & 15
        lines[:, count - 1 - place] = nibbles + (nibbles > 9) * np.uint8(ord("a") - ord("9") - 1) + ord("0")
    return lines.tobytes()


def decode(data: bytes, format: Format) -> Array | None:
    """Return the values, or None unless `data` is exactly what `encode` writes."""
    count = digits(format.width)
    if len(data) % (count + 1):
        return None
    lines = np.frombuffer(data, np.uint8).reshape(-1, count + 1)
    nibbles = _NIBBLES[lines[:, :-1]]
    top_digit_limit = 1 << (format.width - 4 * (count - 1))
    if (lines[:, -1] != ord("\n")).any() or (nibbles > 15).any() or (nibbles[:, 0] >= top_digit_limit).any():
        return None
    if format.width > _WIDEST_IN_NUMPY:
        values = np.array([int(line, 16) for line in data.split()], dtype=object)
    else:
        values = np.zeros(len(lines), np.int64)
        for column in nibbles.T:
            values = values << 4 | column
    signed: Array = np.where(values > format.max, values - (1 << format.width), values)
    return signed.astype(carrier(format.max), copy=False)
