"""A constant as a search may change it: equal and opposite entries move together, and zeros stay."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array
from hwmodel.fixed.reals import round_fractions

# As a share of the largest entry. Floating point leaves cos(x) and -cos(pi - x) nearer than this.
_TOLERANCE = Fraction(1, 10**12)


class Group(NamedTuple):
    """The places of entries that have one magnitude, their signs against the first, and the first's real value."""

    places: tuple[int, ...]
    signs: tuple[int, ...]
    real: Fraction


class TiedConstant:
    """A constant's entries, in groups of equal magnitude. `reals` are its exact values, flat."""

    def __init__(self, reals: Array) -> None:
        self._reals = reals
        magnitudes = np.abs(reals)
        tolerance = _TOLERANCE * magnitudes.max()
        clusters: list[list[int]] = []
        for place in np.argsort(magnitudes, kind="stable").tolist():
            if magnitudes[place] <= tolerance:
                continue
            if clusters and magnitudes[place] - magnitudes[clusters[-1][0]] <= tolerance:
                clusters[-1].append(place)
            else:
                clusters.append([place])
        self.groups = [self._group(places) for places in sorted(map(sorted, clusters))]
        self._tied = np.zeros(len(reals), object)
        for group in self.groups:
            self._tied[list(group.places)] = [sign * group.real for sign in group.signs]

    def rounded(self, frac: int) -> tuple[int, ...]:
        """Return the nearest raw integers that keep the ties."""
        return tuple(round_fractions(self._tied, frac, "half_away").tolist())

    def rounded_apart(self, frac: int) -> tuple[int, ...]:
        """Return the raw integers that an override of the format gives."""
        return tuple(round_fractions(self._reals, frac, "half_away").tolist())

    def _group(self, places: list[int]) -> Group:
        first = self._reals[places[0]]
        signs = (1 if (self._reals[place] < 0) == (first < 0) else -1 for place in places)
        return Group(tuple(places), tuple(signs), first)


def with_value(raws: tuple[int, ...], group: Group, raw: int) -> tuple[int, ...]:
    """Return the raw integers with the group's first entry set to `raw`, and the rest of the group to match."""
    changed = list(raws)
    for place, sign in zip(group.places, group.signs, strict=True):
        changed[place] = sign * raw
    return tuple(changed)
