"""A codestream or a .jp2 file to an image."""

import functools
import itertools
from collections.abc import Mapping

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.codecs.jpeg2000 import syntax
from hwmodel.codecs.jpeg2000.geometry import Area, Band, Header, reduced, within
from hwmodel.codecs.jpeg2000.packets import Bits, Precinct
from hwmodel.codecs.probe import Probe, run_in_chunks
from hwmodel.errors import located
from hwmodel.fixed import Array, Format, quantize
from hwmodel.images.image import Image
from hwmodel.model import Model


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """The image, as grey or RGB."""
    stream, space = syntax.unboxed(data)
    header, tiles = syntax.read(stream)
    wholes = [reduced(header.image, *sampling) for sampling in header.sampling]
    planes = [np.zeros([max(len(axis), 1) for axis in whole], np.int32) for whole in wholes]
    for number, (tile, packets) in enumerate(zip(header.tiles(), tiles, strict=True)):
        areas = [reduced(tile, *sampling) for sampling in header.sampling]
        components = [header.resolutions(area) for area in areas]
        with located(f"tile {number}"):
            _read_packets(header, components, packets)
        for plane, whole, area, resolutions in zip(planes, wholes, areas, components, strict=True):
            if all(area):
                plane[within(area, whole)] = _samples(
                    header, area, [band for bands in resolutions for band in bands], probe
                )
    return Image.of(_pixels(header, planes, space, probe), (1 << header.depth) - 1)


def _read_packets(header: Header, components: list[list[list[Band]]], data: bytes) -> None:
    bits, layers = Bits(data), range(header.layers)
    resolutions = [[Precinct(header, bands) for bands in parts if bands] for parts in zip(*components, strict=True)]
    by_layer = ((precincts, layer) for layer, precincts in itertools.product(layers, resolutions))
    for precincts, layer in itertools.product(resolutions, layers) if header.by_resolution else by_layer:
        for precinct in precincts:
            precinct.packet(bits, layer)


@functools.lru_cache(maxsize=8)
def _dequantizer(format: Format) -> Model:
    return BUILT_IN["dwt.dequantize"].build({"format": str(format), "bias": 0})


def _samples(header: Header, area: Area, bands: list[Band], probe: Probe | None) -> Array:
    from hwmodel.catalog.jpeg2000.loops import code_block

    transform = header.transform(area, True) if header.levels else None
    port = (
        transform.source
        if transform
        else Format(
            True, header.depth + 1 + 20 * (not header.reversible), (20 - header.extra) * (not header.reversible)
        )
    )
    format, mosaic = Format(True, port.width, port.frac + header.extra), np.zeros([*map(len, area)], np.int64)
    for band in (band for band in bands if band.blocks):
        for block in (block for block in band.blocks if block.passes):
            doubled, data = (
                np.zeros(mosaic[block.region].shape, np.int64),
                np.frombuffer(bytearray(block.data), np.uint8),
            )
            code_block(doubled, band.kind, block.planes, block.passes, data, True, np.zeros(0))
            mosaic[block.region] = (np.sign(doubled) * (abs(doubled) >> 1) if header.reversible else doubled).clip(
                format.min, format.max
            )
        if not header.reversible:  # The levels are doubled, so the step is halved.
            model, levels = _dequantizer(format), mosaic[band.region].reshape(-1)
            step = np.clip(header.exponent(band) - 1, *model.inputs["exponent"].range), header.steps[band.number][1]
            inputs = {
                "levels": levels.copy(),
                "exponent": np.broadcast_to(step[0], len(levels)),
                "mantissa": np.broadcast_to(step[1], len(levels)),
            }
            mosaic[band.region] = run_in_chunks("dequantize", model, inputs, probe)["coefficients"].reshape(
                mosaic[band.region].shape
            )
    samples = Format(True, header.depth + 1 + header.extra)
    return (
        transform(mosaic)
        if transform
        else np.asarray(quantize(mosaic, port, samples, round="half_up", overflow="saturate"))
    )


def _pixels(header: Header, planes: list[Array], space: int | None, probe: Probe | None) -> Array:
    (rows, columns), depth, half = header.image, {"depth": header.depth}, 1 << header.depth - 1
    for c, (down, across) in enumerate(header.sampling):
        if (down, across) != (1, 1):  # Each chroma sample repeats.
            first = reduced(header.image, down, across)
            planes[c] = planes[c][np.maximum(np.array(rows) // down - first[0].start, 0)][
                :, np.maximum(np.array(columns) // across - first[1].start, 0)
            ]
    values, shape = np.stack(planes, -1).reshape(-1, len(planes)), (len(rows), len(columns), -1)
    if header.colour_transform:
        name = "rct_inverse" if header.reversible else "ict_inverse"
        model = BUILT_IN[f"color.{name}"].build(
            depth | ({} if header.reversible else {"frac": header.extra, "const_frac": header.depth + 8})
        )
        return run_in_chunks(name, model, {"ycbcr": values}, probe)["rgb"].reshape(shape) + np.int32(half)
    given = Format(True, header.depth + 1 + header.extra, header.extra)
    values = quantize(values, given, Format(True, header.depth), round="half_up", overflow="saturate") + half
    if len(planes) == 3 and (space == syntax.SYCC or (space is None and header.sampling[1] != (1, 1))):
        values = run_in_chunks("ycbcr_to_rgb", BUILT_IN["color.ycbcr_to_rgb"].build(depth), {"ycbcr": values}, probe)[
            "rgb"
        ]
    return values.reshape(shape)
