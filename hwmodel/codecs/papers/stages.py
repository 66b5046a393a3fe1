"""Running the models that several methods share."""

import math
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.codecs.papers.payload import Reader, listed
from hwmodel.codecs.probe import Probe, run_in_chunks
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.model.ragged import Ragged

Color = Annotated[Literal["rgb", "ycbcr"], "the planes that are coded"]


def built(name: str, **parameters: object) -> Model:
    """A built-in model."""
    return BUILT_IN[name].build(parameters)


def through(model: Model, probe: Probe | None, *values: Array) -> Array:
    """A netlist's one output. `values` are its inputs in order, each of which is cut into transactions."""
    inputs = {
        name: raw.reshape(-1, *port.shape) for (name, port), raw in zip(model.inputs.items(), values, strict=True)
    }
    (result,) = run_in_chunks(model.name.partition(".")[2], model, inputs, probe).values()
    return result


def converted(samples: Array, source: str, target: str, depth: int, probe: Probe | None) -> Array:
    """From `rgb` to `ycbcr`, or back."""
    if source == target:
        return samples
    if samples.shape[2] != 3:
        raise HwmodelError("color=ycbcr needs an RGB image; drop it")
    return through(built(f"color.{source}_to_{target}", depth=depth), probe, samples).reshape(samples.shape)


def centred(samples: Array, depth: int) -> Array:
    """The samples as a transform's signed port takes them."""
    return np.asarray(samples.astype(np.int32) - (1 << depth - 1))


def limited(samples: Array, bits: int, depth: int, probe: Probe | None) -> Array:
    """Signed samples of any shape and of so many `bits`, through `jpeg.range_limit`."""
    flat = np.pad(samples.reshape(-1), (0, -samples.size % 64))
    pixels = through(built("jpeg.range_limit", depth=depth, sample_bits=bits), probe, flat)
    return pixels.reshape(-1)[: samples.size].reshape(samples.shape)


def write_runs(levels: Array, bits: int, probe: Probe | None) -> bytes:
    """The list of zero-run symbols. No run goes on from one line of the last axis to the next."""
    model, length = built("image.zero_runs", bits=bits), levels.shape[-1]
    inputs = {"levels": Ragged(levels.reshape(-1), np.full(levels.size // length, length))}
    if probe:
        probe.record("zero_runs", model, inputs)
    return listed(model._pipe(inputs)["symbols"].values)


def read_runs(reader: Reader, shape: tuple[int, ...], bits: int, probe: Probe | None) -> Array:
    """The reverse, for levels of this shape."""
    model, count = built("image.zero_runs_decode", bits=bits), math.prod(shape)
    inputs = {"symbols": Ragged.of([reader.listed(1, 2 * count)]), "count": np.array([count])}
    if probe:
        probe.record("zero_runs_decode", model, inputs)
    return np.asarray(model._pipe(inputs)["levels"].values.reshape(shape))
