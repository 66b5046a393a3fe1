"""Affine forms: each wire as a centre plus a weighted sum of symbols, each of which lies in -1..1."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwmodel.analysis.ranges.sparse_loops import SparseRows, add_rows
from hwmodel.fixed import Array
from hwmodel.netlist.graph import Wires

_ROUNDOFF = 2.0**-50  # Eight times what one float64 operation can lose.


@dataclass(frozen=True, eq=False)
class Forms:
    """A form for each wire. Row i is `factor[i]` times the entries `begin[i]:end[i]` of a shared store.

    `radius` is the sum of a row's magnitudes. `slack` bounds all that floating point has lost, and only ever widens.
    """

    centre: Array
    radius: Array
    slack: Array
    begin: Array
    end: Array
    factor: Array
    symbols: Array
    weights: Array

    @property
    def magnitude(self) -> Array:
        """A bound on each wire's absolute value."""
        low, high = self.bounds
        return np.asarray(np.maximum(-low, high))

    @property
    def bounds(self) -> tuple[Array, Array]:
        """Bounds on each wire."""
        reach = self.radius + self.slack + _ROUNDOFF * (np.abs(self.centre) + self.radius * (self.end - self.begin + 1))
        return self.centre - reach, self.centre + reach

    def __add__(self, other: Forms) -> Forms:
        starts, symbols, weights, radius = add_rows(self._rows, other._rows)
        slack = self.slack + other.slack + self._roundoff + other._roundoff
        return Forms(
            self.centre + other.centre, radius, slack, starts[:-1], starts[1:], np.ones(len(slack)), symbols, weights
        )

    def __mul__(self, factor: Array | float) -> Forms:
        size = np.abs(factor)
        slack = np.where(size == 0, 0, self.slack + self._roundoff) * size
        return replace(
            self, centre=self.centre * factor, radius=self.radius * size, slack=slack, factor=self.factor * factor
        )

    def widened(self, amount: Array | float) -> Forms:
        """Return the forms with a further error of up to `amount`, of which nothing else is known."""
        return replace(self, slack=self.slack + amount)

    def where(self, mask: Array, other: Forms) -> Forms:
        """Return these forms where the mask holds, and the others elsewhere."""
        if mask.all():
            return self
        if not mask.any():
            return other
        rows = np.arange(len(mask))
        return _stacked([self, other])[np.where(mask, rows, rows + len(mask))]

    def __getitem__(self, rows: Array | slice) -> Forms:
        columns = (self.centre, self.radius, self.slack, self.begin, self.end, self.factor)
        centre, radius, slack, begin, end, factor = (column[rows] for column in columns)
        return Forms(centre, radius, slack, begin, end, factor, self.symbols, self.weights)

    @property
    def _rows(self) -> SparseRows:
        return SparseRows(self.begin, self.end, self.factor, self.symbols, self.weights)

    @property
    def _roundoff(self) -> Array:
        return np.asarray(_ROUNDOFF * (np.abs(self.centre) + self.radius))


class Symbols:
    """A source of new, independent forms."""

    def __init__(self) -> None:
        self._used = 0

    def between(self, low: Array, high: Array) -> Forms:
        """Return forms that take any value from `low` to `high`, each with a new symbol."""
        low, high = low.astype(float), high.astype(float)
        places = np.arange(len(low))
        symbols = (places + self._used).astype(np.int32)
        self._used += len(low)
        radius = (high - low) / 2
        return Forms(
            centre=(low + high) / 2,
            radius=radius,
            slack=_ROUNDOFF * np.maximum(-low, high),
            begin=places,
            end=places + (radius > 0),  # The row of a constant is empty.
            factor=np.ones(len(low)),
            symbols=symbols,
            weights=radius,
        )

    def add_noise(self, forms: Forms, low: Array, high: Array) -> Forms:
        """Return the forms plus any value from `low` to `high`.

        The new symbol takes over their slack too. Slack never cancels, so round a loop it would grow without end.
        """
        finite = np.where(np.isfinite(forms.slack), forms.slack, 0)
        return replace(forms, slack=forms.slack - finite) + self.between(low - finite, high + finite)


def integer_bounds(low: Array, high: Array) -> tuple[Array, Array]:
    """Return the least and the greatest integer between bounds that are floats."""
    if max(np.abs(low).max(), np.abs(high).max()) < 2.0**62:
        return np.ceil(low).astype(np.int64), np.floor(high).astype(np.int64)
    return np.array([*map(math.ceil, low)], object), np.array([*map(math.floor, high)], object)


def gathered(wires: Wires, forms: Mapping[int, Forms]) -> Forms:
    """Return the forms of some wires, given each node's."""
    pieces = [forms[part.node][part.in_node] for part in wires.parts]
    if len(pieces) == 1:
        return pieces[0]
    places = np.concatenate([np.asarray(part.in_list) for part in wires.parts])
    return _stacked(pieces)[places.argsort()]


def _stacked(pieces: Sequence[Forms]) -> Forms:
    """Return the rows of all the pieces, one after another, in one store."""
    offsets = np.cumsum([0, *(len(piece.symbols) for piece in pieces)])
    moved = [replace(p, begin=p.begin + offset, end=p.end + offset) for p, offset in zip(pieces, offsets, strict=False)]
    return Forms(*(np.concatenate([getattr(piece, name) for piece in moved]) for name in Forms.__dataclass_fields__))
