"""Inputs that drive a model's outputs as far from the twin as a short search can."""

from collections.abc import Callable

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.fixed import Array

_MOST_IMPULSES = 1024
_ELEMENTS_AIMED_AT = 8
_KEPT = 8
_ROUNDS = 6


def error_witnesses(space: InputSpace, errors_of: Callable[[Array], Array], start: Array, stream: Stream) -> Array:
    """Return the few flat vectors with the largest errors that were found.

    `errors_of` gives a row of signed errors for each vector. The search begins with the vectors `start`, and tries
    about as many again in each round.
    """
    candidates = np.concatenate([start, _along_the_slopes(space, errors_of)])
    for _ in range(_ROUNDS):
        worst = np.abs(errors_of(candidates)).max(axis=1)
        best = candidates[np.argsort(-worst, kind="stable")[:_KEPT]]
        candidates = np.concatenate([best, space.nearby(stream, np.resize(best, start.shape))])
    return np.asarray(best)


def _along_the_slopes(space: InputSpace, errors_of: Callable[[Array], Array]) -> Array:
    """A rounded constant gives an error that is linear in the input, and so is worst at a pattern of extremes."""
    size = len(space.low)
    rest = space.within(np.zeros((1, size), space.low.dtype))
    if size > _MOST_IMPULSES:
        return rest
    is_moved = np.eye(size, dtype=bool)
    slopes = errors_of(np.where(is_moved, space.high, rest)) - errors_of(np.where(is_moved, space.low, rest))
    steepest = np.argsort(-np.abs(slopes).sum(axis=0), kind="stable")[:_ELEMENTS_AIMED_AT]
    rising = slopes[:, steepest].T > 0
    return np.asarray(np.where(np.concatenate([rising, ~rising]), space.high, space.low))
