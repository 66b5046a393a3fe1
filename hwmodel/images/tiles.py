"""Cutting planes into blocks, and putting them back."""

import numpy as np

from hwmodel.fixed import Array


def to_blocks(samples: Array, rows: int, columns: int) -> Array:
    """Cut samples into blocks, in raster order, with the shape (channels, n, rows, columns).

    The last row and the last column repeat as padding.
    """
    height, width, channels = samples.shape
    planes = np.pad(np.moveaxis(samples, 2, 0), ((0, 0), (0, -height % rows), (0, -width % columns)), "edge")
    grid = planes.reshape(channels, -(-height // rows), rows, -1, columns).swapaxes(2, 3)
    return grid.reshape(channels, -1, rows, columns)


def from_blocks(blocks: Array, height: int, width: int) -> Array:
    """Undo `to_blocks`, for an image of this height and width."""
    channels, _, rows, columns = blocks.shape
    grid = blocks.reshape(channels, -(-height // rows), -1, rows, columns).swapaxes(2, 3)
    planes = grid.reshape(channels, grid.shape[1] * rows, -1)
    return np.ascontiguousarray(np.moveaxis(planes[:, :height, :width], 0, 2))


def tile_rows(tiles: Array) -> Array:
    """Return a copy of tiles of the shape (down, across, rows, columns), with one row for each whole tile."""
    result = np.empty(tiles.shape, tiles.dtype)
    copy_tiles(tiles, result)
    return result.reshape(tiles.shape[0] * tiles.shape[1], -1)


def copy_tiles(source: Array, target: Array) -> None:
    """Copy between arrays of one shape and type. It is quicker than NumPy's own copy when their last axis is short."""
    if source.strides[-1] == target.strides[-1] == source.itemsize:
        whole_row = np.dtype((np.void, source.shape[-1] * source.itemsize))
        source, target = source.view(whole_row), target.view(whole_row)
    target[...] = source
