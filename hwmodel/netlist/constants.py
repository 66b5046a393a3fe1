"""Turning the numbers that a datapath's author wrote into raw integers, without floating-point arithmetic."""

import math
from fractions import Fraction

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, from_fxp
from hwmodel.fixed.raw import compact, is_fxp, refuse_fxp_items
from hwmodel.fixed.rounding import drop_bits


def are_raw(values: object) -> bool:
    """Whether the values are integers alone, and so raw."""
    return not is_fxp(values) and all(
        isinstance(value, int | np.integer | np.bool_) for value in np.array(values, object).flat
    )


def exact_values(values: object, frac: int) -> Array:
    """The real values as fractions. An array of integers alone is raw, and so stands for `raw / 2**frac`."""
    if is_fxp(values):
        raw, format = from_fxp(values)
        return np.asarray(raw.astype(object) * Fraction(2) ** -format.frac)
    refuse_fxp_items(values)
    array = np.array(values, dtype=object)
    numbers = [value.item() if isinstance(value, np.generic) else value for value in array.flat]
    for number in numbers:
        if not (isinstance(number, int | Fraction) or (isinstance(number, float) and math.isfinite(number))):
            raise HwmodelError(f"a constant holds integers, finite floats or Fractions, not {number!r}")
    unit = Fraction(2) ** -frac if are_raw(array) else 1
    return np.array([Fraction(number) * unit for number in numbers], dtype=object).reshape(array.shape)


def rounded(values: Array, frac: int, mode: str) -> Array:
    """The raw integers of fractions, rounded to `frac` fraction bits."""
    # Two more bits, the last one sticky, are all that any mode looks at.
    scale = Fraction(2) ** (frac + 1)
    quarters = np.array([math.floor(v * scale) + math.ceil(v * scale) for v in values.flat], dtype=object)
    return compact(drop_bits(quarters, 2, mode)).reshape(values.shape)


def twin_values(units: object, raw: Array) -> Array | None:
    """Exact values in raw units, flat, or None if they equal the raw integers."""
    flat = np.asarray(units).reshape(-1)
    return None if (flat == raw.reshape(-1)).all() else flat.astype(object)
