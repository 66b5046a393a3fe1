"""Input vectors in batches, each with its purpose."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, quantize
from hwmodel.images.tiling import Tiling
from hwmodel.model import Model, Port
from hwmodel.model.model import shared_inputs
from hwmodel.model.ragged import Ragged, chosen, joined
from hwmodel.packs.pack import PART_VALUES, Purpose, vectors_in_part
from hwmodel.spelling import option


class Batch(NamedTuple):
    """Vectors with one purpose: an array of shape (n, *port shape) for each input."""

    purpose: str
    inputs: dict[str, Any]

    @property
    def vectors(self) -> int:
        """The number of vectors."""
        return len(next(iter(self.inputs.values())))

    def thinned(self, most: int | None) -> "Batch":
        """Return at most `most` of the vectors, evenly spread; all of them if it is None."""
        return self if most is None or most >= self.vectors else self.at(evenly(self.vectors, most))

    def at(self, places: Array | slice) -> "Batch":
        """Return the vectors at these indices."""
        return Batch(self.purpose, {name: chosen(values, places) for name, values in self.inputs.items()})


class VectorSource(NamedTuple):
    """Vectors with one purpose, in batches that are made only as they are needed.

    If they make up whole images, `pictures` says how, counting from the source's first vector.
    """

    purpose: str
    inputs: Iterable[dict[str, Any]]
    pictures: Sequence[Tiling] = ()


def parts(inputs: dict[str, Any], ports: Iterable[Port]) -> Iterator[dict[str, Any]]:
    """Split the vectors into runs, each with about `PART_VALUES` values on all these ports together."""
    batch = Batch("", inputs)
    fixed = sum(port.size for port in ports)
    ragged = [values for values in inputs.values() if isinstance(values, Ragged)]
    first = 0
    while left := min(batch.vectors - first, PART_VALUES):
        sizes = [port.lengths[first : first + left] * math.prod(port.values.shape[1:]) for port in ragged]
        count = vectors_in_part(left, fixed, sizes)
        yield batch.at(slice(first, first + count)).inputs
        first += count


def combine(batches: Sequence[Batch]) -> tuple[dict[str, Array], list[Purpose]]:
    """Join the batches. Return the inputs, and the purpose of each run of vectors."""
    batches = [batch for batch in batches if batch.vectors]
    if not batches:
        raise HwmodelError(f"there would be no vectors; raise {option('--count')}, or give an {option('--image')}")
    firsts = np.cumsum([0, *(batch.vectors for batch in batches)]).tolist()
    inputs = {name: joined([batch.inputs[name] for batch in batches]) for name in batches[0].inputs}
    return inputs, [Purpose(first, b.vectors, b.purpose) for first, b in zip(firsts, batches, strict=False)]


def through_source(model: Model, source: Model, batch: Batch) -> Batch:
    """Return the inputs that `model` gets when its `source` model is given the batch."""
    with located(f"the outputs of {source.name} must be the inputs of {model.name}"):
        values = source.run(batch.inputs)
        for name in values.keys() & model.inputs.keys():
            given, taken = source.outputs[name].format, model.inputs[name].format
            if given.frac != taken.frac:
                values[name] = quantize(values[name], given, taken, round="half_up", overflow="saturate")
        values |= {name: batch.inputs[name] for name in shared_inputs(model, source)}
        return Batch(f"{batch.purpose}, through {source.name}", model.accept(values))


def evenly(count: int, most: int) -> Array:
    """Return at most `most` indices below `count`, evenly spread from the first to the last."""
    kept = min(count, most)
    return np.arange(kept) * (count - 1) // max(kept - 1, 1)
