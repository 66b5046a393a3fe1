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
    """Return a block's (context, decision) pairs, with `PASS_END` after each pass, and its number of bit planes.

    `band` is 0 to 3 for LL, HL, LH and HH. `gains`, if given, receives each pass's reduction in squared error.
    """
    from hwmodel.catalog.jpeg2000 import loops

    planes = int(max(levels.max(), -levels.min())).bit_length()
    passes = max(3 * planes - 2, 0)
    block = np.ascontiguousarray(levels, np.int64)
    if gains is None:
        gains = np.zeros(0)
    return loops.code_block(block, band, planes, passes, _NOTHING, False, gains), planes


def pair_ports(blocks: Iterable[Array]) -> dict[str, Ragged]:
    """Return the values of the ports between the two coders, given each block's pairs from `to_pairs`."""
    from hwmodel.catalog.jpeg2000.loops import PASS_END

    pairs = Ragged.of(block[block != PASS_END] for block in blocks)
    return {"context": Ragged(pairs.values >> 1, pairs.lengths), "decision": Ragged(pairs.values & 1, pairs.lengths)}


def block_ports(blocks: Iterable[tuple[Array, int]]) -> dict[str, Any]:
    """Return the block coder's inputs, given each block's levels and band."""
    arrays, bands = zip(*blocks, strict=True)
    return {
        "levels": Ragged.of(a.reshape(-1) for a in arrays),
        "width": np.array([a.shape[1] for a in arrays]),
        "band": np.array(bands),
    }


def _coded(levels: Ragged, width: Array, band: Array) -> dict[str, Any]:
    is_malformed = (levels.lengths % width != 0) | (levels.lengths < 1) | (levels.lengths > _MOST_LEVELS)
    if is_malformed.any():
        first = is_malformed.argmax()
        raise HwmodelError(f"vector {first} must have whole rows of its width, and 1 to {_MOST_LEVELS} levels")
    coded = [
        to_pairs(block.reshape(-1, columns), int(kind))
        for block, columns, kind in zip(levels, width, band, strict=True)
    ]
    pairs, planes = zip(*coded, strict=True)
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
    """Return small blocks of every density and amplitude. No block is all zeros, as that would give no pairs."""
    blocks = []
    for height, width, band, scale, density in draw(0, 1 << 20, (count, 5)).tolist():
        shape = (1 + height % 10, 1 + width % 10)
        levels = draw(-top, top, shape) // (1 << scale % top.bit_length())
        is_kept = draw(0, 15, shape) < 1 << density % 5
        block = levels * is_kept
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
    context = Port("context", Format(False, 5), (), (0, 18), variable=True)
    loop.inputs = {"context": context} | stream("decision", "u1/0")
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
        *((purpose, from_blocks(blocks)) for purpose, blocks in _corner_blocks(2047).items()),
    ]
    loop.random = lambda draw, count: from_blocks(_random_blocks(draw, count, 2047))
