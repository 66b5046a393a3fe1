"""Orders in which a block's elements can be sent."""

import numpy as np


def _zigzag_rank(place: int) -> tuple[int, int]:
    """The diagonals go in turn: the odd ones downwards, and the even ones upwards."""
    diagonal = place // 8 + place % 8
    return diagonal, place if diagonal % 2 else -place


ZIGZAG = np.array(sorted(range(64), key=_zigzag_rank))
"""The raster place of each element of an 8x8 block, in JPEG's order of coding (ITU-T T.81, figure A.6)."""
