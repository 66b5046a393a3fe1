"""Real inputs that drive each signal as far as can be found. Every figure comes from a run of an exact engine."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel import engines
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.views import View
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import carrier
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Wires

_CLIMB_ROUNDS = 24
_CLIMB_WIRES = 3_000_000  # Evaluations in one round.


class Witness(NamedTuple):
    """An input that drives a signal to a given value.

    Attributes:
        value: The raw integer that the signal reaches.
        element: Which element of the signal has it, counted in row-major order.
        vector: The raw integers of all the inputs, flattened and joined in the order of the ports.
    """

    value: int
    element: int
    vector: Array


class InputSpace:
    """A view's inputs as one flat vector."""

    def __init__(self, view: View) -> None:
        self._ports = ports = view.inputs
        host = carrier(4 * max(abs(end) for port in ports.values() for end in port.range))
        sizes = [port.size for port in ports.values()]
        self.low, self.high = np.array([port.range for port in ports.values()], host).repeat(sizes, axis=0).T
        self.bits = max((high - low).bit_length() for low, high in (port.range for port in ports.values())) or 1
        self._cuts = np.cumsum(sizes[:-1], dtype=int)

    def flat(self, inputs: Mapping[str, Array]) -> Array:
        """Return one flat vector for each transaction of the ports, brought within the limits."""
        rows = np.hstack(
            [inputs[name].reshape(-1, port.size).astype(self.low.dtype) for name, port in self._ports.items()]
        )
        return self.within(rows)

    def within(self, rows: Array) -> Array:
        """Return the vectors, clamped to the limits of the ports."""
        return np.asarray(np.minimum(np.maximum(rows, self.low), self.high))

    def ports(self, rows: Array) -> dict[str, Array]:
        """Split flat vectors into a flat array for each port."""
        return dict(zip(self._ports, np.split(rows, self._cuts, axis=1), strict=True))

    def shaped(self, rows: Array) -> dict[str, Array]:
        """Split flat vectors into an array for each port, in the shape that a model takes."""
        return {name: part.reshape(-1, *self._ports[name].shape) for name, part in self.ports(rows).items()}

    def random(self, stream: Stream, count: int) -> Array:
        """Return uniform random vectors."""
        return self.flat({name: stream.integers(*port.range, (count, port.size)) for name, port in self._ports.items()})

    def random_limits(self, stream: Stream, count: int) -> Array:
        """Return random vectors with every element at one of its limits."""
        return np.asarray(self.low + stream.integers(0, 1, (count, len(self.low))) * (self.high - self.low))

    def extremes_for(self, gains: Gains, wire: int) -> Array:
        """Return the two vectors that make a linear wire least and greatest.

        Elements that do not matter rest near 0.
        """
        gain = np.nan_to_num(gains.of(wire))
        slopes = np.concatenate([gain[gains.inputs[name]] for name in self._ports])
        matters = np.abs(slopes) > 1e-12 * np.abs(slopes).max()
        signs = (np.sign(slopes) * matters).astype(int)
        return self.within(np.stack([-signs, signs]) * np.maximum(-self.low, self.high))

    def nearby(self, stream: Stream, rows: Array) -> Array:
        """Return each vector with a few elements changed: to a limit, to a random value, or by a random step."""
        count, size = rows.shape
        share = 1 << stream.integers(0, max(size.bit_length() - 3, 1), (count, 1))
        changed = stream.integers(0, size - 1, rows.shape) < share
        kind = np.minimum(stream.integers(0, 3, (count, 1)), 2)  # A step is twice as likely as each other kind.
        scale = stream.integers(1, self.bits, (count, 1)).astype(rows.dtype)
        steps = (self.random(stream, count) - self.random(stream, count)) >> scale
        options = [self.random_limits(stream, count), self.random(stream, count), self.within(rows + steps)]
        return np.where(changed, np.choose(kind, options), rows)


def evaluate(graph: Graph, space: InputSpace, rows: Array, targets: Sequence[Wires]) -> list[Array]:
    """Return the raw integers on each target."""
    return engines.run(graph, space.ports(rows), targets, piped=True)


def _add_unbounded_cast(graph: Graph, index: int) -> Wires:
    """Add a copy of a cast that never overflows, to show what the cast is asked to hold."""
    node = graph.nodes[index]
    op = node.op
    assert isinstance(op, ops.Cast)
    low, high = (op.rule.rounded(end.astype(object), op.shift) for end in graph.bounds(node.operands[0]))
    rule = replace(op.rule, format=Format.holding(low.min(), high.max(), op.rule.format.frac), overflow="wrap")
    return graph.wires(graph.add(replace(op, rule=rule), node.size, node.operands[0].ids))


class WitnessSearch:
    """Keeps the witnesses of the least and the greatest value seen on each named signal.

    `holding_casts` has the node of each cast that is watched before its overflow mode acts.
    """

    def __init__(self, view: View, names: Iterable[str], holding_casts: Mapping[str, int], seed: int) -> None:
        self.space = InputSpace(view)
        self.stream = Stream(seed, "witness")
        self.graph = copy.copy(view.netlist.graph)
        self.targets: dict[str, Wires] = {}
        for name in names:
            if name in holding_casts:
                self.targets[name] = _add_unbounded_cast(self.graph, holding_casts[name])
            else:
                self.targets[name] = view.netlist.signals[name].wires
        self.extremes: dict[str, list[Witness]] = {}

    def offer(self, rows: Array, names: Sequence[str] | None = None) -> None:
        """Run some vectors, and keep any that are better witnesses: for the signals in `names`, or for all."""
        targets = {name: self.targets[name] for name in names or self.targets}
        size = sum(len(wires.ids) for wires in targets.values())
        for batch in engines.batches(len(rows), size, 16):
            part = rows[batch]
            results = evaluate(self.graph, self.space, part, list(targets.values()))
            for name, values in zip(targets, results, strict=True):
                row = int(values.min(axis=1).argmin())
                least = _witness(part[row], values[row], int(values[row].argmin()))
                row = int(values.max(axis=1).argmax())
                greatest = _witness(part[row], values[row], int(values[row].argmax()))
                old_least, old_greatest = self.extremes.get(name, (least, greatest))
                self.extremes[name] = [min(old_least, least, key=_value), max(old_greatest, greatest, key=_value)]

    def climb(self, name: str, side: int) -> None:
        """Try to improve one extreme by small changes to its witness. `side` is 0 for the least, 1 for the greatest."""
        count = min(max(_CLIMB_WIRES // self.graph.size, 16), 1024)
        for _ in range(_CLIMB_ROUNDS):
            self.offer(self.space.nearby(self.stream, np.tile(self.extremes[name][side].vector, (count, 1))), [name])

    def all_combinations(self, wires: Iterable[int], most: int) -> Array | None:
        """Return every combination of these input wires' values, or None if there are more than `most`."""
        places = list(wires)
        spans = [int(self.space.high[place] - self.space.low[place]) + 1 for place in places]
        if math.prod(spans) > most:
            return None
        rows = np.tile(self.space.low, (math.prod(spans), 1))
        free = [place for place, span in zip(places, spans, strict=True) if span > 1]
        rows[:, free] += np.indices([span for span in spans if span > 1]).reshape(len(free), len(rows)).T
        return rows


def _witness(vector: Array, values: Array, element: int) -> Witness:
    return Witness(int(values[element]), element, vector.copy())


def _value(witness: Witness) -> int:
    return witness.value
