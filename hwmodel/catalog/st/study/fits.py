"""A block to each cluster's stored values, and back."""

import itertools
from typing import NamedTuple

import numpy as np

from hwmodel.catalog.st.study.clusterings import broadcast_like, channels_of
from hwmodel.catalog.st.study.curves import Curves, Index, Matrices
from hwmodel.catalog.st.study.design import VARIANTS, Design
from hwmodel.catalog.st.study.matrices import tables
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, concatenate, minimum, select, stack


class _Candidates(NamedTuple):
    """The fits to try: each one's knee, and how many points each piece leaves out at its outer end."""

    knees: Index
    trims: list[Index]


class _Clusters:
    """Which pixel is in which cluster. `labels` has the shape (channel, pixel)."""

    def __init__(self, d: Builder, design: Design) -> None:
        self.labels: Index = design.pattern[None]
        self.sizes: Signal | None = None
        if design.masked:
            port = d.input("labels", design.label_format, design.block, limits=(0, design.count - 1))
            self.labels = labels = channels_of(port, design)
            self.members = labels[:, None, :] == np.arange(design.count)[:, None]
            self.sizes = self.members.sum(-1).named("sizes")

    def together(self, i: int, others: slice) -> Index:
        """Return whether each of the pixels `others` is in the same cluster as pixel `i`."""
        return self.labels[:, others] == self.labels[:, i : i + 1]


@datapath(presets=VARIANTS)
def fit(d: Builder, design: Design) -> None:
    """ST study: a block's clusters, each fitted by one or two polynomials."""
    pixels = channels_of(d.input("pixels", f"u{design.depth}/0", design.block), design)
    clusters = _Clusters(d, design)
    analyses, synthesis = tables(design)
    y = _curve(pixels, clusters, design).named("fitted")
    curves = Curves(d, design, synthesis, clusters.sizes)
    knees, trims = _candidates(y, clusters.sizes, design)

    def best(values: Signal, knees: Index, joint: bool) -> Signal:
        """Return the index of the candidate with the least error. `joint` adds up the channels' errors."""
        distances = abs(curves.points(values, knees, design.monotone == "search") - y[:, :, None, :])
        costs = distances * distances if design.norm == "l2" else distances
        error = select(curves.is_member, costs, 0).sum(-1)
        if joint:
            error = error.sum(0)[None]
        return error.named("error").argmin()

    def stored(values: Signal, name: str) -> Signal:
        return values.cast(name, design.value_format, round="half_up", overflow="saturate", keep_overflow=True)

    parts = [
        Matrices(d, f"analysis{p}", table, design)[curves.size, knees, trims[p]] for p, table in enumerate(analyses)
    ]
    with d.scope("candidate"):
        values = stored(concatenate([(part * y[:, :, None, None, :]).sum(-1) for part in parts], -1), "values")
        if values.shape[2] > 1:
            choice = best(values, knees, design.joint)
        else:
            choice = broadcast_like(0, y[:1, :, 0] if design.joint else y[:, :, 0])
    values = values.take(choice[..., None], 2)
    knee = broadcast_like(knees, choice[..., None]).take(choice)
    if design.neighbours:
        steps = np.eye(values.shape[-1], dtype=int)
        with d.scope("neighbour"):
            near = stored(values[:, :, None, :] + np.r_[0 * steps[:1], steps, -steps], "values")
            values = near.take(best(near, knee[..., None], joint=False)[..., None], 2)
    d.output(values, "values")
    if design.pieces == 2:
        d.output(knee[0].cast("knee", Format.holding(0, design.points - 2), overflow="wrap"))
    if design.ordered:
        digits = _order_digits(pixels, clusters, design)
        d.output(digits.T.reshape(design.block).cast("order", Format.holding(0, design.points - 1), overflow="wrap"))


def _order_digits(pixels: Signal, clusters: _Clusters, design: Design) -> Signal:
    """Return the Lehmer code: for each pixel, how many later members of its cluster are smaller."""
    digits = []
    for i in range(design.pixels - 1):
        later = slice(i + 1, None)
        digits.append(select(clusters.together(i, later), pixels[:, later] < pixels[:, i : i + 1], 0).sum(-1))
    return stack([*digits, 0], -1)


def _curve(pixels: Signal, clusters: _Clusters, design: Design) -> Signal:
    """Return the points to fit, of shape (channel, cluster, point). Any padding follows a cluster's members."""
    depth, n = design.depth, design.pixels
    if not design.masked:
        members = pixels[:, design.pattern.argsort(kind="stable").reshape(design.count, -1)]
        if design.curve == "sorted":
            members = members.sort()
    elif design.curve == "sorted":
        members = select(clusters.members, pixels[:, None, :], (1 << depth) - 1).sort()
    else:  # With each pixel's index above its value, the sort keeps the members in raster order.
        keys = select(clusters.members, pixels[:, None, :] + (np.arange(n) << depth), n << depth)
        members = keys.sort().bits(depth - 1, 0)
    if design.curve == "sorted":
        return members
    return stack(itertools.accumulate(members.moveaxis(-1, 0)), -1)


def _candidates(y: Signal, sizes: Signal | None, design: Design) -> _Candidates:
    """Return the fits to try on the points `y`, in clusters of these `sizes`."""
    n = design.points
    max_trim = min(design.trim, n - 2)
    if design.pieces == 1:
        return _Candidates(np.zeros(max_trim + 1, int), [np.arange(max_trim + 1)])
    if design.knee != "search":
        return _proposed_candidates(y, sizes, design, max_trim)
    useful = [
        (knee, low, high)
        for knee, low, high in itertools.product(range(n - 1), range(max_trim + 1), range(max_trim + 1))
        if low <= max(knee - design.degree, 0) and high <= max(n - 2 - knee - design.degree, 0)
    ]
    knees, *trims = np.array(useful).T
    return _Candidates(knees, trims)


def _proposed_candidates(y: Signal, sizes: Signal | None, design: Design, max_trim: int) -> _Candidates:
    """Return candidates whose knees depend on the points: at the midrange, or at the two largest jumps."""
    n = design.points
    places = np.arange(n)
    size = broadcast_like(n if sizes is None else sizes, y[..., 0])
    is_member = size[..., None] > places
    rows: list[tuple[Signal, Signal | int, Signal | int]]  # The knee, the low trim and the high trim.
    if design.knee == "midrange":
        twice_midrange = y[..., :1] + select(is_member, y, 0).max(-1)[..., None]
        first_knee = ((is_member & (2 * y <= twice_midrange)).sum(-1) - 1).clamp(0, n - 2)
        rows = [(first_knee, 0, 0)]
    else:
        jumps = select(is_member[..., 1:], y[..., 1:] - y[..., :-1], 0)
        largest = (-jumps).argmin()
        second_largest = select(largest[..., None] == places[:-1], 1, -jumps).argmin()
        first_knee, second_knee = stack([largest, second_largest], -1).sort().moveaxis(-1, 0)
        high_trim = (size - 1 - second_knee).clamp(0, max_trim)
        low_trim = minimum(first_knee + 1, max_trim)
        rows = [(first_knee, 0, 0), (second_knee, 0, 0)]
        if max_trim:
            rows += [(first_knee, 0, high_trim), (second_knee, low_trim, 0)]
    # `first_knee` is stacked and dropped again, to broadcast a column of plain integers to its shape.
    columns = [stack([*column, first_knee], -1)[..., :-1] for column in zip(*rows, strict=True)]
    if design.joint:  # The first channel proposes for all three.
        columns = [column[:1] for column in columns]
    return _Candidates(columns[0], list(columns[1:]))


@datapath(presets=VARIANTS, source=fit)
def unfit(d: Builder, design: Design) -> None:
    """ST study: the clusters' stored values back to a block."""
    channels = 3 if design.joint else 1
    n = design.points
    _, synthesis = tables(design)
    values = d.input("values", design.value_format, (channels, design.count, synthesis.shape[-1]))
    knee: Index = np.zeros((1, 1), int)
    if design.pieces == 2:
        knee = minimum(d.input("knee", Format.holding(0, n - 2), design.count), n - 2)[None]
    order = channels_of(d.input("order", Format.holding(0, n - 1), design.block), design) if design.ordered else None
    clusters = _Clusters(d, design)
    curves = Curves(d, design, synthesis, clusters.sizes)
    points = curves.points(values[:, :, None, :], knee[..., None], design.monotone != "no")[:, :, 0]
    if design.curve == "cumulative":
        points = concatenate([points[..., :1], points[..., 1:] - points[..., :-1]], -1)
    # For each pixel, the points of its cluster.
    if design.masked:
        choices = points[:, None].take(stack([clusters.labels])[0][..., None], 2)
    else:
        choices = points[:, design.pattern]
    ranks = _ranks(order, clusters, design, choices[..., 0])
    block = choices.take(minimum(ranks, n - 1)).T.reshape(design.block)
    d.output(block.cast("pixels", f"u{design.depth}/0", round="half_up", overflow="saturate", keep_overflow=True))


def _ranks(order: Signal | None, clusters: _Clusters, design: Design, like: Signal) -> Signal:
    """Decode the Lehmer code `order` to each pixel's rank in its cluster.

    Working from the right, each digit becomes a rank, and the later members at or above it move up by one.
    With no `order`, the digits are zeros in the shape of `like`.
    """
    digits = broadcast_like(0, like.raw.clamp(0, 0) == 1) if order is None else order
    ranks = digits[:, -1:]
    for i in range(design.pixels - 2, -1, -1):
        moved = select(clusters.together(i, slice(i + 1, None)), ranks >= digits[:, i : i + 1], 0)
        ranks = concatenate([digits[:, i : i + 1], ranks + moved], -1)
    return ranks.named("ranks")
