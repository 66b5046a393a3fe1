"""Orders in which a block's elements can be sent."""

import numpy as np


def zigzag(rows: int, columns: int) -> list[int]:
    """Return the raster places along the diagonals: the odd diagonals go downwards, and the even ones upwards."""

    def rank(place: int) -> tuple[int, int]:
        diagonal = place // columns + place % columns
        return diagonal, place if diagonal % 2 else -place

    return sorted(range(rows * columns), key=rank)


ZIGZAG = np.array(zigzag(8, 8))
"""The raster place of each element of an 8x8 block, in JPEG's order of coding (ITU-T T.81, figure A.6)."""
