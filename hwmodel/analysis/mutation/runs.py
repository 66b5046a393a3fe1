"""Running many mutants on the same vectors: each recomputes only what it changes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.engines.exact import evaluated
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import fit
from hwmodel.fixed.raw import carrier, first_outside, magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Wires
from hwmodel.netlist.record import Netlist


class Effect(NamedTuple):
    """The vectors in which the mutated node differs, and for those, the values of each node that differs."""

    rows: Array
    nodes: dict[int, Array]


def _mutated_values(mutant: Mutant, operands: list[Array]) -> Array:
    """Return the mutated node's values."""
    for op in mutant.ops:
        operands = [evaluated(op, operands)]
    return operands[0]


def _low_bits(values: Array, format: Format) -> Array:
    """Return the low bits that the format has. Behind a mutant or a wrapped overflow, a value may need more."""
    if first_outside(values, format.min, format.max) is not None:
        values = fit(values.astype(carrier(magnitude(values) + (1 << format.width))), format, "wrap")
    return values.astype(carrier(format.max), copy=False)


class Runs:
    """Every wire's value, unmutated, for some vectors. Inputs have a row for each vector."""

    def __init__(self, netlist: Netlist, inputs: Mapping[str, Array]) -> None:
        self._netlist = netlist
        self._inputs = inputs
        self._nodes = netlist.graph.nodes
        self._count = len(next(iter(inputs.values())))
        self._sources = [{source for wires in node.operands for source in wires.nodes} for node in self._nodes]
        self.values: list[Array] = []
        for index, node in enumerate(self._nodes):
            self.values.append(evaluated(node.op, self._operands(index)))

    def acts(self, mutant: Mutant) -> Array:
        """Return a mask of where the mutated node itself differs, with a row for each of its wires."""
        return np.asarray(_mutated_values(mutant, self._operands(mutant.node)) != self.values[mutant.node])

    def effect(self, mutant: Mutant, most: int | None = None) -> Effect:
        """Return what the mutant changes. With `most`, follow only so many of the vectors in which it acts."""
        mutated = _mutated_values(mutant, self._operands(mutant.node))
        rows = np.flatnonzero(np.broadcast_to((mutated != self.values[mutant.node]).any(axis=0), self._count))
        if not rows.size:
            return Effect(rows, {})
        if mutated.shape[1] > 1:  # A constant has one column, which stands for every vector.
            if most and len(rows) > most:
                rows = rows[np.arange(most) * len(rows) // most]
            mutated = mutated[:, rows]
        effect = Effect(rows, {mutant.node: mutated})
        for index in range(mutant.node + 1, len(self._nodes)):
            if not self._sources[index].isdisjoint(effect.nodes):
                node = self._nodes[index]
                values = evaluated(node.op, [self._read(wires, effect) for wires in node.operands])
                if (values != self._original(index, rows)).any():
                    effect.nodes[index] = values
        return effect

    def signal(self, name: str, effect: Effect | None = None) -> Array:
        """Return a signal's values as its format holds them, with a row for each vector."""
        signal = self._netlist.signals[name]
        values = np.broadcast_to(signal.wires.gather(self.values.__getitem__), (len(signal.wires.ids), self._count))
        values = _low_bits(values, signal.format)
        if effect and not effect.nodes.keys().isdisjoint(signal.wires.nodes):
            values = values.copy()
            values[:, effect.rows] = _low_bits(self._read(signal.wires, effect), signal.format)
        return values.T

    def catching(self, effect: Effect) -> Array:
        """Return the vectors in which an output differs."""
        differs = np.zeros(self._count, bool)
        for name in self._netlist.outputs:
            if not effect.nodes.keys().isdisjoint(self._netlist.signals[name].wires.nodes):
                differs |= (self.signal(name, effect) != self.signal(name)).any(axis=1)
        return np.flatnonzero(differs)

    def _operands(self, index: int) -> list[Array]:
        if isinstance(op := self._nodes[index].op, ops.Input):
            return [np.ascontiguousarray(self._inputs[op.name].reshape(self._count, -1).T)]
        return [wires.gather(self.values.__getitem__) for wires in self._nodes[index].operands]

    def _original(self, index: int, rows: Array) -> Array:
        values = self.values[index]
        return values if values.shape[1] == 1 or len(rows) == self._count else values[:, rows]

    def _read(self, wires: Wires, effect: Effect) -> Array:
        return wires.gather(
            lambda node: effect.nodes[node] if node in effect.nodes else self._original(node, effect.rows)
        )
