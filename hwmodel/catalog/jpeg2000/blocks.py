"""Code blocks before and after coding, and those for the coders' packs."""

from typing import NamedTuple

import numpy as np

from hwmodel.catalog.jpeg2000.styles import MOST_LEVELS
from hwmodel.fixed import Array
from hwmodel.model.sequential import Draw


class Levels(NamedTuple):
    """A block's `levels`, and its `band`: 0 to 3 for LL, HL, LH and HH."""

    levels: Array
    band: int


class CodedBlock(NamedTuple):
    """What the block decoder takes: a block's `stream`, the `segment` of each byte, and what the headers say of it."""

    stream: Array
    segment: Array
    height: int
    width: int
    band: int
    planes: int
    passes: int


def corner_blocks(top: int) -> dict[str, list[Levels]]:
    """Return blocks by their purpose. `top` is the largest level."""
    rows, columns = np.indices((6, 5))
    cases = {
        "one level": [np.array([[value]]) for value in (1, -1, top, -top - 1)],
        "a lone level at each place in a run": [
            (np.arange(24).reshape(8, 3) == 3 * row + 1) * min(top, 2) for row in range(4)
        ],
        "extremes in stripes and checks, with a short last stripe": [
            np.where(mask % 2, top, -top) for mask in (rows, columns, rows + columns, 0 * rows)
        ],
    }
    return {purpose: list(map(Levels, blocks, range(4))) for purpose, blocks in cases.items()}


def largest_blocks(top: int) -> dict[str, list[Levels]]:
    """Return blocks that fill a coder's memories and line buffers, by their purpose. Most of their levels are 0."""
    places = np.arange(MOST_LEVELS)
    levels = np.where(places * places % 13 == 1, places % 7 - 3, 0).clip(-top, top)
    levels[[0, -1]] = min(top, 5)
    blocks = [levels.reshape(shape) for shape in ((64, 64), (4, 1024), (1024, 4))]
    return {"the largest blocks: square, wide and tall": list(map(Levels, blocks, range(1, 4)))}


def random_blocks(draw: Draw, count: int, top: int) -> list[Levels]:
    """Return small blocks of every density and amplitude. No block is all zeros, as that would give no pairs."""
    blocks = []
    for height, width, band, scale, density in draw(0, 1 << 20, (count, 5)).tolist():
        shape = (1 + height % 10, 1 + width % 10)
        levels = draw(-top, top, shape) // (1 << scale % top.bit_length())
        is_kept = draw(0, 15, shape) < 1 << density % 5
        block = levels * is_kept
        blocks.append(Levels(block if block.any() else block + 1, band % 4))
    return blocks
