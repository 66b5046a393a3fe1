"""Finding when a tap holds its values, if the design file does not say."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.monitor import Monitor
from hwmodel.checking.observed import ObservedRun
from hwmodel.checking.transfers import Transfers
from hwmodel.dut.plan import Plan, Tap
from hwmodel.dut.roles import Role
from hwmodel.fixed import Array

TRIAL_CYCLES = 4096
_MOST_LATENCY = 256

Expected = Callable[[ObservedRun, str], Array]
"""Gives a tap's flat values for the first vectors, which the run has."""


def with_tap_timing(plan: Plan, cycles: Cycles, expected: Expected) -> tuple[Plan, list[str]]:
    """Return the plan with a timing for each tap that has none, and notes that say which.

    It is the timing under which the most values in these first `cycles` are right.
    """
    taps, notes = [], []
    for tap in plan.taps:
        if not tap.valid and tap.latency is None:
            scores = {candidate: _score(plan, candidate, cycles, expected) for candidate in _timings(plan, tap, cycles)}
            tap = max(scores, key=scores.__getitem__)
            timing = "with the outputs" if tap.valid else f"at a latency of {tap.latency}"
            if scores[tap][0] == 1:
                notes.append(f"the tap {tap.bus.name} was read {timing}")
            else:
                notes.append(
                    f"the tap {tap.bus.name} was read {timing}, which fits best; "
                    "if that is not its timing, give it `valid` or `latency` in the design file"
                )
        taps.append(tap)
    return replace(plan, taps=tuple(taps)), notes


def _timings(plan: Plan, tap: Tap, cycles: Cycles) -> Iterator[Tap]:
    for latency in range(_longest_latency(plan, cycles) + 1):
        yield replace(tap, latency=latency)
    moves_as_outputs = (tap.beats, tap.vectors) == (plan.outputs.beats, plan.outputs.vectors)
    if plan.has(Role.OUT_VALID) and moves_as_outputs and not plan.output_is_strobed:
        roles = [Role.OUT_VALID, Role.OUT_READY] if plan.can_stall else [Role.OUT_VALID]
        yield replace(tap, valid=tuple(plan.control(role) for role in roles))


def _longest_latency(plan: Plan, cycles: Cycles) -> int:
    """Return the cycles from the first input's first beat to its result's last."""
    for role, level in ((Role.RESET, False), (Role.ENABLE, True)):
        if plan.has(role):
            cycles = cycles[cycles.is_true(plan.control(role)) == level]
    if not len(cycles):
        return 0
    inputs, outputs, _ = Transfers(plan).follow(cycles)
    return min(max(int(outputs.is_last.argmax()) - int(inputs.is_first.argmax()), 0) + 1, _MOST_LATENCY)


def _score(plan: Plan, tap: Tap, cycles: Cycles, expected: Expected) -> tuple[float, float]:
    """Return the share of the values that are right, and how near the others are. More is better in both."""
    run = next(Monitor(replace(plan, taps=(tap,))).watch(cycles), None)
    if run is None:
        return 0, -np.inf
    seen = run.ports[tap.bus.name]
    wanted = expected(run, tap.bus.name)
    count = min(len(wanted), len(seen.values))
    errors = np.abs(seen.values[:count].astype(object) - wanted[:count])
    errors[seen.unknown_mask()[:count]] = 1 << tap.bus.port.format.width
    nearness = -float(np.mean([int(error).bit_length() for error in errors[:4096]]))
    is_exact = not errors.any()
    return float(is_exact), nearness
