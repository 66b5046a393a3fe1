"""Where tiles, bands and code blocks lie (T.800, Annex B)."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hwmodel.catalog.wavelet import stages
from hwmodel.catalog.wavelet.design import Design
from hwmodel.codecs.wavelet import PlaneTransform
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

Area = tuple[range, range]
"""Rows and columns, in absolute coordinates."""

MOST_SIDE = 1 << 15  # Beyond it a resolution would have more than one precinct.
MOST_BLOCKS = 1 << 21
MOST_BLOCK_LAYERS = 1 << 23

_NO_PASSES = np.zeros(0)


@dataclass(slots=True)
class Block:
    """A code block: where it is in the mosaic, and its code.

    For each pass, `needed` has the bytes that decoding it takes, and `slopes` its distortion reduction per byte.
    `length_bits` is the standard's Lblock (B.10.7.1).
    """

    region: tuple[slice, slice]
    planes: int = 0
    passes: int = 0
    data: bytes = b""
    needed: Array = field(default_factory=lambda: _NO_PASSES)
    slopes: Array = field(default_factory=lambda: _NO_PASSES)
    length_bits: int = 3


class Band(NamedTuple):
    """`kind` is 0 to 3 for LL, HL, LH and HH, and `number` its place among the quantiser's steps."""

    kind: int
    level: int
    number: int
    region: tuple[slice, slice]
    grid: tuple[int, int]
    blocks: list[Block]


class Step(NamedTuple):
    """A band's quantiser step, as the QCD segment stores it (E.1.1)."""

    exponent: int
    mantissa: int


@dataclass
class Header:
    """What the main header says. Pairs are (down, across), and `steps` has an entry for each band."""

    image: Area
    tile: tuple[int, int]
    tile_origin: tuple[int, int]
    depth: int
    sampling: list[tuple[int, int]]
    levels: int = 5
    block: tuple[int, int] = (64, 64)
    reversible: bool = True
    colour_transform: bool = False
    layers: int = 1
    by_resolution: bool = False
    guard: int = 2
    steps: list[Step] = field(default_factory=list)

    @property
    def extra(self) -> int:
        """Fraction bits of the samples that the 9/7 takes."""
        return 0 if self.reversible else min(3, 17 - self.depth)

    def tiles(self) -> list[Area]:
        """Return the tiles' areas, in raster order."""
        return list(itertools.product(*map(_cut, self.image, self.tile, self.tile_origin)))  # type: ignore[arg-type]

    def require_few_blocks(self) -> None:
        """Refuse too many code blocks. Each costs memory, and time in every layer, even if it has no data."""
        longest = (max(min(side, len(axis)) // 2, 1) for side, axis in zip(self.tile, self.image, strict=True))
        samples = sum(math.prod(map(len, reduced(self.image, *sampling))) for sampling in self.sampling)
        blocks = samples // math.prod(map(min, self.block, longest))  # Nearly: the edges have some smaller ones.
        if blocks > MOST_BLOCKS or blocks * self.layers > MOST_BLOCK_LAYERS:
            raise HwmodelError(
                f"an image may have {MOST_BLOCKS:,} code blocks, and {MOST_BLOCK_LAYERS:,} over all layers, not "
                f"{blocks:,} and {blocks * self.layers:,}; encode it with larger blocks or tiles, or with fewer layers"
            )

    def planes(self, band: Band) -> int:
        """Return the most bit planes that the band may have."""
        return self.guard + self.steps[band.number].exponent - 1

    def exponent(self, band: Band) -> int:
        """Return the power of two of the band's step (E.1.1)."""
        return self.depth + band.kind.bit_count() - self.steps[band.number].exponent

    def transform(self, area: Area, inverse: bool) -> PlaneTransform:
        """Return the wavelet transform of a tile's component. It has a bit to spare for chroma, and for ringing."""
        finest = min(self.depth - step.exponent for step in self.steps)
        design = Design(
            wavelet="5/3" if self.reversible else "9/7",
            shape=tuple(map(len, area)),
            levels=self.levels,
            depth=self.depth + 1 + self.extra,
            origin=tuple(axis.start % (1 << self.levels) for axis in area),
            data_frac=max(11, 1 - finest) - self.extra,
        )
        return _transform(design, inverse)

    def resolutions(self, area: Area) -> list[list[Band]]:
        """Return the bands of each resolution of a tile's component; none if the resolution is empty."""
        found: list[list[Band]] = []
        for resolution in range(self.levels + 1):
            factor = 1 << (self.levels - resolution)
            if not all(reduced(area, factor, factor)):
                found.append([])
            elif resolution == 0:
                found.append([self._band(area, self.levels, kind=0, number=0)])
            else:
                level = self.levels + 1 - resolution
                found.append([self._band(area, level, kind, 3 * (resolution - 1) + kind) for kind in (1, 2, 3)])
        return found

    def _band(self, area: Area, level: int, kind: int, number: int) -> Band:
        spans, cuts = [], []
        unit = 1 << level
        low_band = reduced(area, unit, unit)
        for axis, low, is_high, size in zip(area, low_band, (kind >> 1, kind & 1), self.block, strict=True):
            offset = unit // 2 if is_high else 0
            own = range(-(-(axis.start - offset) // unit), -(-(axis.stop - offset) // unit))
            start_in_mosaic = len(low) if is_high else 0
            shift = start_in_mosaic - own.start
            spans.append(slice(own.start + shift, own.stop + shift))
            cuts.append([slice(part.start + shift, part.stop + shift) for part in _cut(own, size, 0)])
        blocks = [Block((rows, columns)) for rows in cuts[0] for columns in cuts[1]]
        return Band(kind, level, number, (spans[0], spans[1]), (len(cuts[0]), len(cuts[1])), blocks)


_transform = functools.lru_cache(maxsize=64)(PlaneTransform)


def _cut(axis: range, size: int, origin: int) -> Iterator[range]:
    """Cut a range at the lines of a grid that has this `size` and `origin`."""
    if not axis:
        return
    for start in range(axis.start - (axis.start - origin) % size, axis.stop, size):
        yield range(max(start, axis.start), min(start + size, axis.stop))


def reduced(area: Area, down: int, across: int) -> Area:
    """Return the area on a coarser grid."""
    rows, columns = (
        range(-(-axis.start // n), -(-axis.stop // n)) for axis, n in zip(area, (down, across), strict=True)
    )
    return rows, columns


def within(area: Area, whole: Area) -> tuple[slice, ...]:
    """Return the area's part of an array that covers the whole."""
    return tuple(slice(part.start - all.start, part.stop - all.start) for part, all in zip(area, whole, strict=True))


@functools.cache
def norm(kind: int, level: int) -> float:
    """Return the L2 norm of a 9/7 band's synthesis filter: how much a unit in the band changes the image."""
    if level == 0:
        return 1.0
    design = Design("9/7")
    synthesis = stages.lifting(design.taps, design.scales, by_line=False, inverse=True)
    result = 1.0
    for high in (kind >> 1, kind & 1):
        x = np.eye(1, 32, 16 + high)[0]
        for _ in range(level):
            stages.apply_all(synthesis, stages.Line(0, len(x), periodic=True), x)
            x = np.stack([x, 0 * x], 1).reshape(-1)
        result *= float(np.sqrt((x * x).sum()))
    return result
