"""Where a tile's bands, precincts and code blocks lie (T.800, Annex B)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.codecs.jpeg2000.header import Area, TileComponent, TileHeader, reduced
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

MOST_BLOCKS = 1 << 22
MOST_PRECINCTS = 1 << 20

PRECINCT = np.dtype([("component", "i4"), ("resolution", "i4"), ("y", "i8"), ("x", "i8")])
"""`y` and `x` are its corner on the reference grid, or the tile's if it starts outside."""

PATCH = np.dtype(
    [(name, "i4") for name in ("first_block", "stride", "rows", "columns", "first_node", "planes", "style")]
)
"""A precinct's blocks in one band. `stride` leads from a block to the one below, and `first_node` is that of its tag
trees. `planes` is the most that a block may have."""


class _Axis(NamedTuple):
    """A band along one axis: its `own` coordinates, its place in the mosaic, and its blocks' and precincts' sizes."""

    own: range
    start_in_mosaic: int
    block: int
    precinct: int

    @property
    def blocks(self) -> range:
        """The numbers of its blocks, counted from the coordinate 0."""
        return _cells(self.own, self.block)

    @property
    def cuts(self) -> Array:
        """Where each block starts in the mosaic, and where the last one ends."""
        lines = np.arange(self.blocks.start, self.blocks.stop + 1) * self.block
        return np.minimum(np.maximum(lines - self.own.start, 0), len(self.own)) + self.start_in_mosaic

    def first_blocks(self, precincts: range) -> Array:
        """Return the first of its blocks in each of these precincts, and the number of them all."""
        lines = np.arange(precincts.start, precincts.stop + 1) * (self.precinct // self.block)
        return np.minimum(np.maximum(lines - self.blocks.start, 0), len(self.blocks))


class Band(NamedTuple):
    """A band that has blocks. `kind` is 0 to 3 for LL, HL, LH and HH, and `number` its place among the steps.

    The tile's blocks are numbered band by band, in raster order, and `first_block` is this band's first.
    """

    kind: int
    level: int
    number: int
    down: _Axis
    across: _Axis
    first_block: int

    @property
    def region(self) -> tuple[slice, ...]:
        """Its part of the mosaic."""
        return tuple(slice(at.start_in_mosaic, at.start_in_mosaic + len(at.own)) for at in (self.down, self.across))

    @property
    def blocks(self) -> slice:
        """Its blocks among the tile's."""
        return slice(self.first_block, self.first_block + len(self.down.blocks) * len(self.across.blocks))

    def regions(self) -> Iterator[tuple[int, tuple[slice, slice]]]:
        """Yield each block's number, and its part of the mosaic."""
        down, across = self.down.cuts.tolist(), self.across.cuts.tolist()
        parts = ((rows, columns) for rows in map(slice, down, down[1:]) for columns in map(slice, across, across[1:]))
        return enumerate(parts, self.first_block)


class _Resolution(NamedTuple):
    """`precincts` has their numbers down and across, counted from the coordinate 0."""

    component: int
    number: int
    precincts: tuple[range, range]
    bands: list[Band]

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.precincts[0]) * len(self.precincts[1])


class Layout:
    """A tile's parts.

    Attributes:
        areas: Each component's samples.
        bands: Each component's bands.
        block_count, precinct_count: How many the tile has.
    """

    def __init__(self, tile: Area, header: TileHeader) -> None:
        self._tile, self._header = tile, header
        self.areas = [reduced(tile, *component.size.sampling) for component in header.components]
        self.bands: list[list[Band]] = [[] for _ in header.components]
        self.block_count = 0
        self._resolutions: list[_Resolution] = []
        for index, component in enumerate(header.components):
            for number in range(component.coding.levels + 1):
                self._add_resolution(index, component, number)
        self.precinct_count = sum(resolution.count for resolution in self._resolutions)
        if self.block_count > MOST_BLOCKS or self.precinct_count > MOST_PRECINCTS:
            raise HwmodelError(
                f"a tile may have {MOST_BLOCKS:,} code blocks and {MOST_PRECINCTS:,} precincts, not "
                f"{self.block_count:,} and {self.precinct_count:,}; encode it with larger ones, or with smaller tiles"
            )

    def _add_resolution(self, index: int, component: TileComponent, number: int) -> None:
        coding, area = component.coding, self.areas[index]
        factor = 1 << (coding.levels - number)
        own = reduced(area, factor, factor)
        if not all(own):
            return
        precinct = coding.precincts[number]
        resolution = _Resolution(index, number, (_cells(own[0], precinct[0]), _cells(own[1], precinct[1])), [])
        level = min(coding.levels + 1 - number, coding.levels)
        for kind in (1, 2, 3) if number else (0,):
            down, across = (
                _band_axis(area[axis], level, is_high, coding.block[axis], precinct[axis] // (2 if number else 1))
                for axis, is_high in enumerate((kind >> 1, kind & 1))
            )
            if down.own and across.own:
                band = Band(kind, level, 3 * max(number - 1, 0) + kind, down, across, self.block_count)
                resolution.bands.append(band)
                self.block_count = band.blocks.stop
        self.bands[index] += resolution.bands
        self._resolutions.append(resolution)

    def precincts(self) -> Array:
        """Return a `PRECINCT` for each, by component, by resolution, and in raster order."""
        table = np.empty(self.precinct_count, PRECINCT)
        for resolution, part in self._parts(table):
            component = self._header.components[resolution.component]
            part["component"], part["resolution"] = resolution.component, resolution.number
            corners = []
            for axis, numbers in enumerate(resolution.precincts):
                size = component.coding.precincts[resolution.number][axis] * component.size.sampling[axis]
                size <<= component.coding.levels - resolution.number
                corners.append(np.maximum(np.arange(numbers.start, numbers.stop) * size, self._tile[axis].start))
            part["y"], part["x"] = corners[0][:, None], corners[1]
        return table

    def patches(self) -> tuple[Array, int]:
        """Return three of `PATCH` for each precinct, some of them empty, and the number of their tag trees' nodes."""
        table = np.zeros((self.precinct_count, 3), PATCH)
        for resolution, part in self._parts(table):
            component = self._header.components[resolution.component]
            for place, band in enumerate(resolution.bands):
                down, across = map(_Axis.first_blocks, (band.down, band.across), resolution.precincts)
                patch, stride = part[:, :, place], len(band.across.blocks)
                patch["first_block"] = band.first_block + stride * down[:-1, None] + across[:-1]
                patch["rows"], patch["columns"] = (down[1:] - down[:-1])[:, None], across[1:] - across[:-1]
                patch["stride"], patch["style"] = stride, component.coding.style
                patch["planes"] = component.planes(band.number)
        nodes = _tree_sizes(table["rows"], table["columns"])
        table["first_node"] = nodes.cumsum().reshape(nodes.shape) - nodes
        return table, int(nodes.sum())

    def _parts(self, table: Array) -> Iterator[tuple[_Resolution, Array]]:
        """Yield each resolution, with its precincts' part of a table, as a grid."""
        first = 0
        for resolution in self._resolutions:
            part = table[first : first + resolution.count]
            yield resolution, part.reshape(*map(len, resolution.precincts), *table.shape[1:])
            first += resolution.count


def _cells(axis: range, size: int) -> range:
    """Return the numbers of the cells of a grid that a range reaches."""
    return range(axis.start // size, -(-axis.stop // size))


def _band_axis(axis: range, level: int, is_high: int, block: int, precinct: int) -> _Axis:
    unit = 1 << level
    low, high = (
        range(-(-(axis.start - offset) // unit), -(-(axis.stop - offset) // unit)) for offset in (0, unit // 2)
    )
    if is_high:
        return _Axis(high, len(low), min(block, precinct), precinct)
    return _Axis(low, 0, min(block, precinct), precinct)


def _tree_sizes(rows: Array, columns: Array) -> Array:
    """Return the number of nodes in the tag tree of each grid."""
    total = level = rows * columns
    while (level > 1).any():
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
        level = np.where(level > 1, rows * columns, 0)
        total = total + level
    return np.asarray(total)
