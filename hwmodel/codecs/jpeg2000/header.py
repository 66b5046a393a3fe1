"""What a codestream's headers say (T.800, Annex A). Pairs are (down, across)."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from hwmodel.errors import HwmodelError

Area = tuple[range, range]
"""Rows and columns, in absolute coordinates."""

Order = Literal["LRCP", "RLCP", "RPCL", "PCRL", "CPRL"]
ORDERS: tuple[Order, ...] = get_args(Order)
MOST_SIDE = 1 << 15  # It is also the side of a precinct, unless another is given.
MOST_TILES = 65535
HEADROOM = 2  # More bits for the inverse colour transform's inputs. Only its results may be clamped (G.1.2).


def corrupt(problem: str) -> HwmodelError:
    """Return the error for a file that breaks the standard."""
    return HwmodelError(f"corrupt: {problem}; copy or export the file again")


def unsupported(option: str) -> HwmodelError:
    """Return the error for a legal file that hwmodel cannot decode."""
    return HwmodelError(f"{option} is not supported; encode the image again without it")


class ComponentSize(NamedTuple):
    """A component's bits, and the distance between its samples on the reference grid."""

    depth: int
    signed: bool
    sampling: tuple[int, int]


@dataclass(frozen=True)
class Sizes:
    """The SIZ segment."""

    image: Area
    tile: tuple[int, int]
    tile_origin: tuple[int, int]
    components: tuple[ComponentSize, ...]

    @property
    def tile_count(self) -> int:
        """The number of tiles, worked out without listing them."""
        down, across = (
            -(-(axis.stop - first) // size)
            for axis, first, size in zip(self.image, self.tile_origin, self.tile, strict=True)
        )
        return down * across

    @functools.cached_property
    def tiles(self) -> list[Area]:
        """The tiles' areas, in raster order."""
        down, across = map(_cut, self.image, self.tile, self.tile_origin)
        return list(itertools.product(down, across))


class Coding(NamedTuple):
    """One component's part of a COD or COC segment. `precincts` has a size for each resolution, the lowest first."""

    levels: int
    block: tuple[int, int]
    style: int
    reversible: bool
    precincts: tuple[tuple[int, int], ...]


class Step(NamedTuple):
    """A band's quantiser step, as the QCD segment stores it (E.1.1)."""

    exponent: int
    mantissa: int


class TileComponent(NamedTuple):
    """All that holds for one component of one tile. `steps` has an entry for each band."""

    size: ComponentSize
    coding: Coding
    guard: int
    steps: tuple[Step, ...]
    roi_shift: int = 0

    @property
    def extra(self) -> int:
        """Fraction bits of the samples that the 9/7 takes."""
        return 0 if self.coding.reversible else min(3, 17 - self.size.depth)

    def planes(self, band: int) -> int:
        """Return the most bit planes that the band of this number may have."""
        return self.guard + self.steps[band].exponent - 1 + self.roi_shift

    def exponent(self, band: int, kind: int) -> int:
        """Return the power of two of a band's step (E.1.1)."""
        return self.size.depth + kind.bit_count() - self.steps[band].exponent


class Progression(NamedTuple):
    """The `order` of the packets of some resolutions and components, up to the layer `layers` (B.12)."""

    order: Order
    resolutions: range
    components: range
    layers: int


class TileHeader(NamedTuple):
    """All that holds for one tile."""

    components: tuple[TileComponent, ...]
    colour_transform: bool
    layers: int
    progressions: tuple[Progression, ...]


def _cut(axis: range, size: int, origin: int) -> Iterator[range]:
    """Cut a range at the lines of a grid that has this `size` and `origin`."""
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
