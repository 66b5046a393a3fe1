"""Vectors that are worth trying on many mutants: random ones, and those at the wires' extremes."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from hwmodel.analysis.mutation import fault_loops, search_loops
from hwmodel.analysis.mutation.fault_loops import LANES
from hwmodel.analysis.mutation.fault_simulator import FaultSimulator, as_vectors
from hwmodel.analysis.mutation.wire_mutants import Fault, WireMutant, WireNames
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import View
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.netlist.ranges import Bounds

# Effort is counted in evaluations of a wire.
_RANDOM_WIRES = 20_000_000
_MOST_RANDOM = 8192
_PUSHED_WIRES = 300_000_000
_CLIMBED_WIRES = 200_000_000
_CLIMBING_STEPS = 48
_PUSHED_AT_ONCE = 64


class RandomVectors:
    """A seeded source of vectors of every amplitude. Some repeat a small tile, and so do the same in many lanes."""

    def __init__(self, seen: View, stream: Stream) -> None:
        space = InputSpace(seen)
        ends = np.cumsum([port.size for port in seen.inputs.values()])
        self.inputs = search_loops.Inputs(
            as_vectors(space.low), as_vectors(space.high), ends, _repeats(seen.inputs), stream.words(1)
        )
        self.block = np.zeros((LANES, len(space.low)), np.int64)

    def draw(self, count: int) -> Array:
        """Return the next vectors."""
        rows = np.empty((count, len(self.inputs.low)), np.int64)
        search_loops.draw(self.inputs, rows)
        return rows


def _repeats(ports: Mapping[str, Port]) -> Array:
    """Return the patterns of `Inputs.repeats`: periods along the last axis and along the others. The first has none."""
    patterns = []
    for periods in itertools.product((1 << 30, 4, 2, 1), repeat=2):
        sources, first = [], 0
        for port in ports.values():
            shape = port.shape or (1,)
            index = [place % periods[axis == len(shape) - 1] for axis, place in enumerate(np.indices(shape))]
            sources.append(first + np.ravel_multi_index(index, shape).reshape(-1))
            first += port.size
        patterns.append(tuple(np.concatenate(sources).tolist()))
    return np.array(list(dict.fromkeys(patterns)), np.int64)


class WireExtremes:
    """The least and the greatest value found on each wire, and the vectors that give them. No seed changes them."""

    def __init__(self, seen: View, simulator: FaultSimulator, proof: Proof, pool: Iterable[Array]) -> None:
        graph = seen.netlist.graph
        self._simulator = simulator
        self._proved = proof.bounds(graph.wires(np.arange(graph.size)))
        fixed = simulator.circuit.values[: graph.size, 0]
        is_live = np.isin(np.arange(graph.size), simulator.live)
        self.reached = Bounds(np.where(is_live, 1 << 62, fixed), np.where(is_live, -1 << 62, fixed))
        self._vectors: list[Array] = []
        self._witnesses = np.zeros((2, graph.size), np.int64)
        random = RandomVectors(seen, Stream(1, "extremes"))
        self._offer(np.concatenate([*pool, random.draw(min(max(_RANDOM_WIRES // graph.size, LANES), _MOST_RANDOM))]))
        self._push(Gains(graph), InputSpace(seen))
        self._climb(WireNames(seen.netlist), random)

    def witnesses(self, wires: Array) -> Array:
        """Return the distinct vectors that give these wires their extremes."""
        numbers = np.unique(self._witnesses[:, wires]).tolist()
        return np.array([self._vectors[number] for number in numbers]).reshape(len(numbers), len(self._vectors[0]))

    def widest(self, wire: int) -> Array:
        """Return the vector for which a wire needs the most bits."""
        side = int(self.reached.high[wire] > ~self.reached.low[wire])
        return self._vectors[int(self._witnesses[side, wire])]

    def _offer(self, rows: Array) -> None:
        rows = as_vectors(rows)
        low, high = (np.stack([end, np.full(len(end), -1)]) for end in self.reached)
        fault_loops.note_extremes(self._simulator.circuit, self._simulator.live, rows, low, high)
        self.reached = Bounds(low[0], high[0])
        better = np.stack([low[1], high[1]])
        kept, numbers = np.unique(better[better >= 0], return_inverse=True)
        self._witnesses[better >= 0] = len(self._vectors) + numbers
        self._vectors += list(rows[kept])

    def _in_doubt(self) -> Array:
        """Return the wires that may need more bits than they have been seen to."""
        seen, proved = (np.maximum(~low, high).astype(np.int64) for low, high in (self.reached, self._proved))
        return np.flatnonzero((proved & ~seen) > seen)

    def _push(self, gains: Gains, space: InputSpace) -> None:
        """Try the vectors whose every input has the sign of its gain to a wire."""
        tried = np.zeros(len(self.reached.low), bool)
        for _ in range(_PUSHED_WIRES // (3 * _PUSHED_AT_ONCE * len(tried)) + 1):
            wires = self._in_doubt()
            wires = wires[~tried[wires]]
            if not len(wires):
                return
            wires = wires[:: -(len(wires) // _PUSHED_AT_ONCE + 1)]
            tried[wires] = True
            self._offer(np.concatenate([space.extremes_for(gains, wire) for wire in wires.tolist()]))

    def _climb(self, names: WireNames, random: RandomVectors) -> None:
        simulator, effort = self._simulator, _CLIMBED_WIRES
        for wire in self._in_doubt().tolist():
            while effort > 0 and wire in self._in_doubt():
                seen = Format.holding(self.reached.low[wire], self.reached.high[wire])
                fault = Fault.NARROW_SIGNED if seen.signed else Fault.NARROW_UNSIGNED
                faults = simulator.faults([], [WireMutant(names, wire, fault, seen.width)])
                cone, vector = simulator.cone([wire]), self.widest(wire).copy()
                support = cone[cone < len(vector)]
                effort -= (len(cone) + 4 * len(vector) + 200) * LANES * _CLIMBING_STEPS
                arguments = faults, 0, support, _CLIMBING_STEPS, False, random.block, vector
                if not search_loops.improve(simulator.circuit, cone, random.inputs, *arguments):
                    break
                self._offer(vector[None])
