"""The fault simulator on every input: against the engines, and each claim that a mutant is equivalent."""

from unittest import mock

import numpy as np

from hwmodel import engines
from hwmodel.analysis.equivalence import wire_proofs
from hwmodel.analysis.equivalence.region_proofs import exhaust_regions
from hwmodel.analysis.mutation import candidates, fault_loops
from hwmodel.analysis.mutation.fault_simulator import UNKNOWN, as_vectors
from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.analysis.mutation.wire_search import WireSearch
from hwmodel.analysis.views import view

RUN_AS_MODELS = 3
FORCED = 60


def check_fault_simulator(case, search, rows, catching):
    with mock.patch.multiple(candidates, _MOST_RANDOM=64, _CLIMBED_WIRES=0):
        wires = WireSearch(search.view, search.proof, search.mutants, [rows])
    everything = np.arange(len(wires.mutants))
    catchers = wires.first_catches(rows, everything)
    for mutant, catcher in zip(search.mutants, catchers.tolist(), strict=False):
        assert catcher in (UNKNOWN, next(iter(catching[mutant].tolist()), -1)), mutant.id

    known = [number for number in everything[len(search.mutants) :] if catchers[number] != UNKNOWN]
    kinds = [wires.mutants[number].kind for number in known]
    chosen = sorted(known, key=lambda number: case.random.random() * kinds.count(wires.mutants[number].kind))
    unchanged = None
    for number in chosen[:RUN_AS_MODELS]:
        unchanged = unchanged or _low_bits(case.model, search, rows)
        results = _low_bits(mutated(case.model, wires.mutants[number].id), search, rows)
        differs = np.any([(results[name] != unchanged[name]).any(axis=1) for name in results], axis=0)
        assert catchers[number] == next(iter(np.flatnonzero(differs)), -1), wires.mutants[number].id
        case.counts["mutants of a wire run as models"] += 1
    _check_proofs(case, search, wires, rows, catchers)


def _low_bits(model, search, rows):
    """A view never stops at an overflow, as a mutant's model does not."""
    netlist = view(model).netlist
    outputs = [netlist.signals[name] for name in netlist.outputs]
    results = engines.run(netlist.graph, search.space.ports(rows), [signal.wires for signal in outputs], engine="numpy")
    return {
        each.name: raw.astype(object) % (1 << each.format.width) for each, raw in zip(outputs, results, strict=True)
    }


def _check_proofs(case, search, wires, rows, catchers):
    """Whatever wires a proof is told differ, it must not prove what is false."""
    simulator, faults = wires._simulator, wires._faults
    single = np.flatnonzero((faults.counts == 1) & (catchers != UNKNOWN))
    for finding in exhaust_regions(simulator, search.space, faults, single, 1 << 20):
        assert (catchers[finding.contained] < 0).all()
        case.counts["equivalent within a region"] += len(finding.contained)
    prover = wire_proofs.WireProver(simulator, search.proof, faults, 1 << 60)
    # Those that are caught late are the most like equivalent ones.
    for number in sorted(single.tolist(), key=lambda n: -case.random.random() * (catchers[n] + 3))[:FORCED]:
        fault_loops.load(simulator.circuit, simulator.live, as_vectors(rows), case.random.randrange(len(rows)))
        fault_loops.follow(simulator.circuit, faults, number, False)
        changed = simulator.circuit.changed[1 : simulator.circuit.changed[0] + 1].tolist()
        for seen in (changed, changed[: case.random.randint(0, len(changed))]):
            with mock.patch.object(wire_proofs, "_MOST_EVALUATIONS", 1 << 16):
                how = prover.examine(number, set(seen)).how
            assert not (how and catchers[number] >= 0), (wires.mutants[number].id, how, seen)
            case.counts["wire proofs forced on live mutants"] += bool(catchers[number] >= 0)
            case.counts["wires equivalent by residues"] += "residues" in how
            case.counts["wires equivalent by exhaustion"] += "exhaustion" in how
