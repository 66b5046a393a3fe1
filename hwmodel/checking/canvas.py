"""One port's expected values and a design's, laid out as a picture."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array
from hwmodel.images.tiling import Grid, Places
from hwmodel.model import Port

MOST_PIXELS_A_SIDE = 1024
_CLOSE_UP_SIDE = 32


class Mark(IntEnum):
    """What a dump has in a value's place. A pixel that stands for several values shows the greatest mark."""

    EQUAL = 0
    DIFFERENT = 1
    MISSING = 2
    UNKNOWN = 3


class Values(NamedTuple):
    """Some vectors of one port, with a row for each. `errors` are magnitudes, and 0 unless the mark is `DIFFERENT`."""

    expected: Array
    got: Array
    errors: Array
    marks: Array

    def at(self, rows: Array) -> "Values":
        """Return the vectors at these indices."""
        return Values(*(values[rows] for values in self))


class Window(NamedTuple):
    """A rectangle of a picture, counted in values."""

    top: int
    left: int
    height: int
    width: int


class Cell(NamedTuple):
    """The rectangle that a port's values for one tile fill, row by row. It has 3 `channels` for pixels in colour."""

    height: int
    width: int
    channels: int

    @classmethod
    def of(cls, port: Port, grid: Grid) -> "Cell":
        """Return the port's own rows and columns if it has them, or else the rectangle most like the tile."""
        is_whole_tile = grid.vectors_per_tile == 1
        is_colour = is_whole_tile and grid.planes == 1 and port.shape[-1:] == (3,) and len(port.shape) != 2
        channels = 3 if is_colour else 1
        area = port.shape[:-1] if is_colour else port.shape
        if is_whole_tile and len(area) == 2:
            return cls(area[0], area[1], channels)
        count = math.prod(area) * grid.vectors_per_tile
        ideal_height = math.sqrt(count * grid.tile[0] / grid.tile[1])
        heights = [height for height in range(1, count + 1) if count % height == 0]
        height = min(heights, key=lambda height: max(height / ideal_height, ideal_height / height))
        return cls(height, count // height, channels)

    def coordinates(self, places: Places, size: int) -> tuple[Array, Array, Array]:
        """Return the row, the column and the channel of each value of some vectors, which have `size` values each."""
        index = np.arange(self.height * self.width * self.channels).reshape(-1, size)
        row, column, channel = np.unravel_index(index, self)
        return (
            places.row[:, None] * self.height + row[places.part],
            places.column[:, None] * self.width + column[places.part],
            places.plane[:, None] + channel[places.part],
        )


class Canvas:
    """A picture of bounded size, which is filled a few vectors at a time.

    A large one is reduced: a pixel then has the mean of `step` by `step` values, and their worst error and mark.

    Attributes:
        window: The part that is drawn: all, or the surroundings of the row and column `around`.
        stretch: How many times as tall as wide to draw a pixel, so that the tiles keep their shape.
        errors, marks: For each pixel.
    """

    def __init__(self, port: Port, grid: Grid, around: tuple[int, int] | None = None) -> None:
        self.cell = cell = Cell.of(port, grid)
        self.window = Window(0, 0, grid.rows * cell.height, grid.columns * cell.width)
        if around is not None:
            top, height = _span_around(around[0], cell.height, self.window.height)
            left, width = _span_around(around[1], cell.width, self.window.width)
            self.window = Window(top, left, height, width)
        self.step = math.ceil(max(self.window.height, self.window.width) / MOST_PIXELS_A_SIDE)
        self.stretch = (grid.tile[0] / cell.height) / (grid.tile[1] / cell.width)
        shape = math.ceil(self.window.height / self.step), math.ceil(self.window.width / self.step)
        self.errors = np.zeros(shape)
        self.marks = np.zeros(shape, np.uint8)
        self._expected_sums = np.zeros((*shape, grid.planes * cell.channels))
        self._got_sums = np.zeros_like(self._expected_sums)

    def add(self, places: Places, values: Values) -> None:
        """Draw some vectors."""
        window = self.window
        rows, columns, channels = self.cell.coordinates(places, values.expected.shape[1])
        rows -= window.top
        columns -= window.left
        inside = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
        pixels = rows[inside] // self.step * self.marks.shape[1] + columns[inside] // self.step
        samples = pixels * self._got_sums.shape[2] + channels[inside]
        np.add.at(self._expected_sums.reshape(-1), samples, values.expected[inside])
        np.add.at(self._got_sums.reshape(-1), samples, values.got[inside])
        if values.marks.any():
            np.maximum.at(self.errors.reshape(-1), pixels, values.errors[inside])
            np.maximum.at(self.marks.reshape(-1), pixels, values.marks[inside])

    def means(self) -> tuple[Array, Array]:
        """Return the expected picture and the design's, each with the shape (height, width, 1 or 3)."""
        down = np.bincount(np.arange(self.window.height) // self.step)
        across = np.bincount(np.arange(self.window.width) // self.step)
        counts = np.outer(down, across)[..., None]
        return self._expected_sums / counts, self._got_sums / counts


def _span_around(place: int, cell_length: int, length: int) -> tuple[int, int]:
    """Return the start and the length of a close-up along one axis. It has whole cells, if they are small enough."""
    unit = cell_length if cell_length <= _CLOSE_UP_SIDE else 1
    span = min(_CLOSE_UP_SIDE // unit * unit, length)
    start = (place // unit - span // unit // 2) * unit
    return min(max(start, 0), length - span), span
