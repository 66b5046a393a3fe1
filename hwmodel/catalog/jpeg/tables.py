"""The quantiser tables of T.81, Annex K."""

import numpy as np

from hwmodel.fixed import Array

LUMA_STEPS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
)
CHROMA_STEPS = np.pad(
    [[17, 18, 24, 47], [18, 21, 26, 66], [24, 26, 56, 99], [47, 66, 99, 99]], (0, 4), constant_values=99
)


def percent_for(quality: int) -> int:
    """Return the percentage by which libjpeg scales a table, at a quality from 1 to 100."""
    return 5000 // quality if quality < 50 else 200 - 2 * quality


def scaled(steps: Array, percent: int) -> Array:
    """Return the table scaled and rounded. Steps stay within 8 bits, unless the table already needs 16."""
    return np.asarray(np.clip((steps * percent + 50) // 100, 1, 255 if steps.max() < 256 else 65535))
