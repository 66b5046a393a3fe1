"""A scalar quantiser whose values are a table, such as Lloyd and Max's."""

import itertools
from fractions import Fraction
from typing import Annotated

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, select

MOST_VALUES = 4096

CoefficientFormat = Annotated[str, "the coefficients' format"]
Codebook = Annotated[tuple[float, ...], "the real values, rising; the default suits a Gaussian of deviation 32"]

_GAUSSIAN = (-48.33, -14.49, 14.49, 48.33)


def _checked(codebook: tuple[float, ...], format: Format) -> list[Fraction]:
    values = [Fraction(value) for value in codebook]
    unit = Fraction(2) ** -format.frac
    if not 2 <= len(values) <= MOST_VALUES or any(a >= b for a, b in itertools.pairwise(values)):
        raise HwmodelError(f"a codebook has 2 to {MOST_VALUES:,} values, each above the one before")
    if values[0] < format.min * unit or values[-1] > format.max * unit:
        raise HwmodelError(f"the codebook runs from {codebook[0]} to {codebook[-1]}, which {format} cannot hold")
    return values


@datapath
def lloyd_max(d: Builder, format: CoefficientFormat = "s8/0", codebook: Codebook = _GAUSSIAN) -> None:
    """Lloyd-Max quantiser: the index of a codebook's nearest value, by binary search. The lower wins a tie."""
    x = d.input("coefficient", format)
    values = _checked(codebook, x.format)
    bits = (len(values) - 1).bit_length()
    top = x.format.max * Fraction(2) ** -x.format.frac
    middles = [(a + b) / 2 for a, b in itertools.pairwise(values)]
    # An input exceeds a midpoint exactly when it exceeds the midpoint's floor. No input exceeds the padding.
    padded = middles + [top] * ((1 << bits) - len(values))
    thresholds = d.constant("thresholds", padded, frac=x.format.frac, round="floor")
    half = 1 << bits - 1
    index = select(x > thresholds[half - 1], half, 0)
    while half := half >> 1:
        index = index + select(x > thresholds.lookup(index + (half - 1)), half, 0)
    d.output(index, "index")
    edges = np.array([int(middle * Fraction(2) ** x.format.frac // 1) for middle in middles])
    d.corner("each side of each threshold", coefficient=np.r_[edges, edges + 1])


@datapath(source=lloyd_max)
def lloyd_max_inverse(d: Builder, format: CoefficientFormat = "s8/0", codebook: Codebook = _GAUSSIAN) -> None:
    """Lloyd-Max dequantiser: a codebook's value at an index."""
    target = Format.parse(format)
    values = _checked(codebook, target)
    index = d.input("index", Format.holding(0, len(values) - 1), limits=(0, len(values) - 1))
    d.output(d.constant("codebook", values, frac=target.frac).lookup(index).cast("coefficient", target))
