"""The compiled loops of Floyd-Steinberg dithering and of zero runs."""

import numpy as np

from hwmodel.engines.jit import checked, compiled
from hwmodel.fixed import Array


@compiled
def diffuse(pixels: Array, table: Array, rising: bool, frac: int, max_error: int) -> tuple[Array, Array]:
    """Return each pixel's index into `table`, and its error, which saturates at `max_error`.

    The colours in `table` have `frac` fraction bits. `rising` says that they are greys in increasing order,
    so that a binary search finds the nearest.
    """
    count, height, width, channels = pixels.shape
    indices, errors = np.empty((count, height, width), np.uint16), np.empty(pixels.shape, np.int32)
    value, doubled_middles = np.empty(channels, np.int64), table[:-1, 0] + table[1:, 0]
    for n in range(count):
        # One line of errors: this row's before x, and the row above's from x on. Both ends stay 0.
        line, corner = np.zeros((width + 2, channels), np.int64), np.zeros(channels, np.int64)
        for y in range(height):
            corner[:] = 0
            for x in range(width):
                for c in range(channels):
                    sixteenths = 7 * line[x, c] + corner[c] + 5 * line[x + 1, c] + 3 * line[x + 2, c]
                    value[c] = (np.int64(pixels[n, y, x, c]) << frac) + (sixteenths + 8 >> 4)
                best, least = 0, -1
                if rising:
                    best = int(np.searchsorted(doubled_middles, 2 * value[0]))
                else:
                    for index in range(len(table)):
                        distance = 0
                        for c in range(channels):
                            distance += (value[c] - table[index, c]) ** 2
                        if least < 0 or distance < least:
                            best, least = index, distance
                indices[n, y, x] = best
                for c in range(channels):
                    corner[c] = line[x + 1, c]
                    line[x + 1, c] = min(max(value[c] - table[best, c], ~max_error), max_error)
                    errors[n, y, x, c] = line[x + 1, c]
    return indices, errors


@compiled
def to_runs(levels: Array, starts: Array, longest: int) -> tuple[Array, Array]:
    """Return the symbols, and how many each transaction has. A run of more than `longest` zeros is split.

    Transaction i is `levels[starts[i] : starts[i + 1]]`.
    """
    out, lengths, n = np.empty(2 * len(levels), np.int32), np.empty(len(starts) - 1, np.int64), 0
    for vector in range(len(lengths)):
        first, run = n, 0
        for i in range(starts[vector], starts[vector + 1]):
            run = 0 if levels[i] else run % longest + 1
            if run <= 1:
                out[n], n = levels[i], n + 1 + run
            if run:
                out[n - 1] = run
        lengths[vector] = n - first
    return out[:n], lengths


@checked
def from_runs(symbols: Array, starts: Array, out: Array) -> Array:
    """Expand the runs, and return each transaction's count of levels, or -1 if a run has no length.

    `out` is an array of zeros that receives the levels. If it is empty, the levels are only counted.
    """
    lengths, n = np.full(len(starts) - 1, -1, np.int64), 0
    for vector in range(len(lengths)):
        first, i, end = n, starts[vector], starts[vector + 1]
        while i < end:
            if symbols[i]:
                if len(out):
                    out[n] = symbols[i]
                i, n = i + 1, n + 1
            elif i + 1 < end and symbols[i + 1] > 0:
                i, n = i + 2, n + symbols[i + 1]
            else:
                return lengths
        lengths[vector] = n - first
    return lengths
