"""Decoding a codestream or a .jp2 file."""

import functools
import itertools
from collections.abc import Mapping

import numpy as np

from hwmodel.codecs.built_in import build_model, run_model
from hwmodel.codecs.jpeg2000 import syntax
from hwmodel.codecs.jpeg2000.colour import to_pixels
from hwmodel.codecs.jpeg2000.geometry import Area, Band, Header, reduced, within
from hwmodel.codecs.jpeg2000.packets import Bits, Precinct
from hwmodel.codecs.probe import Probe
from hwmodel.errors import located
from hwmodel.fixed import Array, Format, quantize
from hwmodel.images.image import Image
from hwmodel.model import Model


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """Decode a file to a grey or RGB image."""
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
                plane[within(area, whole)] = _samples(header, area, [*itertools.chain(*resolutions)], probe)
    ycbcr = len(planes) == 3 and (space == syntax.SYCC or (space is None and header.sampling[1] != (1, 1)))
    return Image.of(to_pixels(planes, header, "ycbcr" if ycbcr else "rgb", probe), (1 << header.depth) - 1)


def _read_packets(header: Header, components: list[list[list[Band]]], data: bytes) -> None:
    bits = Bits(data)
    layers = range(header.layers)
    resolutions = [[Precinct(header, bands) for bands in parts if bands] for parts in zip(*components, strict=True)]
    if header.by_resolution:
        order = ((precincts, layer) for precincts in resolutions for layer in layers)
    else:
        order = ((precincts, layer) for layer in layers for precincts in resolutions)
    for precincts, layer in order:
        for precinct in precincts:
            precinct.packet(bits, layer)


@functools.lru_cache(maxsize=8)
def _dequantizer(format: Format) -> Model:
    return build_model("dwt.dequantize", format=str(format), bias=0)


def _samples(header: Header, area: Area, bands: list[Band], probe: Probe | None) -> Array:
    """Return the samples of one component of a tile."""
    if header.levels:
        transform = header.transform(area, inverse=True)
        return transform(_mosaic(header, area, bands, transform.source, probe))
    port = Format(True, header.depth + 1) if header.reversible else Format(True, header.depth + 21, 20 - header.extra)
    mosaic = _mosaic(header, area, bands, port, probe)
    samples = Format(True, header.depth + 1 + header.extra)
    return np.asarray(quantize(mosaic, port, samples, round="half_up", overflow="saturate"))


def _mosaic(header: Header, area: Area, bands: list[Band], port: Format, probe: Probe | None) -> Array:
    """Return the coefficients, as raw integers for `port`."""
    from hwmodel.catalog.jpeg2000.loops import code_block

    format = Format(True, port.width, port.frac + header.extra)
    mosaic = np.zeros([*map(len, area)], np.int64)
    for band in bands:
        if not band.blocks:
            continue
        for block in band.blocks:
            if not block.passes:
                continue
            doubled = np.zeros(mosaic[block.region].shape, np.int64)
            data = np.frombuffer(bytearray(block.data), "u1")
            code_block(doubled, band.kind, block.planes, block.passes, data, True, np.zeros(0))
            levels = np.sign(doubled) * (abs(doubled) >> 1) if header.reversible else doubled
            mosaic[block.region] = levels.clip(format.min, format.max)
        if not header.reversible:  # The levels are doubled, so the step is halved.
            model = _dequantizer(format)
            values = mosaic[band.region]
            exponent = np.clip(header.exponent(band) - 1, *model.inputs["exponent"].range)
            step = (np.broadcast_to(part, values.size) for part in (exponent, header.steps[band.number].mantissa))
            values[:] = run_model(model, probe, values.flatten(), *step).reshape(values.shape)
    return mosaic
