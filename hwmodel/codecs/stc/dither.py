"""Images through `image.dither`: an index for each sample, or for each pixel if the palette has colours."""

from dataclasses import dataclass

import numpy as np

from hwmodel.catalog.image.dithering import Bits, ErrorBits, ErrorFrac, Palette, colours
from hwmodel.codecs.built_in import build_model, run_whole
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc.payload import Reader, Shape, fields
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image


@dataclass(frozen=True)
class Settings:
    """The parameters of `image.dither`."""

    bits: Bits = 1
    palette: Palette = None
    error_frac: ErrorFrac = 4
    error_bits: ErrorBits = None

    def table(self, channels: int, depth: int) -> Array:
        """Return the colour or the grey of each index."""
        table = colours(depth, self.bits, self.palette)
        if table.shape[1] > channels:
            raise HwmodelError("a palette of colours needs an RGB image; give greys, as in 0;90;255")
        return table


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    table = settings.table(image.samples.shape[2], image.depth)
    model = build_model("image.dither", depth=image.depth, shape=image.samples.shape[:2], **vars(settings))
    inputs = {"pixels": image.samples[None] if table.shape[1] == 3 else np.moveaxis(image.samples, 2, 0)}
    return fields(run_whole(model, inputs, probe)["indices"], (len(table) - 1).bit_length())


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    height, width, channels = shape
    table = settings.table(channels, depth).astype(np.uint16)
    indices = reader.fields(height * width * channels // table.shape[1], (len(table) - 1).bit_length())
    if indices.max() >= len(table):
        raise HwmodelError(f"the index {indices.max()} is past the palette; encode the image again")
    return np.moveaxis(table[indices.reshape(-1, height, width)], 0, 2).reshape(shape)
