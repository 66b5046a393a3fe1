"""PSNR against the source, for a model whose outputs reconstruct its inputs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.error.measurement import difference_from_twin
from hwmodel.engines import batches
from hwmodel.engines.ideal import real_values
from hwmodel.engines.sequences import whole_sequences
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.model.port import RESTART

_VALUES_AT_ONCE = 1 << 18


class Fidelity(NamedTuple):
    """How near a model's picture is to its source.

    Attributes:
        mse: The mean squared error, in the source's raw units.
        twin_mse: The same of the twin's picture.
        peak: The greatest value that a sample of the source may have.
    """

    mse: float
    twin_mse: float
    peak: int

    @property
    def psnr(self) -> float:
        """The model's PSNR in dB, which is infinite if it is lossless."""
        return _decibels(self.peak**2, self.mse)

    @property
    def twin_psnr(self) -> float:
        """The twin's PSNR in dB."""
        return _decibels(self.peak**2, self.twin_mse)

    @property
    def loss(self) -> float:
        """The twin's PSNR less the model's: what fixed point costs the picture. It is 0 if both are lossless."""
        return 0.0 if self.mse == self.twin_mse else _decibels(self.mse, self.twin_mse)


def _decibels(power: float, reference: float) -> float:
    if not reference:
        return math.inf
    return 10 * math.log10(power / reference) if power else -math.inf


class SourcePicture:
    """Some vectors of one image, on which a model and any design with the same ports and twin can be measured."""

    def __init__(self, model: NetlistModel, inputs: Mapping[str, Array], peak: int) -> None:
        self._pairs = model.definition.declarations.reconstructs
        self._peak = peak
        vectors = len(next(iter(inputs.values())))
        size = sum(port.size for port in model.inputs.values())
        parts = batches(vectors, size, values=_VALUES_AT_ONCE)
        if model.has_registers:
            parts = whole_sequences(parts, inputs[RESTART])
        self._parts = [{name: values[rows] for name, values in inputs.items()} for rows in parts]
        self._samples = vectors * sum(model.inputs[source].size for source in self._pairs.values())
        self._twin_squares = sum(self._twin_squared_error(model, part) for part in self._parts)

    def fidelity(self, model: NetlistModel, engine: str | None = None) -> Fidelity:
        """Run the model, and return its distance from the source and the twin's."""
        squares = 0.0
        for part in self._parts:
            results = model.run_piped(part, engine)
            for output, source in self._pairs.items():
                extra_bits = model.outputs[output].format.frac - model.inputs[source].format.frac
                error = np.ldexp(results[output].astype(float), -extra_bits) - part[source].astype(float)
                squares += float((error * error).sum())
        return Fidelity(squares / self._samples, self._twin_squares / self._samples, self._peak)

    def _twin_squared_error(self, model: NetlistModel, part: Mapping[str, Array]) -> float:
        twin = model.twin_in_raw_units(part)
        squares = 0.0
        for output, source in self._pairs.items():
            extra_bits = model.netlist.as_declared.signals[output].format.frac - model.inputs[source].format.frac
            error = real_values(difference_from_twin(part[source], extra_bits, twin[output]), extra_bits)
            squares += float((error * error).sum())
        return squares
