"""Giving each pixel its cluster, and each block its method."""

from typing import Annotated

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.catalog.st.study.design import CLUSTERINGS, Design
from hwmodel.fixed import Array
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, concatenate, maximum, minimum, select, stack

_TAPS = (16, 14, 13, 11)  # Of a maximal 16-bit LFSR.


def channels_of(block: Signal, design: Design) -> Signal:
    """Reshape a port that has a value for each sample of a block to (channel, pixel)."""
    return block.reshape(design.pixels, -1).T


def broadcast_like(value: Signal | Array | int, like: Signal) -> Signal:
    """Return `value` as a signal, broadcast against `like`."""
    return stack([value, like])[0]


@datapath(presets=CLUSTERINGS)
def cluster(d: Builder, design: Design) -> None:
    """ST study: each pixel's cluster, from a block's values or from an LFSR's state."""
    if design.clustering.startswith("random"):
        labels = stack([_random(d, design)] * (3 if design.joint else 1))
    else:
        pixels = channels_of(d.input("pixels", f"u{design.depth}/0", design.block), design)
        if not design.masked:
            labels = broadcast_like(design.pattern, pixels)
        elif design.clustering in ("gather", "spread"):
            labels = _plateaus(d, pixels, design)
        else:
            labels = _split(pixels, design)
    d.output(labels.T.reshape(design.block).cast("labels", design.label_format, overflow="wrap"))


def _random(d: Builder, design: Design) -> Signal:
    """Return each pixel's cluster, drawn from eight bits of an LFSR."""
    state = d.input("state", "u16/0", limits=(1, 65535))
    bits = stack(state.bits(bit) for bit in range(15, -1, -1))
    while len(bits) < 16 + 8 * design.pixels:
        a, b, c, e = (bits[len(bits) - tap :][: _TAPS[-1]] for tap in _TAPS)
        bits = concatenate([bits, a ^ b ^ c ^ e])
    draws = (bits[16:][: 8 * design.pixels].reshape(-1, 8) @ (1 << np.arange(7, -1, -1))).named("draws")
    total = 256
    if design.clustering == "random_equal":  # Ranks are spread evenly, so the clusters have equal sizes.
        draws = draws.rank()
        total = design.pixels
    return (draws[:, None] * design.clusters >= np.arange(1, design.clusters) * total).sum(-1)


def _split(pixels: Signal, design: Design) -> Signal:
    """Return each pixel's cluster, which is the number of thresholds that it exceeds.

    Pixels and thresholds are both multiplied by `factor`, so that the thresholds are integers.
    """
    n = design.pixels
    count = design.clusters
    steps = np.arange(1, count)
    least, most = pixels.min(-1)[:, None], pixels.max(-1)[:, None]
    if design.clustering == "median":
        factor = 1
        thresholds = pixels.sort()[:, np.maximum(steps * n // count - 1, 0)]
    elif design.clustering == "midrange":
        factor = count
        thresholds = least * (count - steps) + most * steps
    else:  # Evenly along the path from the least through the mean to the greatest.
        away = np.abs(2 * steps - count)
        factor = n * count
        thresholds = pixels.sum(-1)[:, None] * (count - away) + select(2 * steps < count, least, most) * (n * away)
    return (pixels[:, :, None] * factor > thresholds.named("thresholds")[:, None, :]).sum(-1)


def _plateaus(d: Builder, pixels: Signal, design: Design) -> Signal:
    """Return each pixel's cluster. A plateau is a run of sorted values within `threshold` of its lowest.

    `gather` makes each plateau a cluster. `spread` gives the members of each plateau to the clusters in turn.
    """
    n = design.pixels
    values = pixels.sort()
    ranks = pixels.rank()
    starts: list[Signal] = []
    for _ in range(design.clusters - 1):
        start: Signal | int
        if starts:
            start = starts[-1]
            lowest = values.take(start.clamp(0, n - 1))
        else:
            start = 0
            lowest = values[:, 0]
        end = (pixels <= lowest[:, None] + design.threshold).sum(-1)
        end = minimum(maximum(end, start + design.least_size), start + design.most_size)
        starts.append(select(end > n - design.least_size, n, end))
    bounds = stack(starts, -1).named("starts")[:, None, :]
    passed = ranks[:, :, None] >= bounds
    if design.clustering == "gather":
        return passed.sum(-1)
    within = (ranks - select(passed, bounds, 0).max(-1)).clamp(0, n - 1)
    return d.constant("turns", np.arange(n) % design.clusters).lookup(within)


@datapath
def choose(
    d: Builder,
    depth: Depth = 8,
    pixels: Annotated[int, range(1, 97), "samples in a block"] = 16,
    methods: Annotated[int, range(2, 9), "cheapest first"] = 3,
    tolerance: Annotated[int, range(1 << 16), "an RMS error that is good enough"] = 2,
) -> None:
    """ST study: for one block, the first method that is good enough, or else the best."""
    differences = d.input("decoded", f"u{depth}/0", (methods, pixels)) - d.input("pixels", f"u{depth}/0", pixels)
    errors = (abs(differences) * abs(differences)).sum(-1).named("errors")
    d.output(maximum(errors, pixels * tolerance**2).argmin(), "mode")
