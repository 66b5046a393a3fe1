"""The quantiser and the dequantiser (T.81, A.3.4), with the steps as an input."""

from typing import Annotated

import numpy as np

from hwmodel.catalog.jpeg import dct
from hwmodel.catalog.jpeg.butterflies import AAN_SCALES
from hwmodel.catalog.jpeg.dct import AutoCoefficientFrac, CoefficientFrac, Depth
from hwmodel.catalog.kinds import Rounding
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.rounding import drop_bits, rounding_mode
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal
from hwmodel.netlist.wiring import range_of

Shape = Annotated[tuple[int, ...], range(1, 1025), "the coefficients in one transaction"]
StepBits = Annotated[int, range(1, 17), "bits of a step"]
Aan = Annotated[bool, "fold the AAN transform's scales into the steps"]
ReciprocalFrac = Annotated[int | None, range(1, 49), "fraction bits of 1/step; none is enough to be exact"]

_PRESETS = {"islow": {}, "ifast": {"aan": True}}
_SCALES = np.outer(AAN_SCALES, AAN_SCALES)


def _steps(d: Builder, bits: int, shape: tuple[int, ...], aan_frac: int | None) -> Signal:
    """Declare the input of steps. With `aan_frac`, multiply it by AAN's scales and round to so many fraction bits."""
    steps = d.input("steps", f"u{bits}/0", shape=shape, limits=(1, (1 << bits) - 1))
    if aan_frac is None:
        return steps
    if shape != (8, 8):
        raise HwmodelError(f"AAN's scales are those of an 8x8 block, not of the shape {shape}")
    return (steps * d.constant("scales", _SCALES, frac=14)).cast("scaled_steps", frac=aan_frac, round="half_up")


def _reciprocals(most: int, bits: int, round: str) -> Array:
    """Return the rounded 2**bits / n for each n from 0 to `most`. The entry for 0 is 0."""
    n = np.arange(1, most + 1).astype(object if bits > 60 else np.int64)
    quarters = (2 << bits) // n - (-2 << bits) // n  # Two more bits, the last one sticky.
    return np.concatenate([[0], drop_bits(quarters, 2, rounding_mode(round))])


@datapath(presets=_PRESETS, image_feed="jpeg.quantize")
def quantize(
    d: Builder,
    depth: Depth = 8,
    shape: Shape = (8, 8),
    coefficient_frac: CoefficientFrac = 3,
    step_bits: StepBits = 8,
    aan: Aan = False,
    reciprocal_frac: ReciprocalFrac = None,
    reciprocal_round: Rounding = "ceil",
    round: Rounding = "half_away",
) -> None:
    """Quantiser: each coefficient times the reciprocal of its step, from a table."""
    format = dct.forward_format(depth, coefficient_frac, aan)
    coefficients = d.input("coefficients", format, shape=shape, scale=_SCALES if aan else None)
    declared_frac = 3 if aan else 0
    steps = _steps(d, step_bits, shape, declared_frac if aan else None)
    _, most = range_of(steps)
    unit = 1 << steps.format.frac
    if reciprocal_frac is None:
        if rounding_mode(round) not in ("half_away", "toward_zero") or rounding_mode(reciprocal_round) != "ceil":
            raise HwmodelError(
                "exact division rounds the reciprocal by ceil, and the result by half_away or toward_zero; "
                "for other modes give reciprocal_frac"
            )
        # The rounded-up reciprocal moves a quotient away from 0, but by less than 1/(2n), which is the
        # smallest distance to the next rounding boundary.
        reciprocal_frac = (-format.min * 2 * most).bit_length() - steps.format.frac
    raws = _reciprocals(most, reciprocal_frac + steps.format.frac, reciprocal_round)
    table = d.constant("reciprocals", raws, frac=reciprocal_frac)
    if steps.format.frac == declared_frac:
        index = steps.raw
    else:  # The steps are overridden. The table follows their format, and `.raw` would not.
        index = (steps * unit).cast("index", frac=0, round="floor")
    reciprocal = table.lookup(index, lambda raw: unit / raw).cast("reciprocal", round="floor")
    product = (coefficients * reciprocal).named("product")
    d.output(
        product.cast("levels", f"s{depth + 3}/0", round=round, overflow="saturate", keep_round=True, keep_overflow=True)
    )

    vectors = -(-255 // int(np.prod(shape)))
    every_step = np.resize(np.arange(1, 1 << min(step_bits, 8)), (vectors, *shape))
    tie = (every_step << coefficient_frac >> 1) * 3 % format.max
    near = np.concatenate([sign * (tie + offset) for sign in (1, -1) for offset in (-1, 0)])
    d.corner("every step, at a tie and just short of it", coefficients=near, steps=np.concatenate([every_step] * 4))


@datapath(presets=_PRESETS, image_feed="jpeg.dequantize")
def dequantize(
    d: Builder,
    depth: Depth = 8,
    shape: Shape = (8, 8),
    coefficient_frac: AutoCoefficientFrac = None,
    step_bits: StepBits = 8,
    aan: Aan = False,
) -> None:
    """Dequantiser: each level times its step, saturated to the inverse DCT's port."""
    format = dct.inverse_format(depth, coefficient_frac, aan)
    levels = d.input("levels", f"s{depth + 4}/0", shape=shape)
    scaled_step_frac = max(format.frac, 13 if depth > 8 else 0)
    steps = _steps(d, step_bits, shape, scaled_step_frac if aan else None)
    result = (levels * steps).cast("coefficients", format, round="floor", overflow="saturate", keep_overflow=True)
    d.output(result, scale=_SCALES if aan else None)
