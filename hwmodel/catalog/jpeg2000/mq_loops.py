"""The MQ coder and decoder (ITU-T T.800, Annex C), the raw bits that bypass them (D.6), and their termination (D.4).

A pair is a context << 1 | its decision. Passes count from 0, which is a block's first clean-up pass. A segment is
a run of passes that is terminated as one. `a`, `c` and `free` are the standard's registers A, C and CT.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from hwmodel.catalog.jpeg2000 import styles
from hwmodel.catalog.jpeg2000.styles import BYPASS, END_OF_PASS, PREDICTABLE, RAW, RESET, TERMINATE
from hwmodel.engines.jit import compiler_watching, integer, unsigned
from hwmodel.fixed import Array

# Nothing here allocates, and counting references would take most of the time.
_compiled = compiler_watching(styles, _nrt=False)
_inlined = compiler_watching(styles, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)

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
_SWITCHING = (0, 6, 14)  # In these states, the other decision becomes the likelier one.


def _entry(state: int, likely: int) -> int:
    """Return what a context holds: its probability << 16 | its place in `_NEXT` << 1 | its likelier decision."""
    return int(_QE[state]) << 16 | (4 * state + 2 * likely) << 1 | likely


# For each state and likelier decision: the entry after the likelier decision, and the one after the other.
_NEXT = np.array(
    [
        entry
        for state in range(47)
        for likely in (0, 1)
        for entry in (_entry(_LIKELY[state], likely), _entry(_UNLIKELY[state], likely ^ (state in _SWITCHING)))
    ],
    np.int64,
)
_FIRST_ENTRIES = np.array([_entry(state, 0) for state in (4, *[0] * 16, 3, 46)], np.int64)
CONTEXTS = len(_FIRST_ENTRIES)
PASS_END = END_OF_PASS << 1
CLEANUP, SIGNIFICANCE, REFINEMENT = 0, 1, 2  # A pass's number, modulo 3.
_FIRST_RAW_PASS = 10


@_compiled
def is_raw(style: int, number: int) -> bool:
    """Return whether a pass bypasses the MQ coder."""
    return style & BYPASS != 0 and number >= _FIRST_RAW_PASS and number % 3 != CLEANUP


@_compiled
def segment_of(style: int, number: int) -> int:
    """Return the number of the segment that holds a pass (Tables D.8 and D.9)."""
    if style & TERMINATE:
        return number
    if style & BYPASS and number >= _FIRST_RAW_PASS:
        planes_before, place = divmod(number - _FIRST_RAW_PASS, 3)
        return 1 + 2 * planes_before + place // 2
    return 0


@_inlined
def end_of_segment(style: int, number: int, passes: int) -> int:
    """Return the first pass after `number` that starts a segment, or `passes` if none before it does."""
    if style & (BYPASS | TERMINATE) == 0:
        return passes
    end = number + 1
    while end < passes and segment_of(style, end) == segment_of(style, number):
        end += 1
    return end


@_inlined
def _reset(entries: Array) -> None:
    for context in range(CONTEXTS):
        entries[context] = _FIRST_ENTRIES[context]


class Encoder(NamedTuple):
    """The contexts' `entries`, the `stream` that is written, and for each pass the bytes `needed` to decode it."""

    entries: Array
    stream: Array
    needed: Array

    @classmethod
    def with_room(cls, pairs: int) -> "Encoder":
        """Return one that is large enough for so many pairs, the ends of passes included."""
        return cls(np.zeros(CONTEXTS, np.int64), np.empty(3 * pairs + 8, np.uint8), np.zeros(styles.MOST_PASSES, int))


@_compiled
def encode(encoder: Encoder, pairs: Array, passes: int, style: int) -> int:
    """Code a block's pairs, in which `PASS_END` follows each pass. Return the number of bytes."""
    _reset(encoder.entries)
    first_pass, pair, start = integer(0), integer(0), integer(0)
    while first_pass < passes:
        end_pass = end_of_segment(style, first_pass, passes)
        if is_raw(style, first_pass):
            pair, end = _raw_segment(encoder, pairs, pair, first_pass, end_pass, start, style)
        else:
            pair, end = _mq_segment(encoder, pairs, pair, first_pass, end_pass, start, style)
        for number in range(first_pass, end_pass - 1):  # A cut must not end in ff, which could start a marker.
            needed = min(encoder.needed[number], end)
            if needed > start and encoder.stream[needed - 1] == 0xFF:
                needed -= 1
            encoder.needed[number] = needed
        encoder.needed[end_pass - 1] = end
        first_pass, start = end_pass, end
    return start


@_inlined
def _byte_out(stream: Array, start: int, at: int, held: int, c: int) -> tuple[int, int, int]:
    """Write the `held` byte at `at`, with any carry (C.2.7). Return the next one, C and CT."""
    if held != 0xFF and c >> 27:
        held += 1
        c &= 0x7FFFFFF
    if at >= start:  # The first byte held is a dummy.
        stream[unsigned(at)] = held
    free = 7 if held == 0xFF else 8
    return c >> (27 - free), c & ((1 << (27 - free)) - 1), free


@_inlined
def _mq_segment(
    encoder: Encoder, pairs: Array, pair: int, first_pass: int, end_pass: int, start: int, style: int
) -> tuple[int, int]:
    """Code passes from the pair `pair` to the byte `start`. Return the pair and the byte that follow them."""
    entries, stream = encoder.entries, encoder.stream
    a, c, free, held, at = integer(0x8000), integer(0), integer(12), integer(0), start - 1
    for number in range(first_pass, end_pass):
        while pairs[unsigned(pair)] != PASS_END:
            coded = integer(pairs[unsigned(pair)])
            pair += 1
            entry = entries[unsigned(coded >> 1)]
            qe, is_unlikely = entry >> 16, (coded ^ entry) & 1
            following = _NEXT[unsigned((entry >> 1 & 0xFF) + is_unlikely)]
            # Masks choose here, as no processor can predict the decisions: all ones for the interval's upper part.
            a -= qe
            upper = ((a - qe) >> 63) ^ (is_unlikely - 1)
            c += qe & upper
            a = qe ^ ((a ^ qe) & upper)
            entries[unsigned(coded >> 1)] = entry ^ ((entry ^ following) & ((a >> 15) - 1))
            shift = leading_zeros(a) - 48
            a <<= shift
            while shift >= free:
                shift -= free
                held, c, free = _byte_out(stream, start, at, held, c << free)
                at += 1
            c <<= shift
            free -= shift
        pair += 1
        encoder.needed[number] = at + (4 if free < 5 else 3)
        if style & RESET:
            _reset(entries)
    if style & PREDICTABLE:  # D.4.2: just the bits that the decoder needs.
        bits = 12 - free
    else:  # C.2.9: as many ones as the interval holds, and two bytes.
        bits = 9
        c = (c | 0xFFFF) - 0x8000 if (c | 0xFFFF) >= c + a else c | 0xFFFF
    while bits > 0:
        held, c, free = _byte_out(stream, start, at, held, c << free)
        at += 1
        bits -= free
    if held == 0xFF:
        return pair, at
    if at >= start:
        stream[at] = held
    return pair, at + 1


@_inlined
def _raw_segment(
    encoder: Encoder, pairs: Array, pair: int, first_pass: int, end_pass: int, start: int, style: int
) -> tuple[int, int]:
    """As `_mq_segment`, but each decision is a bit. A byte after ff has only seven."""
    stream = encoder.stream
    at, byte, size, used = start, 0, 8, 0
    for number in range(first_pass, end_pass):
        while pairs[pair] != PASS_END:
            byte = byte << 1 | pairs[pair] & 1
            pair += 1
            used += 1
            if used == size:
                stream[at] = byte
                size = 7 if byte == 0xFF else 8
                at, byte, used = at + 1, 0, 0
        pair += 1
        encoder.needed[number] = at + 1 if used else at
    is_predictable = style & PREDICTABLE != 0
    if used or (size == 7 and is_predictable):
        stream[at] = byte << (size - used) | 0x55 >> (8 - size + used)  # Filled with 0, 1, 0, 1 and so on.
        return pair, at + 1
    if size == 7:  # A decoder reads ones past the end, so ones need not be stored there.
        return pair, at - 1
    if not is_predictable and at - start >= 2 and stream[at - 2] == 0xFF and stream[at - 1] == 0x7F:
        return pair, at - 2
    return pair, at


class Decoder(NamedTuple):
    """The contexts' `entries`, the `registers`, a `stream`, and where each segment `starts` and the last ends."""

    entries: Array
    registers: Array
    stream: Array
    starts: Array

    @classmethod
    def with_room(cls, stream: Array) -> "Decoder":
        """Return one that reads from this array of bytes. Its `starts` are still to be set."""
        return cls(np.zeros(CONTEXTS, np.int64), np.zeros(5, np.int64), stream, np.zeros(styles.MOST_PASSES + 1, int))


_A, _C, _LEFT, _AT, _END = range(5)  # The registers: A, C, CT, the place in the stream, and the segment's end.


@_inlined
def _byte(decoder: Decoder, at: int) -> int:
    """Return a byte of the segment. Past its end, all are ff."""
    return integer(decoder.stream[unsigned(at)]) if at < decoder.registers[_END] else 0xFF


@_compiled
def _byte_in(decoder: Decoder) -> tuple[int, int]:
    """Return what the next byte adds to C, and its number of bits (C.3.4)."""
    at = decoder.registers[_AT]
    following = _byte(decoder, at + 1)
    if _byte(decoder, at) != 0xFF:
        decoder.registers[_AT] = at + 1
        return following << 8, 8
    if following > 0x8F:  # A marker.
        return 0xFF00, 8
    decoder.registers[_AT] = at + 1
    return following << 9, 7


@_compiled
def start_pass(decoder: Decoder, number: int, style: int) -> None:
    """Make ready to decode a pass: reset the contexts, and start its segment, if the style says so."""
    if number == 0 or style & RESET:
        _reset(decoder.entries)
    segment, registers = segment_of(style, number), decoder.registers
    if number > 0 and segment == segment_of(style, number - 1):
        return
    registers[_AT], registers[_END] = decoder.starts[segment], decoder.starts[segment + 1]
    if is_raw(style, number):
        registers[_C], registers[_LEFT] = 0, 0
    else:  # C.3.5
        first = _byte(decoder, registers[_AT])
        added, bits = _byte_in(decoder)
        registers[_A], registers[_C], registers[_LEFT] = 0x8000, ((first << 16) + added) << 7, bits - 7


@_inlined
def decision(decoder: Decoder, context: int) -> int:
    """Decode one decision (C.3.2)."""
    registers = decoder.registers
    if context == RAW:
        return _raw_bit(decoder)
    entry = decoder.entries[unsigned(context)]
    qe, c, left = entry >> 16, registers[_C], registers[_LEFT]
    a = registers[_A] - qe
    upper = (qe - 1 - (c >> 16)) >> 63  # All ones, if C lies in the interval's upper part.
    is_unlikely = (((a - qe) >> 63) ^ upper) + 1
    c -= (qe << 16) & upper
    a = qe ^ ((a ^ qe) & upper)
    following = _NEXT[unsigned((entry >> 1 & 0xFF) + is_unlikely)]
    decoder.entries[unsigned(context)] = entry ^ ((entry ^ following) & ((a >> 15) - 1))
    shift = leading_zeros(a) - 48
    registers[_A] = a << shift
    while shift > left:
        shift -= left
        added, bits = _byte_in(decoder)
        c, left = (c << left) + added, bits
    registers[_C], registers[_LEFT] = (c << shift) & 0xFFFFFFFF, left - shift
    return integer((entry & 1) ^ is_unlikely)


@_compiled
def _raw_bit(decoder: Decoder) -> int:
    registers = decoder.registers
    if registers[_LEFT] == 0:
        byte = _byte(decoder, registers[_AT])
        if registers[_C] == 0xFF and byte > 0x8F:  # A marker.
            registers[_LEFT] = 8
        else:
            registers[_LEFT] = 7 if registers[_C] == 0xFF else 8
            registers[_C] = byte
            registers[_AT] += 1
    registers[_LEFT] -= 1
    return integer(registers[_C] >> registers[_LEFT] & 1)


@_compiled
def decode(decoder: Decoder, contexts: Array, style: int, decisions: Array) -> None:
    """Fill `decisions` with one for each context. `END_OF_PASS`, which must lie between passes, gets 0."""
    number = integer(0)
    start_pass(decoder, number, style)
    for at in range(len(contexts)):
        if contexts[at] == END_OF_PASS:
            number += 1
            start_pass(decoder, number, style)
            decisions[at] = 0
        else:
            decisions[at] = decision(decoder, integer(contexts[at]))
