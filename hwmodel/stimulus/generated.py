"""Seeded random vectors, and every vector, for any model."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier
from hwmodel.model import Model, NetlistModel, Port
from hwmodel.model.ragged import joined
from hwmodel.model.sequential import SequentialModel
from hwmodel.packs.pack import PART_VALUES
from hwmodel.stimulus.batches import Batch, VectorSource

MAX_VALUES = 1 << 31  # In a pack. The testbenches count in 32-bit integers.
MOST_HELD_VALUES = 1 << 28
MOST_EXHAUSTIVE_BITS = 20
_CODER_VECTORS = 256  # Drawn at a time. A coder's random vectors depend on it.


def exhaustive(model: Model) -> VectorSource:
    """Every legal input, the first element of the first port slowest."""
    ports = list(model.inputs.values())
    spans = [port.range[1] - port.range[0] + 1 for port in ports for _ in range(min(port.size, 32))]
    if not isinstance(model, NetlistModel) or math.prod(spans) > 1 << MOST_EXHAUSTIVE_BITS or len(spans) > 31:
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

    return VectorSource("exhaustive: every input", map(inputs, _runs(math.prod(spans), PART_VALUES // len(spans))))


def _runs(count: int, step: int) -> Iterator[range]:
    return (range(count)[first : first + step] for first in range(0, count, step))


def random_sources(model: Model, count: int, seed: int, most: int = MAX_VALUES) -> list[VectorSource]:
    """Half uniform; half close together, at every scale, which brings ties and small differences."""
    size = sum(port.size for port in (model.inputs | model.outputs).values())
    if count * size > most:
        raise HwmodelError(f"{count:,} vectors pass the limit of {most:,} values; lower --count to {most // size:,}")
    if isinstance(model, SequentialModel):
        draw, runs = Stream(seed, "").integers, _runs(count, _CODER_VECTORS)
        return [VectorSource("random", (model.accept(model.loop.random(draw, len(rows))) for rows in runs))]
    uniform, close = {}, {}
    for name, port in model.inputs.items():
        stream = Stream(seed, name)
        uniform[name] = stream.deferred(*port.range, (count - count // 2, *port.shape))
        close[name] = _close(stream, port, count // 2)

    def supply(purpose: str, draws: dict[str, Callable[[range], Array]], vectors: int) -> VectorSource:
        runs = _runs(vectors, max(PART_VALUES // size, 1))
        return VectorSource(purpose, ({name: draw(rows) for name, draw in draws.items()} for rows in runs))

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
    held = [(purpose, list(runs)) for purpose, runs in random_sources(model, count, seed, MOST_HELD_VALUES)]
    return [
        Batch(purpose, {name: joined([run[name] for run in runs]) for name in model.inputs})
        for purpose, runs in held
        if runs
    ]
