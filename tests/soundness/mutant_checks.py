"""Mutants against the oracle on every input: their values, and each claim that one is equivalent."""

import tempfile
from unittest import mock

import numpy as np

from hwmodel.analysis.equivalence import window_proofs
from hwmodel.analysis.mutation.fault_simulator import can_simulate
from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.analysis.mutation.runs import Runs
from hwmodel.analysis.mutation.vector_search import VectorSearch
from tests.soundness import oracle
from tests.soundness.case import low_bits
from tests.soundness.claim_checks import check_error_bounds
from tests.soundness.value_checks import check_systemverilog
from tests.soundness.wire_checks import check_fault_simulator

RUN_AS_MODELS = 2
EXAMINED_BY_WINDOWS = 6
SMALL_EFFORT = {"_ROUNDS": 2, "_MOST_SCREENED": 16, "_MOST_RANDOM": 8, "_MOST_BRED": 0}


def check_mutants(case):
    with mock.patch("hwmodel.analysis.ranges.witnesses._CLIMB_ROUNDS", 1):
        search = VectorSearch(case.model, ())
    rows = search.space.flat(case.inputs)
    runs = Runs(search.netlist, search.space.ports(rows))
    # So few vectors leave many mutants to the window proofs.
    with (
        mock.patch.multiple("hwmodel.analysis.mutation.vector_search", **SMALL_EFFORT),
        mock.patch.object(window_proofs, "_EFFORT", 100_000),
    ):
        search.aim(search.mutants, case.seed)
        catching = {mutant: runs.catching(runs.effect(mutant)) for mutant in search.mutants}
        for mutant, how in search.equivalent.items():
            _check_equivalent(case, mutant, how, catching[mutant])
        unproved = [mutant for mutant in search.mutants if mutant not in search.equivalent]
        for mutant in _some(case, unproved, RUN_AS_MODELS):
            _check_as_a_model(case, mutant, catching[mutant])
        for mutant in _some(case, search.mutants, EXAMINED_BY_WINDOWS):
            _check_windows(case, search, mutant, runs, catching[mutant])
    if can_simulate(search.netlist):
        check_fault_simulator(case, search, rows, catching)


def _some(case, mutants, count):
    """A sample in which the rare kinds are not crowded out by the eleven roundings of each cast."""
    kinds = [mutant.kind for mutant in mutants]
    return sorted(mutants, key=lambda mutant: case.random.random() * kinds.count(mutant.kind))[:count]


def _oracle_result(case, mutant):
    try:
        return oracle.run(case.program, case.overrides, mutant.id)
    except NotImplementedError:
        return None


def _differences(case, result):
    """The vectors in which an output differs from the unmutated one, and those in which the oracle knows."""
    differs, known = np.zeros(case.vectors, bool), np.ones(case.vectors, bool)
    for name, port in case.model.outputs.items():
        changed = low_bits(result.raw(name), port.format) != low_bits(case.truth.raw(name), port.format)
        differs |= changed.reshape(case.vectors, -1).any(axis=1)
        known &= ~result.unspecified[name] & ~case.truth.unspecified[name]
    return differs, known


def _check_equivalent(case, mutant, how, catching):
    assert not catching.size, (mutant.id, how)
    case.counts[f"equivalent by {how.partition(':')[0]}"] += 1
    if result := _oracle_result(case, mutant):
        differs, known = _differences(case, result)
        assert not (differs & known).any(), (mutant.id, how)
        case.counts["equivalents also run on the oracle"] += 1


def _check_as_a_model(case, mutant, catching):
    if not (result := _oracle_result(case, mutant)):
        return
    differs, known = _differences(case, result)
    assert (np.isin(np.arange(case.vectors), catching) == differs)[known].all(), mutant.id
    model = mutated(case.model, mutant.id)
    for engine in ("numpy", "fast"):
        for name, values in model.run(case.inputs, engine=engine).items():
            expected = low_bits(result.raw(name), model.outputs[name].format)
            assert values[known].tolist() == expected[known].tolist(), (mutant.id, engine, name)
    check_error_bounds(case, model, result, stops=False)
    with tempfile.TemporaryDirectory() as folder:
        check_systemverilog(case, model, result, folder)
    case.counts["mutants run as models"] += 1


def _check_windows(case, search, mutant, runs, catching):
    """Whatever nodes a window is told differ, by exhaustion or by the solver, it must not prove what is false."""
    differing = sorted(runs.effect(mutant).nodes)
    for most_cases in (1 << 12, 0):
        for seen in (differing, differing[: case.random.randint(0, len(differing))]):
            with mock.patch.object(window_proofs, "_MOST_CASES", most_cases):
                finding = window_proofs.WindowProver(search.netlist, search.proof).examine(mutant, seen)
            assert not (finding.how and catching.size), (mutant.id, finding.how, seen)
            case.counts["windows forced on live mutants"] += bool(catching.size)
            case.counts["forced proofs by z3"] += "z3" in finding.how
