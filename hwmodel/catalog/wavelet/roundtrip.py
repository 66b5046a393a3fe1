"""`dwt.roundtrip`."""

import math
from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.wavelet.design import Band, Design
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder

_MANTISSA_UNIT = 2048


@dataclass(frozen=True)
class QuantisedDesign(Design):
    """A transform, and the quantiser between it and its inverse."""

    shape: Annotated[tuple[int, ...], range(1, 1 << 20), "(n,) or (h,w)"] = (8, 8)
    step: Annotated[float, "the quantiser's step, as an orthonormal transform would have it"] = 8


@datapath(reconstructs={"decoded": "samples"})
def roundtrip(d: Builder, design: QuantisedDesign) -> None:
    """A line or a tile through a wavelet transform and JPEG 2000's dead-zone quantiser, and back."""
    if design.step <= 0:
        raise HwmodelError(f"the step must be positive, not {design.step:g}")
    transform = {name: value for name, value in asdict(design).items() if name != "step"}
    samples = d.input("samples", f"s{design.depth}/0", shape=design.shape)
    coefficients = d.instance("forward", "dwt.forward", {"samples": samples}, **transform)
    format = coefficients["coefficients"].format

    bands = design.bands()
    band_of_element = np.zeros(design.shape, int)
    for number, band in enumerate(bands):
        band_of_element[band.region] = number
    exponents, mantissas = zip(*(_coded(_step_of(design, band), format) for band in bands), strict=True)
    step = {
        "exponent": d.constant("exponents", exponents)[band_of_element],
        "mantissa": d.constant("mantissas", mantissas)[band_of_element],
    }

    levels = d.instance("quantize", "dwt.quantize", coefficients | step, format=str(format))
    rebuilt = d.instance("dequantize", "dwt.dequantize", levels | step, format=str(format))["coefficients"]
    if design.integer:  # A reversible transform takes whole coefficients, in the twin too.
        rebuilt = rebuilt.to_integer("coefficients", round="toward_zero")
    decoded = d.instance("inverse", "dwt.inverse", {"coefficients": rebuilt}, **transform)["samples"]
    d.output(decoded.cast("decoded", samples.format, round="half_up", keep_round=True))  # A picture has whole samples.


def _step_of(design: QuantisedDesign, band: Band) -> float:
    """Return a band's step. In a tile with JPEG 2000's scaling, it halves with each level, as in T.800, E.1.1.1."""
    if design.scaling == "orthonormal":
        return design.step * band.scale
    axes = len(design.shape)
    level = int(band.name[axes:])
    whole_octaves, half_octave = divmod(2 * band.name.count("H") - level * axes, 2)
    return math.ldexp(design.step * band.scale * (math.sqrt(2) if half_octave else 1), whole_octaves)


def _coded(step: float, format: Format) -> tuple[int, int]:
    """Return the exponent and mantissa of a step, rounded down, and held within what the quantiser takes."""
    least, most = 2.0**-format.frac, 2.0 ** (format.width - 1 - format.frac)
    fraction, exponent = math.frexp(min(max(step, least), most))
    return exponent - 1, math.floor((2 * fraction - 1) * _MANTISSA_UNIT)
