"""The values on nets, a bit at a time, and the words that runs of such bits make."""

from collections.abc import Iterator
from enum import Enum, auto

from hwmodel.rtl.reading.words import Words, bits_for

Vector = tuple[int, ...]
"""Bits, the lowest first. Each is 0, 1, `X`, or a word's number and a place in that word."""

X = 2
"""A bit that may be either, anew wherever it is read."""
PLACE_BITS = 20
_WIDEST_UNWRAPPED = 48

_FROM_DIGITS = bytes.maketrans(b"01", b"\0\1")
_TO_DIGITS = bytes.maketrans(b"\0\1", b"01")


class Reading(Enum):
    """How some bits stand for a number. With `MODULAR`, any number that ends in those bits will do."""

    UNSIGNED = auto()
    SIGNED = auto()
    MODULAR = auto()


def word_of(bit: int) -> int:
    """Return the word that a symbolic bit is from."""
    return (bit >> PLACE_BITS) - 1


def place_of(bit: int) -> int:
    """Return a symbolic bit's place in its word."""
    return bit & (1 << PLACE_BITS) - 1


def bit_of(word: int, place: int) -> int:
    """Return a bit of a word."""
    return (word + 1) << PLACE_BITS | place


def from_number(value: int, width: int) -> Vector:
    """Return the low bits of a number."""
    return tuple(format(value & (1 << width) - 1, f"0{width}b").encode().translate(_FROM_DIGITS)[::-1][:width])


def to_number(bits: Vector, is_signed: bool = False) -> int | None:
    """Return the number that some bits are, or None if they are not all known."""
    if not bits or max(bits) > 1:
        return None if bits else 0
    value = int(bytes(bits[::-1]).translate(_TO_DIGITS), 2)
    return value - (bits[-1] << len(bits)) if is_signed else value


def extended(bits: Vector, width: int, is_signed: bool) -> Vector:
    """Return bits cut or extended to a width."""
    return bits[:width] + (bits[-1:] if is_signed and bits else (0,)) * (width - len(bits))


def from_word(words: Words, word: int, width: int) -> Vector:
    """Return the low bits of a word."""
    if (value := words.value(word)) is not None:
        return from_number(value, width)
    own_width, is_signed = bits_for(words.all[word].low, words.all[word].high)
    first = bit_of(word, 0)
    return extended(tuple(range(first, first + min(own_width, width))), width, is_signed)


def continues(lower: int, upper: int) -> bool:
    """Return whether two neighbouring bits are of one field: from one word, or a sign and its extension, or alike."""
    if lower > X:
        return upper in (lower, lower + 1)
    return upper <= X and (lower == X) == (upper == X)


def to_word(words: Words, bits: Vector, reading: Reading) -> int:
    """Return the number that some bits stand for."""
    if (value := to_number(bits, reading is not Reading.UNSIGNED)) is not None:
        return words.constant(value)
    total = words.constant(0)
    for start, end in _fields(bits):
        field = _field(words, bits[start:end], reading if end == len(bits) else Reading.UNSIGNED)
        total = words.add(total, words.shift(field, start))
    return total


def _fields(bits: Vector) -> Iterator[tuple[int, int]]:
    """Yield the ends of each run of constants, of unknown bits, or of a word's bits in order and then a sign."""
    start = 0
    for place in range(1, len(bits)):
        leaves_its_sign = place - start > 1 and X < bits[place - 2] == bits[place - 1] != bits[place]
        if leaves_its_sign or not continues(bits[place - 1], bits[place]):
            yield start, place
            start = place
    yield start, len(bits)


def _field(words: Words, bits: Vector, reading: Reading) -> int:
    is_signed = reading is not Reading.UNSIGNED
    if bits[0] == X:
        return words.unknown(len(bits), is_signed)
    if (value := to_number(bits, is_signed)) is not None:
        return words.constant(value)
    word, first, width = word_of(bits[0]), place_of(bits[0]), bits[-1] - bits[0] + 1
    if width < len(bits):
        signed = words.slice(word, first, width, True)
        return signed if is_signed else words.slice(signed, 0, len(bits), False)
    own = words.all[word]
    if reading is Reading.MODULAR and bits_for(own.low, own.high)[0] - first <= max(width, _WIDEST_UNWRAPPED):
        return words.floor(word, first)
    return words.slice(word, first, width, is_signed)
