"""Stimulus for a model with registers: sequences of vectors, each of which starts from reset."""

from collections.abc import Iterator

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier
from hwmodel.model import NetlistModel, Port
from hwmodel.model.port import RESTART
from hwmodel.stimulus.batches import Batch

_SHORTEST = 24
_MEASURED_STEPS = 512
_MEASURED_SEQUENCES = 32
_MEASURED_VECTORS = 1 << 15


def data_ports(model: NetlistModel) -> dict[str, Port]:
    """Return the inputs other than `restart`."""
    return {name: port for name, port in model.inputs.items() if name != RESTART}


def settling_steps(model: NetlistModel) -> int:
    """Return a length of sequence in which a value can pass through every register twice."""
    return max(2 * sum(register.delay for register in model.netlist.registers.values()) + 2, _SHORTEST)


def corner_sequences(model: NetlistModel) -> Iterator[Batch]:
    """Yield an impulse, steps and swings between the inputs' extremes."""
    steps = np.arange(settling_steps(model))
    patterns = {  # An index into (least, nearest to 0, greatest) for each step.
        "an impulse": np.where(steps == 0, 2, 1),
        "a step down to the least input, and up to the greatest": np.r_[steps * 0, steps * 0 + 2],
        "a step up to the greatest input, and down to the least": np.r_[steps * 0 + 2, steps * 0],
        "alternating extremes": steps % 2 * 2,
    }
    for purpose, choices in patterns.items():
        inputs = {}
        for name, port in data_ports(model).items():
            low, high = port.range
            levels: Array = np.array([low, min(max(0, low), high), high], carrier(max(-low, high)))
            inputs[name] = levels[choices].repeat(port.size).reshape(-1, *port.shape)
        yield Batch(f"corner: {purpose}", model.accept(inputs))


def random_sequences(model: NetlistModel, stream: Stream, count: int, steps: int, shift: int) -> dict[str, Array]:
    """Return `count` random sequences, whose amplitude is 2 to the power `-shift` of each port's range."""
    inputs = {RESTART: (np.arange(count * steps) % steps == 0).astype(np.int64)}
    for name, port in data_ports(model).items():
        values = stream.integers(*port.range, (count * steps, *port.shape))
        inputs[name] = np.clip(values >> min(shift, port.format.width - 1), *port.range)
    return model.accept(inputs)


def measuring_sequences(model: NetlistModel, count: int | None, seed: int) -> list[Batch]:
    """Return about `count` random vectors to measure error on. The twin runs many sequences side by side."""
    steps = max(settling_steps(model), _MEASURED_STEPS)
    count = count or max(min(steps * _MEASURED_SEQUENCES, _MEASURED_VECTORS), steps)
    steps = min(steps, count)
    return [Batch("random: uniform", random_sequences(model, Stream(seed, "measuring"), count // steps, steps, 0))]


def bursts(model: NetlistModel, stream: Stream, count: int, steps: int) -> dict[str, Array]:
    """Return `count` sequences in which each port keeps an amplitude and a level for a while, and then takes others."""
    total = count * steps
    inputs = {RESTART: (np.arange(total) % steps == 0).astype(np.int64)}
    for name, port in data_ports(model).items():
        burst = np.repeat(np.arange(total // 4 + 1), 4 << stream.integers(0, 6, (total // 4 + 1,)))[:total]
        each_burst = (total // 4 + 1, *[1] * len(port.shape))
        levels = (stream.integers(*port.range, each_burst) * stream.integers(0, 1, each_burst))[burst]
        shifts = stream.integers(0, port.format.width, each_burst)[burst].astype(levels.dtype)
        values = levels + (stream.integers(*port.range, (total, *port.shape)) - levels >> shifts)
        inputs[name] = np.clip(values, *port.range)
    return model.accept(inputs)
