"""Two netlists on the same inputs, with their outputs in pairs."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.samples import run_flat
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import View
from hwmodel.engines import batches
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import subscript
from hwmodel.netlist.record import Netlist

_MOST_SAMPLE_VALUES = 1 << 24
_MOST_SAMPLES = 2048


class OutputPair(NamedTuple):
    """One element of an output: its port's name, its subscript, its format, and its wire in each netlist."""

    port: str
    subscript: str
    format: Format
    first: int
    second: int


class Miter:
    """Two views. The second has all the inputs of the first, and may have more, which come last in a flat vector."""

    def __init__(self, first: View, second: View, outputs: Iterable[str]) -> None:
        self.first, self.second = first.netlist, second.netlist
        self.ports = first.inputs | {name: port for name, port in second.inputs.items() if name not in first.inputs}
        self.space = InputSpace(View(second.netlist, self.ports))
        starts = dict(
            zip(self.ports, np.cumsum([0, *(port.size for port in self.ports.values())]).tolist(), strict=False)
        )
        self.first_places, self.second_places = (_places(view.netlist, view.inputs, starts) for view in (first, second))
        self.outputs = []
        for name in outputs:
            own, other = self.first.signals[name], self.second.signals[name]
            for index, *wires in zip(
                np.ndindex(own.shape), own.wires.ids.tolist(), other.wires.ids.tolist(), strict=True
            ):
                self.outputs.append(OutputPair(name, subscript(index), own.format, *wires))

    def results(self, rows: Array) -> tuple[Array, Array]:
        """Return each netlist's outputs as their formats hold them, with a row for each flat vector."""
        sides = (self.first, self.first_places, 3), (self.second, self.second_places, 4)
        low, high = np.array([(each.format.min, each.format.max) for each in self.outputs], object).T
        results = []
        for netlist, places, column in sides:
            values = run_flat(netlist, places, rows, np.array([output[column] for output in self.outputs]))
            if (values.min(axis=0) < low).any() or (values.max(axis=0) > high).any():  # As behind a wrapped overflow.
                values = (values.astype(object) - low) % (high - low + 1) + low
            results.append(values)
        return results[0], results[1]

    def first_difference(self, rows: Array) -> Array | None:
        """Return the first flat vector for which an output differs, if any."""
        for part in batches(len(rows), len(self.outputs) + rows.shape[1]):
            first, second = self.results(rows[part])
            if (differing := np.flatnonzero((first != second).any(axis=1))).size:
                return np.asarray(rows[part][differing[0]])
        return None

    def telling(self, rows: Array) -> Array:
        """Return as many of the first vectors as it is practical to hold every wire's value for."""
        return rows[
            : min(max(_MOST_SAMPLE_VALUES // (self.first.graph.size + self.second.graph.size), 64), _MOST_SAMPLES)
        ]


def _places(netlist: Netlist, inputs: Iterable[str], starts: Mapping[str, int]) -> dict[int, int]:
    return {
        wire: place
        for name in inputs
        for place, wire in enumerate(netlist.signals[name].wires.ids.tolist(), starts[name])
    }
