"""The inputs that a model would get from an image, if it stood in the JPEG chain."""

from typing import Any

from hwmodel.codecs.jpeg.chain import usual
from hwmodel.codecs.jpeg.decoder import decode
from hwmodel.codecs.jpeg.encoder import encode
from hwmodel.codecs.probe import Probe
from hwmodel.images.image import Image
from hwmodel.model import Model

_FED = ("quantize", "zigzag", "symbols", "huffman", "huffman_decode", "unzigzag", "dequantize", "idct", "range_limit")
_RESTART = 2


def stage_of(model: Model) -> str | None:
    """The stage with the same ports, among those that do not take pixels."""

    def outline(model: Model) -> list[dict[str, object]]:
        any_shape = "steps" in model.inputs
        return [
            {name: any_shape or port.shape for name, port in side.items()} for side in (model.inputs, model.outputs)
        ]

    return next((stage for stage in _FED if outline(usual(stage)) == outline(model)), None)


def stage_inputs(stage: str, model: Model, image: Image) -> dict[str, Any]:
    """At the default quality and subsampling, and with short restart intervals, so that segments are many."""
    probe, parameters = Probe(stage), {stage: model, "restart": _RESTART, "optimize": False}
    data = encode(image, parameters, probe)
    if not (stages := probe.stages()):
        decode(data, parameters, probe)
    return (stages or probe.stages())[stage][1]
