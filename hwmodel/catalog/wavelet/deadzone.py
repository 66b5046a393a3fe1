"""JPEG 2000's dead-zone quantiser (ITU-T T.800, E.1), with the step as an exponent and a mantissa."""

from typing import Annotated

from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, select

CoefficientFormat = Annotated[str, "the coefficients' format"]
Bias = Annotated[float, "where in its interval a level is rebuilt, from 0 to 1"]


def _step(d: Builder, format: Format) -> tuple[Signal, Signal]:
    """Return the step's power of two, counted from the coefficients' last bit, and its mantissa."""
    limits = -format.frac, format.width - 1 - format.frac
    exponent = d.input("exponent", Format.holding(*limits), limits=limits)
    return exponent + format.frac, d.input("mantissa", "u11/0")


@datapath
def quantize(d: Builder, format: CoefficientFormat = "s21/10") -> None:
    """JPEG 2000's dead-zone quantiser: an exact division, toward zero."""
    coefficients = d.input("coefficients", format)
    width, frac = coefficients.format.width, coefficients.format.frac
    shift, mantissa = _step(d, coefficients.format)
    # Rounded up, a reciprocal adds under 2^-12 to a raw quotient, and those lie 1/4095 apart at the least.
    raws = [-((-2048 << width + 12) // (2048 + m)) for m in range(2048)]
    reciprocal = d.constant("reciprocals", raws, frac=width + 12).lookup(mantissa, lambda m: 2048 / (2048 + m))
    quotient = (coefficients * reciprocal).cast("quotient", frac=frac, round="toward_zero")
    shifter = d.constant("shifts", [1 << bits for bits in reversed(range(width))], frac=width - 1 - frac)
    d.output((quotient * shifter.lookup(shift)).to_integer("levels", round="toward_zero"))


@datapath
def dequantize(d: Builder, format: CoefficientFormat = "s21/10", bias: Bias = 0.5) -> None:
    """JPEG 2000's dequantiser."""
    target = Format.parse(format)
    levels = d.input("levels", Format(True, target.width if target.signed else target.width + 1))
    shift, mantissa = _step(d, target)
    offset = d.constant("bias", float(bias), frac=1 if bias in (0, 0.5) else 8)
    middle = (levels + select(levels < 0, -offset, select(levels > 0, offset, 0))).named("middle")
    power = d.constant("shifts", [1 << bits for bits in range(target.width)], frac=target.frac)
    product = middle * (mantissa / 2048 + 1) * power.lookup(shift)
    d.output(product.cast("coefficients", target, round="toward_zero", overflow="saturate", keep_overflow=True))
