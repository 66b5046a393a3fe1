"""Vectors for the cases of the ST method that images and random data seldom reach."""

import itertools

import numpy as np

from hwmodel.catalog.st import common
from hwmodel.fixed import Array, Format
from hwmodel.netlist import Builder

_SHUFFLE = np.array([5, 2, 7, 0, 3, 6, 1, 4])


def for_encoder(d: Builder, depth: int, pattern: str) -> None:
    """Add the encoder's corner vectors.

    Each case is a list of clusters. A block takes one of them as cluster 0, and another, shuffled, as cluster 1.
    """
    top = (1 << depth) - 1
    i = common.POINTS
    k = common.KNEES[:, None]
    bends = np.where(i <= k, (i - 1) * top // 40, top - (8 - i) * top // 16)
    pairs = np.array([[top if n in pair else 0 for n in range(8)] for pair in itertools.combinations(range(8), 2)])
    spans = np.arange(6)[:, None, None]
    lower = np.where(i <= k, (i - 1) * np.maximum(top - spans, 0) // (k - 1), top).reshape(-1, 8)
    cases = {
        "two segments with a gap, at every knee": np.r_[np.where(i <= k, 0, top), bends],
        "straight ramps: knees tie, and the order is first or last": np.r_[[i * top // 8], [i[::-1] * top // 8]],
        "equal sort keys in every pair of members": pairs,
        "the steepest slopes, with every remainder of every divisor": np.r_[lower, top - lower],
    }
    raster = np.argsort(common.cluster_places(pattern), axis=None)
    for purpose, clusters in cases.items():
        d.corner(purpose, pixels=np.c_[clusters, clusters[::-1, _SHUFFLE]][:, raster].reshape(-1, 4, 4))


def for_decoder(d: Builder, depth: int, slope_frac: int) -> None:
    """Add the decoder's corner vectors: words at and beyond the limits of what an encoder gives."""
    top = (1 << depth) - 1
    steepest = Format(False, depth + slope_frac).max
    gentle = (top << slope_frac) // 17
    defaults = {"minimum": 0, "maximum": top, "slope1": gentle, "slope2": gentle, "knee": 4, "order": 27885}

    def vary(purpose: str, **fields: Array) -> None:
        columns = np.broadcast_arrays(*(np.asarray(value) for value in (defaults | fields).values()))
        d.corner(purpose, **{name: np.c_[c, c[::-1]] for name, c in zip(defaults, columns, strict=True)})

    carries = np.ravel(common.PLACE_VALUES[:, None] + [-1, 0])
    vary("every knee, with the illegal 0 and 1", knee=np.arange(8))
    vary("orders where a digit carries", order=np.r_[carries, common.LAST_ORDER - carries])
    vary("orders at and past the last", order=np.array([40319, 40320, 40321, 45360, 65535]))
    slopes = np.minimum(np.r_[1 << np.arange(depth + slope_frac), steepest], steepest)
    vary("a walking bit in each slope, up to where the points clamp", slope1=slopes, slope2=slopes[::-1])
