"""The compiled loops of the entropy coder (T.81, F.1.2 and F.2.2).

In each, segment i runs from `starts[i]` to `starts[i + 1]`.
"""

import numpy as np

from hwmodel.engines.jit import checked, compiled
from hwmodel.fixed import Array

DONE, NO_CODE, PAST_BLOCK, OUT_OF_RANGE, SHORT, LONG, MARKER = range(7)


@compiled
def to_symbols(blocks: Array, components: Array, starts: Array) -> tuple[Array, Array]:
    """Return the symbols as four rows (context, run, size, amplitude), and how many each segment has."""
    out = np.empty((4, np.count_nonzero(blocks) + 5 * len(blocks)), np.uint16)
    lengths = np.empty(len(starts) - 1, np.int64)
    places, n = np.empty(64, np.int64), 0
    for segment in range(len(lengths)):
        previous, first = np.zeros(4, np.int64), n
        for b in range(starts[segment], starts[segment + 1]):
            component, found = components[b], 1
            places[0] = 0
            for k in range(1, 64):  # List the nonzero levels. A branch here would often be mispredicted.
                places[found] = k
                found += blocks[b, k] != 0
            for i in range(found):
                value = np.int64(blocks[b, places[i]])
                if i:
                    run = places[i] - places[i - 1] - 1
                else:
                    run, value, previous[component] = 0, value - previous[component], value
                while run > 15:
                    out[0, n], out[1, n], out[2, n], out[3, n] = 2 * component + 1, 15, 0, 0
                    run, n = run - 16, n + 1
                # The magnitude's count of bits, read from the exponent of a float.
                size = max(np.int64(np.float32(abs(value)).view(np.int32) >> 23).item() - 126, 0)
                amplitude = (value - (value < 0)) & ((1 << size) - 1)
                out[0, n], out[1, n], out[2, n], out[3, n] = 2 * component + (i > 0), run, size, amplitude
                n += 1
            if places[found - 1] < 63:
                out[0, n], out[1, n], out[2, n], out[3, n] = 2 * component + 1, 0, 0, 0
                n += 1
        lengths[segment] = n - first
    return out[:, :n], lengths


@compiled
def to_bytes(
    context: Array, run: Array, size: Array, amplitude: Array, starts: Array, codes: Array
) -> tuple[Array, Array, int]:
    """Return the bytes, the count in each segment, and the place of a symbol that has no code, or -1.

    `codes[context, symbol]` is its code << 5 | its length.
    """
    out, lengths = np.empty(8 * len(context) + 2 * len(starts), np.uint8), np.empty(len(starts) - 1, np.int64)
    n = 0
    for segment in range(len(lengths)):
        bits, held, first = 0, 0, n
        for i in range(starts[segment], starts[segment + 1] + 1):
            if i < starts[segment + 1]:
                entry, extra = codes[context[i], run[i] << 4 | size[i]], np.int64(size[i])
                if entry == 0:
                    return out, lengths, i
                bits = (bits << (entry & 31) | entry >> 5) << extra | amplitude[i] & ((1 << extra) - 1)
                held += (entry & 31) + extra
                if held < 32:
                    continue
            else:  # Ones fill the last byte.
                bits, held = (bits + 1 << -held % 8) - 1, held + -held % 8
            while held >= 8:
                held -= 8
                out[n], out[n + 1] = bits >> held & 255, 0
                n += 1 + (out[n] == 255)  # Byte stuffing: keep the 00 after an ff.
        lengths[segment] = n - first
    return out[:n], lengths, -1


@checked
def from_bytes(
    data: Array, starts: Array, counts: Array, mcu: Array, lookup: Array, top: int
) -> tuple[Array, int, int, int]:
    """Return the blocks, a status, and the segment and block at which it stopped. Levels lie in `-top - 1..top`.

    `lookup[context, next 16 bits]` is the symbol << 5 | the length of its code.
    """
    out, n = np.zeros((counts.sum(), 64), np.int16), 0
    for segment in range(len(counts)):
        at, end, bits, held = starts[segment], starts[segment + 1], 0, 0
        previous = np.zeros(4, np.int64)
        for block in range(counts[segment]):
            component, k = mcu[block % len(mcu)], 0
            while k < 64:
                while held < 32 and at < end:
                    bits, held = (bits << 8 | data[at]) & ((1 << 40) - 1), held + 8
                    if data[at] == 255 and (at + 1 == end or data[at + 1] != 0):
                        return out, MARKER, segment, block
                    at += 1 + (data[at] == 255)
                entry = lookup[2 * component + (k > 0), (bits << 16 >> held) & 0xFFFF]
                run, size = entry >> 9, entry >> 5 & 15
                if entry == 0 or (k == 0 and run):
                    return out, NO_CODE if held >= 16 else SHORT, segment, block
                held -= (entry & 31) + size
                if held < 0:
                    return out, SHORT, segment, block
                if k and size == 0 and run < 15:
                    break
                value = bits >> held & ((1 << size) - 1)
                value -= (2 * value < 1 << size) * ((1 << size) - 1)  # EXTEND (Figure F.12), without a branch.
                if k == 0:
                    value = previous[component] = previous[component] + value
                k += run
                if k > 63:
                    return out, PAST_BLOCK, segment, block
                if not -top - 1 <= value <= top:
                    return out, OUT_OF_RANGE, segment, block
                out[n, k] = value
                k += 1
            n += 1
        if at < end or held >= 8:
            return out, LONG, segment, counts[segment]
    return out, DONE, 0, 0
