"""One pass of the DCT as a model of its own."""

import math
from typing import Annotated, Literal

from hwmodel.catalog.jpeg.passes import Architecture, Pass, ProductGuard
from hwmodel.catalog.kinds import ConstFrac, Rounding
from hwmodel.model import datapath
from hwmodel.netlist import Builder

Size = Annotated[int, range(1, 1025), "points"]
Scaling = Annotated[Literal["orthonormal", "mean"], "mean weighs coefficient k by 2·c(k)/N"]
InputFormat = Annotated[str, "the input's format"]
Frac = Annotated[int, range(-8, 31), "fraction bits of the output"]


def _forward_gain(scaling: str, size: int) -> float:
    return math.sqrt(2 / size) if scaling == "mean" else 1


@datapath
def fdct1d(
    d: Builder,
    size: Size = 8,
    sample_format: InputFormat = "s8/0",
    architecture: Architecture = "matrix",
    scaling: Scaling = "orthonormal",
    const_frac: ConstFrac = 13,
    product_guard: ProductGuard = None,
    product_round: Rounding = "floor",
    coefficient_frac: Frac = 2,
    round: Rounding = "half_up",
) -> None:
    """N-point forward DCT."""
    samples = d.input("samples", sample_format, shape=size)
    dct = Pass(d, architecture, False, const_frac, product_guard, product_round, size, _forward_gain(scaling, size))
    result = dct(samples).cast(
        "coefficients", dct.holding(samples.format, coefficient_frac), round=round, overflow="saturate"
    )
    d.output(result, scale=dct.scales * (1 if architecture == "matrix" else dct.gain))


@datapath(source=fdct1d)
def idct1d(
    d: Builder,
    size: Size = 8,
    coefficient_format: InputFormat = "s12/2",
    architecture: Architecture = "matrix",
    scaling: Scaling = "orthonormal",
    const_frac: ConstFrac = 13,
    product_guard: ProductGuard = None,
    product_round: Rounding = "floor",
    sample_frac: Frac = 0,
    round: Rounding = "half_up",
) -> None:
    """N-point inverse DCT."""
    dct = Pass(d, architecture, True, const_frac, product_guard, product_round, size, 1 / _forward_gain(scaling, size))
    coefficients = d.input("coefficients", coefficient_format, shape=size, scale=dct.scales)
    result = dct(coefficients).cast(
        "samples", dct.holding(coefficients.format, sample_frac), round=round, overflow="saturate"
    )
    d.output(result, scale=1 if architecture == "matrix" else dct.gain)
