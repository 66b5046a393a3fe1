"""The Karhunen-Loeve colour transform: a basis found in floating point, and its fixed-point projection."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.kinds import ConstFrac, Depth, Rounding
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal

Keep = Annotated[int, range(1, 4), "components kept"]

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[3], [2], [6]])


def find_basis(pixels: Array, const_frac: int) -> tuple[Array, Array]:
    """Return the rounded mean of `pixels`, which has a row for each RGB pixel, and the principal axes.

    The axes are the eigenvectors of the covariance, in order of decreasing variance. Each is a row of raw integers
    with `const_frac` fraction bits, and its sign makes its first entry of the largest magnitude positive.
    """
    count = len(pixels)
    sums = pixels.sum(axis=0, dtype=np.int64).astype(object)
    products = np.einsum("ni,nj->ij", pixels, pixels, dtype=np.int64).astype(object)
    covariance = ((count * products - np.outer(sums, sums)) / count**2).astype(float)
    eigenvectors = np.linalg.eigh(covariance).eigenvectors.T[::-1]
    rows = np.rint(np.ldexp(eigenvectors, const_frac)).astype(np.int64)
    signs = np.sign(rows[np.arange(3), np.abs(rows).argmax(axis=1)])
    mean = ((2 * sums + count) // (2 * count)).astype(np.int64)
    return mean, rows * signs[:, None]


@dataclass(frozen=True)
class Design:
    """What the transform and its inverse share."""

    depth: Depth = 8
    keep: Keep = 3
    const_frac: ConstFrac = 14
    basis: Annotated[tuple[tuple[int, int, int], ...] | None, "raw rows, as a,b,c;d,e,f; none is opponent axes"] = None
    mean: Annotated[tuple[int, int, int] | None, "the mean colour; none is mid-grey"] = None
    round: Rounding = "half_up"

    def __post_init__(self) -> None:
        one = 1 << self.const_frac
        if self.basis is not None and (
            len(self.basis) < self.keep or any(abs(entry) > one for row in self.basis for entry in row)
        ):
            raise HwmodelError(f"the basis needs {self.keep} rows of integers from {-one} to {one}, not {self.basis}")
        if self.mean and not all(0 <= value < 1 << self.depth for value in self.mean):
            raise HwmodelError(f"the mean must be from 0 to {(1 << self.depth) - 1}, not {self.mean}")

    @property
    def format(self) -> str:
        """The format of a component. Two more bits hold any projection on a unit vector."""
        return f"s{self.depth + 2}/0"

    def constants(self, d: Builder) -> tuple[Signal, Signal]:
        """Declare and return two constants: the mean, and the rows of the basis that are kept."""
        rows = _OPPONENT if self.basis is None else np.array(self.basis)
        mean = np.array(self.mean or [1 << self.depth - 1] * 3)
        return d.constant("mean", mean), d.constant("basis", rows[: self.keep], frac=self.const_frac)


@datapath
def klt(d: Builder, design: Design) -> None:
    """Karhunen-Loeve colour transform: one pixel, less the mean, projected on 1 to 3 axes."""
    mean, basis = design.constants(d)
    sums = (basis @ (d.input("rgb", f"u{design.depth}/0", shape=3) - mean)).named("sums")
    d.output(sums.cast("components", design.format, round=design.round, overflow="saturate", keep_overflow=True))


@datapath(source=klt)
def klt_inverse(d: Builder, design: Design) -> None:
    """One pixel from its Karhunen-Loeve components."""
    mean, basis = design.constants(d)
    sums = (basis.T @ d.input("components", design.format, shape=design.keep) + mean).named("sums")
    d.output(sums.cast("rgb", f"u{design.depth}/0", round=design.round, overflow="saturate", keep_overflow=True))
