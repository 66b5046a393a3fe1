"""Corner cases and random vectors for any model."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, quantize
from hwmodel.fixed.raw import carrier
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged, chosen, joined
from hwmodel.model.sequential import SequentialModel
from hwmodel.packs.pack import PART_VALUES, Purpose, fitting

MAX_VALUES = 1 << 31  # In a pack. The testbenches count in 32-bit integers.
MOST_HELD_VALUES = 1 << 28
MOST_EXHAUSTIVE_BITS = 20
_MOST_LONE_ELEMENTS = 16
_MOST_WALKING_BITS = 1024
_CODER_VECTORS = 256  # Drawn at a time. A coder's random vectors depend on it.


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


class Supply(NamedTuple):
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
            if (key := tuple(value for values in rows.values() for value in values[i : i + 1].flat)) not in seen:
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
    bits = [1 << bit for bit in evenly(port.format.width, _MOST_WALKING_BITS).tolist()]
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


def exhaustive(model: Model) -> Supply:
    """Every legal input, the first element of the first port slowest."""
    ports = list(model.inputs.values())
    spans = [port.range[1] - port.range[0] + 1 for port in ports for _ in range(min(port.size, 32))]
    if model._record is None or math.prod(spans) > 1 << MOST_EXHAUSTIVE_BITS or len(spans) > 31:
        raise HwmodelError(
            f"--exhaustive takes a netlist whose inputs have {MOST_EXHAUSTIVE_BITS} bits in all, or fewer"
        )
    ends = np.cumsum([port.size for port in ports[:-1]], dtype=int)

    def inputs(rows: range) -> dict[str, Array]:
        offsets = np.split(np.stack(np.unravel_index(np.arange(rows.start, rows.stop), spans), 1), ends, axis=1)
        return {
            p.name: (x.astype(carrier(2 * max(map(abs, p.range)))) + p.range[0]).reshape(-1, *p.shape)
            for p, x in zip(ports, offsets, strict=True)
        }

    return Supply("exhaustive: every input", map(inputs, _runs(math.prod(spans), PART_VALUES // len(spans))))


def _runs(count: int, step: int) -> Iterator[range]:
    return (range(count)[first : first + step] for first in range(0, count, step))


def random_supplies(model: Model, count: int, seed: int, most: int = MAX_VALUES) -> list[Supply]:
    """Half uniform; half close together, at every scale, which brings ties and small differences."""
    size = sum(port.size for port in (model.inputs | model.outputs).values())
    if count * size > most:
        raise HwmodelError(f"{count:,} vectors pass the limit of {most:,} values; lower --count to {most // size:,}")
    if isinstance(model, SequentialModel):
        draw, runs = Stream(seed, "").integers, _runs(count, _CODER_VECTORS)
        return [Supply("random", (model._accept(model._loop.random(draw, len(rows))) for rows in runs))]
    uniform, close = {}, {}
    for name, port in model.inputs.items():
        stream = Stream(seed, name)
        uniform[name] = stream.deferred(*port.range, (count - count // 2, *port.shape))
        close[name] = _close(stream, port, count // 2)

    def supply(purpose: str, draws: dict[str, Callable[[range], Array]], vectors: int) -> Supply:
        runs = _runs(vectors, max(PART_VALUES // size, 1))
        return Supply(purpose, ({name: draw(rows) for name, draw in draws.items()} for rows in runs))

    return [
        supply("random: uniform", uniform, count - count // 2),
        supply("random: close values, at every scale", close, count // 2),
    ]


def _close(stream: Stream, port: Port, count: int) -> Callable[[range], Array]:
    (low, high), each = port.range, (count, *[1] * len(port.shape))
    noise = stream.deferred(low - high, high - low, (count, *port.shape))
    scale = stream.deferred(1, (high - low).bit_length() or 1, each)
    centre, off_zero = stream.deferred(low, high, each), stream.deferred(int(low >= 0), 1, each)

    def values(rows: range) -> Array:
        spread = (wide := noise(rows)) >> scale(rows).astype(wide.dtype)
        return np.asarray(np.minimum(np.maximum(centre(rows) * off_zero(rows) + spread, low), high))

    return values


def random_batches(model: Model, count: int, seed: int) -> list[Batch]:
    """The random vectors, all in memory."""
    held = [(purpose, list(runs)) for purpose, runs in random_supplies(model, count, seed, MOST_HELD_VALUES)]
    return [
        Batch(purpose, {name: joined([run[name] for run in runs]) for name in model.inputs})
        for purpose, runs in held
        if runs
    ]
