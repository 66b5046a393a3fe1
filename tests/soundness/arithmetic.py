"""Formats, rounding and overflow of single numbers, written from docs/fixed-point.md."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

ROUNDINGS = (
    "floor",
    "ceil",
    "toward_zero",
    "away_from_zero",
    "half_up",
    "half_down",
    "half_away",
    "half_toward_zero",
    "half_even",
    "half_odd",
    "jam",
    "to_odd",
)
OVERFLOWS = ("wrap", "saturate", "saturate_symmetric", "keep_sign", "error")


class Format(NamedTuple):
    """A fixed-point format, such as s16/12."""

    signed: bool
    width: int
    frac: int

    @classmethod
    def parse(cls, text: str) -> "Format":
        sign, width, frac = re.fullmatch(r"([su])(\d+)/(-?\d+)", text).groups()
        return cls(sign == "s", int(width), int(frac))

    @property
    def lowest(self) -> int:
        return -(2 ** (self.width - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + 2**self.width - 1

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.width}/{self.frac}"


def power_of_two(exponent: int) -> Fraction:
    """Return 2^exponent exactly, for a negative exponent too."""
    return Fraction(2) ** exponent


def each(function, *arrays) -> np.ndarray:
    """Apply a function to each element of the broadcast arrays, and return an object array."""
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def in_any_element(flags: np.ndarray) -> np.ndarray:
    """Reduce flags of shape (*shape, n) to one flag for each vector."""
    return flags.astype(bool).reshape(-1, flags.shape[-1]).any(axis=0)


def round_to_integer(value: Fraction, mode: str) -> int:
    """Round a real value. `jam` sets the lowest bit even of a whole value."""
    below = math.floor(value)
    if mode == "jam":
        return below | 1
    if value == below:
        return below
    above = below + 1
    if mode.startswith("half_"):
        twice_the_remainder = 2 * (value - below)
        if twice_the_remainder != 1:
            return below if twice_the_remainder < 1 else above
    match mode:
        case "floor" | "half_down":
            return below
        case "ceil" | "half_up":
            return above
        case "toward_zero" | "half_toward_zero":
            return below if value > 0 else above
        case "away_from_zero" | "half_away":
            return above if value > 0 else below
        case "half_even":
            return below if below % 2 == 0 else above
        case "half_odd" | "to_odd":
            return below if below % 2 == 1 else above
    raise ValueError(f"unknown rounding {mode}")


def fit(raw: int | Fraction, target: Format, mode: str) -> int | Fraction:
    """Bring a raw value into a format; `error` wraps. In the twin the value need not be whole."""
    if mode == "saturate_symmetric" and target.signed:
        return min(max(raw, -target.highest), target.highest)
    if mode in ("saturate", "saturate_symmetric"):
        return min(max(raw, target.lowest), target.highest)
    if mode == "keep_sign" and target.signed:
        low_bits = raw % 2 ** (target.width - 1)
        return low_bits + target.lowest if raw < 0 else low_bits
    if mode in ("wrap", "keep_sign", "error"):
        return (raw - target.lowest) % 2**target.width + target.lowest
    raise ValueError(f"unknown overflow mode {mode}")
