"""The compiled loop that reads the changes in a VCD file (IEEE 1364-2005, 18.2) and samples them.

The wanted signals are laid end to end in a row of 32-bit words. The first half of a row has their values, and the
second half has the masks of their unknown bits. The clock, if there is one, is bit 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.engines.jit import Function, compiled

Array = NDArray[Any]

# The places in `Scanner.state`.
TIME, SAMPLE_COUNT, IS_IN_COMMENT, IS_OFF, HAS_GAP, LEVEL_BEFORE_EDGE, STATE_SIZE = range(7)
# Why `scan` returns.
NEEDS_TEXT, IS_FULL, BAD_WORD, BAD_VALUE, BAD_TIME = range(5)

_TAB, _SPACE, _HASH, _DOLLAR, _DIGIT_0 = b"\t #$0"
_COMMENT, _END, _DUMPOFF, _DUMPON = (
    np.frombuffer(word, np.uint8) for word in (b"$comment", b"$end", b"$dumpoff", b"$dumpon")
)
_LATEST_TIME = 2**63 - 1
_CODE_MASK = 2**56 - 1

# What a character means in a value or at the start of a word. A digit has its value in bit 0, and bit 1 if unknown.
_LOW, _HIGH, _UNKNOWN, _VECTOR, _NOT_BITS, _INVALID = range(6)
_MEANING = np.full(256, _INVALID, np.int64)
_MEANING[list(b"0lL")] = _LOW
_MEANING[list(b"1hH")] = _HIGH
_MEANING[list(b"xXzZuUwW-")] = _UNKNOWN
_MEANING[list(b"bB")] = _VECTOR
_MEANING[list(b"rRsSp")] = _NOT_BITS


def _checked(function: Function) -> Function:
    """Compile with every index checked. Nothing here allocates, and counting references would take most of the time."""
    return compiled(function, boundscheck=True, forceinline=True, no_cfunc_wrapper=True, _nrt=False)


class Scanner(NamedTuple):
    """What `scan` looks for, and what it keeps between calls.

    Attributes:
        has_clock: Whether to sample before each edge, or else after each time step with a change.
        targets: One line for each wanted variable, sorted: its `code_key`, its first bit in a row, and its width.
        all_unknown: The row in which every bit is unknown.
        now: The row after the changes so far.
        before: The row at the end of the previous time step.
        state: Numbers, at the places named above.
        times: The time of each sample.
        rows: The row of each sample.
    """

    has_clock: bool
    targets: Array
    all_unknown: Array
    now: Array
    before: Array
    state: Array
    times: Array
    rows: Array


def code_key(code: bytes) -> int:
    """Return the number by which `scan` knows a variable's code. No two codes of up to eight characters share one."""
    key = 0
    for character in code:
        key = (key * 127 + character) & _CODE_MASK
    return key


@_checked
def scan(text: Array, position: int, scanner: Scanner) -> tuple[int, int]:
    """Read `text`, which ends with a line end, from `position`. Return why it stopped, and the word at which it did."""
    has_clock, targets, _, now, before, state, times, _ = scanner
    half = len(now) // 2
    while True:
        start = _skip_spaces(text, position)
        if start == len(text):
            return NEEDS_TEXT, start
        position = _skip_word(text, start)
        meaning = _MEANING[text[start]]
        if position == start:  # A control character, such as the zeros that a failed disk leaves.
            return BAD_WORD, start
        if state[IS_IN_COMMENT] or text[start] == _DOLLAR:
            _obey_keyword(text[start:position], scanner)
            continue
        if text[start] == _HASH:
            time = _decimal(text, start + 1, position)
            if time < state[TIME]:
                return BAD_TIME, start
            if state[SAMPLE_COUNT] == len(times):
                return IS_FULL, start
            if time > state[TIME]:
                end_time_step(scanner)
                state[TIME] = time
            continue
        if meaning == _INVALID:
            return BAD_WORD, start

        value_start, value_end, code_start = start, start + 1, start + 1
        if meaning >= _VECTOR:
            value_start, value_end, code_start = start + 1, position, _skip_spaces(text, position)
            if code_start == len(text):
                return NEEDS_TEXT, start
            position = _skip_word(text, code_start)
        if code_start == position:
            return BAD_WORD, start
        if state[IS_OFF]:
            continue
        key = 0
        for index in range(code_start, position):
            key = (key * 127 + text[index]) & _CODE_MASK
        target = _first_target(targets, key)
        while target < len(targets) and targets[target, 0] == key:
            first_bit, width = targets[target, 1], targets[target, 2]
            if meaning == _NOT_BITS or not _store(text, value_start, value_end, now, first_bit, width):
                return BAD_VALUE, start
            target += 1
        if has_clock and now[half] > before[half]:  # The clock has become unknown, so edges may be missing.
            state[HAS_GAP] = 1


@_checked
def end_time_step(scanner: Scanner) -> None:
    """Take a sample if the time step that has ended calls for one. There must be room for it."""
    has_clock, _, all_unknown, now, before, state, times, rows = scanner
    half = len(now) // 2
    if not has_clock:
        row = now
        is_wanted = False
        for word in range(len(now)):
            is_wanted |= now[word] != before[word]
    elif state[HAS_GAP] and not now[half]:
        row = all_unknown
        is_wanted = True
        state[HAS_GAP] = 0
    else:
        row = before
        is_known = before[half] == 0 and now[half] == 0
        is_wanted = is_known and before[0] == state[LEVEL_BEFORE_EDGE] and now[0] != before[0]
    if is_wanted:
        count = state[SAMPLE_COUNT]
        times[count] = state[TIME]
        for word in range(len(row)):
            rows[count, word] = row[word]
        state[SAMPLE_COUNT] += 1
    for word in range(len(now)):
        before[word] = now[word]


@_checked
def _obey_keyword(word: Array, scanner: Scanner) -> None:
    state = scanner.state
    if state[IS_IN_COMMENT]:
        state[IS_IN_COMMENT] = not _is_word(word, _END)
    elif _is_word(word, _COMMENT):
        state[IS_IN_COMMENT] = 1
    elif _is_word(word, _DUMPON):
        state[IS_OFF] = 0
    elif _is_word(word, _DUMPOFF):
        state[IS_OFF] = state[HAS_GAP] = 1
        for index in range(len(scanner.now)):
            scanner.now[index] = scanner.all_unknown[index]


@_checked
def _store(text: Array, start: int, end: int, row: Array, first_bit: int, width: int) -> bool:
    """Put the digits `text[start:end]` into a variable's bits of `row`. Return whether they are a valid value."""
    if not 0 < end - start <= width:
        return False
    padding = _MEANING[text[start]] & _UNKNOWN  # A short value is extended with zeros, unless it starts with x or z.
    done = 0
    while done < width:
        word, shift = (first_bit + done) >> 5, (first_bit + done) & 31
        count = min(32 - shift, width - done)
        value = unknown = 0
        for index in range(end - done - count, end - done):
            digit = _MEANING[text[index]] if index >= start else padding
            if digit > _UNKNOWN:
                return False
            value = value << 1 | digit & 1
            unknown = unknown << 1 | digit >> 1
        others = ~(((1 << count) - 1) << shift)
        mask_word = word + len(row) // 2
        row[word] = row[word] & others | value << shift
        row[mask_word] = row[mask_word] & others | unknown << shift
        done += count
    return True


@_checked
def _first_target(targets: Array, key: int) -> int:
    """Return the first line of `targets` whose key is not below `key`."""
    low, high = 0, len(targets)
    while low < high:
        middle = (low + high) >> 1
        if targets[middle, 0] < key:
            low = middle + 1
        else:
            high = middle
    return low


@_checked
def _decimal(text: Array, start: int, end: int) -> int:
    """Return the number `text[start:end]`, or -1 if it is not a time."""
    number = 0 if start < end else -1
    for index in range(start, end):
        digit = text[index] - _DIGIT_0
        if not 0 <= digit <= 9 or number > (_LATEST_TIME - digit) // 10:
            return -1
        number = number * 10 + digit
    return number


@_checked
def _is_word(word: Array, other: Array) -> bool:
    matched = 0
    while matched < min(len(word), len(other)) and word[matched] == other[matched]:
        matched += 1
    return matched == len(word) == len(other)


@_checked
def _skip_spaces(text: Array, position: int) -> int:
    while position < len(text) and _TAB <= text[position] <= _SPACE:
        position += 1
    return position


@_checked
def _skip_word(text: Array, position: int) -> int:
    while text[position] > _SPACE:
        position += 1
    return position
