"""A model's widths, with their witnesses as inputs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hwmodel.analysis.ranges.widths import Width, WidthAnalysis
from hwmodel.analysis.ranges.witnesses import InputSpace, Witness, evaluate
from hwmodel.analysis.views import Feed, View, view
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel


@dataclass(frozen=True)
class Findings:
    """The widths of one view of a model: for any input, or behind the encoder of `feed`."""

    model: NetlistModel
    feed: Feed | None
    view: View
    widths: dict[str, Width]

    @property
    def overflowing(self) -> list[Width]:
        """The signals that some input overflows, in dataflow order."""
        return [width for width in self.widths.values() if width.overflow]

    def driving(self, *witnesses: Witness) -> dict[str, Array]:
        """Return the witnesses as inputs of the view: the encoder's, if there is one."""
        return InputSpace(self.view).shaped(np.array([witness.vector for witness in witnesses]))

    def inputs(self, *witnesses: Witness) -> dict[str, Array]:
        """Return the witnesses as inputs of the model."""
        return own_inputs(self.model, self.view, self.driving(*witnesses))

    def distinct(self) -> dict[str, Witness]:
        """Return each different witness under its purpose, those that overflow first."""
        cases = [(f"{width.name} overflows", width.overflow) for width in self.overflowing if width.overflow]
        for width in self.widths.values():
            least, greatest = width.witnesses
            cases += [(f"{width.name} at its least", least), (f"{width.name} at its greatest", greatest)]
        first_cases: dict[tuple[int, ...], tuple[str, Witness]] = {}
        for purpose, witness in cases:
            first_cases.setdefault(tuple(witness.vector.flat), (purpose, witness))
        return dict(first_cases.values())


def analyse_widths(
    model: NetlistModel,
    pool: Iterable[Mapping[str, Array]] = (),
    ranges: Mapping[str, tuple[int, int]] | None = None,
    feed: Feed | None = None,
    progress: Callable[[Iterable[str]], Iterable[str]] = iter,
) -> Findings:
    """Analyse the model for any input within the `ranges`, or for what the `feed` can produce.

    `pool` has input vectors to start from: the model's, or with a feed, its encoder's.
    """
    seen = view(model, ranges, feed)
    widths = WidthAnalysis(seen, pool).refine(progress=progress).widths()
    return Findings(model, feed, seen, {width.name: width for width in widths})


def own_inputs(model: NetlistModel, seen: View, inputs: Mapping[str, Array]) -> dict[str, Array]:
    """Return what the model's own ports get when the view `seen` is driven by these inputs."""
    space = InputSpace(seen)
    wires = [seen.netlist.signals[name].wires for name in model.inputs]
    values = evaluate(seen.netlist.graph, space, space.flat(inputs), wires)
    return {name: raw.reshape(-1, *port.shape) for (name, port), raw in zip(model.inputs.items(), values, strict=True)}
