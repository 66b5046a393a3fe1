"""The MQ decoder and the block decoder as sequential models. A transaction is one code block."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np

from hwmodel.catalog.jpeg2000 import coders, styles
from hwmodel.catalog.jpeg2000.blocks import CodedBlock, Levels, corner_blocks, largest_blocks, random_blocks
from hwmodel.catalog.jpeg2000.styles import MOST_LEVELS, MOST_PASSES, MOST_PLANES, Style
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Draw, Loop, coder, stream

Bits = Annotated[int, range(2, MOST_PLANES + 2), "bits of a level, with its sign"]
_MOST_CODED_BITS = 31  # Of the levels that the block coder takes.


def block_decoder_ports(blocks: Sequence[CodedBlock], style: int) -> dict[str, Any]:
    """Return the block decoder's inputs. A block with no bytes gets one ff, which decodes alike."""
    filled = [
        block if len(block.stream) else block._replace(stream=np.array([0xFF]), segment=np.array([0]))
        for block in blocks
    ]
    ports: dict[str, Any] = {
        name: Ragged.of(getattr(block, name) for block in filled) for name in ("stream", *coders.segment_port(style))
    }
    return ports | {name: np.array([getattr(block, name) for block in filled]) for name in CodedBlock._fields[2:]}


def _coded(block: Levels, style: int, dropped: int = 0) -> CodedBlock:
    """Return a block's code, less its last passes: `dropped`, modulo their number."""
    from hwmodel.catalog.jpeg2000.one_block import to_code, to_pairs

    pairs, planes = to_pairs(block.levels, block.band, style)
    code, needed = to_code(pairs, style)
    passes = len(needed) - dropped % len(needed)
    size, (height, width) = needed[passes - 1], block.levels.shape
    return CodedBlock(code.stream[:size], code.segment[:size], height, width, block.band, planes, passes)


@coder(presets=coders.PRESETS)
def block_decoder(loop: Loop, bits: Bits = 12, style: Style = None) -> None:
    """A code block's bytes to the middle of what they tell of each level. Sequential."""
    flags, top = styles.flags_of(style), (1 << min(bits, _MOST_CODED_BITS) - 1) - 1
    scalars = [
        Port("height", Format(False, 11), (), (1, 1024)),
        coders.WIDTH,
        coders.BAND,
        Port("planes", Format(False, 6), (), (1, bits - 1)),
        Port("passes", Format(False, 8), (), (1, MOST_PASSES)),
    ]
    loop.inputs = stream("stream", "u8/0") | coders.segment_port(flags) | {port.name: port for port in scalars}
    loop.outputs = stream("midpoints", f"s{bits + 1}/1")

    def run(stream: Ragged, segment: Ragged | None = None, **headers: Array) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg2000.one_block import to_midpoints

        blocks = []
        for vector, data in enumerate(stream):
            height, width, band, planes, passes = (int(headers[port.name][vector]) for port in scalars)
            with located(f"vector {vector}"):
                if height * width > MOST_LEVELS or passes > 3 * planes - 2:
                    raise HwmodelError(f"give at most {MOST_LEVELS:,} levels, and at most 3 * planes - 2 passes")
                segments = np.zeros_like(data) if segment is None else segment[vector]
                midpoints, _ = to_midpoints(CodedBlock(data, segments, height, width, band, planes, passes), flags)
            blocks.append(midpoints.reshape(-1))
        return {"midpoints": Ragged.of(blocks)}

    def ports(blocks: Iterable[Levels], dropped: Iterable[int]) -> dict[str, Any]:
        symmetric = (Levels(block.levels.clip(-top, top), block.band) for block in blocks)
        return block_decoder_ports([_coded(b, flags, n) for b, n in zip(symmetric, dropped, strict=True)], flags)

    def corners() -> Iterable[tuple[str, dict[str, Any]]]:
        cases = corner_blocks(top) | largest_blocks(top)
        yield from ((purpose, ports(blocks, [0] * len(blocks))) for purpose, blocks in cases.items())
        mixed = Levels(np.arange(-15, 15).reshape(6, 5) * top // 15, 3)
        yield "a block cut after each kind of pass", ports([mixed] * 4, [1, 2, 3, -1])

    def random(draw: Draw, count: int) -> dict[str, Any]:
        blocks = random_blocks(draw, count, top)
        return ports(blocks, draw(-MOST_PASSES, MOST_PASSES, (count,)).clip(0).tolist())  # Half of them are whole.

    loop.run, loop.corners, loop.random = run, corners, random


def mq_decoder_ports(blocks: Iterable[tuple[Array, Array, Array]], style: int) -> dict[str, Ragged]:
    """Return the MQ decoder's inputs, given each block's bytes, their segments, and its pairs."""
    ports: dict[str, list[Array]] = {"is_byte": [], "value": [], "segment": []}
    for data, segments, pairs in blocks:
        contexts = coders.as_carried(pairs, style) >> 1
        ports["is_byte"].append(np.repeat([1, 0], [len(data), len(contexts)]))
        ports["value"].append(np.concatenate([data, contexts]))
        ports["segment"].append(np.pad(segments, (0, len(contexts))))
    return {name: Ragged.of(ports[name]) for name in ("is_byte", "value", *coders.segment_port(style))}


@coder(presets=coders.PRESETS)
def mq_decoder(loop: Loop, style: Style = None) -> None:
    """A code block's bytes, and then its contexts, to decisions, by the MQ arithmetic decoder. Sequential."""
    flags = styles.flags_of(style)
    loop.inputs = stream("is_byte", "u1/0") | stream("value", "u8/0") | coders.segment_port(flags)
    loop.outputs = stream("decision", "u1/0")

    def run(is_byte: Ragged, value: Ragged, segment: Ragged | None = None) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg2000.one_block import Code, to_decisions

        blocks = []
        for vector, values in enumerate(value):
            size = int(is_byte[vector].sum())
            with located(f"vector {vector}"):
                if is_byte[vector][size:].any() or (values[size:] > styles.END_OF_PASS).any():
                    raise HwmodelError(f"give all the bytes first, and then contexts from 0 to {styles.END_OF_PASS}")
                code = Code(values[:size], np.zeros(size, int) if segment is None else segment[vector][:size])
                blocks.append(to_decisions(code, coders.with_pass_ends(values[size:], flags), flags))
        return {"decision": Ragged.of(blocks)}

    def ports(blocks: Iterable[Array]) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg2000.one_block import to_code

        return mq_decoder_ports([(*to_code(pairs, flags)[0], pairs) for pairs in blocks], flags)

    loop.run = run
    loop.corners = lambda: [(purpose, ports(blocks)) for purpose, blocks in coders.corner_pairs(flags).items()]
    loop.random = lambda draw, count: ports(coders.pairs_of(random_blocks(draw, count, coders.TOP_LEVEL), flags))
