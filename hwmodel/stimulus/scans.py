"""Scanning an image for one input: as blocks, as sliding windows, or as a stream in raster order."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import to_blocks
from hwmodel.images.tiling import Grid, Tiling
from hwmodel.model import Model, Port
from hwmodel.model.pixel_feeds import PixelFeed, Raster, Windows
from hwmodel.spelling import option


class Scan(NamedTuple):
    """An image's vectors for one input, in order. Windows overlap, so only those that are taken are copied out.

    Attributes:
        cells: The samples. The axes are plane, row and column, and then those within a vector.
        shape: The shape of a vector.
        pictures: Where each vector lies, if all are taken.
    """

    cells: Array
    shape: tuple[int, ...]
    pictures: Sequence[Tiling]

    @property
    def layout(self) -> tuple[int, int, int]:
        """The number of planes, the rows of vectors in a plane, and the vectors in a row."""
        planes, rows, columns = self.cells.shape[:3]
        return planes, rows, columns

    @property
    def vectors(self) -> int:
        """The number of vectors."""
        return math.prod(self.layout)

    def take(self, places: Array | None = None) -> Array:
        """Return the vectors at these indices; by default, all."""
        if places is None:
            return self.cells.reshape(-1, *self.shape)
        return np.asarray(self.cells[np.unravel_index(places, self.layout)].reshape(-1, *self.shape))


def scan(feed: PixelFeed, model: Model, image: Image) -> Scan:
    """Return the vectors that the feed's port gets from the image."""
    port = model.inputs[feed.port]
    require_depth(model, port, image)
    if isinstance(feed, Windows):
        return _windows(feed, port, image)
    if isinstance(feed, Raster):
        is_colour = _streams_rgb(feed, port)
        tile = (1, port.size // 3 if is_colour else port.size)
        _require_width(feed, model, image)
        return _tiles(port, image, tile, is_colour)
    area, is_colour = picture_shape(port)
    if len(area) > 2:
        raise HwmodelError(f"an image gives the shapes (), (n,), (h, w), (3,) and (h, w, 3), not {port.shape}")
    height, width = (1, 1, *area)[-2:]  # A missing dimension is 1.
    return _tiles(port, image, (height, width), is_colour)


def picture_shape(port: Port) -> tuple[tuple[int, ...], bool]:
    """Return the shape of the area that one block covers, and whether its pixels are RGB."""
    colour = port.shape[-1:] == (3,) and len(port.shape) != 2
    area = port.shape[:-1] if colour else port.shape
    return area, colour


def _tiles(port: Port, image: Image, tile: tuple[int, int], is_colour: bool) -> Scan:
    grid = Grid.covering(image.samples.shape, tile)
    cells = to_blocks(image.samples, *tile).reshape(-1, grid.rows, grid.columns, *tile)
    return _in_planes(cells, port, image, tile, is_colour)


def _windows(feed: Windows, port: Port, image: Image) -> Scan:
    if not port.shape or port.shape[2:] not in ((), (3,)):
        raise HwmodelError(f"a window has the shape (n,), (h, w) or (h, w, 3), and {port.name} has {port.shape}")
    height, width = (1, *port.shape[:2])[-2:]  # A missing height is 1.
    planes = np.moveaxis(_extended(image.samples, height, width, feed.edge), 2, 0)
    every = np.lib.stride_tricks.sliding_window_view(planes, (height, width), axis=(1, 2))
    cells = every[:, :: feed.stride, :: feed.stride]
    return _in_planes(cells, port, image, (feed.stride, feed.stride), is_colour=len(port.shape) == 3)


def _in_planes(cells: Array, port: Port, image: Image, tile: tuple[int, int], is_colour: bool) -> Scan:
    """Return the scan of cells whose first axis is the channel. For a port that takes RGB, they become one plane."""
    if is_colour:
        if len(cells) != 3:
            raise HwmodelError(f"the port {port.name} takes RGB pixels, and the image is grey; give a colour image")
        cells = np.moveaxis(cells, 0, -1)[None]
    planes, rows, columns = cells.shape[:3]
    if is_colour or not image.ycbcr:
        return Scan(cells, port.shape, [Tiling.consecutive(Grid("", rows, columns, tile, planes))])
    grids = [Grid(channel, rows, columns, tile) for channel in image.channels]
    pictures = [Tiling.consecutive(grid, number * grid.vectors) for number, grid in enumerate(grids)]
    return Scan(cells, port.shape, pictures)


def _extended(samples: Array, height: int, width: int, edge: str) -> Array:
    """Return the samples with the border that windows of this size need. An even size has more of it after."""
    if edge == "inside":
        if samples.shape[0] < height or samples.shape[1] < width:
            raise HwmodelError(f"no window {width} wide and {height} high lies inside the image; give a larger one")
        return samples
    mode: Any = "constant" if edge == "zero" else edge
    return np.asarray(np.pad(samples, (((height - 1) // 2, height // 2), ((width - 1) // 2, width // 2), (0, 0)), mode))


def _streams_rgb(feed: Raster, port: Port) -> bool:
    if feed.rgb is None and port.shape == (3,):
        raise HwmodelError(
            f"{port.name} may be one RGB pixel or three grey ones; give the Raster rgb=True or rgb=False"
        )
    is_colour = len(port.shape) == 2 if feed.rgb is None else feed.rgb
    if is_colour:
        fits = len(port.shape) <= 2 and port.shape[-1:] == (3,)
    else:
        fits = len(port.shape) <= 1
    if not fits:
        raise HwmodelError(
            f"a raster has the shape () or (n,), or for RGB (3,) or (n, 3), and {port.name} has {port.shape}"
        )
    return is_colour


def _require_width(feed: Raster, model: Model, image: Image) -> None:
    wanted, actual = feed.width, image.samples.shape[1]
    cure = "give an image of that width"
    if isinstance(wanted, str):
        if wanted not in model.parameters:
            raise HwmodelError(f"the image feed of {model.name}: {unknown('parameter', wanted, model.parameters)}")
        cure = f"give {option('-p', {wanted: actual})}"
        wanted = model.parameters[wanted]
    if wanted not in (None, actual):
        raise HwmodelError(f"{model.name} takes rows of {wanted} pixels, and the image has {actual}; {cure}")


def require_depth(model: Model, port: Port, image: Image) -> None:
    """Refuse an image whose samples are not as wide as the port."""
    width = port.format.width
    if image.depth != width:
        cures = []
        if "depth" in model.parameters:
            cures.append(option("-p", {"depth": image.depth}))
        if int(image.samples.max()) < 1 << width:
            cures.append(f"{option('--image-depth', width)} to use the samples, unscaled, as {width}-bit ones")
        if not cures:
            cures.append(f"an image of {width} bits, as no sample is ever scaled")
        raise HwmodelError(
            f"the image has {image.depth} bits a sample, and the port {port.name} has {width}; "
            f"give {', or '.join(cures)}"
        )
