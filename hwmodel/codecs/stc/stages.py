"""Running the models that several methods share."""

import math
from typing import Annotated, Literal

import numpy as np

from hwmodel.codecs.built_in import build_model, run_model, run_whole
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc.payload import Reader, pack_list
from hwmodel.fixed import Array
from hwmodel.images.tiling import Grid
from hwmodel.model.ragged import Ragged

Color = Annotated[Literal["rgb", "ycbcr"], "the planes that are coded"]


def centred(samples: Array, depth: int) -> Array:
    """Subtract mid-grey, to give the signed samples that a transform takes."""
    return np.asarray(np.subtract(samples, 1 << depth - 1, dtype=np.int32, order="C"))


def range_limit(samples: Array, bits: int, depth: int, probe: Probe | None, grid: Grid | None = None) -> Array:
    """Run `jpeg.range_limit` on an array of any shape, whose signed samples have `bits` bits."""
    flat = np.pad(samples.reshape(-1), (0, -samples.size % 64))
    pixels = run_model(build_model("jpeg.range_limit", depth=depth, sample_bits=bits), probe, flat, grid=grid)
    return pixels.reshape(-1)[: samples.size].reshape(samples.shape)


def write_runs(levels: Array, bits: int, probe: Probe | None) -> bytes:
    """Code the levels as a packed list of zero-run symbols. A run stops at the end of the last axis."""
    model = build_model("image.zero_runs", bits=bits)
    length = levels.shape[-1]
    inputs = {"levels": Ragged(levels.reshape(-1), np.full(levels.size // length, length))}
    return pack_list(run_whole(model, inputs, probe)["symbols"].values)


def read_runs(reader: Reader, shape: tuple[int, ...], bits: int, probe: Probe | None) -> Array:
    """Read what `write_runs` wrote, for levels of this shape."""
    model = build_model("image.zero_runs_decode", bits=bits)
    count = math.prod(shape)
    inputs = {"symbols": Ragged.of([reader.read_list(1, 2 * count)]), "count": np.array([count])}
    return np.asarray(run_whole(model, inputs, probe)["levels"].values.reshape(shape))
