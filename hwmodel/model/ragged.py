"""The values of a port whose length varies."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwmodel.fixed import Array


@dataclass(frozen=True, eq=False)
class Ragged:
    """Reads as a list with an array for each transaction. It holds them end to end, with their `lengths`."""

    values: Array
    lengths: Array

    @classmethod
    def of(cls, transactions: Iterable[Array]) -> "Ragged":
        """Make one from an array for each transaction. There must be at least one."""
        arrays = list(transactions)
        return cls(np.concatenate(arrays), np.array([len(array) for array in arrays]))

    @functools.cached_property
    def starts(self) -> Array:
        """Where each transaction starts, and where the last one ends."""
        return np.concatenate([[0], np.cumsum(self.lengths)]).astype(np.int64)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, vector: int) -> Array:
        place = range(len(self))[vector]
        return self.values[self.starts[place] : self.starts[place + 1]]

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return repr(list(self))

    def tolist(self) -> list[Any]:
        """Return the values as nested lists."""
        return [transaction.tolist() for transaction in self]


def joined(parts: list[Any]) -> Any:
    """Return one port's transactions from several runs, one after another."""
    if isinstance(parts[0], Ragged):
        return Ragged(joined([part.values for part in parts]), joined([part.lengths for part in parts]))
    return np.concatenate([part.astype(object) if part.dtype == np.uint64 else part for part in parts])


def chosen(values: Any, places: Array | slice) -> Any:
    """Return the transactions at `places`, from one port's array or `Ragged`."""
    if not isinstance(values, Ragged):
        return values[places]
    if isinstance(places, slice):
        first, end, _ = places.indices(len(values))
        return Ragged(values.values[values.starts[first] : values.starts[end]], values.lengths[places])
    return Ragged(np.concatenate([values.values[:0], *map(values.__getitem__, places)]), values.lengths[places])
