"""The tutorial's 8x8 coder: JPEG's transform, its luma table times a factor, the zigzag order, and zero runs."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.jpeg.tables import LUMA_STEPS
from hwmodel.codecs.built_in import build_model, convert_colour, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import stages
from hwmodel.codecs.stc.payload import Reader, Shape
from hwmodel.codecs.stc.stages import Color
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid


@dataclass(frozen=True)
class Settings:
    """How coarse the table is."""

    factor: Annotated[float, "multiplies every step"] = 1.0
    color: Color = "rgb"

    def __post_init__(self) -> None:
        if self.factor <= 0:
            raise HwmodelError(f"the factor must be above 0, not {self.factor}")

    def steps(self, blocks: int) -> Array:
        """Return the table, rounded half up and held within 1 to 255, once for each block."""
        table = np.clip(np.floor(LUMA_STEPS * min(self.factor, 255) + 0.5), 1, 255).astype(np.uint8)
        return np.broadcast_to(table, (blocks, 8, 8))


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    depth = image.depth
    grid = Grid.covering(image.samples.shape, (8, 8), planes=len(image.channels))
    blocks = to_blocks(convert_colour(image.samples, "rgb", settings.color, depth, probe), 8, 8)
    blocks = run_model(build_model("jpeg.fdct", depth=depth), probe, stages.centred(blocks, depth), grid=grid)
    blocks = run_model(
        build_model("jpeg.quantize", depth=depth), probe, blocks, settings.steps(grid.vectors), grid=grid
    )
    blocks = run_model(build_model("jpeg.zigzag", depth=depth), probe, blocks, grid=grid)
    return stages.write_runs(blocks, depth + 4, probe)


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    height, width, channels = shape
    grid = Grid.covering(shape, (8, 8), planes=channels)
    blocks = stages.read_runs(reader, (grid.vectors, 64), depth + 4, probe)
    blocks = run_model(build_model("jpeg.unzigzag", depth=depth), probe, blocks, grid=grid)
    blocks = run_model(
        build_model("jpeg.dequantize", depth=depth), probe, blocks, settings.steps(grid.vectors), grid=grid
    )
    blocks = run_model(build_model("jpeg.idct", depth=depth), probe, blocks, grid=grid)
    pixels = stages.range_limit(blocks, depth + 1, depth, probe, grid)
    planes = from_blocks(pixels.reshape(channels, -1, 8, 8), height, width)
    return convert_colour(planes, settings.color, "rgb", depth, probe)
