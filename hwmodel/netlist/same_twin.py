"""Checking that overrides left a datapath's twin as it was declared.

A datapath is recorded again for each set of overrides, and its code can read the formats that they change. So the two
netlists are compared, step by step, as the twin computes them. A shift, or a cast that the twin skips, only multiplies
by a power of two: it is no step, and moves an exponent instead.
"""

import functools
from fractions import Fraction
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.record import Netlist


class _Values(NamedTuple):
    """In the twin, each wire holds the result numbered `results`, times 2 to the power `exponents`."""

    results: Array
    exponents: Array


class _Step(NamedTuple):
    """One operation of the twin. `arrays` are its operands and their relative exponents, or a constant's values."""

    label: object
    arrays: tuple[Array, ...]

    def equals(self, other: "_Step") -> bool:
        return self.label == other.label and all(map(np.array_equal, self.arrays, other.arrays))


def require_same_twin(declared: Netlist, overridden: Netlist) -> None:
    """Refuse `overridden` unless every signal of `declared` is in it, with the same twin."""
    if declared.outputs != overridden.outputs:
        raise _meaning_changed(declared, declared.outputs[0])
    names = tuple(name for name, signal in declared.signals.items() if signal.kind != "constant")
    for name in names:
        if name not in overridden.signals:
            raise _meaning_changed(declared, name)
    before = _declared_twin(declared, names)
    after = _Twin(overridden, names)
    for name in names:
        if not before.signal(name).equals(after.signal(name)):
            raise _meaning_changed(declared, name)
    for old, new, node in zip(before.steps, after.steps, before.nodes, strict=True):
        if not old.equals(new):
            readers = (name for name in names if node in declared.graph.cone([declared.signals[name].wires]))
            raise _meaning_changed(declared, next(readers, names[-1]))


def _meaning_changed(declared: Netlist, name: str) -> HwmodelError:
    return HwmodelError(
        f"this would change what {name} ({declared.signals[name].site}) means, and not only its precision, because "
        "the datapath computes with a `.format` that the override changes; write that number, or make it a parameter"
    )


@functools.lru_cache(maxsize=2)
def _declared_twin(netlist: Netlist, names: tuple[str, ...]) -> "_Twin":
    return _Twin(netlist, names)


class _Twin:
    """The steps that the twin takes to compute some named signals."""

    def __init__(self, netlist: Netlist, names: tuple[str, ...]) -> None:
        self._netlist = netlist
        self._results = np.zeros(netlist.graph.size, np.int64)
        self._exponents = np.zeros(netlist.graph.size, np.int64)
        self._count = 0
        self.steps: list[_Step] = []
        self.nodes: list[int] = []
        for index in self._needed(names):
            node = netlist.graph.nodes[index]
            wires = slice(node.first, node.first + node.size)
            self._results[wires], self._exponents[wires] = self._follow(node)
            if len(self.nodes) < len(self.steps):
                self.nodes.append(index)

    def signal(self, name: str) -> _Step:
        """Return what a named signal holds, as a real value."""
        signal = self._netlist.signals[name]
        values = self._of(signal.wires.ids)
        return _Step((signal.shape, len(self.steps)), (values.results, values.exponents - signal.format.frac))

    def _needed(self, names: tuple[str, ...]) -> list[int]:
        """Return the cone of the signals. It stops at a table with a function, whose result nothing is proved of."""
        nodes = self._netlist.graph.nodes
        needed = {node for name in names for node in self._netlist.signals[name].wires.nodes}
        for index in reversed(range(len(nodes))):
            op = nodes[index].op
            if index in needed and not (isinstance(op, ops.Lookup) and op.function):
                needed.update(source for wires in nodes[index].operands for source in wires.nodes)
        return sorted(needed)

    def _of(self, ids: Array) -> _Values:
        return _Values(self._results[ids], self._exponents[ids])

    def _follow(self, node: Node) -> _Values:
        """Return what a node's wires hold in the twin, and record a step if the node is one."""
        x = [self._of(wires.ids) for wires in node.operands]
        results = tuple(operand.results for operand in x)

        def step(label: object, exponents: Array | int, *arrays: Array) -> _Values:
            self.steps.append(_Step((label, node.size), arrays))
            self._count += node.size
            return _Values(np.arange(self._count - node.size, self._count), np.asarray(exponents))

        match op := node.op:
            case ops.Input(is_state=True):
                register, frac = self._netlist.registers[op.name], self._netlist.signals[op.name].format.frac
                return step((op.name, register.delay), frac, register.reset.astype(object) / Fraction(2) ** frac)
            case ops.Input():
                return step(op, 0)
            case ops.Const():
                frac = self._netlist.signals[op.name].format.frac if op.name else 0
                values = op.raw if op.real is None else op.real
                return step("constant", frac, values.astype(object) / Fraction(2) ** frac if frac else values)
            case ops.Add() | ops.Sub():
                return step(op, x[0].exponents, *results, x[0].exponents - x[1].exponents)
            case ops.Mul():
                return step(op, x[0].exponents + x[1].exponents, *results)
            case ops.Shift():
                return _Values(x[0].results, x[0].exponents + op.bits)
            case ops.Join():
                return step(op, x[0].exponents, *results, x[0].exponents - x[1].exponents)
            case ops.Cast() if op.twin_round or op.twin_overflow:
                label = (op.declared.format, op.twin_round, op.twin_overflow)
                return step(label, op.regrid, *results, x[0].exponents - op.shift - op.regrid)
            case ops.Cast():
                return _Values(x[0].results, x[0].exponents - op.shift)
            case ops.Compare():
                return step(op, 0, *results, x[0].exponents - x[1].exponents)
            case ops.Select():
                return step(op, x[1].exponents, *results, x[1].exponents - x[2].exponents)
            case ops.Lookup() if op.function:
                return step("function", op.frac)
            case ops.Lookup():
                first = x[1].exponents[0]
                return step("table", first, *results, x[0].exponents, x[1].exponents - first)
        assert_never(op)
