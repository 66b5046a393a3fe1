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
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged
from hwmodel.packs.origins import Origins, origins_of, source_digest

Direction = Literal["in", "out", "tap"]
PART_VALUES = 1 << 17


def fitting(count: int, fixed: int, sizes: Sequence[Array], most: int = PART_VALUES) -> int:
    """How many of the next `count` vectors make a part. Each has `fixed` values, and its own `sizes` besides."""
    ends = np.cumsum(sum(sizes, np.full(count, fixed, float))) if sizes else None
    return max(min(count, most // fixed) if ends is None else int(ends.searchsorted(most, "right")), 1)


def counting_from(first: int) -> AbstractContextManager[None]:
    """For errors that number the vectors of a part."""
    return located(f"counting from vector {first}" * bool(first))


class Purpose(NamedTuple):
    """Why the vectors from `first` are in the pack."""

    first: int
    vectors: int
    purpose: str

    def document(self) -> dict[str, object]:
        """For JSON."""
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
        """The vector and the index of the value at a flat place."""
        item, element = divmod(place, self.port.size)
        index = tuple(int(i) for i in np.unravel_index(element, self.port.shape))
        if self.lengths is None:
            return self.first + item, index
        vector = int(np.cumsum(self.lengths).searchsorted(item, "right"))
        return self.first + vector, (item - int(self.lengths[:vector].sum()), *index)

    def vectors(self) -> Any:
        """The values as a model takes them: one entry for each vector."""
        items = self.values.reshape(-1, *self.port.shape)
        return items if self.lengths is None else Ragged(items, self.lengths)

    @classmethod
    def of(cls, port: Port, direction: Direction, vectors: Any) -> "Column":
        """The inverse of `vectors`."""
        if isinstance(vectors, Ragged):
            return cls(port, direction, vectors.values.reshape(-1), vectors.lengths)
        return cls(port, direction, vectors.reshape(-1))


@dataclass(frozen=True, eq=False)
class Pack:
    """Inputs, the outputs and taps that the model gave for them, and how to build that model again.

    `netlist` is a hash of a datapath's arithmetic, and `source` of a sequential coder's code. `origins` is None if
    the pack does not say which settings the user gave.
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

    @classmethod
    def record(
        cls, model: Model, inputs: Mapping[str, Any], taps: Iterable[str], purposes: list[Purpose], seed: int
    ) -> "Pack":
        """Run the model on the inputs."""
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
        )

    def presented(self, layouts: Mapping[str, Layout], copies: Iterable[str], interface: Interface) -> "Pack":
        """The same values, laid out and copied for a design."""
        columns = {
            name: replace(c, layout=layouts.get(name, Layout()).fitting(c.port)) for name, c in self.columns.items()
        }
        return replace(self, columns=columns, copies=tuple(copies), interface=interface)

    @property
    def first(self) -> int:
        """How many vectors come before this part."""
        return next(iter(self.columns.values())).first

    def inputs(self) -> dict[str, Any]:
        """The inputs, as a model takes them."""
        return {name: column.vectors() for name, column in self.facing("in").items()}

    def facing(self, direction: Direction) -> dict[str, Column]:
        """The inputs, the outputs or the taps."""
        return {name: column for name, column in self.columns.items() if column.direction == direction}

    def purpose_of(self, vector: int) -> str:
        """Why a vector is there."""
        return next((p.purpose for p in self.purposes if 0 <= vector - p.first < p.vectors), "no stated purpose")


def summary(counts: Mapping[str, int]) -> str:
    """Open mutants count against the score; equivalent ones leave it. The share is rounded down."""
    live = counts["caught"] + counts["open"]
    share = 1000 * counts["caught"] // live / 10 if live else 100
    proved = f"{counts['equivalent']:,} more are proved equivalent"
    return f"catches {counts['caught']:,} of {live:,} mutants ({share:g}%); {proved}"
