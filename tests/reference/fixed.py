"""Rounding and overflow from their definitions, on exact fractions."""

import math
from fractions import Fraction

ROUNDINGS = (
    *("floor", "ceil", "toward_zero", "away_from_zero", "half_up", "half_down"),
    *("half_away", "half_toward_zero", "half_even", "half_odd", "jam", "to_odd"),
)
OVERFLOWS = ("wrap", "saturate", "saturate_symmetric", "keep_sign")


def to_integer(value, mode):
    down, up = math.floor(value), math.ceil(value)
    if mode == "jam":
        return down | 1
    inward, outward = sorted((down, up), key=abs)
    even, odd = sorted((down, up), key=lambda n: n % 2)
    if mode.startswith("half") and value - down != up - value:
        return down if value - down < up - value else up
    return {
        "floor": down,
        "ceil": up,
        "toward_zero": inward,
        "away_from_zero": outward,
        "half_up": up,
        "half_down": down,
        "half_away": outward,
        "half_toward_zero": inward,
        "half_even": even,
        "half_odd": odd,
        "to_odd": odd,
    }[mode]


def fit(number, signed, width, mode):
    low, high = (-(2 ** (width - 1)), 2 ** (width - 1) - 1) if signed else (0, 2**width - 1)
    if mode.startswith("saturate"):
        return min(max(number, -high if signed and mode == "saturate_symmetric" else low), high)
    bits = [number >> i & 1 for i in range(width)]
    if signed and mode == "keep_sign":
        bits[-1] = int(number < 0)
    return sum(bit << i for i, bit in enumerate(bits)) - (2**width if signed and bits[-1] else 0)


def regrid(raw, dropped, mode):
    """Drop some fraction bits, or append them."""
    return to_integer(Fraction(raw, 2**dropped), mode) if dropped > 0 else raw * 2**-dropped
