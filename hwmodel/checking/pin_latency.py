"""Finding the latency at which a design's pins show the right results."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.monitor import Monitor
from hwmodel.checking.observed import as_one_run
from hwmodel.checking.run_check import RunChecker, expected_for
from hwmodel.checking.tolerance import Tolerance
from hwmodel.dut.plan import Plan
from hwmodel.errors import HwmodelError
from hwmodel.model import Model

_MOST_CYCLES_OFF = 8
_CLEARLY_FEWER = 4  # Times fewer wrong values.


class LatencyTrial(NamedTuple):
    """How many `vectors` some cycles hold at a latency, and how many of their values are wrong."""

    latency: int
    vectors: int
    differing: int


def better_latency(
    model: Model, plan: Plan, cycles: Cycles, skipped: Collection[str], tolerance: Tolerance | None
) -> LatencyTrial | None:
    """Return a latency near the plan's at which clearly fewer of the outputs in these cycles are wrong, if any is.

    The pins are read again for each. With idle cycles between the inputs, a wrong latency is no mere shift of results.
    """
    assert plan.latency is not None
    outputs = [name for name in model.signals if not model.is_input(name) and name not in skipped]

    def trial(latency: int) -> LatencyTrial | None:
        monitor = Monitor(replace(plan, latency=latency, taps=()))
        checker = RunChecker(tolerance)
        try:
            for run in as_one_run(monitor.runs([cycles])):
                checker.add(expected_for(model, run, 0), run.only(outputs))
        except HwmodelError:
            return None
        if monitor.failure or not checker.count:
            return None
        return LatencyTrial(latency, checker.count, sum(verdict.differing for verdict in checker.check().verdicts))

    stated = trial(plan.latency)
    if stated is None or not stated.differing:
        return None
    nearest_first = [plan.latency + sign * step for step in range(1, _MOST_CYCLES_OFF + 1) for sign in (1, -1)]
    best = None
    for latency in nearest_first:
        other = trial(latency) if latency >= 0 else None
        if other is None or 2 * other.vectors <= stated.vectors:
            continue
        if _CLEARLY_FEWER * other.differing <= stated.differing and (best is None or other.differing < best.differing):
            best = other
            if not best.differing:
                break
    return best
