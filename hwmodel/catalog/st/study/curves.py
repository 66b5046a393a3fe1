"""What the study's encoder and decoder share: constant matrices chosen by signals, and values to points."""

import math

import numpy as np

from hwmodel.catalog.st.study.clusterings import broadcast_like
from hwmodel.catalog.st.study.design import Design
from hwmodel.fixed import Array
from hwmodel.netlist import Builder, Signal, maximum, minimum, select, stack

Index = Signal | Array


class Matrices:
    """A table of matrices. Fixed indices only choose wires; signals look the entries up."""

    def __init__(self, d: Builder, name: str, table: Array, design: Design) -> None:
        # Twelve places hide the noise of the floating point that made the table.
        distinct, places = np.unique(table.round(12) + 0.0, return_inverse=True)
        self._table = d.constant(name, distinct, frac=design.curve_format.width + 8)[places.reshape(table.shape)]

    def __getitem__(self, indices: tuple[Index, ...]) -> Signal:
        if not any(isinstance(index, Signal) for index in indices):
            return self._table[indices]
        shape = self._table.shape
        rest = shape[len(indices) :]
        parts = [index * math.prod(shape[axis + 1 :]) for axis, index in enumerate(indices)]
        first = sum(parts[1:], parts[0])[(..., *[None] * len(rest))]
        assert isinstance(first, Signal)
        return self._table.reshape(-1).lookup(first + np.arange(math.prod(rest)).reshape(rest))


class Curves:
    """The decoder's rules for turning stored values into points.

    `sizes` has the number of members of each (channel, cluster), or is None if every cluster is full.
    `is_member` marks the points of a cluster that stand for a pixel; the others are padding.
    """

    def __init__(self, d: Builder, design: Design, synthesis: Array, sizes: Signal | None) -> None:
        n = design.points
        self._design = design
        self._synthesis = Matrices(d, "synthesis", synthesis, design)
        self.size: Index = np.zeros((1, 1, 1), int) if sizes is None else sizes[..., None]
        self.is_member: Index = np.ones(n, bool) if sizes is None else sizes[..., None, None] > np.arange(n)
        self.top = (1 << design.depth) - 1 if design.curve == "sorted" else ((1 << design.depth) - 1) * n
        if design.bounds == "ramp":
            steps = np.arange(n + 1)
            self._slopes = Matrices(d, "ramps", np.minimum(steps / np.maximum(steps[:, None], 1), 1), design)

    def points(self, values: Signal, knees: Index, monotone: bool) -> Signal:
        """Evaluate `values`, of shape (channel, cluster, candidate, value), at every point.

        The last axis of the result is the point. With `monotone`, no point exceeds a later one.
        """
        design = self._design
        sums = (self._synthesis[self.size, knees] * values[..., None, :]).sum(-1)
        curve = sums.cast("curve", frac=0, round="half_up")
        if design.bounds == "ramp":
            curve = self._ramped(curve)
        points = curve.clamp(0, self.top).cast("clamped", design.curve_format, round="half_up", overflow="wrap")
        if monotone:
            later = list(select(self.is_member, points, self.top).moveaxis(-1, 0))
            for i in range(design.points - 2, -1, -1):
                later[i] = minimum(later[i], later[i + 1])
            points = stack(later, -1)
        return points.named("points")

    def _ramped(self, curve: Signal) -> Signal:
        """Replace the leading points below 0 by an even ramp to the first point in range.

        Do the same for the trailing points above the top.
        """
        n = self._design.points
        places = np.arange(n)
        inside = curve.clamp(0, self.top)
        below = _count_leading(select(self.is_member, curve < 0, 0))
        rising = inside.take(minimum(below, n - 1))[..., None] * self._slopes[(below,)][..., :n]
        skipped = _count_leading(select(self.is_member, curve > self.top, 1)[..., ::-1])
        last = n - 1 if isinstance(self.size, np.ndarray) else self.size - 1
        above = (skipped - (n - 1 - last)).clamp(0, n)
        left = maximum(broadcast_like(last, below)[..., None] - places, 0)
        gap = self.top - inside.take(maximum(n - 1 - skipped, 0))
        falling = self.top - gap[..., None] * self._slopes[above[..., None], minimum(left, n)]
        return select(below[..., None] > places, rising, select(skipped[..., None] > n - 1 - places, falling, curve))


def _count_leading(flags: Signal) -> Signal:
    """Count the flags that are set before the first that is not, along the last axis."""
    held = list(flags.moveaxis(-1, 0))
    for i in range(1, len(held)):
        held[i] = held[i] & held[i - 1]
    return stack(held).sum(0)
