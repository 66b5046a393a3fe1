"""The inputs that a model would get from an image, if it stood in the JPEG chain."""

from collections.abc import Mapping
from typing import Any

from hwmodel.codecs.jpeg.chain import default_stage
from hwmodel.codecs.jpeg.decoder import decode
from hwmodel.codecs.jpeg.encoder import encode
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.images.image import Image
from hwmodel.model import Model

_FED = ("quantize", "zigzag", "symbols", "huffman", "huffman_decode", "unzigzag", "dequantize", "idct", "range_limit")
_RESTART = 2  # Short restart intervals give a coder many segments.


def stage_named(image_feed: str) -> str:
    """Return the stage that a model's `image_feed` names, such as `idct` for `jpeg.idct`."""
    stages = {f"jpeg.{stage}": stage for stage in _FED}
    if image_feed not in stages:
        raise HwmodelError(unknown("image feed", image_feed, stages))
    return stages[image_feed]


def stage_inputs(stage: str, model: Model, names: Mapping[str, str] | None, image: Image) -> dict[str, Any]:
    """Return what `model` gets from the image as the chain's `stage`, at the default quality and subsampling.

    `names` maps each of the stage's inputs to the model's name for it. By default, ports that are named differently
    are taken in order.
    """
    built_in = default_stage(stage)
    if (model.inputs.keys(), model.outputs.keys()) == (built_in.inputs.keys(), built_in.outputs.keys()):
        return _probed(stage, model, image)
    if len(model.inputs) != len(built_in.inputs):
        raise HwmodelError(f"jpeg.{stage} gets {' and '.join(built_in.inputs)}; give {model.name} as many inputs")
    names = names or dict(zip(built_in.inputs, model.inputs, strict=True))
    # The chain knows ports by name, so a built-in stage with the same coefficients stands in for the model.
    parameters: dict[str, object] = {"depth": image.depth}
    if "coefficients" in names:
        port = model.inputs[names["coefficients"]]
        parameters |= {"preset": "ifast" if port.scale else "islow", "coefficient_frac": port.format.frac}
    inputs = {names[name]: values for name, values in _probed(stage, default_stage(stage, **parameters), image).items()}
    with located(f"as jpeg.{stage}"):
        return model.accept({name: values.reshape(-1, *model.inputs[name].shape) for name, values in inputs.items()})


def _probed(stage: str, model: Model, image: Image) -> dict[str, Any]:
    probe, parameters = Probe(stage), {stage: model, "restart": _RESTART, "optimize": False}
    data = encode(image, parameters, probe)
    if not probe.stages():  # It is a stage of the decoder.
        decode(data, parameters, probe)
    _, inputs = probe.stages()[stage]
    return inputs
