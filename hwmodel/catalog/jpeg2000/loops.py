"""The compiled loops. They share a file because Numba's cache watches only the file of the function that it calls."""

import numpy as np

from hwmodel.engines.jit import checked, compiled
from hwmodel.fixed import Array

# Table C.2: each state's probability, and the next state after the likelier and after the other decision.
_QE = np.frombuffer(
    bytes.fromhex(
        "5601 3401 1801 0ac1 0521 0221 5601 5401 4801 3801 3001 2401 1c01 1601 5601 5401 5101 4801 3801 3401 3001 2801"
        "2401 2201 1c01 1801 1601 1401 1201 1101 0ac1 09c1 08a1 0521 0441 02a1 0221 0141 0111 0085 0049 0025 0015 0009"
        "0005 0001 5601"
    ),
    ">u2",
)
_LIKELY = [{5: 38, 13: 29, 45: 45, 46: 46}.get(state, state + 1) for state in range(47)]
_UNLIKELY = [1, 6, 9, 12, 29, 33, 6, 14, 14, 14, 17, 18, 20, 21, 14, 14, 15, 16, 17, 18, 19, *range(19, 44), 46]
# A context holds 2 * state + its likelier decision. In states 0, 6 and 14, the other decision switches that.
_STATES = np.array(
    [[_QE[s], 2 * _LIKELY[s] + d, 2 * _UNLIKELY[s] + (d ^ (s in (0, 6, 14)))] for s in range(47) for d in (0, 1)],
    np.int64,
)
_FIRST_STATES = 2 * np.array([4, *[0] * 16, 3, 46])
REFINE, RUN, UNIFORM = 14, 17, 18
PASS_END = 64  # A pair is its context << 1 | its decision; this stands alone, after each pass.

# A coefficient's flags. Bits 0 to 3 say which of its neighbours N, E, S and W are significant, and bits 4 to 7 which
# diagonal ones are. Bits 8 to 11 are the signs of N, E, S and W. The bits above are its own state.
_SIGNIFICANT, _REFINED, _VISITED = 0x1000, 0x2000, 0x4000
_HL, _HH = 1, 3
_REFINEMENT_PASS, _CLEANUP_PASS = 1, 2  # Pass 0 is significance propagation.


def _significance_context(band: int, neighbours: int) -> int:
    """Return the context of Table D.1. `neighbours` is the low 8 bits of a coefficient's flags."""
    horizontal = (neighbours & 0b1010).bit_count()
    vertical = (neighbours & 0b0101).bit_count()
    diagonal = (neighbours >> 4).bit_count()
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


def _sign_context(neighbours: int) -> int:
    """Return the context << 1 | whether the sign is flipped (Tables D.2 and D.3).

    Bits 0 to 3 of `neighbours` say which of N, E, S and W are significant, and bits 4 to 7 which are negative.
    """

    def contribution(side: int) -> int:
        if not (neighbours >> side) & 1:
            return 0
        return -1 if (neighbours >> (4 + side)) & 1 else 1

    north, east, south, west = map(contribution, range(4))
    balance = int(3 * np.sign(east + west) + np.sign(north + south))
    flip = 1 if balance < 0 else 0
    return (9 + abs(balance)) << 1 | flip


_SIGNIFICANCE = np.array([[_significance_context(band, near) for near in range(256)] for band in range(4)], np.uint8)
_SIGNS = np.array([_sign_context(near) for near in range(256)], np.uint8)


@compiled
def mq_encode(pairs: Array) -> tuple[Array, Array]:
    """Return the coded bytes, and for each pass how many of them a decoder needs (C.2).

    `a`, `c` and `free` are the standard's registers A, C and CT. `at` is the index of the last byte written.
    """
    out, needed, states = np.zeros(3 * len(pairs) + 8, np.uint8), np.zeros(256, np.int64), _FIRST_STATES.copy()
    a, c, free, at, passes = 0x8000, 0, 12, 0, 0
    for i in range(len(pairs) + 2):
        shift = free
        if i == len(pairs):  # The flush: as many ones as the interval holds, and two bytes more.
            c = (c | 0xFFFF) - 0x8000 * ((c | 0xFFFF) >= c + a)
        elif i < len(pairs):
            if pairs[i] == PASS_END:
                needed[passes & 255], passes = at + 2 + (free < 5), passes + 1
                continue
            state = states[pairs[i] >> 1]
            qe, likely = _STATES[state, 0], (pairs[i] ^ state) & 1 == 0
            a -= qe
            upper = likely != (a < qe)
            c, a = c + qe * upper, a if upper else qe
            shift = 142 - np.int64(np.float32(a).view(np.int32) >> 23).item()  # Until bit 15 is set.
            states[pairs[i] >> 1] = _STATES[state, 2 - likely] if shift else state
            a <<= shift
        while shift >= free:
            c, shift = c << free, shift - free
            if out[at] != 255 and c >> 27:
                out[at], c = out[at] + 1, c & 0x7FFFFFF
            free, at = 7 if out[at] == 255 else 8, at + 1
            out[at], c = c >> 27 - free, c & (1 << 27 - free) - 1
        c, free = c << shift, free - shift
    at -= out[at] == 255
    for i in range(min(passes, 256)):
        needed[i] = at if i == passes - 1 else min(needed[i], at)
        needed[i] -= out[needed[i]] == 255
    return out[1 : at + 1].copy(), needed[:passes].copy()


@checked
def _unstuffed(data: Array) -> Array:
    """Undo the bit stuffing (C.3.4), and return an entry for each byte that the decoder will read.

    An entry is what the byte adds to the register C, << 4 | its number of bits. Entry 0 is the initial value of C.
    The last entry repeats for ever: beyond the data, and at a marker, the decoder is fed ones.
    """
    feed, last = np.full(len(data) + 2, 0xFF00 << 4 | 8, np.int64), data[0] if len(data) else 255
    feed[0] = last << 16
    for at in range(1, len(data)):
        if last == 255 and data[at] > 0x8F:
            break
        feed[at], last = (np.int64(data[at]) << 12 + (last == 255)) | 8 - (last == 255), data[at]
    return feed


@compiled
def _decision(feed: Array, registers: Array, states: Array, context: int) -> int:
    """Decode one decision (C.3.2). `registers` holds A, C, the count of bits left, and the index into `feed`."""
    a, c, left, state = registers[0], registers[1], registers[2], states[context]
    qe = _STATES[state, 0]
    upper = c >> 16 >= qe
    likely = upper != (a - qe < qe)
    a, c = a - qe if upper else qe, c - (qe << 16) * upper
    shift = 142 - np.int64(np.float32(a).view(np.int32) >> 23).item()  # Until bit 15 is set.
    states[context] = _STATES[state, 2 - likely] if shift else state
    registers[0] = a << shift
    while shift > left:
        registers[3] = at = min(registers[3] + 1, len(feed) - 1)
        c, shift, left = (c << left) + (feed[at] >> 4), shift - left, feed[at] & 15
    registers[1], registers[2] = c << shift & 0xFFFFFFFF, left - shift
    return np.int64(state & 1 ^ (not likely)).item()


@compiled
def code_block(levels: Array, band: int, planes: int, passes: int, data: Array, decoding: bool, gains: Array) -> Array:
    """Encode or decode a block: run the three coding passes over each bit plane (Annex D).

    Encoding reads `levels` and returns the pairs. It adds each pass's drop in squared error to `gains`, unless that is
    empty. Decoding reads `data`, and fills `levels` with twice the midpoint of each coefficient's known interval.

    The working arrays are flat, with a border of one coefficient, and `step` is the length of their rows.
    `u` makes an index unsigned, which spares Numba its test for a negative one.
    """
    u, (height, width) = np.uint64, levels.shape
    step, measuring = width + 2, len(gains) > 0
    area = (height + 2) * step
    flags, sizes, signs = np.zeros(area, np.uint16), np.zeros(area, np.int64), np.zeros(area, np.uint8)
    for y in range(0 if decoding else height):
        for x in range(width):
            sizes[(y + 1) * step + x + 1], signs[(y + 1) * step + x + 1] = abs(levels[y, x]), levels[y, x] < 0
    pairs, n = np.empty(0 if decoding else levels.size * (2 * planes + 2) + passes, np.uint8), 0
    feed, states, contexts = _unstuffed(data), _FIRST_STATES.copy(), _SIGNIFICANCE[band]
    registers = np.array([0x8000, feed[0] + (feed[1] >> 4) << 7, (feed[1] & 15) - 7, 1])

    def code(context: int, bit: int, n: int) -> int:
        """Decode and return a decision, or store `bit` as pair `n` and return it."""
        if decoding:
            return _decision(feed, registers, states, np.int64(context).item())
        pairs[u(n)] = context << 1 | bit
        return np.int64(bit).item()

    def record_bit(i: int, bit: int, plane: int, number: int) -> None:
        """Account for one more known bit of coefficient `i`, in pass `number`."""
        if decoding:
            sizes[i] = (sizes[i] >> plane + 2 << 2 | bit << 1 | 1) << plane
        elif measuring:
            known = sizes[i] >> plane
            before = sizes[i] + 0.5 - ((known | 1) << plane) * (known > 1)
            gains[number] += before**2 - (sizes[i] + 0.5 - (known + 0.5) * (1 << plane)) ** 2

    def make_significant(i: int, plane: int, number: int, n: int) -> None:
        """Code the sign of coefficient `i`, and update its neighbours' flags."""
        entry = _SIGNS[u(flags[u(i)] & 15 | flags[u(i)] >> 4 & 240)]
        signs[u(i)] = negative = code(entry >> 1, signs[u(i)] ^ entry & 1, n) ^ entry & 1
        for offset, mark in ((step, 1), (-1, 2), (-step, 4), (1, 8)):
            flags[u(i + offset)] |= mark | mark * negative << 8
        for offset, mark in ((step - 1, 16), (-step - 1, 32), (1 - step, 64), (step + 1, 128)):
            flags[u(i + offset)] |= mark
        flags[u(i)] |= _SIGNIFICANT
        record_bit(i, 1, plane, number)

    for number in range(passes):
        plane, kind = planes - 1 - (number + 2) // 3, (number + 2) % 3
        for top in range(0, height, 4):
            for first in range((top + 1) * step + 1, (top + 1) * step + 1 + width):
                i, end = first, first + min(4, height - top) * step
                if (
                    top + 4 <= height
                    and not flags[u(i)] | flags[u(i + step)] | flags[u(i + 2 * step)] | flags[u(i + 3 * step)]
                ):
                    # A full column of four with no flags: only the cleanup pass codes it, in run-length mode.
                    if kind != _CLEANUP_PASS:
                        continue
                    run = 0
                    while run < 4 and not sizes[u(i + run * step)] >> plane & 1:
                        run += 1
                    n += 1
                    if not code(RUN, run < 4, n - 1):
                        continue
                    i += step * (code(UNIFORM, run >> 1 & 1, n) << 1 | code(UNIFORM, run & 1, n + 1))
                    make_significant(i, plane, number, n + 2)
                    i, n = i + step, n + 3
                while i < end:
                    own = flags[u(i)]
                    if kind == _REFINEMENT_PASS:
                        if own & (_SIGNIFICANT | _VISITED) == _SIGNIFICANT:
                            context = REFINE + (2 if own & _REFINED else own & 255 != 0)
                            record_bit(i, code(context, sizes[u(i)] >> plane & 1, n), plane, number)
                            flags[u(i)], n = own | _REFINED, n + 1
                    else:
                        due = not own & (_SIGNIFICANT | _VISITED) and (kind == _CLEANUP_PASS or own & 255 != 0)
                        flags[u(i)] = own & ~_VISITED if kind == _CLEANUP_PASS else own | _VISITED * due
                        if due:
                            n += 1
                            if code(contexts[u(own & 255)], sizes[u(i)] >> plane & 1, n - 1):
                                make_significant(i, plane, number, n)
                                n += 1
                    i += step
        if not decoding:
            pairs[n], n = PASS_END, n + 1
    for y in range(height if decoding else 0):
        for x in range(width):
            levels[y, x] = sizes[(y + 1) * step + x + 1] * (1 - 2 * np.int64(signs[(y + 1) * step + x + 1]))
    return pairs[:n]
