"""Images through `st.encode128` and `st.decode128`: sixteen bytes a block, in raster order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.codecs.probe import Probe, run_in_chunks
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks


def encode(image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
    """The payload."""
    if parameters or (image.depth, image.samples.shape[2]) != (8, 3):
        raise HwmodelError(
            f"fixed128 takes 8-bit RGB and no parameters, and the image is {image}; choose another profile"
        )
    inputs = {"rgb": np.moveaxis(to_blocks(image.samples, 4, 4), 0, -1)}
    return (
        run_in_chunks("encode128", BUILT_IN["st.encode128"].build({}), inputs, probe)["words"].astype(">u4").tobytes()
    )


def decode(
    payload: bytes, parameters: Mapping[str, Any], shape: tuple[int, int, int], depth: int, probe: Probe | None
) -> Array:
    """The samples, of `shape`."""
    height, width, channels = shape
    if parameters or (depth, channels, len(payload)) != (8, 3, 16 * -(-height // 4) * -(-width // 4)):
        raise HwmodelError("corrupt: the header disagrees with the payload; encode the image again")
    inputs = {"words": np.frombuffer(payload, ">u4").astype(np.int64).reshape(-1, 4)}
    blocks = run_in_chunks("decode128", BUILT_IN["st.decode128"].build({}), inputs, probe)["rgb"]
    return from_blocks(np.moveaxis(blocks, -1, 0), height, width)
