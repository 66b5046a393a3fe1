"""Real values as exact fractions, and rounding them to raw integers with no floating-point arithmetic."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed.raw import Array, compact, is_fxp
from hwmodel.fixed.rounding import drop_bits


def as_reals(values: Any) -> Array:
    """Return integers, finite floats, Fractions or an `Fxp` as an array of exact fractions."""
    if is_fxp(values) and not values.scaled:
        return np.asarray(as_reals(values.val) * Fraction(2) ** -values.n_frac)
    array = np.array(values, dtype=object)
    numbers = [value.item() if isinstance(value, np.generic) else value for value in array.flat]
    for number in numbers:
        if not (isinstance(number, int | Fraction) or (isinstance(number, float) and math.isfinite(number))):
            raise HwmodelError(f"real values are integers, finite floats or Fractions, not {number!r}")
    return np.array([Fraction(number) for number in numbers], dtype=object).reshape(array.shape)


def round_fractions(values: Array, frac: int, mode: str) -> Array:
    """Return the raw integers of exact fractions, rounded by `mode` to `frac` fraction bits."""
    # Two more bits, the last one sticky, are all that any mode looks at.
    scale = Fraction(2) ** (frac + 1)
    quarters = np.array([math.floor(v * scale) + math.ceil(v * scale) for v in values.flat], dtype=object)
    return compact(drop_bits(quarters, 2, mode)).reshape(values.shape)
