"""Chroma subsampling alone: Y'CbCr planes, stored as they are."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwmodel.catalog.color.sampling import Filter, Subsampling, factors
from hwmodel.codecs.built_in import build_model, convert_colour, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc.payload import Reader, Shape, fields
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks


@dataclass(frozen=True)
class Settings:
    """The parameters of `color.downsample` and `color.upsample`."""

    subsampling: Subsampling = "4:2:0"
    filter: Filter = "triangle"

    def size(self, height: int, width: int) -> tuple[int, int]:
        """Return a chroma plane's rows and columns."""
        down, across = factors(self.subsampling)
        return -(-height // down), -(-width // across)


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    planes = convert_colour(image.samples, "rgb", "ycbcr", image.depth, probe)
    model = build_model("color.downsample", depth=image.depth, subsampling=settings.subsampling, shape=(1, 2))
    pairs = run_model(model, probe, to_blocks(planes[..., 1:], *model.inputs["pixels"].shape))
    rows, columns = settings.size(*planes.shape[:2])
    return fields(planes[..., 0], image.depth) + fields(pairs.reshape(2, rows, -1)[..., :columns], image.depth)


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    height, width, _ = shape
    rows, columns = settings.size(height, width)
    luma = reader.fields(height * width, depth).astype(np.uint16).reshape(height, width)
    chroma = reader.fields(2 * rows * columns, depth).astype(np.uint16).reshape(2, rows, columns)
    model = build_model("color.upsample", depth=depth, shape=(1, 1), **vars(settings))
    tall, wide = model.inputs["chroma"].shape
    bordered = np.pad(chroma, ((0, 0), (tall // 2,) * 2, (wide // 2,) * 2), "edge")
    groups = run_model(model, probe, sliding_window_view(bordered, (1, tall, wide)))
    full = from_blocks(groups.reshape(2, -1, *groups.shape[1:]), height, width)
    return convert_colour(np.dstack([luma, full]), "ycbcr", "rgb", depth, probe)
