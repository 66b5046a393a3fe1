"""Input vectors in batches, each with its purpose."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, quantize
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged, chosen, joined
from hwmodel.packs.pack import PART_VALUES, Purpose, fitting


class Batch(NamedTuple):
    """Vectors with one purpose: an array of shape (n, *port shape) for each input."""

    purpose: str
    inputs: dict[str, Any]

    @property
    def vectors(self) -> int:
        """How many there are."""
        return len(next(iter(self.inputs.values())))

    def thinned(self, most: int | None) -> "Batch":
        """At most so many, evenly spread."""
        return self if most is None or most >= self.vectors else self.at(evenly(self.vectors, most))

    def at(self, places: Array | slice) -> "Batch":
        """The vectors at these places."""
        return Batch(self.purpose, {name: chosen(values, places) for name, values in self.inputs.items()})


class VectorSource(NamedTuple):
    """Vectors with one purpose, in batches that are made only as they are needed."""

    purpose: str
    inputs: Iterable[dict[str, Any]]


def parts(inputs: dict[str, Any], ports: Iterable[Port]) -> Iterator[dict[str, Any]]:
    """The vectors in runs, each small enough to hold on all these ports."""
    batch, first, fixed = Batch("", inputs), 0, sum(port.size for port in ports)
    while left := min(batch.vectors - first, PART_VALUES):
        ragged = [values for values in inputs.values() if isinstance(values, Ragged)]
        count = fitting(left, fixed, [x.lengths[first : first + left] * math.prod(x.values.shape[1:]) for x in ragged])
        yield batch.at(slice(first, first := first + count)).inputs


def combine(batches: Sequence[Batch]) -> tuple[dict[str, Array], list[Purpose]]:
    """The batches one after another, and the range of each."""
    batches = [batch for batch in batches if batch.vectors]
    if not batches:
        raise HwmodelError("there would be no vectors; raise --count, or give an --image")
    firsts = np.cumsum([0, *(batch.vectors for batch in batches)]).tolist()
    inputs = {name: joined([batch.inputs[name] for batch in batches]) for name in batches[0].inputs}
    return inputs, [Purpose(first, b.vectors, b.purpose) for first, b in zip(firsts, batches, strict=False)]


def through_source(model: Model, source: Model, batch: Batch) -> Batch:
    """The inputs that `model` gets when its source is given the batch."""
    with located(f"the outputs of {source.name} must be the inputs of {model.name}"):
        values = source.run(batch.inputs)
        for name in values.keys() & model.inputs.keys():
            given, taken = source.outputs[name].format, model.inputs[name].format
            if given.frac != taken.frac:
                values[name] = quantize(values[name], given, taken, round="half_up", overflow="saturate")
        return Batch(f"{batch.purpose}, through {source.name}", model.accept(values))


def evenly(count: int, most: int) -> Array:
    """At most `most` places out of `count`, evenly spread from the first to the last."""
    kept = min(count, most)
    return np.arange(kept) * (count - 1) // max(kept - 1, 1)
