"""Proving that a fault in the simulator changes no output: by exhaustion on a window round it, or by residues.

Simulation shows which wires the fault has been seen to change. If every wire that reads those, and is not one of them,
is proved unchanged, then nothing beyond differs. A wrong guess at those wires can only make the proof fail.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.residues import Residues
from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation.fault_loops import Faults
from hwmodel.analysis.mutation.fault_simulator import FaultSimulator
from hwmodel.analysis.ranges.range_proof import Proof

_MOST_CHANGED = 400
_MOST_WINDOW_WIRES = 400
_MOST_EVALUATIONS = 30_000_000  # In one window.
_COST_OF_A_WIRE = 400  # Of building a window, in evaluations.


class WireFinding(NamedTuple):
    """Either `how` the fault is proved to change no output, or values of some `inputs` for which it spreads."""

    how: str = ""
    inputs: dict[int, int] | None = None


class _Window(NamedTuple):
    """The `free` wires take every value in their ranges, and the `inner` ones are computed from them."""

    free: list[int]
    inner: list[int]
    cases: int


class WireProver:
    """The proofs for the faults of one netlist. `effort` is how many more evaluations of a wire they may take."""

    def __init__(self, simulator: FaultSimulator, proof: Proof, faults: Faults, effort: int) -> None:
        self.effort = effort
        self._simulator = simulator
        self._faults = faults
        self._low, self._high = (end.tolist() for end in proof.bounds(proof.graph.wires(np.arange(proof.graph.size))))
        self._residues = Residues(simulator, proof)
        self._code = [row.tobytes() for row in np.delete(simulator.circuit.code, [k.A, k.B, k.C], axis=1)]
        self._results: dict[object, list[int] | None] = {}

    def examine(self, fault: int, changed: set[int]) -> WireFinding:
        """Try to prove that a fault of one wire changes nothing beyond these wires."""
        circuit, origin = self._simulator.circuit, int(self._faults.wires[fault])
        if len(changed) > _MOST_CHANGED or self.effort <= 0:
            return WireFinding()
        changed = changed | {origin} if changed else set()
        edge = {origin} - changed
        for wire in changed:
            edge.update(circuit.readers[circuit.first_reader[wire] : circuit.first_reader[wire + 1]].tolist())
        methods = set()
        for wire in sorted((edge - changed) | {wire for wire in changed if circuit.output_masks[wire]}):
            finding = self._examine_wire(fault, changed, wire)
            if not finding.how:
                return finding
            methods.add(finding.how)
        return WireFinding(f"{' and '.join(sorted(methods)) or 'structure'}: the difference dies out before any output")

    def _examine_wire(self, fault: int, changed: set[int], last: int) -> WireFinding:
        faulty = self._behind(last, changed)
        self.effort -= _COST_OF_A_WIRE * len(faulty)
        if last not in changed and self._residues.round_away(self._faults, fault, faulty):
            return WireFinding("residues")
        bits = int(self._simulator.circuit.output_masks[last]) if last in changed else -1
        for window in self._windows(fault, faulty):
            example = self._exhaust(fault, window, faulty, bits)
            if example == []:
                return WireFinding("exhaustion")
            if example and not any(self._simulator.sources[wire] for wire in window.free):
                return WireFinding(inputs=dict(zip(window.free, example, strict=True)))
        return WireFinding()

    def _behind(self, last: int, changed: set[int]) -> list[int]:
        """Return a wire and the changed wires that lead to it through changed wires, in order."""
        found, waiting = {last}, [last]
        while waiting:
            sources = changed.intersection(self._reads(waiting.pop())) - found
            found |= sources
            waiting += sources
        return sorted(found)

    def _reads(self, wire: int) -> list[int]:
        circuit = self._simulator.circuit
        if circuit.code[wire, k.OP] != k.LOOKUP:
            return list(self._simulator.sources[wire])
        first, last = circuit.code[wire, k.LOW], circuit.code[wire, k.LOW] + circuit.code[wire, k.HIGH]
        return [*self._simulator.sources[wire], *circuit.tables[first : last + 1].tolist()]

    def _windows(self, fault: int, faulty: list[int]) -> Iterator[_Window]:
        """Yield the cheapest window round these wires, and then the largest that can be afforded."""
        sources, is_live = self._simulator.sources, self._simulator.supports
        inner = {wire for wire in faulty if sources[wire] and is_live[wire]}
        free = {source for wire in inner for source in sources[wire]}.union(faulty) - inner
        free = {wire for wire in free if is_live[wire]}
        latest = sorted(-wire for wire in free)
        cases = math.prod(map(self._count, free))
        windows: list[_Window] = []
        while True:
            if cases * (len(inner) + len(free) + len(faulty)) <= _MOST_EVALUATIONS:
                if not windows or cases < windows[0].cases:
                    windows = [_Window(sorted(free), sorted(inner), cases)]
                else:
                    windows[1:] = [_Window(sorted(free), sorted(inner), cases)]
            if not latest or not sources[-latest[0]] or len(inner) > _MOST_WINDOW_WIRES or cases >> 128:
                break
            wire = -heapq.heappop(latest)
            free.remove(wire)
            inner.add(wire)
            cases //= self._count(wire)
            for source in sources[wire]:
                if is_live[source] and source not in free and source not in inner:
                    free.add(source)
                    heapq.heappush(latest, -source)
                    cases *= self._count(source)
        self.effort -= _COST_OF_A_WIRE * len(inner)
        yield from windows

    def _count(self, wire: int) -> int:
        return int(self._high[wire] - self._low[wire] + 1)

    def _exhaust(self, fault: int, window: _Window, faulty: list[int], bits: int) -> list[int] | None:
        """Return values of the free wires for which the last faulty wire differs; [] if none; None if unknown."""
        simulator, circuit = self._simulator, self._simulator.circuit
        free = [(wire, self._low[wire], self._count(wire)) for wire in window.free]
        # Lanes of an array often have the same window, which then needs to be tried only once.
        places = {wire: place for place, wire in enumerate(sorted({*window.free, *window.inner, *faulty}))}

        def name(wire: int) -> object:
            return places[wire] if wire in places else ("fixed", int(circuit.values[wire, 0]))

        origin = int(self._faults.wires[fault])
        key = (
            tuple((places[wire], low, count) for wire, low, count in free),
            tuple((places[w], self._code[w], *map(name, simulator.sources[w])) for w in (*window.inner, *faulty)),
            (len(faulty), places.get(origin), bits, np.delete(self._faults.code[fault], [k.A, k.B, k.C], 1).tobytes()),
            tuple(wire for wire in faulty if not simulator.supports[wire]),  # An entry of a table has its own place.
        )
        if key not in self._results:
            table = np.array(free, np.int64).reshape(-1, 3)
            lane = k.exhaust(
                circuit, self._faults, fault, table, np.array(window.inner, np.int64), np.array(faulty), bits
            )
            if lane == k.LANES:
                self.effort -= window.cases * (len(window.inner) + len(free) + len(faulty))
            example = circuit.values[window.free, lane].tolist() if 0 <= lane < k.LANES else []
            self._results[key] = [] if lane == k.LANES else example or None
        return self._results[key]
