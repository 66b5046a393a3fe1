"""The samples of a YCbCr TIFF to RGB (TIFF 6.0, sections 20 and 21)."""

from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

if TYPE_CHECKING:
    import tifffile

NOTE = "Y'CbCr is converted to RGB, by the file's own coefficients and range"

_BT601 = [0.299, 0.587, 0.114]
_PLAIN_COMPRESSIONS = ("NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "LZMA", "ZSTD")


def needs_conversion(page: "tifffile.TiffPage") -> bool:
    """Return whether a YCbCr page decodes to Y, Cb and Cr, and not to RGB. Refuse one that cannot be read."""
    import tifffile

    compression = tifffile.COMPRESSION(page.compression).name
    if compression == "JPEG" and page.planarconfig == tifffile.PLANARCONFIG.CONTIG:
        return False  # The JPEG decoder has all three components, and converts them.
    if compression not in ("JPEG", *_PLAIN_COMPRESSIONS):
        raise HwmodelError(f"YCbCr with {compression} compression is not supported; convert it")
    across, down = page.tags.valueof("YCbCrSubSampling", (2, 2))
    if (across, down) != (1, 1):
        raise HwmodelError(f"YCbCr with chroma subsampled {across}x{down} is read only as interleaved JPEG; convert it")
    return True


def to_rgb(samples: Array, page: "tifffile.TiffPage") -> Array:
    """Return the RGB of samples of shape (height, width, 3), rounded half up and clamped."""
    top = (1 << page.bitspersample) - 1
    middle = (top + 1) // 2
    luma_red, luma_green, luma_blue = _rationals(page, "YCbCrCoefficients") or _BT601
    references = _rationals(page, "ReferenceBlackWhite") or [0, top, middle, top, middle, top]
    black, white = np.reshape(references, (3, 2)).T
    if luma_green == 0 or (black == white).any():
        raise HwmodelError("the tag YCbCrCoefficients or ReferenceBlackWhite is not valid; export the image again")
    gains = np.array([top, middle - 1, middle - 1]) / (white - black)
    rgb = np.empty_like(samples)
    for number, row in enumerate(samples):
        y, cb, cr = ((row - black) * gains).T
        red = y + cr * (2 - 2 * luma_red)
        blue = y + cb * (2 - 2 * luma_blue)
        green = (y - luma_blue * blue - luma_red * red) / luma_green
        rgb[number] = np.floor(np.stack([red, green, blue], axis=-1) + 0.5).clip(0, top)
    return rgb


def _rationals(page: "tifffile.TiffPage", tag: str) -> list[float]:
    """Return a tag's values, or none if the page lacks it."""
    terms = page.tags.valueof(tag, ())
    return [numerator / denominator for numerator, denominator in zip(terms[::2], terms[1::2], strict=True)]
