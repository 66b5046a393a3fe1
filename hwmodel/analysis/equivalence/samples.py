"""The values of two netlists' wires on the same vectors, and the wires that they suggest are partners."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel import engines
from hwmodel.analysis.equivalence.netlist_forms import WireFacts
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_WIDEST = 1 << 60


def run_flat(netlist: Netlist, places: dict[int, int], rows: Array, wires: Array, engine: str | None = None) -> Array:
    """Return some wires' values, with a row for each flat vector. `places` has each input wire's place in a vector."""
    inputs = {
        node.op.name: rows[:, [places[wire] for wire in range(node.first, node.first + node.size)]]
        for node in netlist.graph.nodes
        if isinstance(node.op, ops.Input)
    }
    return engines.run(netlist.graph, inputs, [netlist.graph.wires(wires)], engine=engine)[0]


class Partner(NamedTuple):
    """On every sample, a wire is `(factor * wire + offset) / divisor` for this wire of the other netlist."""

    wire: int
    factor: int
    offset: int
    divisor: int


class Samples:
    """The values of one netlist's wires, with a row for each. A wire of over 60 bits has none."""

    def __init__(self, facts: WireFacts, rows: Array) -> None:
        self._facts = facts
        graph = facts.netlist.graph
        low, high = graph.bounds(graph.wires(np.arange(graph.size)))
        self.is_known = np.asarray((low > -_WIDEST) & (high < _WIDEST))
        self.values = self.on(rows)

    def on(self, rows: Array) -> Array:
        """Return the values for other vectors."""
        values = np.zeros((len(self.is_known), len(rows)), np.int64)
        if (wires := np.flatnonzero(self.is_known)).size:
            values[wires] = run_flat(self._facts.netlist, dict(self._facts.places), rows, wires, "numpy").T
        return values


class Partners:
    """The wires of a netlist, found by the shape of their values: up to an offset and a factor."""

    def __init__(self, samples: Samples, wires: list[int]) -> None:
        self._values = samples.values
        self._by_shape: dict[int, list[tuple[int, int]]] = {}
        for wire in wires:
            scale, shape = _shape(self._values[wire])
            if scale:
                self._by_shape.setdefault(shape, []).append((wire, scale))

    def of(self, values: Array) -> Iterator[Partner]:
        """Yield the wires that have these values, or a multiple of them, or a power of two less."""
        scale, shape = _shape(values)
        for wire, own_scale in self._by_shape.get(shape, ()) if scale else ():
            common = int(np.gcd(scale, own_scale)) * (1 if own_scale > 0 else -1)
            factor, divisor = scale // common, own_scale // common
            if divisor.bit_count() == 1:
                yield Partner(wire, factor, int(values[0]) * divisor - factor * int(self._values[wire, 0]), divisor)


def _shape(values: Array) -> tuple[int, int]:
    """Return a scale, which is 0 for a constant, and a hash of the values less the first, divided by that."""
    steps = values - values[0]
    scale = int(np.gcd.reduce(steps))
    if not scale:
        return 0, 0
    scale *= int(np.sign(steps[(steps != 0).argmax()]))
    return scale, hash((steps // scale).tobytes())
