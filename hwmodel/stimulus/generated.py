"""Seeded random vectors, and every vector, for any model."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier
from hwmodel.model import Model, NetlistModel, Port
from hwmodel.model.port import RESTART
from hwmodel.model.ragged import joined
from hwmodel.model.sequential import SequentialModel
from hwmodel.packs.pack import PART_VALUES
from hwmodel.spelling import option
from hwmodel.stimulus.batches import Batch, VectorSource

MAX_VALUES = 1 << 31  # In a pack. The testbenches count in 32-bit integers.
MOST_HELD_VALUES = 1 << 28
MOST_EXHAUSTIVE_BITS = 20
_CODER_VECTORS = 256  # Drawn at a time. A coder's random vectors depend on it.


def exhaustive(model: Model) -> VectorSource:
    """Return every legal input, in counting order: the first element of the first port changes slowest."""
    if model.has_registers:
        raise HwmodelError(
            f"{model.name} has registers, so no pack can hold all its inputs; drop {option('--exhaustive', True)}"
        )
    ports = list(model.inputs.values())
    spans = [port.range[1] - port.range[0] + 1 for port in ports for _ in range(min(port.size, 32))]
    if not isinstance(model, NetlistModel) or math.prod(spans) > 1 << MOST_EXHAUSTIVE_BITS or len(spans) > 31:
        raise HwmodelError(
            f"{option('--exhaustive', True)} takes a netlist whose inputs have {MOST_EXHAUSTIVE_BITS} bits in all, "
            "or fewer"
        )
    ends = np.cumsum([port.size for port in ports[:-1]], dtype=int)

    def inputs(rows: range) -> dict[str, Array]:
        # A row's number, written with one digit for each element, gives each element's offset from its minimum.
        digits = np.stack(np.unravel_index(np.arange(rows.start, rows.stop), spans), 1)
        values: dict[str, Array] = {}
        for port, offsets in zip(ports, np.split(digits, ends, axis=1), strict=True):
            dtype = carrier(2 * max(map(abs, port.range)))
            values[port.name] = (offsets.astype(dtype) + port.range[0]).reshape(-1, *port.shape)
        return values

    return VectorSource("exhaustive: every input", map(inputs, _runs(math.prod(spans), PART_VALUES // len(spans))))


def _runs(count: int, step: int) -> Iterator[range]:
    return (range(count)[first : first + step] for first in range(0, count, step))


def random_sources(model: Model, count: int, seed: int, most: int = MAX_VALUES) -> list[VectorSource]:
    """Return `count` random vectors, which may hold at most `most` values in all.

    Half are uniform. In the other half the elements are close together, at every scale, which brings ties and small
    differences.
    """
    size = sum(port.size for port in (model.inputs | model.outputs).values())
    if count * size > most:
        raise HwmodelError(
            f"{count:,} vectors pass the limit of {most:,} values; lower {option('--count')} to {most // size:,}"
        )
    if isinstance(model, SequentialModel):
        draw = Stream(seed, "").integers
        runs = _runs(count, _CODER_VECTORS)
        return [VectorSource("random", (model.accept(model.loop.random(draw, len(rows))) for rows in runs))]
    uniform, close = {}, {}
    for name, port in model.inputs.items():
        if name == RESTART and model.has_registers:
            continue
        stream = Stream(seed, name)
        uniform[name] = stream.deferred(*port.range, (count - count // 2, *port.shape))
        close[name] = _close_values(stream, port, count // 2)

    def source(purpose: str, draws: dict[str, Callable[[range], Array]], vectors: int) -> VectorSource:
        runs = _runs(vectors, max(PART_VALUES // size, 1))
        batches = ({name: draw(rows) for name, draw in draws.items()} for rows in runs)
        return VectorSource(purpose, map(model.accept, batches) if model.has_registers else batches)

    return [
        source("random: uniform", uniform, count - count // 2),
        source("random: close values, at every scale", close, count // 2),
    ]


def _close_values(stream: Stream, port: Port, count: int) -> Callable[[range], Array]:
    """Return a function that draws some of `count` vectors, each a random centre plus noise of a random scale."""
    low, high = port.range
    one_per_vector = (count, *[1] * len(port.shape))
    noise = stream.deferred(low - high, high - low, (count, *port.shape))
    shift = stream.deferred(1, (high - low).bit_length() or 1, one_per_vector)
    centre = stream.deferred(low, high, one_per_vector)
    # A port that can be negative has half of its vectors centred on zero.
    keeps_centre = stream.deferred(0 if low < 0 else 1, 1, one_per_vector)

    def values(rows: range) -> Array:
        full_noise = noise(rows)
        spread = full_noise >> shift(rows).astype(full_noise.dtype)
        return np.asarray(np.minimum(np.maximum(centre(rows) * keeps_centre(rows) + spread, low), high))

    return values


def random_batches(model: Model, count: int, seed: int) -> list[Batch]:
    """Return the vectors of `random_sources`, all in memory."""
    held = [(purpose, list(runs)) for purpose, runs, _ in random_sources(model, count, seed, MOST_HELD_VALUES)]
    return [
        Batch(purpose, {name: joined([run[name] for run in runs]) for name in model.inputs})
        for purpose, runs in held
        if runs
    ]
