"""An image to a codestream: losslessly, or cut to a rate where that costs the least error."""

import bisect
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.color.sampling import Subsampling, factors
from hwmodel.catalog.color.ycbcr import INVERSE
from hwmodel.catalog.jpeg2000.coders import block_ports, pair_ports, to_pairs
from hwmodel.codecs.built_in import built, through
from hwmodel.codecs.jpeg2000 import syntax
from hwmodel.codecs.jpeg2000.colour import to_planes
from hwmodel.codecs.jpeg2000.geometry import MOST_SIDE, Area, Band, Header, norm, reduced, within
from hwmodel.codecs.jpeg2000.packets import Bits, Precinct
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.images.image import Image
from hwmodel.model.parameters import settled

_FINEST_STEP = 0.5  # As the image sees it. Rate control drops the planes that it cannot afford.


@dataclass(frozen=True)
class Settings:
    """docs/jpeg2000.md explains each."""

    rate: float | None = None
    levels: Annotated[int, range(9)] = 5
    tile: Annotated[tuple[int, int], range(1, MOST_SIDE + 1)] = (MOST_SIDE, MOST_SIDE)
    block: Annotated[tuple[int, int], range(4, 1025)] = (64, 64)
    subsampling: Subsampling = "4:4:4"


def encode_jp2(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """A .jp2 file."""
    return encode(image, parameters, probe, boxed=True)


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None, boxed: bool = False) -> bytes:
    """A .j2k file."""
    settings = settled(Settings, parameters)
    header = _header(image, settings)
    coder, planes = _Coder(header, probe), to_planes(image.samples, header, probe)
    tiles = [[coder.component(tile, c, plane) for c, plane in enumerate(planes)] for tile in header.tiles()]
    bands = [band for tile in tiles for component in tile for resolution in component for band in resolution]
    header.guard += max([0, *(block.planes - header.planes(band) for band in bands for block in band.blocks)])

    def file(least_slope: float) -> bytes:
        for block in (block for band in bands for block in band.blocks):
            block.passes = int((block.slopes >= least_slope).sum())
        bodies = []
        for tile in tiles:
            bodies.append(bits := Bits())
            for precinct in (bands for resolution in zip(*tile, strict=True) for bands in resolution if bands):
                Precinct(header, precinct).packet(bits, 0)
        return syntax.jp2_head(header) * boxed + syntax.write(header, [bytes(bits.data) for bits in bodies])

    if settings.rate is None:
        return file(0)
    slopes = np.unique(np.concatenate([[math.inf], *(block.slopes for band in bands for block in band.blocks)]))
    slopes, room = slopes[slopes > 0], settings.rate * image.samples[..., 0].size / 8
    if (place := bisect.bisect_left(slopes, True, key=lambda slope: len(file(slope)) <= room)) == len(slopes):
        least = 8 * len(file(math.inf)) / image.samples[..., 0].size
        raise HwmodelError(f"the headers alone take {least:.3g} bits a pixel; raise the rate")
    return file(slopes[place])


def _header(image: Image, settings: Settings) -> Header:
    (height, width, channels), (rows, columns) = image.samples.shape, settings.block
    if max(height, width) > MOST_SIDE or -(-height // settings.tile[0]) * -(-width // settings.tile[1]) > 65535:
        raise HwmodelError(
            f"a side may have {MOST_SIDE:,} pixels, and an image 65,535 tiles; crop it, or enlarge the tiles"
        )
    if rows * columns > 4096 or (rows * columns).bit_count() > 1:
        raise HwmodelError(f"a code block's sides are powers of two, with 4,096 samples at most; not {rows}x{columns}")
    sampling = [(1, 1), *[factors(settings.subsampling)] * (channels - 1)]
    tile = min(settings.tile[0], height), min(settings.tile[1], width)
    header = Header((range(height), range(width)), tile, (0, 0), image.depth, sampling, settings.levels, settings.block)
    header.reversible, header.colour_transform = settings.rate is None, sampling == [(1, 1)] * 3
    for kind, level in [
        (0, settings.levels),
        *((kind, level) for level in range(settings.levels, 0, -1) for kind in (1, 2, 3)),
    ]:
        fraction, power = (0.5, 1) if header.reversible else math.frexp(_FINEST_STEP / round(norm(kind, level), 9))
        header.steps.append((image.depth + kind.bit_count() - power + 1, int(4096 * fraction) - 2048))
    header.require_few_blocks()
    return header


class _Coder:
    def __init__(self, header: Header, probe: Probe | None) -> None:
        self._header, self._probe = header, probe
        self._block_coder = built("jpeg2000.block_coder", bits=min(header.depth + 12, 31))
        self._mq_coder = built("jpeg2000.mq_coder")
        self._quantizers = functools.cache(lambda format: built("dwt.quantize", format=str(format)))

    def component(self, tile: Area, component: int, plane: Array) -> list[list[Band]]:
        """The coded bands of each resolution."""
        header, sampling = self._header, self._header.sampling[component]
        area = reduced(tile, *sampling)
        mosaic, resolutions = plane[within(area, reduced(header.image, *sampling))], header.resolutions(area)
        format = Format(True, header.depth + 14, 11)
        if mosaic.size and header.levels:
            mosaic, format = (transform := header.transform(area, False))(mosaic), transform.format
            format = Format(True, format.width, format.frac + header.extra)
        elif not header.reversible:
            mosaic = mosaic.astype(np.int64) << format.frac - header.extra
        # An error in a chroma sample reaches several colours, and as many pixels as share it.
        weight = float((INVERSE[:, component] ** 2).sum()) * math.prod(sampling) if len(header.sampling) == 3 else 1
        for band in (band for bands in resolutions for band in bands if band.blocks):
            exponent, mantissa = header.exponent(band), header.steps[band.number][1]
            if not header.reversible:
                values = mosaic[band.region]
                step = (np.broadcast_to(part, values.size) for part in (exponent, mantissa))
                values[:] = through(self._quantizers(format), self._probe, values.flatten(), *step).reshape(
                    values.shape
                )
            unit = 2.0**exponent * (1 + mantissa / 2048) * norm(band.kind, band.level)
            self._band(band, mosaic, weight * unit**2)
        return resolutions

    def _band(self, band: Band, mosaic: Array, weight: float) -> None:
        from hwmodel.catalog.jpeg2000.loops import mq_encode

        for block in band.blocks:
            gains = np.zeros(0 if self._header.reversible else 96)
            pairs, block.planes = to_pairs(mosaic[block.region], band.kind, gains)
            if block.planes:
                data, block.needed = mq_encode(pairs)
                block.data, count = data.tobytes(), len(block.needed)
                block.slopes = _hull(block.needed, weight * gains[:count].cumsum()) if gains.size else np.zeros(count)
            if block.planes and self._probe:
                levels = block_ports([(mosaic[block.region].copy(), band.kind)])
                self._probe.record("block_coder", self._block_coder, levels)
                self._probe.record("mq_coder", self._mq_coder, pair_ports([pairs]))


def _hull(rates: Array, gains: Array) -> Array:
    """For each pass, the error saved a byte along the convex hull of the points (bytes, error saved)."""
    points, kept = list(zip([0, *rates.tolist()], [0, *gains.tolist()], strict=True)), [(0, math.inf)]
    for number, (rate, gain) in enumerate(points[1:], 1):
        while (slope := (gain - points[kept[-1][0]][1]) / max(rate - points[kept[-1][0]][0], 0.5)) >= kept[-1][1]:
            kept.pop()
        kept.append((number, slope))
    ends, slopes = zip(*kept, strict=True)
    return np.repeat(slopes[1:], np.diff(ends))
