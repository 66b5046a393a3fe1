"""The mutants of single wires that reproduce a design's dumps. The fault simulator sifts them."""

from collections.abc import Iterator, Mapping

import numpy as np

from hwmodel.analysis.mutation import fault_loops
from hwmodel.analysis.mutation.candidates import WireExtremes
from hwmodel.analysis.mutation.fault_simulator import NOT_CAUGHT, FaultSimulator, as_vectors, can_simulate
from hwmodel.analysis.mutation.mutants import with_mutant
from hwmodel.analysis.mutation.wire_list import wire_mutants_of
from hwmodel.analysis.mutation.wire_mutants import Fault, WireMutant, WireNames
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import view
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import NetlistModel
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist
from hwmodel.packs.pack import Pack

_MOST_WIRES = 100_000
_MOST_NAMED_WIRES = 4000
_NARROWER = 4
_MOST_RIGHT_VECTORS = 1024
_MOST_CONFIRMED = 16  # Each costs a new netlist, and a run of all the vectors.


def fitting_wire_mutants(pack: Pack, model: NetlistModel, dumps: Mapping[str, Array]) -> list[WireMutant]:
    """Return some of the mutants of one wire that give every value of every dump."""
    if model.has_registers or model.netlist.graph.size > _MOST_WIRES:
        return []
    seen = view(model)
    netlist = seen.netlist
    results = [name for name in dumps if name not in model.inputs]
    if not results or not can_simulate(netlist):
        return []
    got = {name: dumps[name].reshape(pack.count, -1) for name in results}
    is_wrong = np.any([(got[name] != pack.columns[name].values.reshape(pack.count, -1)).any(1) for name in got], 0)
    if not is_wrong.any():
        return []

    rows = InputSpace(seen).flat(pack.inputs())
    simulator = FaultSimulator(netlist)
    proof = Proof.of(netlist.graph)
    reached = WireExtremes(seen, simulator, proof, [rows]).reached
    mutants = wire_mutants_of(netlist, proof, reached)
    listed = {mutant[1:] for mutant in mutants}
    mutants += [mutant for mutant in _of_every_bit(netlist, reached) if mutant[1:] not in listed]
    faults = simulator.faults([], mutants)
    watched = np.zeros(netlist.graph.size, np.int64)
    for name in results:
        for part in model.signals[name].fields or [name]:
            watched[netlist.signals[part].wires.ids] = -1
    simulator = simulator.part(simulator.live, watched)

    # A suspect acts on the vectors that are wrong, and on none that is right.
    suspects = np.arange(len(mutants))
    first_wrong = np.flatnonzero(is_wrong)[: fault_loops.LANES]
    for vector in first_wrong:
        suspects = suspects[simulator.catchers(faults, suspects, rows[[vector]]) >= 0]
    if not is_wrong.all():
        suspects = suspects[simulator.catchers(faults, suspects, rows[~is_wrong][:_MOST_RIGHT_VECTORS]) == NOT_CAUGHT]

    def gives_the_first_wrong_values(number: int) -> bool:
        circuit = simulator.circuit
        fault_loops.follow(circuit, faults, number, False)
        for name in results:
            if not model.signals[name].fields:
                values = circuit.values[circuit.rows[netlist.signals[name].wires.ids], : len(first_wrong)].T
                if ((values - got[name][first_wrong]) % (1 << min(model.signals[name].format.width, 62))).any():
                    return False
        return True

    def gives_every_value(mutant: WireMutant) -> bool:
        try:
            values = with_mutant(model, netlist, mutant).run(pack.inputs(), taps=results, engine="numpy")
        except HwmodelError:
            return False
        return all(np.array_equal(values[name].reshape(-1), dumps[name]) for name in results)

    fault_loops.load(simulator.circuit, simulator.live, as_vectors(rows[first_wrong]), 0)
    likely = [mutants[number] for number in suspects.tolist() if gives_the_first_wrong_values(number)]
    return list(filter(gives_every_value, likely[:_MOST_CONFIRMED]))


def _of_every_bit(netlist: Netlist, reached: Bounds) -> Iterator[WireMutant]:
    """Yield more faults of the named wires than a pack is aimed at: each bit stuck, and several bits too few."""
    names = WireNames(netlist)
    signals = [signal for signal in netlist.signals.values() if signal.kind != "constant"]
    wires = np.unique(np.concatenate([signal.wires.ids for signal in signals])).tolist()
    for wire in wires if len(wires) <= _MOST_NAMED_WIRES else ():
        least, most = int(reached.low[wire]), int(reached.high[wire])
        width = Format.holding(least, most).width
        narrow = Fault.NARROW_SIGNED if least < 0 else Fault.NARROW_UNSIGNED
        yield from (WireMutant(names, wire, narrow, bits) for bits in range(max(width - _NARROWER, 1), width))
        for bit in range(width):
            yield from (WireMutant(names, wire, fault, bit) for fault in (Fault.STUCK_AT_0, Fault.STUCK_AT_1))
