"""An 8x8 DCT as two matrix products, rounded between the passes."""

import numpy as np

import hwmodel as hw


@hw.datapath
def dct(d: hw.Builder, const_frac: int = 14, between: str = "s13/2") -> None:
    """The orthonormal 8x8 DCT-II of level-shifted 8-bit samples, rows first."""
    k, n = np.ogrid[:8, :8]
    basis = np.where(k, 0.5, 8**-0.5) * np.cos((2 * n + 1) * k * np.pi / 16)
    matrix = d.constant("matrix", basis, frac=const_frac)
    samples = d.input("samples", "s8/0", shape=(8, 8))
    rows = (samples @ matrix.T).cast("rows", between, round="half_up", overflow="wrap")
    d.output((matrix @ rows).cast("coefficients", "s11/0", round="half_up", overflow="wrap"))
