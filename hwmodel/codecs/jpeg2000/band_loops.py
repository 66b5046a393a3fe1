"""Running the coders' loops on every block of a band."""

import math
from typing import NamedTuple

from hwmodel.catalog.jpeg2000 import mq_loops, pass_loops, styles
from hwmodel.catalog.jpeg2000.mq_loops import Decoder, Encoder
from hwmodel.catalog.jpeg2000.pass_loops import Block, Workspace
from hwmodel.codecs.jpeg2000.packets import Received
from hwmodel.engines.jit import compiler_watching, integer
from hwmodel.fixed import Array

_compiled = compiler_watching(mq_loops, pass_loops, styles, _nrt=False)


class Grid(NamedTuple):
    """A band's blocks: where they start and end `down` and `across` the mosaic, its `kind`, and their `style`."""

    down: Array
    across: Array
    kind: int
    style: int


@_compiled
def _block(grid: Grid, number: int) -> Block:
    row, column = divmod(number, len(grid.across) - 1)
    top, left = grid.down[row], grid.across[column]
    return Block(top, left, grid.down[row + 1] - top, grid.across[column + 1] - left, grid.kind, grid.style)


@_compiled
def count_planes(mosaic: Array, grid: Grid, planes: Array) -> None:
    """Fill `planes` with each block's number of bit planes."""
    for number in range(len(planes)):
        planes[number] = pass_loops.bit_planes(mosaic, _block(grid, number))


class Coded(NamedTuple):
    """A band's bytes, and for each pass of each block in turn: the bytes `needed`, and its `drops` in squared error."""

    data: Array
    needed: Array
    drops: Array


@_compiled
def encode(mosaic: Array, grid: Grid, planes: Array, work: Workspace, encoder: Encoder, coded: Coded) -> int:
    """Code the blocks, and return their number of bytes. If that is more than `coded` has room for, try again.

    No error is measured if `coded.drops` is empty.
    """
    at, first_pass = 0, 0
    for number in range(len(planes)):
        block, own_planes = _block(grid, number), integer(planes[number])
        if own_planes == 0:
            continue
        passes = 3 * own_planes - 2
        pass_loops.encode(work, mosaic, block, own_planes)
        size = mq_loops.encode(encoder, work.pairs, passes, grid.style)
        if at + size <= len(coded.data):
            for offset in range(size):
                coded.data[at + offset] = encoder.stream[offset]
        for offset in range(passes):
            coded.needed[first_pass + offset] = encoder.needed[offset]
        if len(coded.drops):
            pass_loops.error_drops(work, block, own_planes, coded.drops[first_pass : first_pass + passes])
        at, first_pass = at + size, first_pass + passes
    return at


@_compiled
def decode(received: Received, first_block: int, grid: Grid, work: Workspace, decoder: Decoder, mosaic: Array) -> bool:
    """Put each block's doubled midpoints in the mosaic. Return False at a segmentation symbol that is wrong.

    The decoder's stream must have room for any block's bytes.
    """
    for number in range((len(grid.down) - 1) * (len(grid.across) - 1)):
        own = first_block + number
        planes, passes = integer(received.planes[own]), integer(received.passes[own])
        if passes == 0:
            continue
        at, next_piece = 0, received.first_piece[own]
        for segment in range(mq_loops.segment_of(grid.style, passes - 1) + 1):
            while next_piece < received.first_piece[own + 1] and received.pieces[next_piece].segment == segment:
                piece = received.pieces[next_piece]
                for offset in range(piece.size):
                    decoder.stream[at + offset] = received.data[piece.start + offset]
                at, next_piece = at + piece.size, next_piece + 1
            decoder.starts[segment + 1] = at
        if pass_loops.decode(work, decoder, _block(grid, number), planes, passes, mosaic) < 0:
            return False
    return True


@_compiled
def to_slopes(first_pass: Array, needed: Array, drops: Array, hull: Array) -> None:
    """Replace each pass's drop in error by the drop per byte, along the convex hull of its block's passes.

    `hull` is room for its vertices: for each, the passes that reach it, their bytes and drop, and the slope to it.
    """
    for block in range(len(first_pass) - 1):
        first, last, total = first_pass[block], 0, 0.0
        hull[0, 0], hull[0, 1], hull[0, 2], hull[0, 3] = first, 0, 0, math.inf
        for at in range(first, first_pass[block + 1]):
            total += drops[at]
            while True:
                slope = (total - hull[last, 2]) / max(needed[at] - hull[last, 1], 0.5)
                if slope < hull[last, 3]:
                    break
                last -= 1
            last += 1
            hull[last, 0], hull[last, 1], hull[last, 2], hull[last, 3] = at + 1, needed[at], total, slope
        for vertex in range(1, last + 1):
            for at in range(int(hull[vertex - 1, 0]), int(hull[vertex, 0])):
                drops[at] = hull[vertex, 3]


@_compiled
def count_passes(first_pass: Array, slopes: Array, least_slope: float, passes: Array) -> None:
    """Fill `passes` with how many of each block's have at least this slope."""
    for block in range(len(passes)):
        at = first_pass[block]
        while at < first_pass[block + 1] and slopes[at] >= least_slope:
            at += 1
        passes[block] = at - first_pass[block]
