"""Measured error against the twin."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.model import Model

_TWIN_NOISE = 2.0**-40  # Of the twin's peak. A smaller error is the twin's own.

Chunk = tuple[dict[str, Array], dict[str, Array]]
"""Some inputs, and the twin's values for them."""


@dataclass
class Errors:
    """Sums for each element of a signal, in real values with any scale taken out."""

    peaks: Array
    sums: Array
    squares: Array
    power: float = 0
    count: int = 0

    @property
    def peak(self) -> float:
        """The greatest magnitude."""
        return float(self.peaks.max())

    @property
    def mean(self) -> float:
        """The bias."""
        return float(self.sums.mean() / self.count)

    @property
    def rms(self) -> float:
        """The root of the mean square."""
        return math.sqrt(self.squares.mean() / self.count)

    @property
    def sqnr(self) -> float:
        """The twin's power over the error's, in dB."""
        if not (self.power and self.rms):
            return -math.inf if self.rms else math.inf
        return 10 * math.log10(self.power / self.squares.sum())

    def document(self) -> dict[str, float | None]:
        """For JSON, which has no infinity."""
        return {"peak": self.peak, "mean": self.mean, "rms": self.rms, "sqnr": finite(self.sqnr)}


def finite(value: float) -> float | None:
    """The value, or None in place of an infinity."""
    return float(value) if math.isfinite(value) else None


def chunks(model: Model, inputs: Mapping[str, Any], taps: Sequence[str] = ()) -> Iterator[Chunk]:
    """The inputs in parts that fit in memory."""
    size = sum(model.signals[name].size for name in (*model.outputs, *model._tapped(taps)))
    for rows in batches(len(next(iter(inputs.values()))), size):
        part = {name: values[rows] for name, values in inputs.items()}
        yield part, model.ideal(part, taps=taps)


def measure(model: Model, data: Iterable[Chunk]) -> dict[str, Errors]:
    """The errors of each signal that the twin's values are given for, in dataflow order."""
    found: dict[str, Errors] = {}
    for inputs, twin in data:
        results = model.run(inputs, taps=list(twin))
        for name in (name for name in model.signals if name in twin):
            port = model.signals[name]
            scale = np.resize(port.scale or 1.0, port.shape)
            ideal = twin[name] / scale
            error = np.ldexp(results[name].astype(float), -port.format.frac) / scale - ideal
            error[np.abs(error) <= _TWIN_NOISE * np.abs(ideal).max()] = 0
            total = found.setdefault(name, Errors(*np.zeros((3, *port.shape))))
            total.peaks = np.maximum(total.peaks, np.abs(error).max(axis=0))
            total.sums, total.squares = total.sums + error.sum(axis=0), total.squares + (error * error).sum(axis=0)
            total.power, total.count = total.power + float((ideal * ideal).sum()), total.count + len(error)
    return found
