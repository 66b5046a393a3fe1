"""How far one image is from another."""

import math

import numpy as np

from hwmodel.images.image import Image

_SAMPLES_AT_ONCE = 1 << 16  # Few enough to stay in cache.


def psnr(original: Image, decoded: Image) -> float:
    """Return the PSNR in dB over all channels, with the original's maxval as the peak; infinity if they are equal."""
    assert original.samples.shape == decoded.samples.shape
    squares = 0
    step = max(_SAMPLES_AT_ONCE // original.samples[0].size, 1)
    for row in range(0, len(original.samples), step):
        a, b = original.samples[row : row + step], decoded.samples[row : row + step]
        distance = np.maximum(a, b) - np.minimum(a, b)
        square_type = np.uint16 if distance.dtype == np.uint8 else np.int64
        squares += int(np.square(distance, dtype=square_type).sum(dtype=np.int64))
    return decibels(squares, original.samples.size, original.maxval)


def decibels(squares: int, count: int, peak: int) -> float:
    """Return the PSNR of `count` samples whose squared errors add up to `squares`."""
    return 10 * math.log10(peak**2 * count / squares) if squares else math.inf
