"""The five overflow modes."""

import numpy as np

from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed.format import Format
from hwmodel.fixed.raw import Array
from hwmodel.fixed.rounding import plain_name

MODES = ("wrap", "saturate", "saturate_symmetric", "keep_sign", "error")
_ALIASES = {mode: mode for mode in MODES} | {
    "sat": "saturate",
    "sat_sym": "saturate_symmetric",
    "fixed_saturate": "saturate",
    "fixed_wrap": "wrap",
}


def is_overflow_mode(name: str) -> bool:
    """Return whether `overflow_mode` knows the name."""
    return plain_name(name) in _ALIASES


def overflow_mode(name: str) -> str:
    """Return the mode that a name, or a vendor's name, stands for."""
    if not is_overflow_mode(name):
        raise HwmodelError(unknown("overflow mode", name, MODES))
    return _ALIASES[plain_name(name)]


def limits(target: Format, mode: str) -> tuple[int, int]:
    """Return the raw integers that pass unchanged."""
    if mode == "saturate_symmetric" and target.signed:
        return -target.max, target.max
    return target.min, target.max


def wraps(mode: str) -> bool:
    """Return whether the mode drops top bits, rather than stopping at the limits."""
    return mode in ("wrap", "keep_sign")


def fit(values: Array, target: Format, mode: str) -> Array:
    """Bring integers or floats into `target`. `error` saturates: its caller looks for overflow first."""
    low, high = limits(target, mode)
    if not wraps(mode):
        return np.asarray(np.minimum(np.maximum(values, low), high))
    if mode == "keep_sign" and target.signed:
        rest = values % -low
        return np.where(values < 0, rest + low, rest)
    return np.asarray((values - low) % (1 << target.width) + low)
