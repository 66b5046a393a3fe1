"""The compiled loops of the linear analyses."""

import numpy as np

from hwmodel.engines.jit import compiled
from hwmodel.fixed import Array

Rows = tuple[Array, Array, Array, Array, Array]
"""Sparse rows: each one's begin, end and factor, and the symbols, in rising order, and weights that they index."""


@compiled
def add_rows(a: Rows, b: Rows) -> tuple[Array, Array, Array, Array]:
    """The sums' starts, symbols and weights, and each one's sum of magnitudes."""
    count, room = len(a[0]), (a[1] - a[0]).sum() + (b[1] - b[0]).sum()
    starts, radii = np.zeros(count + 1, np.int64), np.zeros(count)
    symbols, weights, n = np.empty(room, np.int32), np.empty(room), 0
    for row in range(count):
        i, j, i_end, j_end, radius = a[0][row], b[0][row], a[1][row], b[1][row], 0.0
        while i < i_end or j < j_end:
            left, right = a[3][i] if i < i_end else 1 << 31, b[3][j] if j < j_end else 1 << 31
            weight = 0.0
            if left <= right:
                weight, i = a[4][i] * a[2][row], i + 1
            if right <= left:
                weight, j = weight + b[4][j] * b[2][row], j + 1
            symbols[n], weights[n] = min(left, right), weight
            radius, n = radius + abs(weight), n + (weight != 0)
        starts[row + 1], radii[row] = n, radius
    return starts, symbols[:n], weights[:n], radii


@compiled
def pull_back(sources: Array, slopes: Array, gains: Array) -> None:
    """Pass each wire's gain on to its two sources, from the last wire to the first."""
    for wire in range(len(gains) - 1, -1, -1):
        if gains[wire] != 0:
            for side in range(2):
                gains[sources[wire, side]] += gains[wire] * slopes[wire, side]
