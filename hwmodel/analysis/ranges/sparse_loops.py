"""The compiled loops of the linear analyses."""

from typing import NamedTuple

import numpy as np

from hwmodel.engines.jit import compiled
from hwmodel.fixed import Array

_NO_SYMBOL = 1 << 31  # Greater than any symbol. It stands for the end of a row.


class SparseRows(NamedTuple):
    """Row i is `factor[i]` times `weights[begin[i]:end[i]]`. The `symbols` of those weights are in rising order."""

    begin: Array
    end: Array
    factor: Array
    symbols: Array
    weights: Array


@compiled
def add_rows(a: SparseRows, b: SparseRows) -> tuple[Array, Array, Array, Array]:
    """Add two sets of rows, by merging the symbols of each pair.

    Return where each sum starts, the symbols and weights of all the sums, and each one's sum of magnitudes.
    """
    count = len(a.begin)
    room = 0
    for row in range(count):  # An array's `sum` would import SciPy's linear algebra, which takes 0.3 s.
        room += a.end[row] - a.begin[row] + b.end[row] - b.begin[row]
    starts = np.zeros(count + 1, np.int64)
    radii = np.zeros(count)
    symbols = np.empty(room, np.int32)
    weights = np.empty(room)
    length = 0
    for row in range(count):
        i, i_end = a.begin[row], a.end[row]
        j, j_end = b.begin[row], b.end[row]
        radius = 0.0
        while i < i_end or j < j_end:
            left = a.symbols[i] if i < i_end else _NO_SYMBOL
            right = b.symbols[j] if j < j_end else _NO_SYMBOL
            weight = 0.0
            if left <= right:
                weight = a.weights[i] * a.factor[row]
                i += 1
            if right <= left:
                weight += b.weights[j] * b.factor[row]
                j += 1
            symbols[length] = min(left, right)
            weights[length] = weight
            radius += abs(weight)
            length += weight != 0  # A weight that cancels is overwritten, which needs no branch.
        starts[row + 1] = length
        radii[row] = radius
    return starts, symbols[:length], weights[:length], radii


@compiled
def pull_back(sources: Array, slopes: Array, gains: Array) -> None:
    """Pass each wire's gain on to its two sources, from the last wire to the first."""
    for wire in range(len(gains) - 1, -1, -1):
        if gains[wire] != 0:
            for side in range(2):
                gains[sources[wire, side]] += gains[wire] * slopes[wire, side]
