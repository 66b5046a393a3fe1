"""One pass of a DCT in any architecture, with a named cast on each product and each output."""

import math
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.jpeg import butterflies
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.netlist import Builder, Signal, stack

Architecture = Literal["matrix", "chen", "loeffler", "aan"]
ProductGuard = Annotated[
    int | None, range(-8, 31), "fraction bits a product keeps beyond its operand's; none keeps all"
]


def dct_matrix(size: int) -> Array:
    """Return the matrix of the orthonormal DCT-II, with a row for each frequency."""
    k, n = np.ogrid[:size, :size]
    return np.asarray(np.sqrt(np.where(k, 2, 1) / size) * np.cos((2 * n + 1) * k % (4 * size) * np.pi / (2 * size)))


class Pass:
    """A transform along a signal's first axis. Its constants are declared once, for every use.

    `matrix` is what it computes without rounding: `gain` times the orthonormal transform, with coefficient k also
    carrying `scales[k]`. Only the matrix architecture takes a size other than 8, or a gain of choice.
    """

    def __init__(
        self,
        d: Builder,
        architecture: str,
        inverse: bool,
        const_frac: int,
        product_guard: int | None,
        product_round: str,
        size: int = 8,
        gain: float = 1,
    ) -> None:
        self._flow = flow = (butterflies.INVERSE if inverse else butterflies.FORWARD).get(architecture)
        if flow and (size, gain) != (8, 1):
            raise HwmodelError(f"{architecture} has 8 points and its own scaling; give architecture=matrix")
        self.gain = flow.gain if flow else gain
        self.scales: Array = flow.scales if flow else np.ones(size)
        basis = dct_matrix(size)
        self.matrix = self.gain * (basis.T / self.scales if inverse else self.scales[:, None] * basis)
        self._constants = d.constant("constants", flow.constants if flow else self.matrix, frac=const_frac)
        self._guard = product_guard
        self._round = product_round

    def __call__(self, x: Signal) -> Signal:
        if self._flow:
            ys = self._flow.apply(list(x), lambda i, operand: self._product(f"product{i}", operand, self._constants[i]))
        elif len(x) <= 8:
            ys = [
                stack(self._product(f"product{k}_{n}", x[n], c) for n, c in enumerate(row)).sum(0)
                for k, row in enumerate(self._constants)
            ]
        else:
            ys = list(self._product("products", x, self._constants).sum(1))
        return stack(y.cast(f"y{k}", round="floor") for k, y in enumerate(ys))

    def _product(self, name: str, x: Signal, constant: Signal) -> Signal:
        kept = constant.format.frac if self._guard is None else min(self._guard, constant.format.frac)
        return (x * constant).cast(name, frac=x.format.frac + kept, round=self._round)

    def holding(self, source: Format, frac: int) -> Format:
        """Return the narrowest signed format for the exact transform of any input in `source`."""
        ends = np.ldexp(self.matrix[..., None] * [source.min, source.max], frac - source.frac)
        low = ends.min(axis=2).sum(axis=1).min()
        high = ends.max(axis=2).sum(axis=1).max()
        noise = 1e-12 * max(-low, high)
        return Format.holding(min(math.floor(low + noise), -1), math.ceil(high - noise), frac)
