"""The decoder's small stages, between the block decoder and the pixels (ITU-T T.800)."""

from typing import Annotated

from hwmodel.catalog.jpeg2000.decoders import Bits
from hwmodel.catalog.kinds import Depth
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, select

Shift = Annotated[int, range(1, 60), "the bit planes by which the region was raised"]
LevelBits = Annotated[int, range(2, 129), "bits of the result"]
Halve = Annotated[bool, "true for the 5/3; for the 9/7 the half stays, and the step is halved"]
Frac = Annotated[int, range(17), "fraction bits of the samples"]


@datapath
def roi_descale(d: Builder, bits: Bits = 16, shift: Shift = 8) -> None:
    """Lower the levels of a region of interest, which lie above all others (H.1)."""
    midpoints = d.input("midpoints", f"s{bits + 1}/1")
    # Planes decoded below the region's own hold only zeros. Rounding to odd puts the half back at the last true plane.
    lowered = (midpoints / 2**shift).cast("lowered", frac=1, round="to_odd", keep_round=True)
    d.output(select(abs(midpoints) >= 2**shift, lowered, midpoints).cast("descaled", midpoints.format, overflow="wrap"))


@datapath
def limit_levels(d: Builder, bits: Bits = 12, level_bits: LevelBits = 11, halve: Halve = True) -> None:
    """The block decoder's midpoints to integers that the next stage can hold (E.1)."""
    midpoints = d.input("midpoints", f"s{bits + 1}/1")
    levels = midpoints if halve else midpoints * 2
    d.output(levels.cast("levels", f"s{level_bits}/0", round="toward_zero", overflow="saturate", keep_overflow=True))


@datapath
def round_samples(
    d: Builder, format: Annotated[str, "the coefficients' format"] = "s29/17", sample_bits: LevelBits = 12
) -> None:
    """Coefficients to samples, where there is no wavelet level to round them."""
    coefficients = d.input("coefficients", Format.parse(format))
    d.output(
        coefficients.cast("samples", f"s{sample_bits}/0", round="half_up", overflow="saturate", keep_overflow=True)
    )


@datapath
def range_limit(d: Builder, depth: Depth = 8, frac: Frac = 0, signed: bool = False) -> None:
    """The decoder's rounding, clamp and level shift, for one sample (G.1.2). Signed samples are not shifted."""
    samples = d.input("samples", f"s{depth + 1 + frac}/{frac}")
    shifted = samples if signed else samples + (1 << depth - 1)
    d.output(shifted.cast("pixels", Format(signed, depth), round="half_up", overflow="saturate", keep_overflow=True))
