"""How much each wire moves a later one, with every cast taken as a plain scaling."""

from typing import assert_never

import numpy as np

from hwmodel.analysis.ranges.sparse_loops import pull_back
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph


class Gains:
    """The gains between the wires of a graph.

    They are exact for linear parts. Elsewhere they are only a guide: a selection passes on both of its options,
    and a product takes the other factor at its greatest value.
    """

    def __init__(self, graph: Graph) -> None:
        # Each wire has up to two source wires, and a slope with respect to each.
        self._sources = np.zeros((graph.size, 2), np.int64)
        self._slopes = np.zeros((graph.size, 2))
        self.inputs: dict[str, slice] = {}
        for node in graph.nodes:
            wires = slice(node.first, node.first + node.size)
            operands = node.operands
            slopes: list[Array | float] = []
            match op := node.op:
                case ops.Input():
                    self.inputs[op.name] = wires
                case ops.Add():
                    slopes = [1, 1]
                case ops.Sub():
                    slopes = [1, -1]
                case ops.Select():
                    operands = operands[1:]  # Without the condition.
                    slopes = [1, 1]
                case ops.Shift() | ops.Join():
                    slopes = [2.0**op.bits, 1]
                case ops.Cast():
                    slopes = [2.0**-op.shift]
                case ops.Mul():
                    slopes = [graph.bounds(other).high.astype(float) for other in operands[::-1]]
                case ops.Const() | ops.Compare() | ops.Lookup():
                    pass
                case _:
                    assert_never(op)
            for side, (operand, slope) in enumerate(zip(operands, slopes, strict=False)):
                self._sources[wires, side] = operand.ids
                self._slopes[wires, side] = slope

    def of(self, wires: Array | int, weights: Array | float = 1.0) -> Array:
        """Return the gain from every wire to the sum of `wires`, each multiplied by its weight."""
        gains = np.zeros(len(self._slopes))
        np.add.at(gains, wires, weights)
        pull_back(self._sources, self._slopes, gains)
        return gains
