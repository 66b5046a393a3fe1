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
    """A signal's raw value, the element that has it, and the input vector, flat, that gives it."""

    value: int
    element: int
    vector: Array


class Space:
    """A view's inputs as one flat vector."""

    def __init__(self, view: View) -> None:
        self._ports = ports = view.inputs
        host = carrier(4 * max(abs(end) for port in ports.values() for end in port.range))
        sizes = [port.size for port in ports.values()]
        self.low, self.high = np.array([port.range for port in ports.values()], host).repeat(sizes, axis=0).T
        self.bits = max((high - low).bit_length() for low, high in (port.range for port in ports.values())) or 1
        self._cuts = np.cumsum(sizes[:-1], dtype=int)

    def flat(self, inputs: Mapping[str, Array]) -> Array:
        """Vectors from each port's, brought within the limits."""
        rows = np.hstack(
            [inputs[name].reshape(-1, port.size).astype(self.low.dtype) for name, port in self._ports.items()]
        )
        return self.within(rows)

    def within(self, rows: Array) -> Array:
        """Vectors brought within the limits."""
        return np.asarray(np.minimum(np.maximum(rows, self.low), self.high))

    def ports(self, rows: Array) -> dict[str, Array]:
        """The reverse, with each port still flat."""
        return dict(zip(self._ports, np.split(rows, self._cuts, axis=1), strict=True))

    def shaped(self, rows: Array) -> dict[str, Array]:
        """The reverse, as a model takes it."""
        return {name: part.reshape(-1, *self._ports[name].shape) for name, part in self.ports(rows).items()}

    def random(self, stream: Stream, count: int) -> Array:
        """Uniform vectors."""
        return self.flat({name: stream.integers(*port.range, (count, port.size)) for name, port in self._ports.items()})

    def ends(self, stream: Stream, count: int) -> Array:
        """Vectors with every element at one of its limits."""
        return np.asarray(self.low + stream.integers(0, 1, (count, len(self.low))) * (self.high - self.low))

    def pushing(self, gains: Gains, wire: int) -> Array:
        """The two vectors that make a linear wire least and greatest. Elements that do not matter rest near 0."""
        gain = np.nan_to_num(gains.of(wire))
        slopes = np.concatenate([gain[gains.inputs[name]] for name in self._ports])
        signs = np.sign(slopes) * (np.abs(slopes) > 1e-12 * np.abs(slopes).max()) * [[-1], [1]]
        return self.within(signs.astype(int) * np.maximum(-self.low, self.high))

    def nearby(self, stream: Stream, rows: Array) -> Array:
        """Each vector with a few elements changed: to a limit, to anything, or by an amount of any size."""
        count, size = rows.shape
        share = 1 << stream.integers(0, max(size.bit_length() - 3, 1), (count, 1))
        changed, kind = (
            stream.integers(0, size - 1, rows.shape) < share,
            np.minimum(stream.integers(0, 3, (count, 1)), 2),
        )
        scale = stream.integers(1, self.bits, (count, 1)).astype(rows.dtype)
        nudged = self.within(rows + (self.random(stream, count) - self.random(stream, count) >> scale))
        return np.where(changed, np.choose(kind, [self.ends(stream, count), self.random(stream, count), nudged]), rows)


def evaluate(graph: Graph, space: Space, rows: Array, targets: Sequence[Wires]) -> list[Array]:
    """The raw integers on each target."""
    return engines.run(graph, space.ports(rows), targets, piped=True)


def unbounded(graph: Graph, index: int) -> Wires:
    """Add a copy of a cast that never overflows, to show what the cast is asked to hold."""
    node, op = graph.nodes[index], graph.nodes[index].op
    assert isinstance(op, ops.Cast)
    low, high = (op.rule.rounded(end.astype(object), op.shift) for end in graph.bounds(node.operands[0]))
    rule = replace(op.rule, format=Format.holding(low.min(), high.max(), op.rule.format.frac), overflow="wrap")
    return graph.wires(graph.add(replace(op, rule=rule), node.size, node.operands[0].ids))


class Explorer:
    """Keeps the least and the greatest value seen on each signal; for the casts in `before`, before overflow."""

    def __init__(self, view: View, names: Iterable[str], before: Mapping[str, int], seed: int) -> None:
        self.space, self.stream = Space(view), Stream(seed, "witness")
        self.graph = graph = copy.copy(view.netlist.graph)
        self.targets = {n: unbounded(graph, before[n]) if n in before else view.netlist.signals[n].wires for n in names}
        self.extremes: dict[str, list[Witness]] = {}

    def offer(self, rows: Array, names: Sequence[str] | None = None) -> None:
        """Run some vectors."""
        targets = {name: self.targets[name] for name in names or self.targets}
        size = sum(len(wires.ids) for wires in targets.values())
        for part in map(rows.__getitem__, engines.batches(len(rows), size, 16)):
            for name, values in zip(targets, evaluate(self.graph, self.space, part, [*targets.values()]), strict=True):
                found = []
                for pick in (np.argmin, np.argmax):
                    row = int(pick(values.min(axis=1) if pick is np.argmin else values.max(axis=1)))
                    element = int(pick(values[row]))
                    found.append(Witness(int(values[row, element]), element, part[row].copy()))
                least, most = self.extremes.get(name, found)
                self.extremes[name] = [min(least, found[0], key=_value), max(most, found[1], key=_value)]

    def climb(self, name: str, side: int) -> None:
        """Try to better one extreme by small changes to its witness."""
        count = min(max(_CLIMB_WIRES // self.graph.size, 16), 1024)
        for _ in range(_CLIMB_ROUNDS):
            self.offer(self.space.nearby(self.stream, np.tile(self.extremes[name][side].vector, (count, 1))), [name])

    def every(self, wires: Iterable[int], most: int) -> Array | None:
        """Every combination of these input wires' values, unless there are more than `most`."""
        places = list(wires)
        spans = [int(self.space.high[place] - self.space.low[place]) + 1 for place in places]
        if math.prod(spans) > most:
            return None
        rows = np.tile(self.space.low, (math.prod(spans), 1))
        free = [place for place, span in zip(places, spans, strict=True) if span > 1]
        rows[:, free] += np.indices([span for span in spans if span > 1]).reshape(len(free), len(rows)).T
        return rows


def _value(witness: Witness) -> int:
    return witness.value
