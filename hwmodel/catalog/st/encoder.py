"""`st.encode`."""

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.catalog.st import common, corners
from hwmodel.catalog.st.common import KNEES, Pattern, SlopeFrac
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, stack


@datapath
def encode(d: Builder, depth: Depth = 8, pattern: Pattern = "checker", slope_frac: SlopeFrac = 3) -> None:
    """ST five-parameter compressor: a 4x4 block to two clusters' fields."""
    formats = common.field_formats(depth, slope_frac)
    pixels = d.input("pixels", f"u{depth}/0", shape=(4, 4))
    members = pixels.reshape(16)[common.cluster_places(pattern)].named("members")

    # Step 2. A member's number, below its value, makes the keys distinct and the sort stable.
    keys = (members * 8 + np.arange(8)).sort()
    y = keys.bits(depth + 2, 3).named("sorted")
    order = _lexicographic_rank(keys.bits(2, 0).named("permutation"))
    minimum, maximum = y[:, :1], y[:, 7:]

    with d.scope("candidate"):
        # Step 4. The sort keeps each rise from being negative; at k = 7 the second is 0.
        rise1 = (y[:, KNEES - 1] - minimum).cast("rise1", pixels.format, overflow="wrap")
        rise2 = (maximum - y[:, KNEES]).cast("rise2", pixels.format, overflow="wrap")
        slope1 = rise1.divide("slope1", KNEES - 1, formats["slope1"], round="half_up", overflow="wrap")
        slope2 = rise2.divide("slope2", np.maximum(7 - KNEES, 1), formats["slope2"], round="half_up", overflow="wrap")
        points = common.segment_points(minimum, maximum, slope1, slope2, KNEES, depth)
        points[:, np.arange(6)[:, None], KNEES[:, None] + [-1, 0]].named("knee_points")
        error = abs(points - y[:, None, :]).sum(axis=-1).cast("error")

    best = error.argmin()  # Step 6.
    fields = (y[:, 0], y[:, 7], slope1.take(best), slope2.take(best), best + KNEES[0], order)
    ports = [
        d.output(field.cast(name, formats[name], round="floor", overflow="wrap"))
        for name, field in zip(formats, fields, strict=True)
    ]
    d.word("word", ports)
    corners.for_encoder(d, depth, pattern)


def _lexicographic_rank(p: Signal) -> Signal:
    """Return the rank of the permutation `p` (step 3). Each digit counts the later entries that are smaller."""
    digits = stack([(p[:, i + 1 :] < p[:, i : i + 1]).sum(axis=-1) for i in range(7)], axis=-1)
    return digits.named("digits") @ common.PLACE_VALUES
