"""Full-range Y'CbCr as in JFIF. The defaults give libjpeg's integers."""

from fractions import Fraction
from typing import Annotated

import numpy as np

from hwmodel.catalog.kinds import ConstFrac, Depth, Rounding
from hwmodel.fixed import Array
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, stack

Digits = Annotated[int | None, range(1, 16), "decimal places that the weights are rounded to first"]

_R, _G, _B = (Fraction(weight, 1000) for weight in (299, 587, 114))
_CB, _CR = 2 * (1 - _B), 2 * (1 - _R)
FORWARD = np.array([[_R, _G, _B], [-_R / _CB, -_G / _CB, (1 - _B) / _CB], [(1 - _R) / _CR, -_G / _CR, -_B / _CR]])
INVERSE = Fraction(1) * np.array([[1, 0, _CR], [1, -_CB * _B / _G, -_CR * _R / _G], [1, _CB, 0]])


def _weights(d: Builder, exact: Array, const_frac: int, digits: int | None) -> Signal:
    return d.constant(
        "weights", [[round(w, digits) if digits else w for w in row] for row in exact], frac=const_frac, real=exact
    )


def _clamped(value: Signal, name: str, depth: int, round: str) -> Signal:
    return value.cast(name, f"u{depth}/0", round=round, overflow="saturate", keep_overflow=True)


@datapath
def rgb_to_ycbcr(
    d: Builder, depth: Depth = 8, const_frac: ConstFrac = 16, digits: Digits = 5, chroma_round: Rounding = "half_down"
) -> None:
    """RGB to JFIF's Y'CbCr, for one pixel."""
    rgb = d.input("rgb", f"u{depth}/0", shape=3)
    y, cb, cr = (_weights(d, FORWARD, const_frac, digits) @ rgb).named("sums")
    chroma = [_clamped(c + (1 << depth - 1), name, depth, chroma_round) for name, c in (("cb", cb), ("cr", cr))]
    d.output(stack([_clamped(y, "y", depth, "half_up"), *chroma]), "ycbcr")


@datapath(source=rgb_to_ycbcr)
def ycbcr_to_rgb(d: Builder, depth: Depth = 8, const_frac: ConstFrac = 16, digits: Digits = 5) -> None:
    """JFIF's Y'CbCr to RGB, for one pixel."""
    centred = d.input("ycbcr", f"u{depth}/0", shape=3) - np.array([0, 1, 1]) * (1 << depth - 1)
    sums = (_weights(d, INVERSE, const_frac, digits) @ centred).named("sums")
    d.output(_clamped(sums, "rgb", depth, "half_up"))
