"""Corner cases and random vectors for any model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, quantize
from hwmodel.fixed.raw import carrier
from hwmodel.model import Model, Port
from hwmodel.model.ragged import chosen, joined
from hwmodel.model.sequential import SequentialModel
from hwmodel.packs.pack import Purpose

MAX_VALUES = 1 << 28
MOST_EXHAUSTIVE_BITS = 20
_MOST_LONE_ELEMENTS = 16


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

    def at(self, places: Array) -> "Batch":
        """The vectors at these places."""
        return Batch(self.purpose, {name: chosen(values, places) for name, values in self.inputs.items()})


def combine(batches: Sequence[Batch]) -> tuple[dict[str, Array], list[Purpose]]:
    """The batches one after another, and the range of each."""
    batches = [batch for batch in batches if batch.vectors]
    if not batches:
        raise HwmodelError("the pack would be empty; raise --count, or give an --image")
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
        return Batch(f"{batch.purpose}, through {source.name}", model._accept(values))


def corner_batches(model: Model) -> Iterator[Batch]:
    """The ports' extremes in usual patterns, then the datapath's own cases, then those of its source."""
    if isinstance(model, SequentialModel):
        yield from (Batch(f"corner: {purpose}", model._accept(inputs)) for purpose, inputs in model._loop.corners())
        return
    patterns = {name: dict(_patterns(port)) for name, port in model.inputs.items()}
    seen: set[tuple[object, ...]] = set()
    for purpose in next(iter(patterns.values())):
        rows = {name: cases[purpose] for name, cases in patterns.items()}
        count, fresh = max(map(len, rows.values())), []
        rows = {name: values[np.arange(count) % len(values)] for name, values in rows.items()}
        for i in range(count):
            if (key := tuple(value for values in rows.values() for value in values[i].flat)) not in seen:
                seen.add(key)
                fresh.append(i)
        yield Batch(f"corner: {purpose}", {name: values[fresh] for name, values in rows.items()})
    if len(model.inputs) > 1:
        yield Batch("corner: one port at an extreme, the rest at the other", _lone_ports(model))
    yield from _own_corners(model)


def _own_corners(model: Model) -> Iterator[Batch]:
    for corner in model._netlist.corners:
        with located(corner.site):
            yield Batch(f"corner: {corner.purpose}", model._accept(corner.inputs))
    if source := model._source():
        yield from (through_source(model, source, batch) for batch in _own_corners(source))


def _patterns(port: Port) -> Iterator[tuple[str, Array]]:
    low, high = port.range
    ends = np.array([low, high], dtype=object)
    places = np.arange(port.size)
    axes = np.indices(port.shape).reshape(-1, port.size)
    stripes = np.array([axes.sum(axis=0), *axes]) & 1
    lone = (places == places[evenly(port.size, _MOST_LONE_ELEMENTS), None]).astype(int)
    ramp = low + places.astype(object) * (high - low) // max(port.size - 1, 1)
    bits = [1 << bit for bit in range(port.format.width)]
    cases = {
        "flat, at the extremes and around zero": [[v] for v in (low, high, 0, 1, -1, (low + high + 1) // 2)],
        "alternating extremes": ends[np.r_[stripes, 1 - stripes]],
        "one element at an extreme, the rest at the other": ends[np.r_[lone, 1 - lone]],
        "ramps": [ramp, ramp[::-1]],
        "a walking bit": [[-bit if bit > high and low < 0 else bit] for bit in bits],
    }
    for purpose, rows in cases.items():
        values = np.minimum(np.maximum(np.array(rows, dtype=object), low), high).astype(carrier(max(-low, high)))
        yield purpose, np.broadcast_to(values, (len(values), port.size)).reshape(-1, *port.shape)


def _lone_ports(model: Model) -> dict[str, Array]:
    lone = np.eye(len(model.inputs), dtype=int)
    inputs = {}
    for port, choice in zip(model.inputs.values(), np.c_[lone, 1 - lone], strict=True):
        values = np.array(port.range, carrier(max(map(abs, port.range))))[choice]
        inputs[port.name] = values.repeat(port.size).reshape(-1, *port.shape)
    return inputs


def evenly(count: int, most: int) -> Array:
    """At most `most` places out of `count`, evenly spread from the first to the last."""
    kept = min(count, most)
    return np.arange(kept) * (count - 1) // max(kept - 1, 1)


def exhaustive_batch(model: Model) -> Batch:
    """Every legal input, the first element of the first port slowest."""
    ports = list(model.inputs.values())
    spans = [port.range[1] - port.range[0] + 1 for port in ports for _ in range(min(port.size, 32))]
    if model._record is None or math.prod(spans) > 1 << MOST_EXHAUSTIVE_BITS or len(spans) > 31:
        raise HwmodelError(
            f"--exhaustive takes a netlist whose inputs have {MOST_EXHAUSTIVE_BITS} bits in all, or fewer"
        )
    parts = np.split(
        np.indices(spans).reshape(len(spans), -1).T, np.cumsum([port.size for port in ports[:-1]], dtype=int), axis=1
    )
    inputs: dict[str, Array] = {
        p.name: (x.astype(carrier(2 * max(map(abs, p.range)))) + p.range[0]).reshape(-1, *p.shape)
        for p, x in zip(ports, parts, strict=True)
    }
    return Batch("exhaustive: every input", inputs)


def random_batches(model: Model, count: int, seed: int) -> list[Batch]:
    """Half uniform; half close together, at every scale, which brings ties and small differences."""
    if count * sum(port.size for port in (model.inputs | model.outputs).values()) > MAX_VALUES:
        raise HwmodelError(f"a pack may hold {MAX_VALUES:,} values, and {count:,} vectors are more; lower --count")
    if isinstance(model, SequentialModel):
        return [Batch("random", model._accept(model._loop.random(Stream(seed, "").integers, count)))] if count else []
    uniform, close = {}, {}
    for name, port in model.inputs.items():
        low, high = port.range
        stream = Stream(seed, name)
        uniform[name] = stream.integers(low, high, (count - count // 2, *port.shape))
        each = (count // 2, *[1] * len(port.shape))
        noise = stream.integers(low - high, high - low, (count // 2, *port.shape))
        noise = noise >> stream.integers(1, (high - low).bit_length() or 1, each).astype(noise.dtype)
        centre = stream.integers(low, high, each) * stream.integers(int(low >= 0), 1, each)
        close[name] = np.minimum(np.maximum(centre + noise, low), high)
    return [Batch("random: uniform", uniform), Batch("random: close values, at every scale", close)]
