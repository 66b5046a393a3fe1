"""Measured error against the twin."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from hwmodel.engines import batches
from hwmodel.engines.ideal import as_fractions, real_values
from hwmodel.engines.sequences import whole_sequences
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.fixed.raw import magnitude
from hwmodel.model import NetlistModel
from hwmodel.model.port import RESTART

_TWIN_NOISE = 2.0**-40  # Of the twin's peak. A smaller error is the twin's own.
_LARGEST_NOISY_VALUE = 2.0**32  # In raw units. So an error above 2^-8 of the last bit always counts.
_LARGEST_EXPONENT = 450

Chunk = tuple[dict[str, Array], dict[str, Array]]
"""Some inputs, and the twin's values for them, in units of each signal's declared last bit."""


@dataclass
class Errors:
    """The measured error of one signal against the twin, in real values with any scale taken out.

    The properties `peak`, `mean`, `rms` and `sqnr` sum it up over all elements.

    Attributes:
        peaks: For each element of the signal, the greatest magnitude of its error.
        sums: For each element, the sum of its errors.
        squares: For each element, the sum of its squared errors.
        power: The sum of the twin's squared values, over all elements and vectors.
        count: The number of vectors measured.
    """

    peaks: Array
    sums: Array
    squares: Array
    power: Fraction = Fraction(0)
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
        if not self.rms:
            return math.inf
        if not self.power:
            return -math.inf
        power = math.log10(self.power.numerator) - math.log10(self.power.denominator)
        return 10 * (power - math.log10(self.squares.sum()))


def chunks(model: NetlistModel, inputs: Mapping[str, Any], taps: Sequence[str] = ()) -> Iterator[Chunk]:
    """Yield the inputs in parts that fit in memory, each with the twin's values for it."""
    size = sum(model.signals[name].size for name in (*model.outputs, *model.select_taps(taps)))
    count = len(next(iter(inputs.values())))
    parts = batches(count, size)
    if model.has_registers:
        parts = whole_sequences(parts, model.accept(inputs)[RESTART])
    for rows in parts:
        part = {name: values[rows] for name, values in inputs.items()}
        yield part, model.twin_in_raw_units(part, taps)


def measure(model: NetlistModel, data: Iterable[Chunk]) -> dict[str, Errors]:
    """Return the errors of each signal that the twin's values are given for, in dataflow order."""
    found: dict[str, Errors] = {}
    for inputs, twin in data:
        results = model.run(inputs, taps=list(twin))
        for name in (name for name in model.signals if name in twin):
            port = model.signals[name]
            declared_frac = model.netlist.as_declared.signals[name].format.frac
            scale = np.resize(port.scale or 1.0, port.shape)
            defined = np.abs(twin[name]) < math.inf  # A table's function may give an infinity or a NaN.
            ideal = np.where(defined, twin[name], 0)
            difference = difference_from_twin(results[name], declared_frac - port.format.frac, ideal)
            with located(name):
                error = np.where(defined, _real_errors(difference, declared_frac) / scale, math.inf)
            total = found.setdefault(name, Errors(*np.zeros((3, *port.shape))))
            total.peaks = np.maximum(total.peaks, np.abs(error).max(axis=0))
            total.sums = total.sums + error.sum(axis=0)
            total.squares = total.squares + (error * error).sum(axis=0)
            total.power += _power(ideal, scale) / Fraction(4) ** declared_frac
            total.count += len(error)
    return found


def difference_from_twin(raw: Array, exponent: int, twin: Array) -> Array:
    """Return `raw * 2**exponent - twin`, with the twin's own noise taken out."""
    if twin.dtype == object or abs(exponent) > 64 or magnitude(raw) >> _LARGEST_EXPONENT:
        difference = raw.astype(object) * Fraction(2) ** exponent - as_fractions(twin)
    else:
        difference = np.ldexp(raw.astype(float), exponent) - twin
    noise = _TWIN_NOISE * min(np.abs(twin).max(), _LARGEST_NOISY_VALUE)
    return np.where(np.abs(difference) <= noise, 0, difference)


def _real_errors(difference: Array, frac: int) -> Array:
    """Return differences in raw units as real values, whose squares float64 must hold."""
    peak = Fraction(np.abs(difference).max()) / Fraction(2) ** frac
    if not peak:
        return np.zeros(difference.shape)
    if not Fraction(2) ** -_LARGEST_EXPONENT < peak < 2**_LARGEST_EXPONENT:
        raise HwmodelError(
            f"errors are measured between 2^-{_LARGEST_EXPONENT} and 2^{_LARGEST_EXPONENT}, and this one is not; "
            "move the binary point"
        )
    return real_values(difference, frac)


def _power(twin: Array, scale: Array) -> Fraction:
    if twin.dtype == object:
        unscaled = np.asarray(as_fractions(twin) / as_fractions(scale))
        return Fraction((unscaled * unscaled).sum())
    return Fraction(float(((twin / scale) ** 2).sum()))
