"""Exhausting a few inputs for many faults at once. Their region is all the wires that depend on no other input."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation.fault_loops import Faults
from hwmodel.analysis.mutation.fault_simulator import NOT_CAUGHT, FaultSimulator
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.fixed import Array

_COST_OF_A_FAULT = 8  # For one vector, in evaluations of a wire.
_VALUES_AT_ONCE = 1 << 19


class RegionFinding(NamedTuple):
    """The faults that never leave the region of some `inputs`, and for others, values of those for which they do."""

    contained: list[int]
    inputs: Array
    examples: Array


def exhaust_regions(
    simulator: FaultSimulator, space: InputSpace, faults: Faults, chosen: Array, effort: int
) -> Iterator[RegionFinding]:
    """Yield a finding for each region that has some of the chosen faults, as far as so many evaluations go."""
    counts = (space.high - space.low + 1).tolist()
    cases = {
        inputs: math.prod(counts[wire] for wire in simulator.inputs_in(inputs))
        for inputs in set(simulator.supports)
        if 0 < inputs.bit_count() < 32
    }
    by_support: dict[int, list[int]] = {}
    for fault in chosen.tolist():
        by_support.setdefault(simulator.supports[faults.wires[fault]], []).append(fault)
    by_support.pop(0, None)
    affordable = [inputs for inputs in cases if cases[inputs] * 2 * _COST_OF_A_FAULT <= effort]
    wires_by_support: dict[int, list[int]] = {inputs: [] for inputs in affordable}
    for wire in simulator.live.tolist():
        if simulator.supports[wire] in wires_by_support:
            wires_by_support[simulator.supports[wire]].append(wire)
    for inputs in sorted(affordable, key=lambda inputs: (-inputs.bit_count(), inputs)):
        others = ~inputs
        within = [support for support in by_support if not support & others]
        if not within:
            continue
        region = np.sort(np.concatenate([wires for support, wires in wires_by_support.items() if not support & others]))
        numbers = np.array([fault for support in within for fault in by_support[support]])
        cost = cases[inputs] * (len(region) + len(counts) + _COST_OF_A_FAULT * len(numbers))
        if cost <= effort:
            effort -= cost
            for support in within:
                del by_support[support]
            yield _exhausted(simulator, space, faults, numbers, simulator.inputs_in(inputs), region)


def _exhausted(
    simulator: FaultSimulator, space: InputSpace, faults: Faults, chosen: Array, inputs: Array, region: Array
) -> RegionFinding:
    circuit = simulator.circuit
    is_inside = np.zeros(len(circuit.code), bool)
    is_inside[region] = True
    sources = np.repeat(np.arange(len(is_inside)), np.diff(circuit.first_reader))
    masks = np.where(is_inside, circuit.output_masks, 0)
    masks[sources[is_inside[sources] & ~is_inside[circuit.readers]]] = -1  # Any change that leaves it counts.
    part = simulator.part(region, masks)
    counts = (space.high - space.low + 1)[inputs].tolist()
    examples = [np.zeros((0, len(inputs)), np.int64)]
    step = _VALUES_AT_ONCE // (int(inputs[-1]) + 1) + 1
    block = np.zeros((min(step, math.prod(counts)), inputs[-1] + 1), np.int64)
    for start in range(0, math.prod(counts), step):
        numbers = np.arange(start, min(start + step, math.prod(counts)))
        rows = block[: len(numbers)]
        rows[:, inputs] = np.stack(np.unravel_index(numbers, counts), axis=1) + space.low[inputs]
        catchers = part.catchers(faults, chosen, rows, keeps_few=True)
        examples.append(rows[np.unique(catchers[catchers >= 0])][:, inputs])
        if not len(chosen := chosen[catchers == NOT_CAUGHT]):
            break
    return RegionFinding(chosen.tolist(), inputs, np.concatenate(examples))
