"""Images through `st.encode128` and `st.decode128`: sixteen bytes a block, in raster order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.codecs.built_in import build_model, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid


def parameters_for(given: Mapping[str, object], image: Image) -> dict[str, Any]:
    """Check that the method takes the image. It has no parameters for the file's header to record."""
    if given or (image.depth, image.samples.shape[2]) != (8, 3):
        raise HwmodelError(
            f"fixed128 takes 8-bit RGB and no parameters, and the image is {image}; choose another profile"
        )
    return {}


def encode(image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    blocks = np.moveaxis(to_blocks(image.samples, 4, 4), 0, -1)
    grid = Grid.covering(image.samples.shape, (4, 4))
    return run_model(build_model("st.encode128"), probe, blocks, grid=grid).astype(">u4").tobytes()


def decode(
    payload: bytes, parameters: Mapping[str, Any], shape: tuple[int, int, int], depth: int, probe: Probe | None
) -> Array:
    """Decode the payload to samples of this `shape`."""
    height, width, channels = shape
    if parameters or (depth, channels, len(payload)) != (8, 3, 16 * -(-height // 4) * -(-width // 4)):
        raise HwmodelError("corrupt: the header disagrees with the payload; encode the image again")
    words = np.frombuffer(payload, ">u4").astype(np.int64)
    blocks = run_model(build_model("st.decode128"), probe, words, grid=Grid.covering(shape, (4, 4)))
    return from_blocks(np.moveaxis(blocks, -1, 0), height, width)
