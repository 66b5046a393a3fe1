"""The `numpy` engine, which defines what a netlist means."""

from collections.abc import Mapping, Sequence
from typing import assert_never

import numpy as np

from hwmodel.engines.walk import RELATIONS, look_up, walk
from hwmodel.errors import CastOverflowError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import fit
from hwmodel.fixed.raw import carrier, first_outside, magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires
from hwmodel.netlist.ranges import peak_of
from hwmodel.spelling import option


def run(graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires]) -> list[Array]:
    """Return the raw integers on each target: int64 if its range allows, and Python integers otherwise."""
    return walk(graph, inputs, targets, _step, lambda wires: carrier(magnitude(*graph.bounds(wires))))


def evaluated(op: ops.Op, operands: list[Array]) -> Array:
    """Return the result of one operation on any values, in an integer type that is wide enough."""
    host = carrier(peak_of(op, [magnitude(operand) for operand in operands]))
    values = _apply(op, [operand.astype(host, copy=False) for operand in operands], 0)
    return values.astype(np.int64) if values.dtype == bool else values


def _step(node: Node, operands: list[Array], start: int) -> Array:
    host = carrier(node.peak)
    values = _apply(node.op, [operand.astype(host, copy=False) for operand in operands], start)
    return values.astype(np.result_type(node.bounds.low, node.bounds.high), copy=False)


def _apply(op: ops.Op, x: list[Array], start: int) -> Array:
    match op:
        case ops.Input():
            return x[0]
        case ops.Const():
            return op.raw[:, None]
        case ops.Add():
            return np.asarray(x[0] + x[1])
        case ops.Sub():
            return np.asarray(x[0] - x[1])
        case ops.Mul():
            return np.asarray(x[0] * x[1])
        case ops.Shift():
            return x[0] << op.bits
        case ops.Join():
            return np.asarray((x[0] << op.bits) + x[1])
        case ops.Cast():
            return _cast(op, x[0], start)
        case ops.Compare():
            return np.asarray(RELATIONS[op.relation](x[0], x[1]))
        case ops.Select():
            return np.where(x[0] != 0, x[1], x[2])
        case ops.Lookup():
            return look_up(x[1], x[0])
    assert_never(op)


def _cast(op: ops.Cast, operand: Array, start: int) -> Array:
    """Apply a cast. `start` is the number of the first vector, for the message if it overflows."""
    target = op.rule.format
    values = op.rule.rounded(operand, op.shift)
    index = first_outside(values.T, target.min, target.max)
    if index is None and op.rule.overflow != "saturate_symmetric":
        return values
    if index is not None and op.rule.overflow == "error":
        vector, element = index
        value = int(values[element, vector])
        wider = Format.holding(min(value, target.min), max(value, target.max), target.frac)
        raise CastOverflowError(
            f"the cast {op.name} overflows at vector {start + vector}, element {element}: {target} cannot hold "
            f"the raw value {value}; widen it ({option('--set', {op.name: str(wider)})}), or choose wrap or saturate"
        )
    return fit(values, target, op.rule.overflow)
