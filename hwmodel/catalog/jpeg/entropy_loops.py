"""The compiled loops of the entropy coder (T.81, F.1.2 and F.2.2).

In each, segment i runs from `starts[i]` to `starts[i + 1]`. The caller allocates the largest results,
because NumPy asks for huge pages and Numba does not.
"""

import numpy as np

from hwmodel.engines import jit, lanes
from hwmodel.engines.lanes import bit_length, lanes_set, lowest_set_bit
from hwmodel.fixed import Array

DONE, NO_CODE, PAST_BLOCK, OUT_OF_RANGE, SHORT, LONG, MARKER = range(7)
MOST_OTHER_SYMBOLS = 5  # A DC difference, three ZRL and an EOB.
_SHORT_CODE = 10  # Most codes have no more bits than this.

compiled = jit.compiler_watching(lanes)
inlined = jit.compiler_watching(lanes, inline="always")
checked = jit.compiler_watching(lanes, boundscheck=True)
_whole_block, _ = lanes.row_access(64)


@compiled
def to_symbols(blocks: Array, components: Array, starts: Array, out: Array) -> Array:
    """Write the symbols to the rows of `out` (context, run, size, amplitude), and return how many each segment has.

    A block gives a symbol for each level that is not 0, and `MOST_OTHER_SYMBOLS` more at most.
    """
    lengths = np.empty(len(starts) - 1, np.int64)
    n = 0
    for segment in range(len(lengths)):
        previous, first = np.zeros(4, np.int64), n
        for b in range(starts[segment], starts[segment + 1]):
            component, dc = components[b], np.int64(blocks[b, 0])
            n = _put_symbol(out, n, 2 * component, 0, dc - previous[component])
            previous[component] = dc
            waiting = lanes_set(_whole_block(blocks, b)) & ~1  # A bit for each AC level that is not 0.
            last = 0
            while waiting:
                place = lowest_set_bit(waiting)
                waiting &= waiting - 1
                run = place - last - 1
                while run > 15:
                    n = _put_symbol(out, n, 2 * component + 1, 15, 0)
                    run -= 16
                n = _put_symbol(out, n, 2 * component + 1, run, blocks[b, np.uint64(place)])
                last = place
            if last < 63:
                n = _put_symbol(out, n, 2 * component + 1, 0, 0)
        lengths[segment] = n - first
    return lengths


@inlined
def _put_symbol(out: Array, n: int, context: int, run: int, value: int) -> int:
    """Write the symbol for a value as column `n`, and return the next column."""
    column = np.uint64(n)  # An unsigned index spares each access a test for a negative one.
    size = bit_length(abs(np.int64(value)))
    out[0, column], out[1, column], out[2, column] = context, run, size
    out[3, column] = (value - (value < 0)) & ((1 << size) - 1)
    return n + 1


@compiled
def to_bytes(
    context: Array, run: Array, size: Array, amplitude: Array, starts: Array, codes: Array
) -> tuple[Array, Array, int]:
    """Return the bytes, the count in each segment, and the place of a symbol that has no code, or -1.

    `codes[context, symbol]` is its code << 5 | its length. Branches on the data would often be mispredicted, so each
    step writes, and moves on only if it had to write.
    """
    out, lengths = np.empty(8 * len(context) + 2 * len(starts), np.uint8), np.empty(len(starts) - 1, np.int64)
    words = np.empty(len(context) + 1, np.uint32)  # One segment's bits, before stuffing.
    u = np.uint64
    n = 0
    for segment in range(len(lengths)):
        bits, held, full_words, first = 0, 0, 0, n
        for i in range(u(starts[segment]), u(starts[segment + 1])):
            entry, extra = codes[context[i], u(run[i] << 4 | size[i])], np.int64(size[i])
            if entry == 0:
                return out, lengths, np.int64(i).item()
            length = (entry & 31) + extra
            bits = bits << length | entry >> 5 << extra | amplitude[i] & ((1 << extra) - 1)
            held += length
            words[u(full_words)] = bits >> (held & 31)
            full_words += held >> 5
            held &= 31
        words[full_words] = (bits + 1 << 32 - held) - 1  # Ones fill the last byte.
        for place in range(4 * full_words + (held + 7) // 8):
            byte = words[u(place >> 2)] >> (24 - 8 * (place & 3)) & 255
            out[u(n)], out[u(n + 1)] = byte, 0
            n += 1 + (byte == 255)  # Byte stuffing: keep the 00 after an ff.
        lengths[segment] = n - first
    return out[:n], lengths, -1


@checked
def from_bytes(
    data: Array, starts: Array, counts: Array, mcu: Array, lookup: Array, top: int, out: Array
) -> tuple[int, int, int]:
    """Write the levels to the blocks of zeros in `out`. Return a status, and the segment and block at which it stopped.

    Levels lie in `-top - 1..top`. `lookup[context, next 16 bits]` is the symbol << 5 | the length of its code.
    """
    short_lookup = np.empty((len(lookup), 1 << _SHORT_CODE), np.int16)  # Small enough for the first cache.
    for context in range(len(lookup)):
        for prefix in range(1 << _SHORT_CODE):
            entry = lookup[context, prefix << 16 - _SHORT_CODE]
            short_lookup[context, prefix] = entry if entry & 31 <= _SHORT_CODE else 0
    n = 0
    for segment in range(len(counts)):
        at, end, bits, held = starts[segment], starts[segment + 1], 0, 0
        previous = np.zeros(4, np.int64)
        for block in range(counts[segment]):
            component, k = mcu[block % len(mcu)], 0
            while k < 64:
                if held < 32 and at + 4 <= end:  # Take four bytes at once, unless one may be stuffed.
                    word, has_ff = 0, False
                    for place in range(at, at + 4):
                        word = word << 8 | data[place]
                        has_ff |= data[place] == 255
                    if not has_ff:
                        bits, held, at = bits << 32 | word, held + 32, at + 4
                while held < 32 and at < end:
                    bits, held = bits << 8 | data[at], held + 8
                    if data[at] == 255 and (at + 1 == end or data[at + 1] != 0):
                        return MARKER, segment, block
                    at += 1 + (data[at] == 255)
                context = 2 * component + (k > 0)
                ahead = (bits >> held - 16 if held >= 16 else bits << 16 - held) & 0xFFFF
                entry = short_lookup[context, ahead >> 16 - _SHORT_CODE]
                if entry == 0:
                    entry = lookup[context, ahead]
                run, size = entry >> 9, entry >> 5 & 15
                if entry == 0 or (k == 0 and run):
                    return NO_CODE if held >= 16 else SHORT, segment, block
                held -= (entry & 31) + size
                if held < 0:
                    return SHORT, segment, block
                if k and size == 0 and run < 15:
                    break
                value = bits >> held & ((1 << size) - 1)
                value -= (2 * value < 1 << size) * ((1 << size) - 1)  # EXTEND (Figure F.12), without a branch.
                if k == 0:
                    value = previous[component] = previous[component] + value
                k += run
                if k > 63:
                    return PAST_BLOCK, segment, block
                if not -top - 1 <= value <= top:
                    return OUT_OF_RANGE, segment, block
                out[n, k] = value
                k += 1
            n += 1
        for spare in range(held // 8):  # Hardware may pad a segment to whole words, with bytes 00 or ff.
            if 0 < bits >> 8 * spare & 255 < 255:
                return LONG, segment, counts[segment]
        for place in range(at, end):
            if 0 < data[place] < 255:
                return LONG, segment, counts[segment]
    return DONE, 0, 0
