"""The encoder's two coders as sequential models. A transaction is one code block."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np

from hwmodel.catalog.jpeg2000 import styles
from hwmodel.catalog.jpeg2000.blocks import Levels, corner_blocks, largest_blocks, random_blocks
from hwmodel.catalog.jpeg2000.styles import END_OF_PASS, MOST_LEVELS, Style
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Loop, coder, stream

Bits = Annotated[int, range(2, 32), "bits of a level, with its sign"]
PRESETS = {"parallel": {"style": ("reset", "terminate", "causal")}}
WIDTH = Port("width", Format(False, 11), (), (1, 1024))
BAND = Port("band", Format(False, 2), ())
TOP_LEVEL = 2047  # Of the blocks that the MQ coder's and decoder's vectors come from.


def block_ports(blocks: Sequence[Levels]) -> dict[str, Any]:
    """Return the block coder's inputs."""
    return {
        "levels": Ragged.of(block.levels.reshape(-1) for block in blocks),
        "width": np.array([block.levels.shape[1] for block in blocks]),
        "band": np.array([block.band for block in blocks]),
    }


def pairs_of(blocks: Iterable[Levels], style: int) -> list[Array]:
    """Return each block's pairs, with the end of each pass."""
    from hwmodel.catalog.jpeg2000.one_block import to_pairs

    return [to_pairs(block.levels, block.band, style)[0] for block in blocks]


def as_carried(pairs: Array, style: int) -> Array:
    """Return the pairs that pass between the coders. Ends of passes do so only if the MQ coder needs them."""
    return pairs if style & styles.NEEDS_PASS_ENDS else pairs[pairs >> 1 != END_OF_PASS]


def with_pass_ends(contexts: Array, style: int) -> Array:
    """Return contexts that end with the end of a pass, and check them."""
    from hwmodel.catalog.jpeg2000.one_block import require_whole_passes

    if not style & styles.NEEDS_PASS_ENDS:
        if (contexts > styles.UNIFORM).any():
            raise HwmodelError(f"a context of this style is at most {styles.UNIFORM}; correct it, or give the style")
        return np.append(contexts, END_OF_PASS)
    require_whole_passes(contexts, style)
    return contexts


def pair_ports(blocks: Iterable[Array], style: int) -> dict[str, Ragged]:
    """Return the values of the ports between the two coders, given each block's pairs."""
    pairs = Ragged.of(as_carried(block, style) for block in blocks)
    return {"context": Ragged(pairs.values >> 1, pairs.lengths), "decision": Ragged(pairs.values & 1, pairs.lengths)}


def segment_port(style: int) -> dict[str, Port]:
    """Return the port that numbers the segment of each byte, if the style has more than one."""
    if not style & styles.HAS_SEGMENTS:
        return {}
    return {"segment": Port("segment", Format(False, 8), (), (0, styles.MOST_PASSES - 1), variable=True)}


@coder(presets=PRESETS)
def block_coder(loop: Loop, bits: Bits = 12, style: Style = None) -> None:
    """A code block's levels to (context, decision) pairs, by the three passes. Sequential."""
    flags, top = styles.flags_of(style), (1 << bits - 1) - 1
    loop.inputs = stream("levels", f"s{bits}/0") | {"width": WIDTH, "band": BAND}
    loop.outputs = (
        stream("context", "u5/0") | stream("decision", "u1/0") | {"planes": Port("planes", Format(False, 5), ())}
    )

    def run(levels: Ragged, width: Array, band: Array) -> dict[str, Any]:
        from hwmodel.catalog.jpeg2000.one_block import to_pairs

        is_malformed = (levels.lengths % width != 0) | (levels.lengths < 1) | (levels.lengths > MOST_LEVELS)
        if is_malformed.any():
            first = is_malformed.argmax()
            raise HwmodelError(f"vector {first} must have whole rows of its width, and 1 to {MOST_LEVELS} levels")
        coded = [
            to_pairs(block.reshape(-1, columns), int(kind), flags)
            for block, columns, kind in zip(levels, width, band, strict=True)
        ]
        pairs, planes = zip(*coded, strict=True)
        return {**pair_ports(pairs, flags), "planes": np.array(planes)}

    loop.run = run
    loop.corners = lambda: [
        (purpose, block_ports(blocks)) for purpose, blocks in (corner_blocks(top) | largest_blocks(top)).items()
    ]
    loop.random = lambda draw, count: block_ports(random_blocks(draw, count, top))


def corner_pairs(style: int) -> dict[str, list[Array]]:
    """Return blocks of pairs by their purpose."""
    surprises = (np.arange(600) == 590, np.arange(600) != 590)
    steady = [np.append(1 << 1 | decisions, END_OF_PASS << 1).astype(np.uint8) for decisions in surprises]
    of_blocks = {purpose: pairs_of(blocks, style) for purpose, blocks in corner_blocks(TOP_LEVEL).items()}
    return {"a long run, then a surprise": steady, **of_blocks}


@coder(presets=PRESETS)
def mq_coder(loop: Loop, style: Style = None) -> None:
    """(context, decision) pairs to bytes, by the MQ arithmetic coder, flushed at the end. Sequential."""
    flags = styles.flags_of(style)
    last_context = END_OF_PASS if flags & styles.NEEDS_PASS_ENDS else styles.UNIFORM
    context = Port("context", Format(False, 5), (), (0, last_context), variable=True)
    loop.inputs = {"context": context} | stream("decision", "u1/0")
    loop.outputs = stream("stream", "u8/0") | segment_port(flags)

    def run(context: Ragged, decision: Ragged) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg2000.one_block import to_code

        codes = []
        for vector, (contexts, decisions) in enumerate(zip(context, decision, strict=True)):
            with located(f"vector {vector}"):
                pairs = with_pass_ends(contexts, flags).astype(np.uint8) << 1
            pairs[: len(decisions)] |= (decisions != 0) & (contexts != END_OF_PASS)
            codes.append(to_code(pairs, flags)[0])
        return {name: Ragged.of(getattr(code, name) for code in codes) for name in loop.outputs}

    loop.run = run
    loop.corners = lambda: [(purpose, pair_ports(blocks, flags)) for purpose, blocks in corner_pairs(flags).items()]
    loop.random = lambda draw, count: pair_ports(pairs_of(random_blocks(draw, count, TOP_LEVEL), flags), flags)
