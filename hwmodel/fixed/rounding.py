"""The twelve rounding modes. Each adds a bias and then shifts right, as hardware does."""

from typing import Literal, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed.raw import Array


class Bias(NamedTuple):
    """Add `otherwise`, or `then` if the value is negative (`sign`) or its kept part is odd (`parity`)."""

    otherwise: int
    then: int
    test: Literal["sign", "parity", None]


def biases(shift: int) -> dict[str, Bias]:
    """Return what each mode adds before it drops `shift` bits, where `shift` is at least 1."""
    one = 1 << shift
    half, most = one >> 1, one - 1
    return {
        "floor": Bias(0, 0, None),
        "ceil": Bias(most, most, None),
        "toward_zero": Bias(0, most, "sign"),
        "away_from_zero": Bias(most, 0, "sign"),
        "half_up": Bias(half, half, None),
        "half_down": Bias(half - 1, half - 1, None),
        "half_away": Bias(half, half - 1, "sign"),
        "half_toward_zero": Bias(half - 1, half, "sign"),
        "half_even": Bias(half - 1, half, "parity"),
        "half_odd": Bias(half, half - 1, "parity"),
        "jam": Bias(one, 0, "parity"),
        "to_odd": Bias(most, 0, "parity"),
    }


MODES = tuple(biases(1))

_VENDOR_NAMES = {
    "floor": "trn trunc_s fixed_truncate",
    "ceil": "ceiling trn_inf",
    "toward_zero": "trn_zero zero fix",
    "away_from_zero": "trn_away",
    "half_up": "rnd nearest_posinf nonsympos_s",
    "half_down": "rnd_min_inf nearest_neginf nonsymneg_s",
    "half_away": "rnd_inf nearest_away syminf_s",
    "half_toward_zero": "rnd_zero nearest_zero symzero_s",
    "half_even": "rnd_conv convergent around conveven_s fixed_round",
    "half_odd": "rnd_conv_odd convodd_s",
    "jam": "",
    "to_odd": "jam_unbiased",
}
_ALIASES = {alias: mode for mode, names in _VENDOR_NAMES.items() for alias in (mode, *names.split())}
_TRUNCATION = "floor (drop the bits, as RTL does) or toward_zero (as C and fxpmath do)"
_AMBIGUOUS = {
    "round": (
        "half_up (as most RTL does), half_away (as C, MATLAB and VHDL's math_real.round do) "
        "or half_even (as NumPy and VHDL's fixed_round do)"
    ),
    "nearest": "half_up (as MATLAB does) or half_even (as IEEE 754 does)",
    "trunc": _TRUNCATION,
    "truncate": _TRUNCATION,
}


def plain_name(name: object) -> str:
    """Return a mode's name in lower case, less the prefix of SystemC, ap_fixed or ac_fixed."""
    text = str(name).strip().lower()
    return text[3:] if text.startswith(("sc_", "ap_", "ac_")) else text


def rounding_mode(name: str) -> str:
    """Return the mode that a name, or a vendor's name, stands for."""
    key = plain_name(name)
    if key in _AMBIGUOUS:
        raise HwmodelError(f"the rounding {name!r} has several meanings; write {_AMBIGUOUS[key]}")
    if key not in _ALIASES:
        raise HwmodelError(unknown("rounding mode", name, MODES))
    return _ALIASES[key]


def drop_bits(values: Array, shift: int, mode: str) -> Array:
    """Return `values / 2**shift`, rounded. The dtype must have room for `abs(values) + 2**shift`."""
    otherwise, then, test = biases(shift)[mode]
    if test is None:
        return np.asarray((values + otherwise if otherwise else values) >> shift)
    test_holds = values < 0 if test == "sign" else (values >> shift) & 1 == 1
    biased: Array = np.where(test_holds, values + then, values + otherwise)
    return biased >> shift


def round_reals(values: Array, mode: str) -> Array:
    """Round floats to whole numbers, still as floats."""
    # Every mode depends only on the sign, the parity, and where the fraction stands against 0 and a half.
    base = 2 * np.trunc(values / 2)
    rest = 2 * (values - base)
    quarters = (np.floor(rest) + np.ceil(rest)).astype(np.int64)
    borrow = np.where(values < 0, 2, 0)  # Keeps the sign where nothing else is left of it.
    rounded: Array = base + (drop_bits(quarters - 4 * borrow, 2, mode) + borrow)
    return rounded
