"""What hwmodel proves of ranges and errors, and what its search finds, against the oracle on every input."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

from hwmodel.analysis.error import measurement
from hwmodel.analysis.error.best_bounds import best_bounds
from hwmodel.analysis.error.error_bounds import bound_errors
from hwmodel.analysis.ranges import solver, widths, witnesses
from hwmodel.analysis.search import requirements
from hwmodel.analysis.search.annealing import Search
from hwmodel.analysis.views import view
from tests.soundness import oracle
from tests.soundness.arithmetic import Format, fit
from tests.soundness.case import errors_against_twin

SEARCH_EFFORT = 12


def check_ranges(case):
    seen = view(case.model)
    check_every_wire(case, seen, widths.WidthAnalysis(seen))
    _check_widths(case, seen, widths.WidthAnalysis(seen).refine())
    # With hardly a witness and no exhaustion, every doubt goes to the solver.
    with (
        mock.patch.multiple(widths, _POOL_WIRES=0, _MOST_EXHAUSTED=0, _SOLVER_EFFORT=200_000),
        mock.patch.object(witnesses, "_CLIMB_ROUNDS", 0),
        mock.patch.object(solver.Solver, "ask", autospec=True, side_effect=solver.Solver.ask) as ask,
    ):
        _check_widths(case, seen, widths.WidthAnalysis(seen).refine())
    case.counts["range queries to the solver"] += ask.call_count


def check_every_wire(case, seen, analysis):
    """The proof holds of wires without a name too. Their values come from an engine, as the oracle has none."""
    graph = seen.netlist.graph
    every_wire = graph.wires(np.arange(graph.size))
    (values,) = witnesses.evaluate(graph, analysis.space, analysis.space.flat(case.inputs), [every_wire])
    low, high = analysis.proof.bounds(every_wire)
    assert np.flatnonzero((values.min(axis=0) < low) | (values.max(axis=0) > high)).tolist() == []
    case.counts["wires within their proved ranges"] += graph.size


def _check_widths(case, seen, analysis):
    rows, holding = analysis.space.flat(case.inputs).tolist(), widths.holding_casts(seen)
    for width in analysis.widths():
        name = width.name
        if case.truth.unspecified[name].any():
            continue
        values = (case.truth.asked[name] if name in holding else case.truth.raw(name)).reshape(case.vectors, -1)
        least, most = values.min(), values.max()
        assert width.proved[0] <= least <= most <= width.proved[1], name
        for found in width.witnesses:
            assert values[rows.index(found.vector.tolist()), found.element] == found.value, name
        mode = case.model.netlist.casts()[name].rule.overflow if name in case.truth.asked else "wrap"
        if width.verdict == "overflows":
            assert not _holds(width.format, width.format.width, mode, least, most), name
        elif width.verdict != "undecided":
            assert _holds(width.format, width.format.width - width.spare_bits, mode, least, most), name
            assert width.bits[0] == 1 or not _holds(width.format, width.bits[0] - 1, mode, least, most), name
        case.counts["ranges and verdicts"] += 1


def _holds(format, width, mode, *values):
    return all(fit(value, Format(format.signed, width, 0), mode) == value for value in values)


def check_errors(case):
    check_error_bounds(case, case.model, case.truth, stops=True)
    names = list(case.twin.values)
    trusted = case.running(names) & ~np.any([case.twin.fragile[name] for name in names], axis=0)
    if not trusted.any():
        return
    for name, errors in measurement.measure(
        case.model, measurement.chunks(case.model, case.at(trusted), ["*"])
    ).items():
        port = case.model.signals[name]
        peak = errors_against_twin(case, case.truth, port)[trusted].max()
        last_bit = Fraction(2) ** -case.model.netlist.as_declared.signals[name].format.frac
        noise = (case.twin.tolerance[name].max() + last_bit / 256) / min(port.scale or [1])
        assert errors.peak == pytest.approx(float(peak), rel=1e-12, abs=float(noise)), name


def check_error_bounds(case, model, truth, stops):
    """`model` is the case's, or a mutant of it. If it `stops` at an overflow, those vectors have no error."""
    bounds = best_bounds(model) if stops else bound_errors(model.netlist)
    for name in case.twin.values:
        port, limits = model.signals[name], bounds.of(name)
        known = ~truth.unspecified[name] & ~(truth.overflowed[name] & stops)
        raw = truth.raw(name).reshape(case.vectors, -1)
        known &= ((port.format.min <= raw) & (raw <= port.format.max)).all(axis=1)
        if known.any() and np.isfinite(limits).any():
            assert (errors_against_twin(case, truth, port)[known] <= limits.astype(object)).all(), name
            case.counts["error bounds"] += 1


def check_search(case):
    model = case.model
    if any(case.twin.fragile[name].any() or case.truth.unspecified[name].any() for name in model.outputs):
        return
    given = max(errors_against_twin(case, case.truth, port).max() for port in model.outputs.values())
    last_bit = max(2.0**-port.format.frac for port in model.outputs.values())
    limit = float(given) * case.random.choice([0.5, 1.5, 4]) + last_bit * case.random.choice([0, 1, 4])
    proved = requirements.proved_peak(model, limit)
    halves = requirements.Sample(case.at(slice(0, None, 2)), case.at(slice(1, None, 2)))
    with mock.patch.object(witnesses, "_CLIMB_ROUNDS", 1):
        search = Search(
            model, [proved or requirements.measured(model, "peak", limit, [halves], "every input")], case.seed
        )
        found = search.run(SEARCH_EFFORT).best
    if found is None:
        return
    assert (found.inputs, found.outputs) == (model.inputs, model.outputs)
    truth = oracle.run(case.program, found.overrides)
    for name, values in found.run(case.inputs).items():  # The oracle divides exactly.
        assert values.tolist() == truth.raw(name).tolist(), name
        noise = 0 if proved else case.twin.tolerance[name].max() + Fraction(last_bit) / 256
        assert errors_against_twin(case, truth, found.outputs[name]).max() <= limit + noise, name
    for name, cast in found.netlist.casts().items():
        if not cast.keep_overflow:
            asked = truth.asked[name]
            assert _holds(cast.rule.format, cast.rule.format.width, cast.rule.overflow, asked.min(), asked.max()), name
    _check_ties(model, found)
    case.counts["proved search results" if proved else "measured search results"] += 1


def _check_ties(given, found):
    for name, signal in given.netlist.signals.items():
        if signal.kind == "constant" and name not in given.netlist.divisions.values():
            before, after = given.netlist.op(name), found.netlist.op(name)
            reals = before.raw if before.real is None else before.real
            for (i, j), sign in ((pair, sign) for pair in np.ndindex(len(reals), len(reals)) for sign in (1, -1)):
                if reals[i] == sign * reals[j] and before.raw[i] == sign * before.raw[j]:
                    assert after.raw[i] == sign * after.raw[j], name
