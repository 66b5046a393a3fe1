"""`jpeg.roundtrip`: every stage of the codec that changes a sample, at 4:4:4.

The twin is the same codec with exact transforms. Like any JPEG codec it has whole samples on both sides of the DCT
(T.81, A.3.1) and whole pixels, so those roundings are kept. In fixed point they drop no bit.
"""

from typing import Annotated, Literal

from hwmodel.catalog.jpeg import tables
from hwmodel.catalog.jpeg.dct import CoefficientFrac, Depth
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, stack

Quality = Annotated[int, range(1, 101), "scales the tables of Annex K, as in libjpeg"]
Channels = Annotated[Literal[1, 3], "1 for grey, or 3 for RGB"]
Transforms = Annotated[Literal["islow", "ifast"], "the preset of both DCTs"]
DctFrac = Annotated[int | None, range(1, 31), "fraction bits of the DCTs' constants; none is the preset's"]
PassFrac = Annotated[int | None, range(-8, 31), "fraction bits between a DCT's passes; none is the preset's"]
ColorFrac = Annotated[int, range(1, 31), "fraction bits of the colour weights"]


@datapath(reconstructs={"decoded": "pixels"})
def roundtrip(
    d: Builder,
    depth: Depth = 8,
    quality: Quality = 75,
    channels: Channels = 3,
    dct: Transforms = "islow",
    const_frac: DctFrac = None,
    pass_frac: PassFrac = None,
    coefficient_frac: CoefficientFrac = 3,
    color_frac: ColorFrac = 16,
) -> None:
    """An 8x8 block through JPEG's colour transform, DCT and quantiser, and back."""
    is_color = channels == 3
    pixels = d.input("pixels", f"u{depth}/0", shape=(8, 8, 3) if is_color else (8, 8))
    steps = _steps(d, quality, is_color)
    color = {"depth": depth, "const_frac": color_frac}
    stage = {"depth": depth, "preset": dct}
    changes = {"const_frac": const_frac, "pass_frac": pass_frac}
    transform = stage | {name: value for name, value in changes.items() if value is not None}
    precision = {"coefficient_frac": coefficient_frac}

    planes = pixels
    if is_color:
        ycbcr = d.instance("rgb_to_ycbcr", "color.rgb_to_ycbcr", {"rgb": pixels}, **color)["ycbcr"]
        planes = ycbcr.to_integer("components", round="half_up").moveaxis(-1, 0)
    coefficients = d.instance("fdct", "jpeg.fdct", {"samples": planes - (1 << depth - 1)}, **transform, **precision)
    levels = d.instance("quantize", "jpeg.quantize", coefficients | {"steps": steps}, **stage, **precision)

    coefficients = d.instance("dequantize", "jpeg.dequantize", levels | {"steps": steps}, **stage)
    samples = d.instance("idct", "jpeg.idct", coefficients, **transform)["samples"]
    samples = samples.to_integer("samples", round="half_up")
    decoded = d.instance("range_limit", "jpeg.range_limit", {"samples": samples}, depth=depth)["pixels"]
    if is_color:
        decoded = d.instance("ycbcr_to_rgb", "color.ycbcr_to_rgb", {"ycbcr": decoded.moveaxis(0, -1)}, **color)["rgb"]
    d.output(decoded.cast("decoded", pixels.format, round="half_up", keep_round=True))


def _steps(d: Builder, quality: int, is_color: bool) -> Signal:
    """Return the quantiser's table for each component."""
    percent = tables.percent_for(quality)
    luma = d.constant("luma_steps", tables.scaled(tables.LUMA_STEPS, percent))
    if not is_color:
        return luma
    chroma = d.constant("chroma_steps", tables.scaled(tables.CHROMA_STEPS, percent))
    return stack([luma, chroma, chroma])
