"""Encoding an image as a codestream: losslessly, or truncated to a rate with the least added distortion."""

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.color.sampling import Subsampling, factors
from hwmodel.catalog.jpeg2000 import styles
from hwmodel.codecs.jpeg2000 import boxes, writer
from hwmodel.codecs.jpeg2000.colour import to_planes
from hwmodel.codecs.jpeg2000.geometry import Layout
from hwmodel.codecs.jpeg2000.header import (
    MOST_SIDE,
    MOST_TILES,
    Coding,
    ComponentSize,
    Order,
    Progression,
    Sizes,
    Step,
    TileComponent,
    TileHeader,
    reduced,
    within,
)
from hwmodel.codecs.jpeg2000.packets import PacketWriter
from hwmodel.codecs.jpeg2000.stages import norm
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image
from hwmodel.model.parameters import settled

_FINEST_STEP = 0.5  # In units of the image's samples. Rate control drops the bit planes that do not fit.
_GUARD_BITS = 2
# Positive floats are in the order of their bits, so a search can halve this range. The last is infinity.
_SLOPE_BITS = range(1, int(np.float64(math.inf).view(np.int64)) + 1)


@dataclass(frozen=True)
class Settings:
    """The codec's parameters. docs/jpeg2000.md explains each."""

    rate: float | None = None
    levels: Annotated[int, range(9)] = 5
    tile: Annotated[tuple[int, int], range(1, MOST_SIDE + 1)] = (MOST_SIDE, MOST_SIDE)
    block: Annotated[tuple[int, int], range(4, 1025)] = (64, 64)
    subsampling: Subsampling = "4:4:4"
    style: styles.Style = None
    precincts: Annotated[tuple[int, ...], range(2, MOST_SIDE + 1)] = (MOST_SIDE, MOST_SIDE)
    progression: Order = "LRCP"


def encode_jp2(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """Encode an image as a .jp2 file."""
    return encode(image, parameters, probe, boxed=True)


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None, boxed: bool = False) -> bytes:
    """Encode an image as a .j2k codestream, or if `boxed` as a .jp2 file."""
    from hwmodel.codecs.jpeg2000.tile_encoder import TileEncoder

    settings = settled(Settings, parameters)
    sizes = _sizes(image, settings)
    header = _header(sizes, settings)
    encoder, planes = TileEncoder(header, probe), to_planes(image.samples, header, probe)
    tiles = []
    for area in sizes.tiles:
        parts = (
            within(reduced(area, *size.sampling), reduced(sizes.image, *size.sampling)) for size in sizes.components
        )
        tiles.append(encoder.tile(area, [plane[part] for plane, part in zip(planes, parts, strict=True)]))
    del planes
    guard = _GUARD_BITS + max(tile.missing_guard for tile in tiles)
    header = header._replace(components=tuple(component._replace(guard=guard) for component in header.components))
    writers = [PacketWriter(Layout(tile.area, header), header, tile.planes, tile.codes) for tile in tiles]

    def file(least_slope: float) -> bytes:
        """Return the file that keeps the passes whose distortion reduction per byte is at least `least_slope`."""
        packets = [write(tile.passes(least_slope)) for write, tile in zip(writers, tiles, strict=True)]
        codestream = writer.write(sizes, header, packets)
        return boxes.jp2_head(sizes) + codestream if boxed else codestream

    if settings.rate is None:
        return file(0)
    pixels = image.samples[..., 0].size
    max_bytes = settings.rate * pixels / 8
    size_by_passes: dict[int, int] = {}  # Many slopes give the same file.

    def fits(slope_bits: int) -> bool:
        kept = sum(int(tile.passes(_slope(slope_bits)).sum()) for tile in tiles)
        if kept not in size_by_passes:
            size_by_passes[kept] = len(file(_slope(slope_bits)))
        return size_by_passes[kept] <= max_bytes

    if not fits(_SLOPE_BITS[-1]):
        raise HwmodelError(f"the headers alone take {8 * size_by_passes[0] / pixels:.3g} bits a pixel; raise the rate")
    return file(_slope(_SLOPE_BITS[bisect.bisect_left(_SLOPE_BITS, True, key=fits)]))


def _slope(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def _sizes(image: Image, settings: Settings) -> Sizes:
    height, width, channels = image.samples.shape
    samplings = [(1, 1), *[factors(settings.subsampling)] * (channels - 1)]
    components = tuple(ComponentSize(image.depth, False, sampling) for sampling in samplings)
    tile = min(settings.tile[0], height), min(settings.tile[1], width)
    sizes = Sizes((range(height), range(width)), tile, (0, 0), components)
    if max(height, width) > MOST_SIDE or sizes.tile_count > MOST_TILES:
        raise HwmodelError(
            f"a side may have {MOST_SIDE:,} pixels, and an image {MOST_TILES:,} tiles; crop it, or enlarge the tiles"
        )
    return sizes


def _header(sizes: Sizes, settings: Settings) -> TileHeader:
    rows, columns = settings.block
    if rows * columns > styles.MOST_LEVELS or (rows * columns).bit_count() > 1:
        raise HwmodelError(f"a code block's sides are powers of two, with 4,096 samples at most; not {rows}x{columns}")
    levels, is_reversible = settings.levels, settings.rate is None
    coding = Coding(levels, settings.block, styles.flags_of(settings.style), is_reversible, _precincts(settings))
    steps = []
    for kind, level in [(0, levels), *((kind, level) for level in range(levels, 0, -1) for kind in (1, 2, 3))]:
        fraction, power = math.frexp(1.0 if is_reversible else _FINEST_STEP / round(norm(kind, level), 9))
        steps.append(Step(sizes.components[0].depth + kind.bit_count() - power + 1, int(4096 * fraction) - 2048))
    components = tuple(TileComponent(size, coding, _GUARD_BITS, tuple(steps)) for size in sizes.components)
    has_colour_transform = [size.sampling for size in sizes.components] == [(1, 1)] * 3
    progression = Progression(settings.progression, range(levels + 1), range(len(components)), layers=1)
    return TileHeader(components, has_colour_transform, 1, (progression,))


def _precincts(settings: Settings) -> tuple[tuple[int, int], ...]:
    """Return a size for each resolution, the lowest first. The last one that is given holds for all higher ones."""
    sides, most = settings.precincts, settings.levels + 1
    if len(sides) % 2 or not 0 < len(sides) <= 2 * most or any(side.bit_count() > 1 for side in sides):
        raise HwmodelError(f"precincts takes 1 to {most} sizes whose sides are powers of two, such as 128x128,256x256")
    given = list(zip(sides[::2], sides[1::2], strict=True))
    return (*given, *[given[-1]] * (settings.levels + 1 - len(given)))
