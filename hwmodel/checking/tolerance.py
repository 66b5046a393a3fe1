"""Accepting values that are near the model's or the twin's, and measuring how near."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hwmodel.engines.ideal import as_fractions
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.fixed.raw import magnitude
from hwmodel.model import Model, NetlistModel, Port
from hwmodel.packs.pack import Column, Pack
from hwmodel.spelling import option

REFERENCES = ("model", "twin")
_EXACT_IN_A_FLOAT = 1 << 52
_TWIN_NOISE = 2.0**-44  # Of the twin's peak. A smaller error is the twin's own.
_MOST_NOISE = 2.0**-20  # In LSBs.
_LARGEST_FIGURE = 10**140  # Sums of the squares of such errors still fit a float.


@dataclass(frozen=True)
class ErrorFigures:
    """How far a port's known values are from the reference, in LSBs of the port.

    Attributes:
        against: The reference: "model" or "twin".
        tolerance: The greatest error that passes.
        peak: The greatest absolute error.
        mean: The mean of the design's value less the reference.
        rms: The root of the mean squared error.
        share_differing: The share of the values that are not equal to the reference, from 0 to 1.
    """

    against: str
    tolerance: float
    peak: float
    mean: float
    rms: float
    share_differing: float

    @property
    def bound(self) -> str:
        """The tolerance in words, such as `1 LSB of the model`."""
        return f"{self.tolerance:.10g} LSB of the {self.against}"

    def __str__(self) -> str:
        figures = f"peak {self.peak:.6g}, mean {self.mean:+.3g}, RMS {self.rms:.3g}"
        percent = f"{100 * self.share_differing:.3g}%"
        return f"Error in LSBs: {figures}; {percent} of the values differ from the {self.against}."


class Measured(NamedTuple):
    """The reference for each of some values, and whether the value is too far from it."""

    reference: Array
    is_outside: Array


class ErrorMeter:
    """Judges one port's values by a tolerance, a part at a time, and sums their errors.

    Attributes:
        twin: The model whose twin is the reference, or None if the expected values are.
        undefined: How many values the twin had no finite number for. The expected value stood in for each.
    """

    def __init__(self, port: Port, limit: float, twin: Model | None) -> None:
        self.twin = twin
        self.undefined = 0
        self._port = port
        self._limit = limit
        self._count = self._differing = 0
        self._peak = self._sum = self._sum_of_squares = 0.0

    def measure(self, part: Pack, values: Array, known: Array) -> Measured:
        """Take in the design's values for a part, which may stop early. Only the `known` ones count in the figures."""
        reference = part.columns[self._port.name].values[: len(values)]
        noise = 0.0
        if self.twin:
            ideal = _twin_values(self.twin, part, self._port)[: len(values)]
            is_defined = np.asarray(np.abs(ideal) < math.inf)  # A table's function may give an infinity or a NaN.
            self.undefined += int((~is_defined).sum())
            reference = np.where(is_defined, ideal, reference)
            noise = _TWIN_NOISE * float(min(np.abs(reference).max(initial=1), _MOST_NOISE / _TWIN_NOISE))
        errors = _difference(values, reference)
        sizes = np.abs(errors)
        self._add(errors[known & np.asarray(sizes > noise)], int(known.sum()))
        return Measured(reference, np.asarray(sizes > self._limit + noise))

    def _add(self, nonzero_errors: Array, count: int) -> None:
        if nonzero_errors.dtype == object:
            nonzero_errors = np.clip(nonzero_errors, -_LARGEST_FIGURE, _LARGEST_FIGURE)
        errors = nonzero_errors.astype(float)
        self._count += count
        self._differing += len(errors)
        self._peak = max(self._peak, float(np.abs(errors).max(initial=0)))
        self._sum += float(errors.sum())
        self._sum_of_squares += float((errors**2).sum())

    def figures(self) -> ErrorFigures:
        """Return the figures of all the values so far."""
        count = max(self._count, 1)
        return ErrorFigures(
            against="twin" if self.twin else "model",
            tolerance=self._limit,
            peak=self._peak,
            mean=self._sum / count,
            rms=math.sqrt(self._sum_of_squares / count),
            share_differing=self._differing / count,
        )


def _difference(values: Array, reference: Array) -> Array:
    """Return `values - reference`: in floats where they lose nothing, and else in exact fractions."""
    if object not in (values.dtype, reference.dtype) and magnitude(values, reference) < _EXACT_IN_A_FLOAT:
        return np.asarray(values.astype(float) - reference)
    return np.asarray(values.astype(object) - as_fractions(reference.astype(object)))


def _twin_values(model: Model, part: Pack, port: Port) -> Array:
    """Return the twin's flat values for a port, in LSBs of that port."""
    if isinstance(model, NetlistModel):
        results = model.twin_in_raw_units(part.inputs(), [port.name])
    else:
        results = model.ideal(part.inputs())
    if port.name not in results or port.variable:
        raise HwmodelError(f"the twin has no value for {port.name}; give {option('--against', 'model')}")
    shift = port.format.frac
    if isinstance(model, NetlistModel):  # An override may have moved the binary point.
        shift -= model.netlist.as_declared.signals[port.name].format.frac
    values = np.reshape(results[port.name], -1)
    if values.dtype == object:
        return np.asarray(values * Fraction(2) ** shift)
    return np.asarray(np.ldexp(values.astype(float), shift))


@dataclass(frozen=True)
class Tolerance:
    """How far a design's values may be from the reference.

    Attributes:
        limits: The greatest error in LSBs, by port. The name "" is for every other output and tap. A port with no
            limit must match the model bit for bit, as every input must.
        twin: The model whose twin is the reference, or None if the model's own values are.
    """

    limits: Mapping[str, float]
    twin: Model | None = None

    def require_known(self, results: Collection[str]) -> None:
        """Refuse a limit for a name that is not among `results`, which are the outputs and the taps."""
        for name in self.limits:
            if name and name not in results:
                raise HwmodelError(f"{option('--tolerance')}: {unknown('output or tap', name, results)}")

    def meter(self, column: Column) -> ErrorMeter | None:
        """Return a new meter for a port, or None if the port must be exact."""
        port = column.port
        limit = self.limits.get(port.name, self.limits.get(""))
        if limit is None or column.direction == "in":
            return None
        if port.fields:
            raise HwmodelError(
                f"{port.name} is a packed word, in which an error in LSBs has no meaning; "
                f"check its fields ({', '.join(port.fields)}), or give {option('--tolerance')} only for other ports"
            )
        return ErrorMeter(port, limit, self.twin)
