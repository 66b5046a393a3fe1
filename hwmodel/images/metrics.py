"""How far one image is from another."""

import math

import numpy as np

from hwmodel.images.image import Image


def psnr(original: Image, decoded: Image) -> float:
    """Over all channels, in dB, with the original's maxval as the peak; infinite if nothing differs."""
    rows = (a.astype(np.int64) - b for a, b in zip(original.samples, decoded.samples, strict=True))
    squares = sum(int((row * row).sum()) for row in rows)
    return 10 * math.log10(original.maxval**2 * original.samples.size / squares) if squares else math.inf
