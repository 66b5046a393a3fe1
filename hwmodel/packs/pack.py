"""A pack in memory, or a part of one: a run of its vectors."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from hwmodel.dut.interface import Interface
from hwmodel.dut.layout import Layout
from hwmodel.errors import located
from hwmodel.fixed import Array
from hwmodel.images.tiling import Tiling
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged
from hwmodel.packs.origins import Origins, origins_of, source_digest

Direction = Literal["in", "out", "tap"]
PART_VALUES = 1 << 17


def vectors_in_part(count: int, fixed: int, sizes: Sequence[Array], most: int = PART_VALUES) -> int:
    """Return how many of the next `count` vectors fit in a part of `most` values. It is at least one.

    Every vector has `fixed` values. `sizes` has an array for each variable port: its further values in each vector.
    """
    if not sizes:
        return max(min(count, most // fixed), 1)
    ends = np.cumsum(sum(sizes, np.full(count, fixed, float)))
    return max(int(ends.searchsorted(most, "right")), 1)


def counting_from(first: int) -> AbstractContextManager[None]:
    """Make errors raised inside say that their vector numbers count from `first`, unless that is 0."""
    return located(f"counting from vector {first}" if first else "")


AIMED = "aimed: "
AIMED_EARLIER = "aimed at an earlier model: "
"""How the purposes of aimed vectors start, before and after a change to the model is blessed."""


class Purpose(NamedTuple):
    """The reason why a run of consecutive vectors is in a pack.

    Attributes:
        first: The number of the run's first vector, from 0.
        vectors: How many vectors the run has.
        purpose: The reason, such as "corner: ramps" or "random: uniform".
    """

    first: int
    vectors: int
    purpose: str

    def document(self) -> dict[str, object]:
        """Return the purpose as data for JSON."""
        return {"first": self.first, "count": self.vectors, "purpose": self.purpose}


@dataclass(frozen=True, eq=False)
class Column:
    """One port's values, flat and row-major. A variable port has `lengths`: its items in each vector.

    In a part, `first` vectors and `start` values come before these.
    """

    port: Port
    direction: Direction
    values: Array
    lengths: Array | None = None
    layout: Layout = field(default_factory=Layout)
    first: int = 0
    start: int = 0

    def locate(self, place: int) -> tuple[int, tuple[int, ...]]:
        """Return the vector's number, and the index within that vector, of `values[place]`."""
        item, element = divmod(place, self.port.size)
        index = tuple(int(i) for i in np.unravel_index(element, self.port.shape))
        if self.lengths is None:
            return self.first + item, index
        vector = int(np.cumsum(self.lengths).searchsorted(item, "right"))
        return self.first + vector, (item - int(self.lengths[:vector].sum()), *index)

    def vectors(self) -> Any:
        """Return the values as a model takes them: one entry for each vector."""
        items = self.values.reshape(-1, *self.port.shape)
        return items if self.lengths is None else Ragged(items, self.lengths)

    @classmethod
    def of(cls, port: Port, direction: Direction, vectors: Any) -> "Column":
        """Return a column from values as a model gives them. It is the inverse of `vectors`."""
        if isinstance(vectors, Ragged):
            return cls(port, direction, vectors.values.reshape(-1), vectors.lengths)
        return cls(port, direction, vectors.reshape(-1))


@dataclass(frozen=True, eq=False)
class Pack:
    """Inputs, the outputs and taps that the model gave for them, and how to build that model again.

    `netlist` is a hash of a datapath's arithmetic, and `source` of a sequential coder's code. `origins` is None if
    the pack does not say which settings the user gave. `pictures` says which vectors make up whole images.
    """

    model: str
    parameters: dict[str, Any]
    overrides: dict[str, str | int]
    netlist: str
    seed: int
    count: int
    purposes: list[Purpose]
    columns: dict[str, Column]
    score: dict[str, int] | None = None
    mutant: str = ""
    copies: tuple[str, ...] = ()
    interface: Interface = field(default_factory=Interface)
    origins: Origins | None = None
    source: str = ""
    pictures: tuple[Tiling, ...] = ()
    has_registers: bool = False

    @classmethod
    def record(
        cls, model: Model, inputs: Mapping[str, Any], taps: Iterable[str], purposes: list[Purpose], seed: int
    ) -> "Pack":
        """Run the model on the inputs, and return a pack of those, the outputs and the named taps."""
        values = {**model.accept(inputs), **model.run(inputs, taps=taps)}
        groups: dict[Direction, dict[str, Port]] = {"in": model.inputs, "out": model.outputs, "tap": model.taps}
        columns = {
            name: Column.of(port, direction, values[name])
            for direction, ports in groups.items()
            for name, port in ports.items()
            if name in values
        }
        count = len(next(iter(inputs.values())))
        return cls(
            model.name,
            model.parameters,
            model.overrides,
            model.digest,
            seed,
            count,
            purposes,
            columns,
            mutant=model.mutant,
            origins=origins_of(model),
            source=source_digest(model),
            has_registers=model.has_registers,
        )

    def presented(self, layouts: Mapping[str, Layout], copies: Iterable[str], interface: Interface) -> "Pack":
        """Return the same values with these layouts by port, encodings of the copies, and interface."""
        columns = {
            name: replace(column, layout=layouts.get(name, Layout()).fitting(column.port))
            for name, column in self.columns.items()
        }
        return replace(self, columns=columns, copies=tuple(copies), interface=interface)

    @property
    def first(self) -> int:
        """How many vectors come before this part."""
        return next(iter(self.columns.values())).first

    def head(self, count: int) -> "Pack":
        """Return the part's first `count` vectors."""
        columns = {}
        for name, column in self.columns.items():
            lengths = None if column.lengths is None else column.lengths[:count]
            items = count if lengths is None else int(lengths.sum())
            columns[name] = replace(column, values=column.values[: items * column.port.size], lengths=lengths)
        return replace(self, count=count, columns=columns)

    def inputs(self) -> dict[str, Any]:
        """Return the inputs, as a model takes them."""
        return {name: column.vectors() for name, column in self.facing("in").items()}

    def facing(self, direction: Direction) -> dict[str, Column]:
        """Return the columns of one direction: the inputs, the outputs or the taps."""
        return {name: column for name, column in self.columns.items() if column.direction == direction}

    @property
    def is_aimed_earlier(self) -> bool:
        """Whether the model has changed since its vectors were aimed, so that they may miss its bugs."""
        return any(run.purpose.startswith(AIMED_EARLIER) for run in self.purposes)

    def purpose_of(self, vector: int) -> str:
        """Return the reason why a vector is in the pack."""
        for run in self.purposes:
            if run.first <= vector < run.first + run.vectors:
                return run.purpose
        return "no stated purpose"


def summary(counts: Mapping[str, int]) -> str:
    """Describe a mutation score, from the counts of caught, open and equivalent mutants.

    Equivalent and unexposed mutants are left out of the percentage, which is rounded down.
    """
    live = counts["caught"] + counts["open"]
    share = 1000 * counts["caught"] // live / 10 if live else 100
    caught = f"catches {counts['caught']:,} of {live:,} mutants ({share:g}%)"
    left_out = []
    if counts["equivalent"]:
        verb = "is" if counts["equivalent"] == 1 else "are"
        left_out.append(f"{counts['equivalent']:,} more {verb} proved equivalent")
    if counts.get("unexposed"):
        left_out.append(f"no search exposes another {counts['unexposed']:,}")
    if not left_out:
        return caught
    return f"{caught}; {', and '.join(left_out)}"
