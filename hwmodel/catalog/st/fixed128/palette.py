"""The mode that keeps four exact colours."""

import numpy as np

from hwmodel.catalog.st.fixed128.arithmetic import distance, quotient
from hwmodel.netlist import Builder, Signal, concatenate, minimum, select, stack

COLOURS = 4


class Palette:
    """Four colours and fifteen indices. The first pixel has the first colour."""

    @property
    def widths(self) -> list[int]:
        """The bits of each field."""
        return [8] * 3 * COLOURS + [2] * 15

    def fit(self, d: Builder, pixels: Signal) -> Signal:
        """Return the fields. Each seed is the pixel farthest from the earlier seeds; a colour is a cluster's mean."""
        seeds = [pixels[0]]
        distances = [distance(pixels, pixels[0])]
        nearest = distances[0]
        for _ in range(COLOURS - 1):
            seeds.append(pixels.take((-nearest).argmin(), axis=0))
            distances.append(distance(pixels, seeds[-1]))
            nearest = minimum(nearest, distances[-1])
        members = stack(distances).argmin(0).named("clusters") == np.arange(COLOURS)[:, None]
        counts = members.sum(-1)[:, None]
        colours = select(counts == 0, stack(seeds).named("seeds"), quotient(members @ pixels, counts, 8))
        return concatenate([colours.reshape(-1), distance(pixels[1:, None], colours).argmin()])

    def paint(self, d: Builder, fields: Signal) -> Signal:
        """Decode the fields to the sixteen pixels."""
        colours = fields[:-15].reshape(COLOURS, 3).named("colours")
        return concatenate([colours[:1], colours[:, None].take(fields[-15:, None], axis=0)])
