"""The stages as instances in one netlist, for large images. The engine then stores nothing between them.

The steps are constants here, so the quantiser's table is read once and not for each coefficient.
"""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.model import Datapath, Model, require_netlist
from hwmodel.model.definition import Declarations
from hwmodel.model.netlist_model import NetlistModel
from hwmodel.netlist import Builder, Signal, concatenate, stack
from hwmodel.netlist.composition import InnerModel
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.record import Netlist

Steps = tuple[int, ...]
"""A quantiser's table, in raster order."""

STRIP_SAMPLES = 1 << 21
"""How many samples a joined model should take in one run."""

_KEPT_MODELS = 8


class EncoderStages(NamedTuple):
    """The encoder's models. `rgb_to_ycbcr` and `downsample` are None where the image does not need them."""

    rgb_to_ycbcr: Model | None
    downsample: Model | None
    fdct: Model
    quantize: Model
    zigzag: Model


class BlockStages(NamedTuple):
    """The decoder's models that work on one block."""

    unzigzag: Model
    dequantize: Model
    idct: Model
    range_limit: Model


@functools.lru_cache(_KEPT_MODELS)
def mcu_encoder(stages: EncoderStages, depth: int, down: int, across: int, steps: tuple[Steps, ...]) -> NetlistModel:
    """Return the model from an MCU's `pixels` to its blocks of levels. `steps` has a table for each component."""

    def encode_mcu(d: Builder) -> None:
        pixels = d.input("pixels", f"u{depth}/0", (8 * down, 8 * across, len(steps)))
        if stages.rgb_to_ycbcr:
            pixels = _instance(d, stages.rgb_to_ycbcr, {"rgb": pixels})["ycbcr"]
        blocks = pixels.moveaxis(2, 0)
        if stages.downsample:
            luma = blocks[0].reshape(down, 8, across, 8).moveaxis(2, 1).reshape(-1, 8, 8)
            chroma = _instance(d, stages.downsample, {"pixels": blocks[1:]})["chroma"]
            blocks = concatenate([luma, chroma])
        tables = d.constant("steps", np.reshape([steps[0]] * (down * across) + [*steps[1:]], (-1, 8, 8)), frac=0)
        coefficients = _instance(d, stages.fdct, {"samples": blocks - (1 << depth - 1)})
        levels = _instance(d, stages.quantize, {**coefficients, "steps": tables})
        d.output(_instance(d, stages.zigzag, levels)["zigzag"], "levels")

    return _built(encode_mcu)


@functools.lru_cache(_KEPT_MODELS)
def mcu_decoder(stages: BlockStages, steps: tuple[Steps, ...], shapes: tuple[tuple[int, int], ...]) -> NetlistModel:
    """Return the model from an MCU's levels, `zigzag`, to its pixels: each component's in turn, in raster order.

    `steps` has a table for each component, and `shapes` its blocks down and across.
    """
    counts = [down * across for down, across in shapes]

    def decode_mcu(d: Builder) -> None:
        zigzag = d.input("zigzag", stages.unzigzag.inputs["zigzag"].format, (sum(counts), 64))
        levels = _instance(d, stages.unzigzag, {"zigzag": zigzag})
        tables = d.constant("steps", np.repeat(steps, counts, axis=0).reshape(-1, 8, 8), frac=0)
        coefficients = _instance(d, stages.dequantize, {**levels, "steps": tables})
        samples = _instance(d, stages.idct, coefficients)
        blocks = _instance(d, stages.range_limit, samples)["pixels"]
        tiles = []
        first = 0
        for down, across in shapes:
            tiles.append(blocks[first : first + down * across].reshape(down, across, 8, 8).moveaxis(2, 1).reshape(-1))
            first += down * across
        d.output(concatenate(tiles), "pixels")

    return _built(decode_mcu)


@functools.lru_cache(_KEPT_MODELS)
def colour_decoder(upsample: Model | None, ycbcr_to_rgb: Model, depth: int) -> NetlistModel:
    """Return the model from a tile of `luma` and a window each of `cb` and `cr` to the tile's RGB pixels."""

    def decode_colour(d: Builder) -> None:
        tile = upsample.outputs["pixels"].shape if upsample else (8, 8)
        window = upsample.inputs["chroma"].shape if upsample else (8, 8)
        luma = d.input("luma", f"u{depth}/0", tile)
        chroma = stack([d.input(name, f"u{depth}/0", window) for name in ("cb", "cr")])
        if upsample:
            chroma = _instance(d, upsample, {"chroma": chroma})["pixels"]
        ycbcr = stack([luma, *chroma], axis=2)
        d.output(_instance(d, ycbcr_to_rgb, {"ycbcr": ycbcr})["rgb"], "rgb")

    return _built(decode_colour)


class _Recorded(InnerModel):
    """A model's netlist as it is. An ordinary instance is recorded again for the twin's sake, and no twin runs here."""

    def __init__(self, model: Model) -> None:
        self._netlist = require_netlist(model).netlist

    def netlist(self, overrides: tuple[Override, ...]) -> Netlist:
        return self._netlist


def _instance(d: Builder, model: Model, inputs: Mapping[str, Signal]) -> dict[str, Signal]:
    return d.instance(model.name.partition(".")[2], _Recorded(model), inputs)


def _built(function: Callable[[Builder], None]) -> NetlistModel:
    return Datapath(function, {}, Declarations()).build({})
