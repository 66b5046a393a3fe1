"""The compiled loop of Floyd-Steinberg dithering."""

import numpy as np

from hwmodel.engines.jit import compiled
from hwmodel.fixed import Array


@compiled
def diffuse(pixels: Array, table: Array, rising: bool, frac: int, most: int) -> tuple[Array, Array]:
    """Each pixel's index and error. `table` has `frac` fraction bits; a `rising` one is grey, and is bisected."""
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
                    line[x + 1, c] = min(max(value[c] - table[best, c], ~most), most)
                    errors[n, y, x, c] = line[x + 1, c]
    return indices, errors
