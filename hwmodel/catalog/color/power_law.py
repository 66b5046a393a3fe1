"""Gamma, as a table with an entry for every input."""

from typing import Annotated

import numpy as np

from hwmodel.catalog.kinds import Depth, Rounding
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import datapath
from hwmodel.netlist import Builder

Exponent = Annotated[float, "the power; below 1 it brightens"]
OutDepth = Annotated[int | None, range(1, 25), "bits of the result; none is depth"]


@datapath
def gamma(
    d: Builder, depth: Depth = 8, exponent: Exponent = 2.2, out_depth: OutDepth = None, round: Rounding = "half_up"
) -> None:
    """Gamma by table: a sample, as a share of full scale, raised to a power."""
    if exponent <= 0:
        raise HwmodelError(f"the exponent must be above 0, not {exponent}")

    def curve(x: Array) -> Array:
        return np.asarray((x / ((1 << depth) - 1)) ** exponent * ((1 << (out_depth or depth)) - 1))

    table = d.constant("table", curve(np.arange(1 << depth)), frac=0, round=round)
    d.output(table.lookup(d.input("sample", f"u{depth}/0"), curve), "corrected")
