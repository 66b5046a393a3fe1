"""Turning nodes into instructions, a whole node at a time."""

from collections.abc import Sequence
from typing import assert_never

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.engines.fast.program import Program
from hwmodel.engines.tables import table_entries
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires
from hwmodel.netlist.ranges import Bounds

_RELATIONS = {"<": k.LESS, "<=": k.LESS_EQUAL, "==": k.EQUAL, "!=": k.NOT_EQUAL}


def lower(graph: Graph, order: Sequence[int], targets: Sequence[Wires]) -> Program:
    """Return a program for the nodes in `order`, each of which stays within 64 bits."""
    program = Program()
    values = np.full(graph.size, -1)
    for node in (graph.nodes[index] for index in order):
        result = _lower(program, graph, node, [values[wires.ids] for wires in node.operands])
        if (fixed := node.bounds.low == node.bounds.high).any():
            result[fixed] = program.constant(node.bounds.low[fixed])
        values[node.first : node.first + node.size] = result
    stored = values[np.concatenate([wires.ids for wires in targets])]
    program.emit(k.STORE, np.zeros(len(stored)), stored, k0=np.arange(len(stored)))
    return program


def _magnitude(bounds: Bounds) -> Array:
    return np.asarray(np.maximum(np.abs(bounds.low), np.abs(bounds.high)))


def _lower(program: Program, graph: Graph, node: Node, x: list[Array]) -> Array:
    """Emit the instructions of one node, whose operands are the values `x`, and return its values."""
    size = _magnitude(node.bounds)
    match op := node.op:
        case ops.Input():
            first = np.count_nonzero(program.rows[:, k.OP] == k.LOAD)
            program.inputs.append(op.name)
            return program.emit(k.LOAD, size, k0=first + np.arange(node.size))
        case ops.Const():
            return program.constant(op.raw)
        case ops.Add():
            return program.add(size, x[0], x[1])
        case ops.Sub():
            return program.add(size, x[0], x[1], -1)
        case ops.Mul():
            return program.multiply(size, x[0], x[1])
        case ops.Shift():
            return program.scale(size, x[0], 1 << op.bits)
        case ops.Join():
            return program.add(size, program.scale(size, x[0], 1 << op.bits), x[1])
        case ops.Cast():
            rounded = Bounds(*(op.rule.rounded(end, op.shift) for end in graph.bounds(node.operands[0])))
            return _fit(program, op, size, _round(program, op, _magnitude(rounded), x[0]), rounded)
        case ops.Compare():
            return program.emit(_RELATIONS[op.relation], size, x[0], x[1])
        case ops.Select(idiom="abs"):
            return program.absolute(size, x[2])
        case ops.Select(idiom="min" | "max"):
            return program.emit(k.MIN if op.idiom == "min" else k.MAX, size, x[1], x[2])
        case ops.Select():
            return program.emit(k.SELECT, size, x[1], x[2], x[0])
        case ops.Lookup():
            table = table_entries(graph, node)
            program.tables = np.concatenate([program.tables, table])
            return program.emit(k.LOOKUP, size, x[0], k0=len(program.tables) - len(table), k1=len(table) - 1)
    assert_never(op)


def _round(program: Program, op: ops.Cast, size: Array, a: Array) -> Array:
    if op.shift <= 0:
        return program.scale(size, a, 1 << -op.shift) if op.shift else a
    otherwise, then, test = biases(op.shift)[str(op.rule.round)]
    if test is None:
        return program.scale(size, a, 1, otherwise, op.shift)
    if test == "sign":
        return program.round_by_sign(size, a, otherwise, then, op.shift)
    inner = program.size(a) + (1 << op.shift)
    return program.emit(k.ROUND_BY_PARITY, size, a, k0=otherwise, k1=then, k2=op.shift, inner=inner)


def _fit(program: Program, op: ops.Cast, size: Array, a: Array, bounds: Bounds) -> Array:
    """Emit a cast's overflow mode for the rounded values `a`, which lie within `bounds`."""
    target, mode = op.rule.format, op.rule.overflow
    low, high = limits(target, mode)
    spills = (bounds.low < low) | (bounds.high > high)
    if not spills.any():
        return a.copy()
    if mode == "error":
        # Only the limits that can be passed go into the check, so that it needs no more bits than `a`.
        least, most = np.maximum(bounds.low, low)[spills], np.minimum(bounds.high, high)[spills]
        program.emit(k.CHECK, np.maximum(np.abs(least), np.abs(most)), a[spills], k0=least, k1=most)
        return a.copy()
    if not wraps(mode):
        fitted = program.emit(k.CLAMP, size, a, k0=np.clip(bounds.low, low, high), k1=np.clip(bounds.high, low, high))
    elif mode == "keep_sign" and target.signed:
        negative = program.emit(k.LESS, np.ones_like(size), a, program.constant(np.zeros(1, np.int64)))
        fitted = program.add(size, program.emit(k.WRAP, size, a, k1=high), program.scale(size, negative, low))
    else:
        fitted = program.wrap(size, a, low, high)
    return np.where(spills, fitted, a)
