"""The two coders as sequential models. A transaction is one code block."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Draw, Loop, coder, stream

Bits = Annotated[int, range(2, 32), "bits of a level, with its sign"]
_NOTHING = np.zeros(0, np.uint8)
_MOST_LEVELS = 4096


def to_pairs(levels: Array, band: int, gains: Array | None = None) -> tuple[Array, int]:
    """A block's pairs, with a mark after each pass, and its number of bit planes."""
    from hwmodel.catalog.jpeg2000 import loops

    planes, block = int(max(levels.max(), -levels.min())).bit_length(), np.ascontiguousarray(levels, np.int64)
    return loops.code_block(
        block, band, planes, max(3 * planes - 2, 0), _NOTHING, False, np.zeros(0) if gains is None else gains
    ), planes


def pair_ports(blocks: Iterable[Array]) -> dict[str, Ragged]:
    """Blocks' pairs as the ports between the two coders."""
    from hwmodel.catalog.jpeg2000.loops import PASS_END

    pairs = Ragged.of(block[block != PASS_END] for block in blocks)
    return {"context": Ragged(pairs.values >> 1, pairs.lengths), "decision": Ragged(pairs.values & 1, pairs.lengths)}


def block_ports(blocks: Iterable[tuple[Array, int]]) -> dict[str, Any]:
    """Pairs of a block and its band as the block coder's inputs."""
    arrays, bands = zip(*blocks, strict=True)
    return {
        "levels": Ragged.of(a.reshape(-1) for a in arrays),
        "width": np.array([a.shape[1] for a in arrays]),
        "band": np.array(bands),
    }


def _coded(levels: Ragged, width: Array, band: Array) -> dict[str, Any]:
    if (
        odd := np.flatnonzero((levels.lengths % width != 0) | (levels.lengths < 1) | (levels.lengths > _MOST_LEVELS))
    ).size:
        raise HwmodelError(f"vector {odd[0]} must have whole rows of its width, and 1 to {_MOST_LEVELS} levels")
    pairs, planes = zip(
        *(to_pairs(x.reshape(-1, w), int(b)) for x, w, b in zip(levels, width, band, strict=True)), strict=True
    )
    return {**pair_ports(pairs), "planes": np.array(planes)}


def _corner_blocks(top: int) -> dict[str, dict[str, Any]]:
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
    return {purpose: block_ports(zip(blocks, range(4), strict=True)) for purpose, blocks in cases.items()}


def _random_blocks(draw: Draw, count: int, top: int) -> dict[str, Any]:
    """Small blocks of every density and amplitude. None is all zeros, which would give no pair to stream."""
    blocks = []
    for height, width, band, scale, density in draw(0, 1 << 20, (count, 5)).tolist():
        shape = (1 + height % 10, 1 + width % 10)
        block = draw(-top, top, shape) // (1 << scale % top.bit_length()) * (draw(0, 15, shape) < 1 << density % 5)
        blocks.append((block if block.any() else block + 1, band % 4))
    return block_ports(blocks)


@coder()
def block_coder(loop: Loop, bits: Bits = 12) -> None:
    """A code block's levels to (context, decision) pairs, by the three passes. Sequential."""
    sizes = {"width": Port("width", Format(False, 11), (), (1, 1024)), "band": Port("band", Format(False, 2), ())}
    loop.inputs = stream("levels", f"s{bits}/0") | sizes
    loop.outputs = (
        stream("context", "u5/0") | stream("decision", "u1/0") | {"planes": Port("planes", Format(False, 5), ())}
    )
    loop.run = _coded
    loop.corners = lambda: _corner_blocks((1 << bits - 1) - 1).items()
    loop.random = lambda draw, count: _random_blocks(draw, count, (1 << bits - 1) - 1)


@coder()
def mq_coder(loop: Loop) -> None:
    """(context, decision) pairs to bytes, by the MQ arithmetic coder, flushed at the end. Sequential."""
    loop.inputs = {"context": Port("context", Format(False, 5), (), (0, 18), variable=True)} | stream(
        "decision", "u1/0"
    )
    loop.outputs = stream("stream", "u8/0")

    def run(context: Ragged, decision: Ragged) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg2000.loops import mq_encode

        pairs = Ragged((context.values << 1 | decision.values).astype(np.uint8), context.lengths)
        return {"stream": Ragged.of(mq_encode(block)[0] for block in pairs)}

    def from_blocks(blocks: dict[str, Any]) -> dict[str, Any]:
        return {name: values for name, values in _coded(**blocks).items() if name != "planes"}

    steady = {"context": [np.ones(600, int)] * 2, "decision": [np.arange(600) == 590, np.arange(600) != 590]}
    loop.run = run
    loop.corners = lambda: [
        ("a long run, then a surprise", steady),
        *((p, from_blocks(b)) for p, b in _corner_blocks(2047).items()),
    ]
    loop.random = lambda draw, count: from_blocks(_random_blocks(draw, count, 2047))
