"""Running a built-in model on an image's samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.codecs.probe import Probe
from hwmodel.engines import batches, engine_for
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.tiling import Grid
from hwmodel.model import Model, require_netlist

_CHUNK_VALUES = 1 << 21


def build_model(name: str, /, **parameters: object) -> Model:
    """Build the built-in model of this name."""
    return BUILT_IN[name].build(parameters)


def run_in_chunks(
    stage: str, model: Model, inputs: Mapping[str, Array], probe: Probe | None, grid: Grid | None = None
) -> dict[str, Array]:
    """Return the model's outputs, each in the narrowest type that holds it. The inputs may be the tiles of `grid`."""
    if probe:
        probe.record(stage, model, inputs, grid)
    count = len(next(iter(inputs.values())))
    results = {name: np.empty((count, *port.shape), _narrowest(*port.range)) for name, port in model.outputs.items()}
    engine = engine_for(require_netlist(model).netlist.graph, count)
    size = sum(port.size for port in (model.inputs | model.outputs).values())
    for part in batches(count, size, values=_CHUNK_VALUES):
        for name, values in model.run_piped({name: x[part] for name, x in inputs.items()}, engine).items():
            results[name][part] = values
    return results


def run_whole(model: Model, inputs: Mapping[str, Any], probe: Probe | None) -> dict[str, Any]:
    """Run a sequential model on all of its inputs at once, and return its outputs."""
    if probe:
        probe.record(model.name.partition(".")[2], model, inputs)
    return model.run_piped(inputs)


def _narrowest(low: int, high: int) -> np.dtype[np.generic]:
    return np.min_scalar_type(min(low, ~high) if low < 0 else high)


def run_model(model: Model, probe: Probe | None, *values: Array, grid: Grid | None = None) -> Array:
    """Run a netlist model that has one output, and return that output.

    `values` are the model's inputs, in the order of its ports. Each is reshaped to a batch of transactions.
    If those are the tiles of a picture, `grid` describes it.
    """
    inputs = {
        name: raw.reshape(-1, *port.shape) for (name, port), raw in zip(model.inputs.items(), values, strict=True)
    }
    (result,) = run_in_chunks(model.name.partition(".")[2], model, inputs, probe, grid).values()
    return result


def convert_colour(samples: Array, source: str, target: str, depth: int, probe: Probe | None) -> Array:
    """Convert samples between the colour spaces `rgb` and `ycbcr`, if `source` and `target` differ."""
    if source == target:
        return samples
    if samples.shape[2] != 3:
        raise HwmodelError("color=ycbcr needs an RGB image; drop it")
    model = build_model(f"color.{source}_to_{target}", depth=depth)
    return run_model(model, probe, samples, grid=Grid.covering(samples.shape, (1, 1))).reshape(samples.shape)
