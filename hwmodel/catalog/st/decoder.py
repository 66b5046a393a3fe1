"""`st.decode`."""

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.catalog.st import common, corners
from hwmodel.catalog.st.common import Pattern, SlopeFrac
from hwmodel.catalog.st.encoder import encode
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, concatenate, maximum, minimum


@datapath(source=encode)
def decode(d: Builder, depth: Depth = 8, pattern: Pattern = "checker", slope_frac: SlopeFrac = 3) -> None:
    """ST five-parameter decompressor: two clusters' fields to a 4x4 block."""
    fields = [d.input(name, form, shape=(2,)) for name, form in common.field_formats(depth, slope_frac).items()]
    d.word("word", fields)
    least, most, slope1, slope2, knee, order = fields

    knee = maximum(knee, common.KNEES[0]).named("clamped_knee")
    permutation = _unrank(minimum(order, common.LAST_ORDER).named("clamped_order"))
    points = common.segment_points(least, most, slope1, slope2, knee, depth)

    place = (permutation[:, None, :] != np.arange(8)[:, None]).argmin()
    members = points[:, None, :].take(place)
    block = members.reshape(16)[np.argsort(common.cluster_places(pattern), axis=None)].reshape(4, 4)
    d.output(block.cast("pixels", f"u{depth}/0", round="floor", overflow="wrap"))
    corners.for_decoder(d, depth, slope_frac)


def _unrank(order: Signal) -> Signal:
    """Return the permutation that has this lexicographic rank."""
    quotients = order[:, None].divide("quotients", common.PLACE_VALUES, "u16/0", round="floor", keep_round=True)
    remainders = quotients[:, 1:] - quotients[:, :-1] * np.arange(7, 1, -1)
    digits = concatenate([quotients[:, :1], remainders], axis=-1)
    digits = digits.cast("digits", "u3/0", round="floor", overflow="wrap")
    # From the right: each digit takes its place, and the later entries make room for it.
    tail = concatenate([digits[:, 6:], 1 - digits[:, 6:]], axis=-1)
    for i in range(5, -1, -1):
        digit = digits[:, i : i + 1]
        tail = concatenate([digit, tail + (tail >= digit)], axis=-1)
    return tail.cast("permutation", "u3/0", round="floor", overflow="wrap")
