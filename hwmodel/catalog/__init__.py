"""The built-in models, and building any model by name."""

import functools
from collections.abc import Mapping
from pathlib import Path

from hwmodel.catalog import st
from hwmodel.catalog.color import karhunen_loeve, power_law, sampling, ycbcr
from hwmodel.catalog.color.jpeg2000 import ict, ict_inverse, rct, rct_inverse
from hwmodel.catalog.image import dither_stream, dithering, zero_runs
from hwmodel.catalog.jpeg import blocks, dc_prediction, dct, dct1d, entropy, quantizer
from hwmodel.catalog.jpeg.roundtrip import roundtrip as jpeg_roundtrip
from hwmodel.catalog.jpeg2000 import coders, decoders, samples
from hwmodel.catalog.st import fixed128, study
from hwmodel.catalog.wavelet import deadzone, dwt, lloyd_max, streams
from hwmodel.catalog.wavelet.roundtrip import roundtrip as dwt_roundtrip
from hwmodel.model import Definition, Model
from hwmodel.model.finder import ModelFinder
from hwmodel.model.inner_model import open_inner_model
from hwmodel.netlist.composition import open_models_with
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.sites import call_site

_FAMILIES: dict[str, list[Definition[Model]]] = {
    "st": [
        *(st.encode, st.decode, st.roundtrip, fixed128.encode128, fixed128.decode128),
        *(study.cluster, study.fit, study.unfit, study.choose),
    ],
    "jpeg": [
        *(dct.fdct, dct.idct, dct1d.fdct1d, dct1d.idct1d, quantizer.quantize, quantizer.dequantize),
        *(blocks.zigzag, blocks.unzigzag, blocks.range_limit, entropy.symbols, entropy.huffman, entropy.huffman_decode),
        *(dc_prediction.dc_predict, jpeg_roundtrip),
    ],
    "dwt": [
        *(dwt.forward, dwt.inverse, deadzone.quantize, deadzone.dequantize),
        *(
            lloyd_max.lloyd_max,
            lloyd_max.lloyd_max_inverse,
            streams.forward_stream,
            streams.inverse_stream,
            dwt_roundtrip,
        ),
    ],
    "jpeg2000": [
        *(coders.block_coder, coders.mq_coder, decoders.mq_decoder, decoders.block_decoder),
        *(samples.roi_descale, samples.limit_levels, samples.round_samples, samples.range_limit),
    ],
    "color": [
        *(ycbcr.rgb_to_ycbcr, ycbcr.ycbcr_to_rgb, sampling.downsample, sampling.upsample),
        *(rct, rct_inverse, ict, ict_inverse, power_law.gamma, karhunen_loeve.klt, karhunen_loeve.klt_inverse),
    ],
    "image": [dithering.dither, dither_stream.dither_stream, zero_runs.zero_runs, zero_runs.zero_runs_decode],
}
BUILT_IN = {
    f"{family}.{member.function.__name__}": member for family, members in _FAMILIES.items() for member in members
}
for _name, _definition in BUILT_IN.items():
    _definition.name = _definition.reference = _name

_FINDER = ModelFinder(BUILT_IN)
resolve, definition_of, find = _FINDER.resolve, _FINDER.definition_of, _FINDER.find
open_models_with(functools.partial(open_inner_model, _FINDER))


def build(
    model: str | Path | Definition[Model],
    /,
    *,
    preset: str | None = None,
    overrides: Mapping[str, object] | None = None,
    **parameters: object,
) -> Model:
    """Build a model.

    Args:
        model: A built-in name, `file.py:name`, the path of a `.toml` spec, or a function marked `@hwmodel.datapath`.
        preset: The name of one of its sets of parameter values. `parameters` amend it.
        overrides: Maps a cast to text such as `s13/2:floor:wrap`, and a constant's element, such as `weights[1]`, to a
            raw integer.
        **parameters: The model's own, which `hwmodel.describe` lists.

    Returns:
        The model, ready to `run`.
    """
    changes = [Override.parse(key, value, call_site()) for key, value in (overrides or {}).items()]
    if preset is not None:
        parameters["preset"] = preset
    return resolve(model, parameters, changes)
