"""How much each wire moves a later one, with every cast taken as a plain scaling."""

from typing import assert_never

import numpy as np

from hwmodel.analysis.ranges.sparse_loops import pull_back
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph


class Gains:
    """Exact for linear parts. Elsewhere it is a guide: a choice passes both options, and a product its greatest."""

    def __init__(self, graph: Graph) -> None:
        self._sources, self._slopes = np.zeros((graph.size, 2), np.int64), np.zeros((graph.size, 2))
        self.inputs: dict[str, slice] = {}
        for node in graph.nodes:
            wires, operands = slice(node.first, node.first + node.size), node.operands
            slopes: list[Array | float] = []
            match op := node.op:
                case ops.Input():
                    self.inputs[op.name] = wires
                case ops.Add():
                    slopes = [1, 1]
                case ops.Sub():
                    slopes = [1, -1]
                case ops.Select():
                    operands, slopes = operands[1:], [1, 1]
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
                self._sources[wires, side], self._slopes[wires, side] = operand.ids, slope

    def of(self, wires: Array | int, weights: Array | float = 1.0) -> Array:
        """The gain from every wire to a weighted sum of some."""
        gains = np.zeros(len(self._slopes))
        np.add.at(gains, wires, weights)
        pull_back(self._sources, self._slopes, gains)
        return gains
