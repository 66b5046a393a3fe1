"""The small stages around a block's transform: the zigzag order, and the decoder's level shift."""

from typing import Annotated

from hwmodel.catalog.jpeg.dct import Depth
from hwmodel.model import datapath
from hwmodel.model.element_orders import ZIGZAG
from hwmodel.netlist import Builder

SampleBits = Annotated[int | None, range(2, 65), "bits of the inverse DCT's output; none is depth + 1"]


@datapath(image_feed="jpeg.zigzag")
def zigzag(d: Builder, depth: Depth = 8) -> None:
    """A block's levels in zigzag order."""
    d.output(d.input("levels", f"s{depth + 3}/0", shape=(8, 8)).reshape(64)[ZIGZAG], "zigzag")


@datapath(image_feed="jpeg.unzigzag")
def unzigzag(d: Builder, depth: Depth = 8) -> None:
    """Levels in zigzag order back to a block."""
    d.output(d.input("zigzag", f"s{depth + 4}/0", shape=64)[ZIGZAG.argsort()].reshape(8, 8), "levels")


@datapath(image_feed="jpeg.range_limit")
def range_limit(d: Builder, depth: Depth = 8, sample_bits: SampleBits = None) -> None:
    """The decoder's level shift and clamp, for a block."""
    samples = d.input("samples", f"s{sample_bits or depth + 1}/0", shape=(8, 8))
    d.output((samples + (1 << depth - 1)).cast("pixels", f"u{depth}/0", overflow="saturate", keep_overflow=True))
