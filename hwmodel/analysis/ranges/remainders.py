"""Ranges behind a conditional subtraction, such as a stage of a restoring divider.

`select(r >= b, r - b, r)` is less than `b` if `r` is less than `2 * b`. No interval can say so. The proof here writes
the result as `b` plus a new symbol, which carries that fact to the next stage. Such a form is wider than the result's
own interval, and so may prove less elsewhere. This proof therefore only adds its ranges to those of the usual one.
"""

import numpy as np

from hwmodel.analysis.ranges.affine import Forms
from hwmodel.analysis.ranges.range_proof import Proof, within
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node
from hwmodel.netlist.ranges import Bounds


class _RemainderProof(Proof):
    def _select_form(self, index: int, operands: list[Forms], bounds: Bounds) -> Forms:
        usual = super()._select_form(index, operands, bounds)
        node = self.graph.nodes[index]
        if not _may_subtract(self.graph, node):
            return usual
        gap = operands[1] + operands[2] * -1
        gap *= np.where(gap.centre < 0, -1.0, 1.0)
        reach = np.full(node.size, 2 * node.peak, object)
        gap_low, gap_high = within(Bounds(-reach, reach), gap)
        known = Bounds(bounds.low.astype(object) - gap_high, bounds.high.astype(object) - gap_low)
        excess = self._choices.bounds_less(index, operands, gap, known)
        is_remainder = np.asarray(excess.high <= 0) & (gap.radius > 0) & (gap.magnitude <= 2.0 * node.peak)
        related = self.symbols.add_noise(gap, excess.low.astype(float), excess.high.astype(float))
        return related.where(is_remainder, usual)


def _may_subtract(graph: Graph, node: Node) -> bool:
    """Return whether the node is a select of the datapath's own, with a sum or a difference as an operand."""
    if not isinstance(node.op, ops.Select) or node.op.idiom:
        return False
    sources = (graph.nodes[source].op for wires in node.operands[1:] for source in wires.nodes)
    return any(isinstance(op, ops.Add | ops.Sub) for op in sources)


def remainder_ranges(graph: Graph) -> dict[int, Bounds]:
    """Return a range for each node, before any overflow mode acts; or none, if no select may subtract."""
    if not any(_may_subtract(graph, node) for node in graph.nodes):
        return {}
    return {index: facts.wanted for index, facts in enumerate(_RemainderProof.of(graph).facts)}
