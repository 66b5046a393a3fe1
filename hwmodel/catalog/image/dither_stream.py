"""Floyd-Steinberg dithering with a line buffer. A transaction is one pixel, and they come in raster order."""

from typing import Annotated

import numpy as np

from hwmodel.catalog.image.dithering import ErrorBits, ErrorFrac, Palette, colours
from hwmodel.catalog.kinds import Depth
from hwmodel.fixed import Array, Format
from hwmodel.model import datapath
from hwmodel.model.pixel_feeds import Raster
from hwmodel.netlist import Builder, Signal, select

Width = Annotated[int, range(2, 1 << 16), "pixels in a row"]
Bits = Annotated[int, range(1, 9), "bits of an index to evenly spaced levels, when there is no palette"]


@datapath(image_feed=Raster("pixels", width="width"))
def dither_stream(
    d: Builder,
    depth: Depth = 8,
    width: Width = 8,
    bits: Bits = 1,
    palette: Palette = None,
    error_frac: ErrorFrac = 4,
    error_bits: ErrorBits = None,
) -> None:
    """Floyd-Steinberg dithering, a pixel at a time. A restart begins a picture."""
    table = colours(depth, bits, palette)
    is_grey = table.shape[1] == 1
    error_format = Format(True, error_bits or depth + error_frac + 1, error_frac)
    pixel = d.input("pixels", f"u{depth}/0", shape=() if is_grey else 3)

    column = d.state("column", Format.holding(0, width - 1))
    is_first, is_last = column == 0, column == width - 1
    d.update(column, select(column < width - 1, column + 1, 0))
    left = d.state("left", error_format, pixel.shape)
    upper_right = d.state("line", error_format, pixel.shape, delay=width - 1)
    upper = d.delay("upper", upper_right)
    upper_left = d.delay("upper_left", upper)

    sixteenths = select(is_first, 0, 7 * left + upper_left) + 5 * upper + select(is_last, 0, 3 * upper_right)
    value = (pixel + (sixteenths / 16).cast("spread", frac=error_frac, round="half_up")).named("value")
    if is_grey and (np.diff(table[:, 0]) > 0).all():
        index, error = _nearest_level(value, table[:, 0])
    else:
        differences = value.reshape(1, -1) - table
        index = (differences * differences).sum(1).argmin()
        error = differences.take(index, axis=0).reshape(pixel.shape)
    error = error.cast("errors", error_format, overflow="saturate", keep_overflow=True)
    d.update(left, error)
    d.update(upper_right, error)
    d.output(index, "indices")
    d.output(error)


def _nearest_level(value: Signal, levels: Array) -> tuple[Signal, Signal]:
    """Return the index of the nearest of some rising levels, and the value less that level. A tie goes down."""
    is_above = 2 * value > levels[:-1] + levels[1:]
    error = value - int(levels[0])
    for above, level in zip(is_above, levels[1:].tolist(), strict=True):
        error = select(above, value - level, error)
    return is_above.sum(), error
