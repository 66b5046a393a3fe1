"""The bits of each wire that an output can depend on."""

from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.fixed import Array
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.record import Netlist

_ALL = 1 << 20  # More bits than any wire has.


class ObservedBits(NamedTuple):
    """For each wire: only its bits from `first` up to, but not including, `end` matter. If none does, `end` is 0.

    It only guides which bit a mutant changes. No proof rests on it.
    """

    first: Array
    end: Array

    @classmethod
    def of(cls, netlist: Netlist, proof: Proof) -> "ObservedBits":
        """Work back from the outputs."""
        graph = netlist.graph
        first, end = np.full(graph.size, _ALL), np.zeros(graph.size, np.int64)
        for signal in map(netlist.signals.__getitem__, netlist.results):
            first[signal.wires.ids] = 0
            np.maximum.at(end, signal.wires.ids, signal.format.width)
        for node in reversed(graph.nodes):
            own = slice(node.first, node.first + node.size)
            is_read = end[own] > 0
            for wires, (low, high) in zip(node.operands, _read_by(node, proof, first[own], end[own]), strict=True):
                if isinstance(node.op, ops.Lookup) and wires is node.operands[1]:
                    first[wires.ids], end[wires.ids] = 0, _ALL
                    continue
                np.minimum.at(first, wires.ids, np.where(is_read, np.maximum(low, 0), _ALL))
                np.maximum.at(end, wires.ids, np.where(is_read, np.clip(high, 0, _ALL), 0))
        return cls(first, end)


def _read_by(node: Node, proof: Proof, first: Array, end: Array) -> list[tuple[Array | int, Array | int]]:
    """Return the bits of each operand that these bits of the result depend on."""
    match op := node.op:
        case ops.Input() | ops.Const():
            return []
        case ops.Add() | ops.Sub():
            a, b = (proof.zeros(wires) for wires in node.operands)  # Below the other's last bit, nothing carries.
            return [(np.minimum(first, b), end), (np.minimum(first, a) if isinstance(op, ops.Add) else 0, end)]
        case ops.Mul():
            a, b = (proof.zeros(wires) for wires in node.operands)
            return [(0, np.maximum(end - b, 1)), (0, np.maximum(end - a, 1))]
        case ops.Shift():
            return [(first - op.bits, end - op.bits)]
        case ops.Join():
            return [(first - op.bits, end - op.bits), (first, end)]
        case ops.Cast():
            otherwise, then, test = biases(op.shift)[str(op.rule.round)] if op.shift > 0 else (0, 0, None)
            low: Array | int = first + op.shift
            if bias := otherwise | then:
                low = (bias & -bias).bit_length() - 1
            is_modular = op.rule.overflow == "wrap" and test != "sign"
            return [(low, np.minimum(end, op.rule.format.width) + op.shift if is_modular else _ALL)]
        case ops.Select():
            low, high = proof.bounds(node.operands[0])
            return [(0, _ALL), (first, np.where(high == 0, 0, end)), (first, np.where(low == 1, 0, end))]
        case ops.Compare() | ops.Lookup():
            return [(0, _ALL), (0, _ALL)]
    assert_never(op)
