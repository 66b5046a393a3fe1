"""Running the models that several methods share."""

import math
from typing import Annotated, Literal

import numpy as np

from hwmodel.codecs.built_in import built, run_whole, through
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc.payload import Reader, listed
from hwmodel.fixed import Array
from hwmodel.model.ragged import Ragged

Color = Annotated[Literal["rgb", "ycbcr"], "the planes that are coded"]


def centred(samples: Array, depth: int) -> Array:
    """The samples as a transform's signed port takes them."""
    return np.asarray(np.subtract(samples, 1 << depth - 1, dtype=np.int32, order="C"))


def limited(samples: Array, bits: int, depth: int, probe: Probe | None) -> Array:
    """Signed samples of any shape and of so many `bits`, through `jpeg.range_limit`."""
    flat = np.pad(samples.reshape(-1), (0, -samples.size % 64))
    pixels = through(built("jpeg.range_limit", depth=depth, sample_bits=bits), probe, flat)
    return pixels.reshape(-1)[: samples.size].reshape(samples.shape)


def write_runs(levels: Array, bits: int, probe: Probe | None) -> bytes:
    """The list of zero-run symbols. No run goes on from one line of the last axis to the next."""
    model, length = built("image.zero_runs", bits=bits), levels.shape[-1]
    inputs = {"levels": Ragged(levels.reshape(-1), np.full(levels.size // length, length))}
    return listed(run_whole(model, inputs, probe)["symbols"].values)


def read_runs(reader: Reader, shape: tuple[int, ...], bits: int, probe: Probe | None) -> Array:
    """The reverse, for levels of this shape."""
    model, count = built("image.zero_runs_decode", bits=bits), math.prod(shape)
    inputs = {"symbols": Ragged.of([reader.listed(1, 2 * count)]), "count": np.array([count])}
    return np.asarray(run_whole(model, inputs, probe)["levels"].values.reshape(shape))
