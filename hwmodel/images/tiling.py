"""Where each vector of a whole image lies in that image."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array


class Grid(NamedTuple):
    """An image or a plane, cut into tiles. Tiles at the edges may reach beyond it.

    Attributes:
        name: What a report calls it.
        rows, columns: The number of tiles down and across.
        tile: The height and width of a tile, in samples.
        planes: 3 if red, green and blue have tiles of their own, and otherwise 1.
        group: The tiles go in groups of so many down and across, as in a JPEG MCU. The groups are in raster order,
            and so are the tiles within one.
        vectors_per_tile: More than 1 if a model takes a part of a tile at a time.
    """

    name: str
    rows: int
    columns: int
    tile: tuple[int, int]
    planes: int = 1
    group: tuple[int, int] = (1, 1)
    vectors_per_tile: int = 1

    @classmethod
    def covering(cls, shape: tuple[int, ...], tile: tuple[int, ...], planes: int = 1, name: str = "") -> "Grid":
        """Return the fewest tiles that cover samples whose `shape` starts with their height and width."""
        return cls(name, -(-shape[0] // tile[0]), -(-shape[1] // tile[1]), (tile[0], tile[1]), planes)

    @property
    def vectors(self) -> int:
        """The number of vectors, in all planes together."""
        return self.planes * self.rows * self.columns * self.vectors_per_tile


class Run(NamedTuple):
    """`vectors` consecutive vectors from the number `first`. They occur `repeats` times, each `stride` further on."""

    first: int
    vectors: int
    repeats: int = 1
    stride: int = 0

    @property
    def end(self) -> int:
        """The number after that of the last vector."""
        return self.first + (self.repeats - 1) * self.stride + self.vectors


class Places(NamedTuple):
    """For each of some `vectors`: its `plane`, its tile's `row` and `column`, and which `part` of the tile it is."""

    vectors: Array
    plane: Array
    row: Array
    column: Array
    part: Array


class Tiling(NamedTuple):
    """A grid, and the `runs` of vectors that fill it, in order, a plane at a time."""

    grid: Grid
    runs: tuple[Run, ...]

    @classmethod
    def consecutive(cls, grid: Grid, first: int = 0) -> "Tiling":
        """Return the tiling of a grid whose vectors follow one another from the number `first`."""
        return cls(grid, (Run(first, grid.vectors),))

    @property
    def first(self) -> int:
        """The number of the first vector."""
        return min(run.first for run in self.runs)

    @property
    def end(self) -> int:
        """The number after that of the last vector."""
        return max(run.end for run in self.runs)

    def moved(self, offset: int) -> "Tiling":
        """Return the tiling after `offset` other vectors are put before these."""
        return Tiling(self.grid, tuple(run._replace(first=run.first + offset) for run in self.runs))

    def of_image(self, image_name: str) -> "Tiling":
        """Return the tiling with the image's name before its own."""
        name = f"{image_name}, {self.grid.name}" if self.grid.name else image_name
        return Tiling(self.grid._replace(name=name), self.runs)

    def places(self, first: int, end: int) -> Iterator[Places]:
        """Yield the places of those vectors from `first` to before `end` that belong to the grid."""
        filled = 0
        for run in self.runs:
            if run.first < end and first < run.end:
                vectors = np.arange(max(first, run.first), min(end, run.end))
                repeat, within = np.divmod(vectors - run.first, run.stride or run.vectors)
                is_own = within < run.vectors
                if is_own.any():
                    yield self._places(vectors[is_own], (filled + repeat * run.vectors + within)[is_own])
            filled += run.vectors * run.repeats

    def _places(self, vectors: Array, positions: Array) -> Places:
        """`positions` count the grid's own vectors, from 0."""
        grid = self.grid
        down, across = grid.group
        shape = (grid.planes, grid.rows // down, grid.columns // across, down, across, grid.vectors_per_tile)
        plane, group_row, group_column, row, column, part = np.unravel_index(positions, shape)
        return Places(vectors, plane, group_row * down + row, group_column * across + column, part)
