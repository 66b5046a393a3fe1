"""JPEG 2000's component transforms (ITU-T T.800, G.2 and G.3), on level-shifted samples."""

from typing import Annotated

from hwmodel.catalog.color.ycbcr import FORWARD, INVERSE
from hwmodel.catalog.kinds import ConstFrac, Depth
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, stack

Frac = Annotated[int, range(17), "fraction bits of ycbcr"]
Headroom = Annotated[int, range(9), "more integer bits of ycbcr, for the ringing of a lossy file"]


def _clamped(rgb: Signal, depth: int) -> Signal:
    return rgb.cast("rgb", f"s{depth}/0", round="half_up", overflow="saturate", keep_overflow=True)


@datapath
def rct(d: Builder, depth: Depth = 8) -> None:
    """JPEG 2000's reversible colour transform."""
    r, g, b = d.input("rgb", f"s{depth}/0", shape=3)
    y = ((r + 2 * g + b) / 4).to_integer("y", round="floor")
    d.output(stack([y, b - g, r - g]).cast("ycbcr", f"s{depth + 1}/0", overflow="wrap"))


@datapath(source=rct)
def rct_inverse(d: Builder, depth: Depth = 8, headroom: Headroom = 0) -> None:
    """The inverse of JPEG 2000's reversible colour transform."""
    y, cb, cr = d.input("ycbcr", f"s{depth + 1 + headroom}/0", shape=3)
    g = (y - ((cb + cr) / 4).to_integer("quarter", round="floor")).named("g")
    d.output(_clamped(stack([cr + g, g, cb + g]), depth))


@datapath
def ict(d: Builder, depth: Depth = 8, const_frac: ConstFrac = 16, frac: Frac = 0) -> None:
    """JPEG 2000's irreversible colour transform."""
    sums = d.constant("weights", FORWARD, frac=const_frac) @ d.input("rgb", f"s{depth}/0", shape=3)
    d.output(sums.named("sums").cast("ycbcr", f"s{depth + 1 + frac}/{frac}", round="half_up", overflow="wrap"))


@datapath(source=ict)
def ict_inverse(
    d: Builder, depth: Depth = 8, const_frac: ConstFrac = 16, frac: Frac = 0, headroom: Headroom = 0
) -> None:
    """The inverse of JPEG 2000's irreversible colour transform."""
    weights = d.constant("weights", INVERSE, frac=const_frac)
    sums = weights @ d.input("ycbcr", f"s{depth + 1 + headroom + frac}/{frac}", shape=3)
    d.output(_clamped(sums.named("sums"), depth))
