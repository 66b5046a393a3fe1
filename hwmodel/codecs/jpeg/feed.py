"""The inputs that a model would get from an image, if it stood in the JPEG chain."""

from collections.abc import Mapping

from hwmodel.codecs.jpeg.chain import default_stage
from hwmodel.codecs.jpeg.decoder import decode
from hwmodel.codecs.jpeg.encoder import encode
from hwmodel.codecs.probe import Probe, StageVectors
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.images.image import Image
from hwmodel.images.tiling import Run, Tiling
from hwmodel.model import Model
from hwmodel.model.model import declared_inputs

_FED = ("quantize", "zigzag", "symbols", "huffman", "huffman_decode", "unzigzag", "dequantize", "idct", "range_limit")
_RESTART = 2  # Short restart intervals give a coder many segments.


def stage_named(image_feed: str) -> str:
    """Return the stage that a model's `image_feed` names, such as `idct` for `jpeg.idct`."""
    stages = {f"jpeg.{stage}": stage for stage in _FED}
    if image_feed not in stages:
        raise HwmodelError(unknown("image feed", image_feed, stages))
    return stages[image_feed]


def stage_inputs(
    stage: str, model: Model, names: Mapping[str, str] | None, image: Image, in_mcus: bool = False
) -> StageVectors:
    """Return what `model` gets from the image as the chain's `stage`, at the default quality and subsampling.

    `names` maps each of the stage's inputs to the model's name for it. By default, ports that are named differently
    are taken in order. `in_mcus` is as for a `Probe`.
    """
    built_in = default_stage(stage)
    if (model.inputs.keys(), model.outputs.keys()) == (built_in.inputs.keys(), built_in.outputs.keys()):
        return _probed(stage, model, image, in_mcus)
    if len(declared_inputs(model)) != len(built_in.inputs):
        raise HwmodelError(f"jpeg.{stage} gets {' and '.join(built_in.inputs)}; give {model.name} as many inputs")
    names = names or dict(zip(built_in.inputs, declared_inputs(model), strict=True))
    # The chain knows ports by name, so a built-in stage with the same coefficients stands in for the model.
    parameters: dict[str, object] = {"depth": image.depth}
    if "coefficients" in names:
        port = model.inputs[names["coefficients"]]
        parameters |= {"preset": "ifast" if port.scale else "islow", "coefficient_frac": port.format.frac}
    probed = _probed(stage, default_stage(stage, **parameters), image, in_mcus)
    inputs = {names[name]: values for name, values in probed.inputs.items()}
    with located(f"as jpeg.{stage}"):
        inputs = model.accept({name: values.reshape(-1, *model.inputs[name].shape) for name, values in inputs.items()})
    parts, rest = divmod(len(next(iter(inputs.values()))), len(next(iter(probed.inputs.values()))))
    pictures = [] if rest else [_in_parts(picture, parts) for picture in probed.pictures]
    return StageVectors(model, inputs, pictures)


def mcu_blocks(image: Image) -> StageVectors:
    """Return the level-shifted blocks that the encoder's DCT gets from the image, in MCU order."""
    probe = Probe("fdct", in_mcus=True)
    encode(image, {}, probe)
    return probe.stage_vectors()["fdct"]


def _in_parts(picture: Tiling, parts: int) -> Tiling:
    """Return the tiling after each of its vectors is split into so many."""
    runs = (Run(run.first * parts, run.vectors * parts, run.repeats, run.stride * parts) for run in picture.runs)
    return Tiling(picture.grid._replace(vectors_per_tile=parts), tuple(runs))


def _probed(stage: str, model: Model, image: Image, in_mcus: bool) -> StageVectors:
    probe, parameters = Probe(stage, in_mcus), {stage: model, "restart": _RESTART, "optimize": False}
    data = encode(image, parameters, probe)
    if not (stages := probe.stage_vectors()):  # It is a stage of the decoder.
        decode(data, parameters, probe)
        stages = probe.stage_vectors()
    return stages[stage]
