"""Turning the numbers that a datapath's author wrote into raw integers, without floating-point arithmetic."""

from fractions import Fraction

import numpy as np

from hwmodel.fixed import Array, from_fxp
from hwmodel.fixed.raw import is_fxp, refuse_fxp_items
from hwmodel.fixed.reals import as_reals


def are_raw(values: object) -> bool:
    """Return whether the values are integers alone, and so raw."""
    return not is_fxp(values) and all(
        isinstance(value, int | np.integer | np.bool_) for value in np.array(values, object).flat
    )


def exact_values(values: object, frac: int) -> Array:
    """Return the real values as fractions. An array of integers alone is raw, and so stands for `raw / 2**frac`."""
    if is_fxp(values):
        raw, format = from_fxp(values)
        return np.asarray(raw.astype(object) * Fraction(2) ** -format.frac)
    refuse_fxp_items(values)
    reals = as_reals(values)
    return np.asarray(reals * Fraction(2) ** -frac) if are_raw(values) else reals


def twin_values(units: object, raw: Array) -> Array | None:
    """Return exact values in raw units, flat, or None if they equal the raw integers."""
    flat = np.asarray(units).reshape(-1)
    return None if (flat == raw.reshape(-1)).all() else flat.astype(object)
