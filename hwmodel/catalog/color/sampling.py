"""Chroma down- and up-sampling, with libjpeg's filters and its alternating tie rules."""

import re
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.errors import HwmodelError
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, stack

RATIOS = {"4:4:4": (1, 1), "4:2:2": (1, 2), "4:2:0": (2, 2), "4:4:0": (2, 1), "4:1:1": (1, 4)}

Subsampling = Annotated[str, f"{', '.join(RATIOS)}, or the factors across and down, such as 4x2"]
Shape = Annotated[tuple[int, int], range(1, 4097), "rows and columns of chroma"]
Filter = Annotated[Literal["triangle", "nearest"], "triangle applies to 4:2:2, 4:2:0 and 4:4:0"]


def factors(subsampling: str) -> tuple[int, int]:
    """Return how many rows and how many columns share one chroma sample."""
    if match := re.fullmatch("([1-4])x([1-4])", subsampling):
        return int(match[2]), int(match[1])
    if subsampling not in RATIOS:
        raise HwmodelError(f"subsampling must be {', '.join(RATIOS)}, or factors from 1x1 to 4x4, not {subsampling!r}")
    return RATIOS[subsampling]


@datapath
def downsample(d: Builder, depth: Depth = 8, subsampling: Subsampling = "4:2:0", shape: Shape = (8, 8)) -> None:
    """Chroma down-sampling: the mean of each group of samples."""
    down, across = factors(subsampling)
    rows, columns = shape
    pixels = d.input("pixels", f"u{depth}/0", shape=(rows * down, columns * across))
    sums = pixels.reshape(rows, down, columns, across).sum(3).sum(1).named("sums")
    if 3 in (down, across):
        d.output(sums.divide("chroma", down * across, pixels.format, round="half_up", overflow="wrap"))
        return
    means = sums / (down * across)
    if across == 2 and down <= 2:  # Ties go down and up in turn, so that they leave no bias.
        if columns % 2:
            raise HwmodelError(f"{subsampling} rounds even and odd columns apart; give an even number, not {columns}")
        d.output(_interleaved(means[:, ::2], means[:, 1::2], "half_down", "half_up", depth, 1), "chroma")
    else:
        d.output(means.cast("chroma", pixels.format, round="half_up", overflow="wrap"))


@datapath
def upsample(
    d: Builder, depth: Depth = 8, subsampling: Subsampling = "4:2:0", shape: Shape = (8, 8), filter: Filter = "triangle"
) -> None:
    """Chroma up-sampling. The triangle filter takes a border of one sample on each axis that it doubles."""
    down, across = factors(subsampling)
    if filter == "nearest" or max(down, across) != 2:
        chroma = d.input("chroma", f"u{depth}/0", shape=shape)
        d.output(chroma[np.arange(shape[0]).repeat(down)][:, np.arange(shape[1]).repeat(across)], "pixels")
        return
    x = d.input("chroma", f"u{depth}/0", shape=(shape[0] + 2 * down - 2, shape[1] + 2 * across - 2))
    if across == 1:
        d.output(_interleaved(*_triangle(x), "half_down", "half_up", depth, 0), "pixels")
    elif down == 1:
        d.output(_interleaved(*_triangle(x.T), "half_down", "half_up", depth, 0).T, "pixels")
    else:
        tall = stack(_triangle(x), axis=1).reshape(2 * shape[0], -1).cast("vertical", round="floor")
        d.output(_interleaved(*_triangle(tall.T), "half_up", "half_down", depth, 0).T, "pixels")


def _triangle(x: Signal) -> tuple[Signal, Signal]:
    """Interpolate a quarter of a step before and after each inner sample, along the first axis."""
    near = 3 * x[1:-1]
    return (near + x[:-2]) / 4, (near + x[2:]) / 4


def _interleaved(even: Signal, odd: Signal, even_round: str, odd_round: str, depth: int, axis: int) -> Signal:
    """Round `even` and `odd`, each in its own mode, and interleave them along `axis`."""
    pair = [
        even.cast("even", f"u{depth}/0", round=even_round, overflow="wrap"),
        odd.cast("odd", f"u{depth}/0", round=odd_round, overflow="wrap"),
    ]
    shape = list(even.shape)
    shape[axis] *= 2
    return stack(pair, axis + 1).reshape(shape)
