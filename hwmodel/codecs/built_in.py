"""Running a built-in model on an image's samples."""

from hwmodel.catalog import BUILT_IN
from hwmodel.codecs.probe import Probe, run_in_chunks
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model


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
