"""Running many mutants of a model with registers on sequences, with the fault simulator."""

from collections.abc import Sequence

import numpy as np

from hwmodel.analysis.mutation import sequence_loops
from hwmodel.analysis.mutation.fault_loops import LANES
from hwmodel.analysis.mutation.fault_simulator import NOT_CAUGHT, UNKNOWN, FaultSimulator, as_vectors
from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.mutation.wire_mutants import WireMutant
from hwmodel.engines.lanes import aligned_rows
from hwmodel.engines.sequences import ages_of, whole_sequences
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_FIRST_STEPS = 64


class SequenceSimulator:
    """A view with registers, and its mutants, which go by their numbers: those of whole signals first."""

    def __init__(self, netlist: Netlist, mutants: Sequence[Mutant], wire_mutants: Sequence[WireMutant]) -> None:
        self._simulator = simulator = FaultSimulator(netlist)
        self._faults = simulator.faults(mutants, wire_mutants)
        self._fixed = np.setdiff1d(np.arange(netlist.graph.size), simulator.live)
        rows, slots = [], 0
        for node in netlist.graph.nodes:
            if isinstance(node.op, ops.Input) and node.op.is_state:
                register, signal = netlist.registers[node.op.name], netlist.signals[node.op.name]
                low, mask = signal.format.min, signal.format.max - signal.format.min
                for place, (wire, reset) in enumerate(zip(signal.wires.ids, register.reset, strict=True)):
                    rows.append((node.first + place, wire, register.delay, reset, low, mask, slots))
                    slots += register.delay
        self._machine = sequence_loops.Machine(
            np.array(rows, np.int64),
            aligned_rows(slots, LANES, np.int64),
            np.flatnonzero(simulator.circuit.output_masks),
            np.zeros(netlist.graph.size, np.int64),
        )

    def first_catches(self, rows: Array, restarts: Array, chosen: Array) -> Array:
        """Return the first of some flat vectors that catches each chosen mutant, or `NOT_CAUGHT`, or `UNKNOWN`."""
        rows, ages = as_vectors(rows), ages_of(restarts)
        catchers = np.where(self._faults.counts[chosen] > 0, NOT_CAUGHT, UNKNOWN)
        starts = [0, *(start for bits in range(0, 32, 2) if (start := _FIRST_STEPS << bits) < len(rows))]
        for part in whole_sequences((slice(start, None) for start in starts), restarts):
            waiting = np.flatnonzero(catchers == NOT_CAUGHT)
            for first in range(0, len(waiting), LANES - 1):
                places = waiting[first : first + LANES - 1]
                found = self._run(chosen[places], rows[part], ages[part])
                catchers[places] = np.where(found >= 0, found + part.start, found)
        return catchers

    def _run(self, group: Array, rows: Array, ages: Array) -> Array:
        simulator, machine, faults = self._simulator, self._machine, self._faults
        machine.lanes_with_faults[:] = 0
        for lane, fault in enumerate(group):
            machine.lanes_with_faults[faults.wires[fault] : faults.wires[fault] + faults.counts[fault]] |= 1 << lane
        catchers = np.full(len(group), NOT_CAUGHT)
        arguments = self._fixed, simulator.live, faults, group, rows, ages, catchers
        if sequence_loops.run_steps(simulator.circuit, machine, *arguments):
            return catchers
        if len(group) == 1:
            return np.array([UNKNOWN])
        return np.concatenate([self._run(half, rows, ages) for half in np.array_split(group, 2)])
