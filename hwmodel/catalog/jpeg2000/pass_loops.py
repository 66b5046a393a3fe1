"""The three coding passes (ITU-T T.800, Annex D). The same code encodes, if its `decoder` is None, and decodes.

A stripe has four rows. Each of its columns has one word of flags, and a border of words surrounds the block. Shifted
right by three bits a row, the word has these for any of its four coefficients:

    bits 0 to 8      which of the 3 x 3 coefficients around it are significant, in raster order; bit 4 is its own
    bits 18 to 26    which of them are negative
    bits 36 and 37   whether it has been refined, and whether this plane's significance pass has coded it
"""

from typing import NamedTuple

import numpy as np

from hwmodel.catalog.jpeg2000 import mq_loops, styles
from hwmodel.catalog.jpeg2000.mq_loops import CLEANUP, PASS_END, SIGNIFICANCE, Decoder
from hwmodel.catalog.jpeg2000.styles import CAUSAL, RAW, REFINE, RUN, SEGMENTATION, UNIFORM
from hwmodel.engines.jit import compiler_watching, integer, unsigned
from hwmodel.fixed import Array

_compiled = compiler_watching(mq_loops, styles, _nrt=False)
_inlined = compiler_watching(
    mq_loops, styles, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

_SIGNIFICANT, _NEIGHBOURS, _SIDES = 0b000_010_000, 0b111_101_111, 0b010_101_010
_SIGNS_AT = 18
_REFINED, _VISITED = 1 << 36, 1 << 37
_EACH_ROW = 0b001_001_001_001
_ANY_SIGNIFICANT = (1 << _SIGNS_AT) - 1
_HL, _HH = 1, 3
_SEGMENTATION_SYMBOL = 0b1010
_MOST_WORDS = 4096


def _significance_context(band: int, around: int) -> int:
    """Return the context of Table D.1. `around` is bits 0 to 8 of a coefficient's flags."""
    horizontal = (around & 0b000_101_000).bit_count()
    vertical = (around & 0b010_000_010).bit_count()
    diagonal = (around & 0b101_000_101).bit_count()
    if band == _HH:
        if diagonal > 2:
            return 8
        if diagonal == 2:
            return 6 + min(horizontal + vertical, 1)
        return 3 * diagonal + min(horizontal + vertical, 2)
    if band == _HL:
        horizontal, vertical = vertical, horizontal
    if horizontal == 2:
        return 8
    if horizontal == 1:
        return 7 if vertical else 5 + min(diagonal, 1)
    return 2 + vertical if vertical else min(diagonal, 2)


def _sign_context(sides: int) -> int:
    """Return the context << 1 | whether the sign is flipped (Tables D.2 and D.3).

    `sides` has two bits each for north, west, east and south: whether it is negative, and whether it is significant.
    """
    north, west, east, south = ((0, 0, 1, -1)[sides >> place & 3] for place in (0, 2, 4, 6))
    balance = int(3 * np.sign(east + west) + np.sign(north + south))
    flip = 1 if balance < 0 else 0
    return (9 + abs(balance)) << 1 | flip


_CONTEXTS = np.array([[_significance_context(band, around) for around in range(512)] for band in range(4)], np.uint8)
_SIGN_CONTEXTS = np.array([_sign_context(sides) for sides in range(256)], np.uint8)


class Block(NamedTuple):
    """A code block's place in its array, its `band` (0 to 3 for LL, HL, LH and HH) and its `style`."""

    top: int
    left: int
    height: int
    width: int
    band: int
    style: int


class Workspace(NamedTuple):
    """The arrays of the block that is being coded.

    Attributes:
        flags: A word for each column of each stripe.
        values: Four for each word: a coefficient's magnitude << 1 | its sign.
        found_in: For each value, the pass in which it became significant.
        pairs: Each context << 1 | its decision, and `PASS_END` after each pass.
    """

    flags: Array
    values: Array
    found_in: Array
    pairs: Array

    @classmethod
    def with_room(cls) -> "Workspace":
        """Return one for any block."""
        values, pairs = 4 * _MOST_WORDS, 2 * styles.MOST_PLANES * styles.MOST_LEVELS
        return cls(np.zeros(_MOST_WORDS, int), np.zeros(values, int), np.zeros(values, "u1"), np.empty(pairs, "u1"))


@_inlined
def _first_word(block: Block, row: int) -> int:
    """Return the place of the first word of the stripe that has this row."""
    return (row // 4 + 1) * (block.width + 2) + 1


@_inlined
def _code(work: Workspace, decoder: Decoder | None, count: int, context: int, bit: int) -> int:
    """Store the pair `count`, and return its decision: `bit`, or the one that is decoded."""
    decision = bit if decoder is None else mq_loops.decision(decoder, context)
    work.pairs[unsigned(count)] = context << 1 | decision
    return decision


@_inlined
def _bit(work: Workspace, at: int, row: int, plane: int) -> int:
    return integer(work.values[unsigned(4 * at + row)] >> (plane + 1) & 1)


@_inlined
def _context(block: Block, around: int) -> int:
    return integer(_CONTEXTS[unsigned(block.band), unsigned(around & _NEIGHBOURS)])


class _Pass(NamedTuple):
    number: int
    plane: int
    is_raw: bool


@_inlined
def _code_sign(
    work: Workspace, decoder: Decoder | None, count: int, block: Block, this: _Pass, at: int, row: int, word: int
) -> int:
    """Code the sign of a coefficient that has become significant, and tell its neighbours. Return its new word."""
    flags, place = work.flags, unsigned(4 * at + row)
    around = word >> (3 * row)
    entry = integer(_SIGN_CONTEXTS[unsigned(around & _SIDES | (around >> _SIGNS_AT & _SIDES) >> 1)])
    if this.is_raw:
        entry = integer(RAW << 1)
    negative = _code(work, decoder, count, entry >> 1, (work.values[place] ^ entry) & 1) ^ (entry & 1)
    if decoder is None:
        work.found_in[place] = this.number
    else:
        work.values[place] = 2 << this.plane | negative
    mark = 1 | negative << _SIGNS_AT
    flags[unsigned(at + 1)] |= mark << (3 * row + 3)
    flags[unsigned(at - 1)] |= mark << (3 * row + 5)
    if row == 0 and not block.style & CAUSAL:
        above = at - block.width - 2
        flags[unsigned(above + 1)] |= mark << 15
        flags[unsigned(above)] |= mark << 16
        flags[unsigned(above - 1)] |= mark << 17
    if row == 3:
        below = at + block.width + 2
        flags[unsigned(below + 1)] |= mark
        flags[unsigned(below)] |= mark << 1
        flags[unsigned(below - 1)] |= mark << 2
    return integer(word | mark << (3 * row + 4))


@_inlined
def _significance_pass(work: Workspace, decoder: Decoder | None, count: int, block: Block, this: _Pass) -> int:
    """Code each coefficient that is not significant, but has a neighbour that is (D.3.1). Return the new count."""
    for top in range(0, block.height, 4):
        first, rows = _first_word(block, top), min(4, block.height - top)
        for at in range(first, first + block.width):
            word = work.flags[unsigned(at)]
            if word & _ANY_SIGNIFICANT == 0:
                continue
            for row in range(rows):
                around = word >> (3 * row)
                if around & _SIGNIFICANT == 0 and around & _NEIGHBOURS != 0:
                    context = integer(RAW) if this.is_raw else _context(block, around)
                    word |= _VISITED << (3 * row)
                    count += 1
                    if _code(work, decoder, count - 1, context, _bit(work, at, row, this.plane)):
                        word = _code_sign(work, decoder, count, block, this, at, row, word)
                        count += 1
            work.flags[unsigned(at)] = word
    return count


@_inlined
def _refinement_pass(work: Workspace, decoder: Decoder | None, count: int, block: Block, this: _Pass) -> int:
    """Code one more bit of each coefficient that was significant before this plane (D.3.3)."""
    for top in range(0, block.height, 4):
        first = _first_word(block, top)
        for at in range(first, first + block.width):
            word = work.flags[unsigned(at)]
            due = word >> 4 & ~(word >> 37) & _EACH_ROW
            if due == 0:
                continue
            for row in range(4):
                around, is_due = word >> (3 * row), due >> (3 * row) & 1
                context = REFINE + max(around >> 35 & 2, min(around & _NEIGHBOURS, 1))
                if this.is_raw:
                    context = integer(RAW)
                if decoder is None:  # With no branch: the next pair overwrites one that is not due.
                    _code(work, decoder, count, context, _bit(work, at, row, this.plane))
                    count += is_due
                elif is_due:
                    work.values[unsigned(4 * at + row)] |= _code(work, decoder, count, context, is_due) << (
                        this.plane + 1
                    )
                    count += 1
            work.flags[unsigned(at)] = word | due * _REFINED
    return count


@_inlined
def _cleanup_pass(work: Workspace, decoder: Decoder | None, count: int, block: Block, this: _Pass) -> int:
    """Code the coefficients that the other two passes left (D.3.4)."""
    for top in range(0, block.height, 4):
        first, rows = _first_word(block, top), min(4, block.height - top)
        for at in range(first, first + block.width):
            word = work.flags[unsigned(at)]
            first_row = integer(0)
            if word == 0 and rows == 4:  # Nothing near is significant, so a run says which row is the first to be.
                run = integer(0)
                while run < 4 and not _bit(work, at, run, this.plane):
                    run += 1
                count += 1
                if not _code(work, decoder, count - 1, integer(RUN), 1 - run // 4):
                    continue
                high = _code(work, decoder, count, integer(UNIFORM), run >> 1 & 1)
                run = high << 1 | _code(work, decoder, count + 1, integer(UNIFORM), run & 1)
                word = _code_sign(work, decoder, count + 2, block, this, at, run, word)
                count += 3
                first_row = run + 1
            elif (word >> 4 | word >> 37) & _EACH_ROW == _EACH_ROW:
                first_row = 4
            for row in range(first_row, rows):
                around = word >> (3 * row)
                if around & (_SIGNIFICANT | _VISITED) == 0:
                    context = _context(block, around)
                    count += 1
                    if _code(work, decoder, count - 1, context, _bit(work, at, row, this.plane)):
                        word = _code_sign(work, decoder, count, block, this, at, row, word)
                        count += 1
            work.flags[unsigned(at)] = word & ~(_EACH_ROW * _VISITED)
    return count


@_inlined
def _run_passes(work: Workspace, decoder: Decoder | None, block: Block, planes: int, passes: int) -> int:
    """Return the number of pairs, or -1 at a segmentation symbol that is wrong (D.5)."""
    for at in range(_first_word(block, block.height + 7)):
        work.flags[at] = 0
    count = integer(0)
    for number in range(passes):
        this = _Pass(number, planes - 1 - (number + 2) // 3, mq_loops.is_raw(block.style, number))
        if decoder is not None:
            mq_loops.start_pass(decoder, number, block.style)
        if number % 3 == SIGNIFICANCE:
            count = _significance_pass(work, decoder, count, block, this)
        elif number % 3 != CLEANUP:
            count = _refinement_pass(work, decoder, count, block, this)
        else:
            count = _cleanup_pass(work, decoder, count, block, this)
            if block.style & SEGMENTATION:
                for place in range(4):
                    bit = _SEGMENTATION_SYMBOL >> (3 - place) & 1
                    if _code(work, decoder, count, integer(UNIFORM), bit) != bit:
                        return -1
                    count += 1
        work.pairs[count] = PASS_END
        count += 1
    return count


@_compiled
def bit_planes(levels: Array, block: Block) -> int:
    """Return the number of bits in the block's largest magnitude."""
    bits = 0
    for y in range(block.top, block.top + block.height):
        for x in range(block.left, block.left + block.width):
            bits |= abs(integer(levels[unsigned(y), unsigned(x)]))
    planes = 0
    while bits >> planes:
        planes += 1
    return planes


@_compiled
def encode(work: Workspace, levels: Array, block: Block, planes: int) -> int:
    """Run all passes over a block of `levels` that is not all zeros. Return the number of its pairs in `work`."""
    for y in range(block.height):
        first = 4 * _first_word(block, y) + y % 4
        for x in range(block.width):
            level = integer(levels[unsigned(block.top + y), unsigned(block.left + x)])
            work.values[unsigned(first + 4 * x)] = abs(level) << 1 | level >> 63 & 1
    return _run_passes(work, None, block, planes, 3 * planes - 2)


@_compiled
def error_drops(work: Workspace, block: Block, planes: int, drops: Array) -> None:
    """After `encode`, fill `drops` with each pass's reduction in squared error.

    A level stands for the middle of its step, and is rebuilt in the middle of what is known of it.
    """
    for number in range(3 * planes - 2):
        drops[number] = 0
    for y in range(block.height):
        first = 4 * _first_word(block, y) + y % 4
        for place in range(first, first + 4 * block.width, 4):
            magnitude = work.values[place] >> 1
            if magnitude == 0:
                continue
            number = integer(work.found_in[place])
            error = (magnitude + 0.5) ** 2
            for plane in range(planes - 1 - (number + 2) // 3, -1, -1):
                remaining = (magnitude + 0.5 - ((magnitude >> plane) + 0.5) * (1 << plane)) ** 2
                drops[number] += error - remaining
                error = remaining
                number = 3 * (planes - plane) - 1  # The next plane's refinement pass.


@_compiled
def decode(work: Workspace, decoder: Decoder, block: Block, planes: int, passes: int, midpoints: Array) -> int:
    """Fill a block of `midpoints` with twice the middle of what is known of each level, or 0 if it is not significant.

    Return the number of its pairs in `work`, or -1 if a segmentation symbol is wrong.
    """
    for place in range(4 * _first_word(block, block.height + 3)):
        work.values[place] = 0
    count = _run_passes(work, decoder, block, planes, passes)
    plane = planes - 1 - (passes + 1) // 3
    lacks_refinement = (passes - 1) % 3 == SIGNIFICANCE
    for y in range(block.height):
        first = 4 * _first_word(block, y) + y % 4
        for x in range(block.width):
            value = work.values[unsigned(first + 4 * x)]
            half = 2 << plane if lacks_refinement and value >> (plane + 2) else 1 << plane
            doubled = (value & ~1 | half) if value else 0
            midpoints[unsigned(block.top + y), unsigned(block.left + x)] = -doubled if value & 1 else doubled
    return count
