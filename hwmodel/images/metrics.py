"""How far one image is from another."""

import math

import numpy as np

from hwmodel.images.image import Image


def psnr(original: Image, decoded: Image) -> float:
    """Return the PSNR in dB over all channels, with the original's maxval as the peak; infinity if they are equal."""
    rows = (a.astype(np.int64) - b for a, b in zip(original.samples, decoded.samples, strict=True))
    return decibels(sum(int((row * row).sum()) for row in rows), original.samples.size, original.maxval)


def decibels(squares: int, count: int, peak: int) -> float:
    """Return the PSNR of `count` samples whose squared errors add up to `squares`."""
    return 10 * math.log10(peak**2 * count / squares) if squares else math.inf
