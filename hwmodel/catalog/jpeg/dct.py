"""The 8x8 DCT and its inverse. The defaults give the integers of libjpeg's `islow`."""

from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.jpeg.passes import Architecture, Pass, ProductGuard, dct_matrix
from hwmodel.catalog.kinds import ConstFrac, Rounding
from hwmodel.fixed import Format
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal

Depth = Annotated[int, range(4, 17), "bits a sample"]
First = Annotated[Literal["rows", "columns"], "which pass comes first"]
PassFrac = Annotated[int | None, range(-8, 31), "fraction bits between the passes; none is 2, or 1 past 8-bit samples"]
PassWidth = Annotated[int | None, range(2, 65), "bits between the passes; none holds any exact result"]
CoefficientFrac = Annotated[int, range(31), "fraction bits of a coefficient"]
AutoCoefficientFrac = Annotated[
    int | None, range(31), "fraction bits of a coefficient; none is 0, or for aan libjpeg's"
]

_IFAST = {"architecture": "aan", "const_frac": 8, "product_guard": 0, "product_round": "floor"}


def libjpeg_frac(depth: int) -> int:
    """Return the fraction bits that libjpeg carries from pass to pass."""
    return 2 if depth <= 8 else 1


def forward_format(depth: int, frac: int, aan: bool) -> Format:
    """Return the format of the DCT's output. AAN's scales reach 1.92, and so take one more bit."""
    integer_bits = depth + 4 if aan else depth + 3
    return Format(True, integer_bits + frac, frac)


def inverse_format(depth: int, frac: int | None, aan: bool) -> Format:
    """Return the format of the inverse DCT's input, which has room for a quantiser's error."""
    if frac is None:
        frac = libjpeg_frac(depth) if aan else 0
    return forward_format(depth + 1, frac, aan)


def _two_passes(
    d: Builder, block: Signal, one_pass: Pass, first: str, frac: int, width: int | None, round: str
) -> Signal:
    """Transform both axes, starting with `first`. `frac`, `width` and `round` describe the cast between the passes."""
    between = one_pass.holding(block.format, frac) if width is None else Format(True, width, frac)
    with d.scope(first):
        half = one_pass(block.T if first == "rows" else block).cast(
            "out", between, round=round, overflow="wrap", stored=True
        )
    with d.scope("columns" if first == "rows" else "rows"):
        whole = one_pass(half.T) / (1 if one_pass.gain == 1 else 8)
    return whole if first == "rows" else whole.T


@datapath(presets={"islow": {}, "ifast": _IFAST | {"pass_frac": 0}})
def fdct(
    d: Builder,
    depth: Depth = 8,
    architecture: Architecture = "loeffler",
    const_frac: ConstFrac = 13,
    product_guard: ProductGuard = None,
    product_round: Rounding = "floor",
    first: First = "rows",
    pass_frac: PassFrac = None,
    pass_width: PassWidth = None,
    pass_round: Rounding = "half_up",
    coefficient_frac: CoefficientFrac = 3,
    round: Rounding = "half_up",
) -> None:
    """8x8 forward DCT of level-shifted samples."""
    samples = d.input("samples", f"s{depth}/0", shape=(8, 8))
    one_pass = Pass(d, architecture, False, const_frac, product_guard, product_round)
    frac = libjpeg_frac(depth) if pass_frac is None else pass_frac
    block = _two_passes(d, samples, one_pass, first, frac, pass_width, pass_round)
    format = forward_format(depth, coefficient_frac, architecture == "aan")
    scale = np.outer(one_pass.scales, one_pass.scales)
    d.output(block.cast("coefficients", format, round=round, overflow="saturate"), scale=scale)

    signs = np.sign(dct_matrix(8))
    patterns = np.einsum("vy,ux->vuyx", signs, signs).reshape(64, 8, 8)
    extremes = np.where(np.r_[patterns, -patterns] > 0, samples.format.max, samples.format.min)
    d.corner("each coefficient at its greatest and least", samples=extremes)


@datapath(
    presets={"islow": {}, "ifast": _IFAST | {"round": "floor"}},
    encoder=fdct,
    standard="ieee1180",
    image_feed="jpeg.idct",
)
def idct(
    d: Builder,
    depth: Depth = 8,
    architecture: Architecture = "loeffler",
    const_frac: ConstFrac = 13,
    product_guard: ProductGuard = None,
    product_round: Rounding = "floor",
    first: First = "columns",
    pass_frac: PassFrac = None,
    pass_width: PassWidth = None,
    pass_round: Rounding = "half_up",
    coefficient_frac: AutoCoefficientFrac = None,
    round: Rounding = "half_up",
) -> None:
    """8x8 inverse DCT, saturated, before the level shift."""
    one_pass = Pass(d, architecture, True, const_frac, product_guard, product_round)
    format = inverse_format(depth, coefficient_frac, architecture == "aan")
    coefficients = d.input("coefficients", format, shape=(8, 8), scale=np.outer(one_pass.scales, one_pass.scales))
    frac = libjpeg_frac(depth) if pass_frac is None else pass_frac
    block = _two_passes(d, coefficients, one_pass, first, frac, pass_width, pass_round)
    d.output(block.cast("samples", f"s{depth + 1}/0", round=round, overflow="saturate", keep_overflow=True))

    impulses = np.eye(64, dtype=int).reshape(64, 8, 8) * (format.max // 5)
    d.corner("one coefficient alone, within the clamp", coefficients=np.r_[impulses, -impulses])
