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
