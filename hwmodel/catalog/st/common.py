"""What the encoder and the decoder must agree on."""

import math
from typing import Annotated, Literal

import numpy as np

from hwmodel.fixed import Array
from hwmodel.netlist import Signal, select

Pattern = Annotated[Literal["checker", "rows", "columns"], "how a block splits into two clusters"]
SlopeFrac = Annotated[int, range(17), "fraction bits of a slope"]

POINTS = np.arange(1, 9)
KNEES = np.arange(2, 8)
LAST_ORDER = math.factorial(8) - 1
PLACE_VALUES = np.array([math.factorial(n) for n in range(7, 0, -1)])


def field_formats(depth: int, slope_frac: int) -> dict[str, str]:
    """Return the format of each field of a cluster's word, starting at the top bit."""
    sample, slope = f"u{depth}/0", f"u{depth + slope_frac}/{slope_frac}"
    return {"minimum": sample, "maximum": sample, "slope1": slope, "slope2": slope, "knee": "u3/0", "order": "u16/0"}


def cluster_places(pattern: str) -> Array:
    """Return a row for each cluster, with its members' indices in the block's raster order (step 1)."""
    row, column = np.divmod(np.arange(16), 4)
    cluster = {"checker": row + column, "rows": row, "columns": column}[pattern] & 1
    return np.argsort(cluster, kind="stable").reshape(2, 8)


def segment_points(
    minimum: Signal, maximum: Signal, slope1: Signal, slope2: Signal, knee: Signal | Array, depth: int
) -> Signal:
    """Return the eight points of the two segments, on a new last axis (step 5)."""
    first = knee[..., None] >= POINTS
    product = select(first, slope1[..., None] * (POINTS - 1), slope2[..., None] * (8 - POINTS))
    offset = product.cast("offset", frac=0, round="half_up")
    points = select(first, minimum[..., None] + offset, maximum[..., None] - offset)
    return points.cast("points", f"u{depth}/0", round="floor", overflow="saturate", keep_overflow=True)
