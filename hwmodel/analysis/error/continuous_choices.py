"""Finding the selects that are a minimum, a maximum, a magnitude or a clamp written by hand.

The two operands of such a select are equal where its condition changes. So even if the twin chooses the other one,
the result is no further from the twin's than an operand is.
"""

import numpy as np

from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node

_NO_WIRE = -1


def continuous_choices(graph: Graph) -> dict[int, Array]:
    """Return, for each select that has no idiom, which of its wires are continuous in this way."""
    selects = [index for index, node in enumerate(graph.nodes) if isinstance(node.op, ops.Select)]
    if all(graph.nodes[index].op != ops.Select() for index in selects):
        return {}
    patterns = _Patterns(graph)
    return {index: patterns.examine(graph.nodes[index]) for index in selects}


class _Patterns:
    """What each wire of a graph is, as far as these patterns go."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        # A wire is `_source` times 2**`_shift`. Aligning one signal twice gives two wires that agree in both.
        self._source = np.arange(graph.size)
        self._shift = np.zeros(graph.size, np.int64)
        self._is_literal = np.zeros(graph.size, bool)
        # The two operands of a wire that is an ordered comparison, a difference, a minimum or a maximum.
        self._operands = np.full((2, graph.size), _NO_WIRE)
        self._is_comparison, self._is_difference, self._is_minimum, self._is_maximum = np.zeros((4, graph.size), bool)
        for node in graph.nodes:
            self._note(node)

    def _note(self, node: Node) -> None:
        own = slice(node.first, node.first + node.size)
        operands = [wires.ids for wires in node.operands]
        match op := node.op:
            case ops.Const(name=None, real=None):
                self._is_literal[own] = True
            case ops.Shift():
                self._source[own] = self._source[operands[0]]
                self._shift[own] = self._shift[operands[0]] + op.bits
                self._is_literal[own] = self._is_literal[operands[0]]
            case ops.Compare(relation="<" | "<="):
                self._operands[:, own] = operands
                self._is_comparison[own] = True
            case ops.Sub():
                self._operands[:, own] = operands
                self._is_difference[own] = True
            case ops.Select():
                self._operands[:, own] = operands[1:]

    def examine(self, node: Node) -> Array:
        """Return which wires of a select are continuous. Earlier selects must have been examined."""
        condition, chosen, other = (wires.ids for wires in node.operands)
        if not self._is_comparison[condition].all():
            return np.zeros(node.size, bool)
        lesser, greater = self._operands[:, condition]
        own = slice(node.first, node.first + node.size)
        self._is_minimum[own] = self._same(chosen, lesser) & self._same(other, greater)
        self._is_maximum[own] = self._same(chosen, greater) & self._same(other, lesser)
        is_continuous = self._is_minimum[own] | self._is_maximum[own]
        for value, limit in ((lesser, greater), (greater, lesser)):
            for first, second in ((chosen, other), (other, chosen)):
                is_continuous |= self._is_zero(limit) & self._same(first, value) & self._negates(second, value)
                is_continuous |= self._same(first, limit) & self._passes_limit(second, value, limit)
        return np.asarray(is_continuous)

    def _negates(self, wires: Array, value: Array) -> Array:
        """Return where the wires are `0 - value`."""
        left, right = self._operands_of(wires)
        return np.asarray(self._is_difference[wires] & self._is_zero(left) & self._same(right, value))

    def _passes_limit(self, wires: Array, value: Array, limit: Array) -> Array:
        """Return where the wires hold `value` to one side of an integer, so that the integer `limit` is unchanged."""
        passes = np.zeros(len(wires), bool)
        left, right = self._operands_of(wires)
        for held, own_limit in ((left, right), (right, left)):
            outer, inner = self._literal(limit), self._literal(own_limit)
            is_within = (self._is_minimum[wires] & (outer <= inner)) | (self._is_maximum[wires] & (outer >= inner))
            passes |= is_within & self._same(held, value) & self._is_literal[limit] & self._is_literal[own_limit]
        return passes

    def _operands_of(self, wires: Array) -> Array:
        """Return the two operands of each wire. One that has none stands for both."""
        operands = self._operands[:, wires]
        return np.where(operands == _NO_WIRE, wires, operands)

    def _same(self, a: Array, b: Array) -> Array:
        """Return where two lists of wires are equal, both in the datapath and in the twin."""
        is_one_wire = (self._source[a] == self._source[b]) & (self._shift[a] == self._shift[b])
        are_literals = self._is_literal[a] & self._is_literal[b]
        if not are_literals.any():
            return np.asarray(is_one_wire)
        return np.asarray(is_one_wire | (are_literals & (self._literal(a) == self._literal(b))))

    def _is_zero(self, wires: Array) -> Array:
        return np.asarray(self._is_literal[wires] & (self._literal(wires) == 0))

    def _literal(self, wires: Array) -> Array:
        """Return the value of each wire that is a literal, and something of no meaning for any other."""
        return self._graph.bounds(self._graph.wires(wires)).low
