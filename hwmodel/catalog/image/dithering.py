"""Floyd-Steinberg dithering, as a sequential model. A transaction is a whole picture."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.sequential import Loop, Values, coder

Shape = Annotated[tuple[int, int], range(1, (1 << 27) + 1), "rows and columns"]
Bits = Annotated[int, range(1, 17), "bits of an index to evenly spaced levels, when there is no palette"]
Palette = Annotated[tuple[tuple[int, ...], ...] | None, "greys, as in 0;90;255, or colours, as in 0,0,0;255,0,0"]
ErrorFrac = Annotated[int, range(13), "fraction bits of the error"]
ErrorBits = Annotated[int | None, range(2, 30), "bits of the error, which saturates; none is depth + error_frac + 1"]

_SPREAD = ((0, 1, 7), (1, -1, 3), (1, 0, 5), (1, 1, 1))  # Each neighbour: rows down, columns across, sixteenths.


def colours(depth: int, bits: int, palette: Palette) -> Array:
    """Return the output colours: a row for each index, and a column for each channel."""
    top = (1 << depth) - 1
    if palette is None:
        if bits > depth:
            raise HwmodelError(f"{depth}-bit samples can be dithered to at most {depth} bits, not {bits}")
        last = (1 << bits) - 1
        return ((2 * top * np.arange(last + 1) + last) // (2 * last))[:, None]
    if not 2 <= len(palette) <= 256 or {*map(len, palette)} not in ({1}, {3}):
        raise HwmodelError("a palette has 2 to 256 greys, as in 0;90;255, or colours, as in 0,0,0;255,0,0")
    if outside := [value for colour in palette for value in colour if not 0 <= value <= top]:
        raise HwmodelError(f"a palette's values must be from 0 to {top}, not {outside[0]}")
    return np.array(palette)


def _twin(pixels: Array, table: Array, low: float, high: float) -> tuple[Array, Array]:
    """Dither in floating point. Errors are clipped to `low` and `high`, but not rounded."""
    count, height, width, _ = pixels.shape
    wanted = np.pad(pixels.astype(float), ((0, 0), (0, 1), (1, 1), (0, 0)))
    indices, errors = np.empty((count, height, width)), np.empty(pixels.shape)
    for y, x in np.ndindex(height, width):
        value = wanted[:, y, x + 1]
        indices[:, y, x] = nearest = ((value[:, None] - table) ** 2).sum(axis=2).argmin(axis=1)
        errors[:, y, x] = error = np.clip(value - table[nearest], low, high)
        for down, across, sixteenths in _SPREAD:
            wanted[:, y + down, x + 1 + across] += error * sixteenths / 16
    return indices, errors


def _corners(shape: tuple[int, ...], top: int) -> Iterator[tuple[str, Values]]:
    flats = np.array([top >> 1, top + 1 >> 1, 0, top, 1, top - 1])
    yield "flat, at mid-grey and at the ends", {"pixels": np.multiply.outer(flats, np.ones(shape, np.int64))}
    checker = np.indices(shape).sum(axis=0) % 2
    yield "checkerboards", {"pixels": np.stack([checker, 1 - checker]) * top}
    yield "a ramp", {"pixels": np.arange(checker.size).reshape(1, *shape) * top // max(checker.size - 1, 1)}


@coder()
def dither(
    loop: Loop,
    depth: Depth = 8,
    shape: Shape = (8, 8),
    bits: Bits = 1,
    palette: Palette = None,
    error_frac: ErrorFrac = 4,
    error_bits: ErrorBits = None,
) -> None:
    """Floyd-Steinberg dithering of a picture, to evenly spaced levels or to a palette. Sequential."""
    table = colours(depth, bits, palette)
    top = (1 << depth) - 1
    error = Format(True, error_bits or depth + error_frac + 1, error_frac)
    planes = (*shape, table.shape[1])
    port_shape = shape if table.shape[1] == 1 else planes

    def ports(indices: Array, errors: Array) -> Values:
        return {"indices": indices, "errors": errors.reshape(-1, *port_shape)}

    def run(pixels: Array) -> Values:
        from hwmodel.catalog.image.loops import diffuse

        samples = np.require(pixels.reshape(-1, *planes), np.uint16, ["C", "W"])
        return ports(*diffuse(samples, table << error_frac, palette is None, error_frac, error.max))

    loop.inputs = {"pixels": Port("pixels", Format(False, depth), port_shape)}
    loop.outputs = {
        "indices": Port("indices", Format.holding(0, len(table) - 1), shape),
        "errors": Port("errors", error, port_shape),
    }
    loop.run = run
    limits = error.min / 2**error_frac, error.max / 2**error_frac
    loop.twin = lambda pixels: ports(*_twin(pixels.reshape(-1, *planes), table, *limits))
    loop.corners = lambda: _corners(port_shape, top)
    loop.random = lambda draw, count: {"pixels": draw(0, top, (count, *port_shape))}
