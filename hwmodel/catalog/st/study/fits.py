"""A block to each cluster's stored values, and back."""

import itertools

import numpy as np

from hwmodel.catalog.st.study.clusterings import channels_of
from hwmodel.catalog.st.study.curves import Curves, Index, Matrices
from hwmodel.catalog.st.study.design import VARIANTS, Design
from hwmodel.catalog.st.study.matrices import tables
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, concatenate, minimum, select, stack


class _Clusters:
    """Who is in which cluster. `labels` is (channel, pixel)."""

    def __init__(self, d: Builder, design: Design) -> None:
        self.labels: Index = design.pattern[None]
        self.sizes: Signal | None = None
        if design.masked:
            self.labels = labels = channels_of(
                d.input("labels", design.label_format, design.block, limits=(0, design.count - 1)), design
            )
            self.members = labels[:, None, :] == np.arange(design.count)[:, None]
            self.sizes = self.members.sum(-1).named("sizes")

    def together(self, i: int, others: slice) -> Index:
        """Whether each of some pixels is in pixel i's cluster."""
        return self.labels[:, others] == self.labels[:, i : i + 1]


@datapath(presets=VARIANTS)
def fit(d: Builder, design: Design) -> None:
    """ST study: a block's clusters, each fitted by one or two polynomials."""
    pixels = channels_of(d.input("pixels", f"u{design.depth}/0", design.block), design)
    clusters, (analyses, synthesis) = _Clusters(d, design), tables(design)
    y = _curve(pixels, clusters, design).named("fitted")
    curves, (knees, *trims) = Curves(d, design, synthesis, clusters.sizes), _candidates(y, clusters.sizes, design)

    def best(values: Signal, knees: Index, joint: bool) -> Signal:
        slips = abs(curves.points(values, knees, design.monotone == "search") - y[:, :, None, :])
        error = select(curves.real, slips * slips if design.norm == "l2" else slips, 0).sum(-1)
        return (error.sum(0)[None] if joint else error).named("error").argmin()

    def stored(values: Signal, name: str) -> Signal:
        return values.cast(name, design.value_format, round="half_up", overflow="saturate", keep_overflow=True)

    parts = [
        Matrices(d, f"analysis{p}", table, design)[curves.size, knees, trims[p]] for p, table in enumerate(analyses)
    ]
    with d.scope("candidate"):
        values = stored(concatenate([(part * y[:, :, None, None, :]).sum(-1) for part in parts], -1), "values")
        choice = (
            best(values, knees, design.joint)
            if values.shape[2] > 1
            else stack([0, y[: 1 if design.joint else None, :, 0]])[0]
        )
    values = values.take(choice[..., None], 2)
    knee = stack([knees, choice[..., None]])[0].take(choice)
    if design.neighbours:
        steps = np.eye(values.shape[-1], dtype=int)
        with d.scope("neighbour"):
            near = stored(values[:, :, None, :] + np.r_[0 * steps[:1], steps, -steps], "values")
            values = near.take(best(near, knee[..., None], False)[..., None], 2)
    d.output(values, "values")
    if design.pieces == 2:
        d.output(knee[0].cast("knee", Format.holding(0, design.points - 2), overflow="wrap"))
    if design.ordered:
        later = [(i, slice(i + 1, None)) for i in range(design.pixels - 1)]
        digits = stack(
            [
                *(
                    select(clusters.together(i, rest), pixels[:, rest] < pixels[:, i : i + 1], 0).sum(-1)
                    for i, rest in later
                ),
                0,
            ],
            -1,
        )
        d.output(digits.T.reshape(design.block).cast("order", Format.holding(0, design.points - 1), overflow="wrap"))


def _curve(pixels: Signal, clusters: _Clusters, design: Design) -> Signal:
    """Each cluster's points, (channel, cluster, point). Under a mask, the members come first."""
    depth, n = design.depth, design.pixels
    if not design.masked:
        members = pixels[:, design.pattern.argsort(kind="stable").reshape(design.count, -1)]
        members = members.sort() if design.curve == "sorted" else members
    elif design.curve == "sorted":
        members = select(clusters.members, pixels[:, None, :], (1 << depth) - 1).sort()
    else:
        members = (select(clusters.members, pixels[:, None, :] + (np.arange(n) << depth), n << depth).sort()).bits(
            depth - 1, 0
        )
    return members if design.curve == "sorted" else stack(itertools.accumulate(members.moveaxis(-1, 0)), -1)


def _candidates(y: Signal, sizes: Signal | None, design: Design) -> list[Index]:
    """Each candidate's knee, and the points that it leaves out at the low end and at the high end."""
    n, most = design.points, min(design.trim, design.points - 2)
    if design.pieces == 1:
        return [np.zeros(most + 1, int), np.arange(most + 1)]
    if design.knee == "search":
        spare = [(k, low, high) for k in range(n - 1) for low in range(most + 1) for high in range(most + 1)]
        useful = [
            (k, low, high)
            for k, low, high in spare
            if low <= max(k - design.degree, 0) and high <= max(n - 2 - k - design.degree, 0)
        ]
        return list(np.array(useful).T)
    size, places = stack([n if sizes is None else sizes, y[..., 0]])[0], np.arange(n)
    real = size[..., None] > places
    if design.knee == "midrange":
        ends = y[..., :1] + select(real, y, 0).max(-1)[..., None]
        knees = [((real & (2 * y <= ends)).sum(-1) - 1).clamp(0, n - 2)]
        found = [(knees[0], 0, 0)]
    else:
        jumps = select(real[..., 1:], y[..., 1:] - y[..., :-1], 0)
        largest = (-jumps).argmin()
        knees = list(
            stack([largest, select(largest[..., None] == places[:-1], 1, -jumps).argmin()], -1).sort().moveaxis(-1, 0)
        )
        beyond, before = (size - 1 - knees[1]).clamp(0, most), minimum(knees[0] + 1, most)
        found = [(knees[0], 0, 0), (knees[1], 0, 0), *[(knees[0], 0, beyond), (knees[1], before, 0)] * bool(most)]  # type: ignore[list-item]
    columns = [stack([*column, knees[0]], -1)[..., :-1] for column in zip(*found, strict=True)]
    return [column[:1] if design.joint else column for column in columns]  # Jointly, the first channel proposes.


@datapath(presets=VARIANTS, source=fit)
def unfit(d: Builder, design: Design) -> None:
    """ST study: the clusters' stored values back to a block."""
    channels, n, synthesis = 3 if design.joint else 1, design.points, tables(design)[1]
    values = d.input("values", design.value_format, (channels, design.count, synthesis.shape[-1]))
    knee: Index = np.zeros((1, 1), int)
    if design.pieces == 2:
        knee = minimum(d.input("knee", Format.holding(0, n - 2), design.count), n - 2)[None]
    order = channels_of(d.input("order", Format.holding(0, n - 1), design.block), design) if design.ordered else None
    clusters = _Clusters(d, design)
    points = Curves(d, design, synthesis, clusters.sizes).points(
        values[:, :, None, :], knee[..., None], design.monotone != "no"
    )[:, :, 0]
    if design.curve == "cumulative":
        points = concatenate([points[..., :1], points[..., 1:] - points[..., :-1]], -1)
    own = (
        points[:, design.pattern]
        if not design.masked
        else points[:, None].take(stack([clusters.labels])[0][..., None], 2)
    )
    block = own.take(minimum(_ranks(order, clusters, design, own[..., 0]), n - 1))
    d.output(
        block.T.reshape(design.block).cast(
            "pixels", f"u{design.depth}/0", round="half_up", overflow="saturate", keep_overflow=True
        )
    )


def _ranks(order: Signal | None, clusters: _Clusters, design: Design, like: Signal) -> Signal:
    """Each pixel's place in its cluster. From the right, each digit takes its place, and later members make room."""
    digits = stack([0, like.raw.clamp(0, 0) == 1])[0] if order is None else order
    ranks = digits[:, -1:]
    for i in range(design.pixels - 2, -1, -1):
        moved = select(clusters.together(i, slice(i + 1, None)), ranks >= digits[:, i : i + 1], 0)
        ranks = concatenate([digits[:, i : i + 1], ranks + moved], -1)
    return ranks.named("ranks")
