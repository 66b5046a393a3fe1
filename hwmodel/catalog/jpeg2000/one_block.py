"""The coders' work on one code block, as the models need it."""

from typing import NamedTuple

import numpy as np

from hwmodel.catalog.jpeg2000 import mq_loops, pass_loops, styles
from hwmodel.catalog.jpeg2000.blocks import CodedBlock
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array


class Code(NamedTuple):
    """A block's bytes, and the number of the segment that each is in."""

    stream: Array
    segment: Array


def to_pairs(levels: Array, band: int, style: int) -> tuple[Array, int]:
    """Return a block's pairs, with the end of each pass, and its number of bit planes."""
    block = pass_loops.Block(0, 0, len(levels), levels.shape[1], band, style)
    narrow, work = np.array(levels, np.int32, order="C"), pass_loops.Workspace.with_room()
    planes = pass_loops.bit_planes(narrow, block)
    count = pass_loops.encode(work, narrow, block, planes) if planes else 0
    return work.pairs[:count].copy(), planes


def to_code(pairs: Array, style: int) -> tuple[Code, Array]:
    """Return the code of a block's pairs, and for each pass the number of bytes that decoding it needs."""
    encoder, passes = mq_loops.Encoder.with_room(len(pairs)), int((pairs == mq_loops.PASS_END).sum())
    size = mq_loops.encode(encoder, pairs, passes, style)
    needed = encoder.needed[:passes]
    segments = [mq_loops.segment_of(style, number) for number in range(passes)]
    return Code(encoder.stream[:size].copy(), np.repeat(segments, np.diff(needed, prepend=0))), needed


def to_decisions(code: Code, contexts: Array, style: int) -> Array:
    """Return the decision for each of the contexts, which end with the end of a pass. Such an end gets none."""
    contexts = contexts[:-1].astype(np.uint8)
    decisions = np.zeros(len(contexts), np.uint8)
    mq_loops.decode(_decoder(code), contexts, style, decisions)
    return np.asarray(decisions[contexts != styles.END_OF_PASS])


def to_midpoints(coded: CodedBlock, style: int) -> tuple[Array, Array]:
    """Return twice the middle of what a block's passes tell of each level, and the pairs that were decoded."""
    midpoints, work = np.zeros((coded.height, coded.width), np.int64), pass_loops.Workspace.with_room()
    block = pass_loops.Block(0, 0, coded.height, coded.width, coded.band, style)
    decoder = _decoder(Code(coded.stream, coded.segment))
    count = pass_loops.decode(work, decoder, block, coded.planes, coded.passes, midpoints)
    if count < 0:
        raise HwmodelError("a segmentation symbol is wrong; give the bytes of a block that was coded in this style")
    return midpoints, work.pairs[:count].copy()


def require_whole_passes(contexts: Array, style: int) -> None:
    """Refuse contexts that no block coder of this style would give."""
    is_end = contexts == styles.END_OF_PASS
    if not is_end[-1:].any() or is_end.sum() > styles.MOST_PASSES:
        raise HwmodelError(
            f"there must be 1 to {styles.MOST_PASSES} passes; end each with the context {styles.END_OF_PASS}"
        )
    is_raw_pass = np.array([mq_loops.is_raw(style, number) for number in range(is_end.sum() + 1)])
    if ((contexts == styles.RAW) != is_raw_pass[is_end.cumsum()])[~is_end].any():
        raise HwmodelError(f"give the context {styles.RAW} in the passes that bypass the MQ coder, and only there")


def _decoder(code: Code) -> mq_loops.Decoder:
    if (np.diff(code.segment.astype(int)) < 0).any():
        raise HwmodelError("the bytes' segments must not fall; give the bytes in their order")
    decoder = mq_loops.Decoder.with_room(code.stream.astype(np.uint8))
    decoder.starts[:] = np.searchsorted(code.segment, np.arange(len(decoder.starts)))
    return decoder
