"""Vectors for a proof: to find a difference quickly, and to tell the wires of two netlists apart."""

import numpy as np

from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.mutation.screening import random_amplitudes
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import is_narrow_enough
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import View
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.stimulus.batches import evenly
from hwmodel.stimulus.corners import corner_batches

_RANDOM_WIRES = 100_000_000
_MOST_RANDOM = 1 << 14
_MOST_AIMED_WIRES = 50_000
_MOST_PUSHED = 512


def first_samples(model: NetlistModel, seen: View, count: int) -> dict[str, Array]:
    """Return so many vectors within a view's limits: some corner cases, and random ones."""
    space, stream = InputSpace(seen), Stream(1, "proof")
    corners = np.concatenate([space.flat(batch.inputs) for batch in corner_batches(model)])
    rows = [
        space.random(stream, count // 4),
        corners[evenly(len(corners), count // 4)],
        random_amplitudes(space, stream, count),
    ]
    return space.shaped(np.concatenate(rows)[:count])


def random_samples(miter: Miter) -> Array:
    """Return flat random vectors: uniform ones, ones at the limits, and ones of every amplitude, in turn."""
    space, stream = miter.space, Stream(1, "samples")
    count = min(max(_RANDOM_WIRES // (miter.first.graph.size + miter.second.graph.size), 64), _MOST_RANDOM) // 4
    kinds = [
        space.random(stream, count),
        space.random_limits(stream, count),
        *np.split(random_amplitudes(space, stream, 2 * count), 2),
    ]
    return np.stack(kinds, axis=1).reshape(-1, len(space.low))


def aimed_samples(miter: Miter, model: NetlistModel) -> Array:
    """Return flat vectors: the pack of the first netlist's model, the second's extremes, and random ones."""
    space, random = miter.space, random_samples(miter)
    batches = list(corner_batches(model))
    if model.netlist.graph.size <= _MOST_AIMED_WIRES and is_narrow_enough(model.netlist.graph):
        from hwmodel.stimulus.aiming import Scorer

        batches = Scorer(model, is_light=True).aim(batches, 1) + batches
    known = np.concatenate(
        [
            np.hstack([batch.inputs[name].reshape(-1, port.size) for name, port in model.inputs.items()])
            for batch in batches
        ]
    )
    rows = np.resize(random, (len(known), random.shape[1])).astype(space.low.dtype)
    rows[:, : known.shape[1]] = known
    pushed = [rows[:0]]
    if is_narrow_enough(miter.second.graph):
        gains = Gains(miter.second.graph)
        pushed += [space.extremes_for(gains, wire) for wire in evenly(miter.second.graph.size, _MOST_PUSHED).tolist()]
    return np.concatenate([random[:64], space.within(rows), random[64:512], *pushed, random[512:]])
