"""Encoding an image as a codestream: losslessly, or truncated to a rate with the least added distortion."""

import bisect
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from hwmodel.catalog.color.sampling import Subsampling, factors
from hwmodel.catalog.color.ycbcr import INVERSE
from hwmodel.catalog.jpeg2000.coders import block_ports, pair_ports, to_pairs
from hwmodel.codecs.built_in import build_model, run_model
from hwmodel.codecs.jpeg2000 import syntax
from hwmodel.codecs.jpeg2000.colour import to_planes
from hwmodel.codecs.jpeg2000.geometry import MOST_SIDE, Area, Band, Header, Step, norm, reduced, within
from hwmodel.codecs.jpeg2000.packets import Bits, Precinct
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.images.image import Image
from hwmodel.model.parameters import settled

_FINEST_STEP = 0.5  # In units of the image's samples. Rate control drops the bit planes that do not fit.


@dataclass(frozen=True)
class Settings:
    """The codec's parameters. docs/jpeg2000.md explains each."""

    rate: float | None = None
    levels: Annotated[int, range(9)] = 5
    tile: Annotated[tuple[int, int], range(1, MOST_SIDE + 1)] = (MOST_SIDE, MOST_SIDE)
    block: Annotated[tuple[int, int], range(4, 1025)] = (64, 64)
    subsampling: Subsampling = "4:4:4"


def encode_jp2(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """Encode an image as a .jp2 file."""
    return encode(image, parameters, probe, boxed=True)


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None, boxed: bool = False) -> bytes:
    """Encode an image as a .j2k codestream, or if `boxed` as a .jp2 file."""
    settings = settled(Settings, parameters)
    header = _header(image, settings)
    coder = _Coder(header, probe)
    planes = to_planes(image.samples, header, probe)
    tiles = [[coder.component(tile, c, plane) for c, plane in enumerate(planes)] for tile in header.tiles()]
    bands = [band for tile in tiles for component in tile for resolution in component for band in resolution]
    blocks = [block for band in bands for block in band.blocks]
    header.guard += max([0, *(block.planes - header.planes(band) for band in bands for block in band.blocks)])

    def file(least_slope: float) -> bytes:
        """Return the file that keeps the passes whose distortion reduction per byte is at least `least_slope`."""
        for block in blocks:
            block.passes = int((block.slopes >= least_slope).sum())
        codestream = syntax.write(header, [_packets(header, tile) for tile in tiles])
        return syntax.jp2_head(header) + codestream if boxed else codestream

    if settings.rate is None:
        return file(0)
    pixels = image.samples[..., 0].size
    max_bytes = settings.rate * pixels / 8
    slopes = np.unique(np.concatenate([[math.inf], *(block.slopes for block in blocks)]))
    slopes = slopes[slopes > 0]
    first_to_fit = bisect.bisect_left(slopes, True, key=lambda slope: len(file(slope)) <= max_bytes)
    if first_to_fit == len(slopes):
        least = 8 * len(file(math.inf)) / pixels
        raise HwmodelError(f"the headers alone take {least:.3g} bits a pixel; raise the rate")
    return file(slopes[first_to_fit])


def _packets(header: Header, components: list[list[list[Band]]]) -> bytes:
    """Return a tile's packets, all in one layer. `components` has the bands of each resolution of each component."""
    bits = Bits()
    for resolution in zip(*components, strict=True):
        for bands in resolution:
            if bands:
                Precinct(header, bands).packet(bits, layer=0)
    return bytes(bits.data)


def _header(image: Image, settings: Settings) -> Header:
    height, width, channels = image.samples.shape
    rows, columns = settings.block
    if max(height, width) > MOST_SIDE or -(-height // settings.tile[0]) * -(-width // settings.tile[1]) > 65535:
        raise HwmodelError(
            f"a side may have {MOST_SIDE:,} pixels, and an image 65,535 tiles; crop it, or enlarge the tiles"
        )
    if rows * columns > 4096 or (rows * columns).bit_count() > 1:
        raise HwmodelError(f"a code block's sides are powers of two, with 4,096 samples at most; not {rows}x{columns}")
    sampling = [(1, 1), *[factors(settings.subsampling)] * (channels - 1)]
    tile = min(settings.tile[0], height), min(settings.tile[1], width)
    header = Header((range(height), range(width)), tile, (0, 0), image.depth, sampling, settings.levels, settings.block)
    header.reversible = settings.rate is None
    header.colour_transform = sampling == [(1, 1)] * 3
    detail_bands = [(kind, level) for level in range(settings.levels, 0, -1) for kind in (1, 2, 3)]
    for kind, level in [(0, settings.levels), *detail_bands]:
        size = 1.0 if header.reversible else _FINEST_STEP / round(norm(kind, level), 9)
        fraction, power = math.frexp(size)
        header.steps.append(Step(image.depth + kind.bit_count() - power + 1, int(4096 * fraction) - 2048))
    header.require_few_blocks()
    return header


class _Coder:
    """Transforms, quantises and codes the components of tiles."""

    def __init__(self, header: Header, probe: Probe | None) -> None:
        self._header = header
        self._probe = probe
        self._block_coder = build_model("jpeg2000.block_coder", bits=min(header.depth + 12, 31))
        self._mq_coder = build_model("jpeg2000.mq_coder")
        self._quantizers = functools.cache(lambda format: build_model("dwt.quantize", format=str(format)))

    def component(self, tile: Area, component: int, plane: Array) -> list[list[Band]]:
        """Return the coded bands of each resolution."""
        header = self._header
        sampling = header.sampling[component]
        area = reduced(tile, *sampling)
        mosaic = plane[within(area, reduced(header.image, *sampling))]
        resolutions = header.resolutions(area)
        format = Format(True, header.depth + 14, 11)
        if mosaic.size and header.levels:
            transform = header.transform(area, inverse=False)
            mosaic = transform(mosaic)
            format = Format(True, transform.format.width, transform.format.frac + header.extra)
        elif not header.reversible:
            mosaic = mosaic.astype(np.int64) << (format.frac - header.extra)
        # An error in a chroma sample reaches several colours, and as many pixels as share it.
        weight = float((INVERSE[:, component] ** 2).sum()) * math.prod(sampling) if len(header.sampling) == 3 else 1
        for band in (band for bands in resolutions for band in bands if band.blocks):
            exponent = header.exponent(band)
            mantissa = header.steps[band.number].mantissa
            if not header.reversible:
                values = mosaic[band.region]
                step = (np.broadcast_to(part, values.size) for part in (exponent, mantissa))
                levels = run_model(self._quantizers(format), self._probe, values.flatten(), *step)
                values[:] = levels.reshape(values.shape)
            unit = 2.0**exponent * (1 + mantissa / 2048) * norm(band.kind, band.level)
            self._band(band, mosaic, weight * unit**2)
        return resolutions

    def _band(self, band: Band, mosaic: Array, weight: float) -> None:
        """Code a band's blocks. `weight` turns a squared error in its levels into one in the image."""
        from hwmodel.catalog.jpeg2000.loops import mq_encode

        for block in band.blocks:
            gains = np.zeros(0 if self._header.reversible else 96)
            pairs, block.planes = to_pairs(mosaic[block.region], band.kind, gains)
            if block.planes:
                data, block.needed = mq_encode(pairs)
                block.data = data.tobytes()
                count = len(block.needed)
                block.slopes = _hull(block.needed, weight * gains[:count].cumsum()) if gains.size else np.zeros(count)
            if block.planes and self._probe:
                levels = block_ports([(mosaic[block.region].copy(), band.kind)])
                self._probe.record("block_coder", self._block_coder, levels)
                self._probe.record("mq_coder", self._mq_coder, pair_ports([pairs]))


class _Vertex(NamedTuple):
    """A point of the convex hull: the `passes` that reach it, their bytes and gain, and the slope that leads to it."""

    passes: int
    rate: int
    gain: float
    slope: float


def _hull(rates: Array, gains: Array) -> Array:
    """Return each pass's distortion reduction per byte, along the convex hull of the rate-distortion points.

    `rates` and `gains` are the total bytes and the total distortion reduction up to the end of each pass.
    """
    hull = [_Vertex(0, 0, 0, math.inf)]
    for passes, (rate, gain) in enumerate(zip(rates.tolist(), gains.tolist(), strict=True), 1):
        while (slope := (gain - hull[-1].gain) / max(rate - hull[-1].rate, 0.5)) >= hull[-1].slope:
            hull.pop()
        hull.append(_Vertex(passes, rate, gain, slope))
    ends, _, _, slopes = zip(*hull, strict=True)
    return np.repeat(slopes[1:], np.diff(ends))
