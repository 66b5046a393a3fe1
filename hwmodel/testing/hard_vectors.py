"""The vectors that a strategy mixes in: the model's witnesses, its corner cases, ties, and random ones of each kind."""

import contextlib
from collections.abc import Mapping

import numpy as np

from hwmodel.analysis.error.error_witnesses import error_witnesses
from hwmodel.analysis.mutation.screening import RareCaseScreen, random_amplitudes
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.findings import own_inputs
from hwmodel.analysis.ranges.range_proof import is_narrow_enough
from hwmodel.analysis.ranges.widths import WidthAnalysis
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import Feed, view
from hwmodel.errors import CastOverflowError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.stimulus.corners import corner_batches

_SCREENED_WIRES, _MOST_SCREENED = 10_000_000, 1 << 18  # In the search for ties.
_CLIMBED_WIRES, _MOST_CLIMBED = 1_000_000, 256  # In each round of the search for large errors.
_FEWEST = 8


class HardVectors:
    """Flat vectors for the ports that drive a model: its own, or with a `feed`, its encoder's.

    `pools` has a non-empty array for each kind that was found.
    """

    def __init__(self, model: NetlistModel, ranges: Mapping[str, tuple[int, int]], feed: Feed | None) -> None:
        self._model, self._feed, self._view = model, feed, view(model, ranges, feed)
        self.space = InputSpace(self._view)
        corners = [batch.inputs for batch in corner_batches(feed.encoder if feed else model)]
        pools = [np.concatenate([self.space.flat(inputs) for inputs in corners])]
        if is_narrow_enough(self._view.netlist.graph):
            witnesses = self._range_witnesses(corners)
            pools += [witnesses, *self._ties_and_edges()]
            with contextlib.suppress(CastOverflowError):  # A range witness then shows that, which matters more.
                pools.append(self._error_witnesses(witnesses))
        self.pools = [pool for pool in pools if len(pool)]

    def random(self, seed: int) -> Array:
        """Return one vector: of extremes, uniform, or of a random amplitude, by turns."""
        stream = Stream(seed, "testing")
        if seed % 3 == 0:
            return np.asarray(self.space.random_limits(stream, 1)[0])
        if seed % 3 == 1:
            return np.asarray(self.space.random(stream, 1)[0])
        return np.asarray(random_amplitudes(self.space, stream, 1)[0])

    def as_inputs(self, rows: Array) -> dict[str, Array]:
        """Return the model's inputs for some flat vectors."""
        inputs = self.space.shaped(rows)
        if self._feed:
            inputs = own_inputs(self._model, self._view, inputs)
        return {name: values if values.dtype == object else values.astype(np.int64) for name, values in inputs.items()}

    def _count(self, wires: int, most: int) -> int:
        return min(max(wires // self._view.netlist.graph.size, _FEWEST), most)

    def _range_witnesses(self, corners: list[dict[str, Array]]) -> Array:
        widths = WidthAnalysis(self._view, corners).refine(solve=False).widths()
        overflows = [width.overflow.vector for width in widths if width.overflow]
        # Those that overflow get half of the draws.
        extremes = [witness.vector for width in widths for witness in width.witnesses]
        return np.array([*overflows * (len(extremes) // max(len(overflows), 1)), *extremes])

    def _ties_and_edges(self) -> list[Array]:
        """Vectors on an exact tie in any cast; and those at the edge of a rounding step or of a clamp."""
        rows = random_amplitudes(self.space, Stream(0, "ties"), self._count(_SCREENED_WIRES, _MOST_SCREENED))
        screen = RareCaseScreen(self._view.netlist.graph, self.space)
        ties, edges = [rows[:0]], [rows[:0]]
        for purpose, found in (*screen.ties(rows), *screen.edges(rows)):
            if "a tie" in purpose:
                ties.append(found)
            else:
                edges.append(found)
        return [np.concatenate(ties), np.concatenate(edges)]

    def _error_witnesses(self, range_witnesses: Array) -> Array:
        stream, count = Stream(0, "errors"), self._count(_CLIMBED_WIRES, _MOST_CLIMBED)
        start = np.concatenate([range_witnesses[-count:], self.space.random(stream, count)])
        return error_witnesses(self.space, self._errors, start, stream)

    def _errors(self, rows: Array) -> Array:
        """Each output's error in its own last bits, side by side."""
        inputs, declared = self.as_inputs(rows), self._model.netlist.as_declared.signals
        results, twin = self._model.run(inputs), self._model.twin_in_raw_units(inputs)
        errors = []
        for name, port in self._model.outputs.items():
            ideal = np.ldexp(twin[name].astype(float), port.format.frac - declared[name].format.frac)
            errors.append((results[name].astype(float) - ideal).reshape(len(rows), -1))
        return np.asarray(np.nan_to_num(np.hstack(errors), posinf=0, neginf=0))
