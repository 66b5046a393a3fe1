"""Symbolic integers, each with a range. Equal ones are shared, and what the ranges decide is worked out at once."""

from enum import Enum, auto
from typing import Any, NamedTuple, assert_never


class Op(Enum):
    """What a word is. Its `detail` follows each name."""

    CONSTANT = auto()  # Its value.
    SYMBOL = auto()  # Any label.
    CARRIED = auto()  # A transaction's number. It equals its operand, but what is built on it may not know that.
    ADD = auto()
    SUB = auto()
    MUL = auto()
    SHIFT = auto()  # The bits, to the left.
    SLICE = auto()  # The lowest bit, the width, and whether it is signed.
    LESS = auto()
    EQUAL = auto()
    CHOICE = auto()  # Its operands are a condition that is 1 or 0, the value if it is 1, and that if it is 0.
    TABLE = auto()  # The entries. The index is within them.


class Word(NamedTuple):
    """An operation on earlier words, which go by their numbers."""

    op: Op
    detail: Any
    operands: tuple[int, ...]
    low: int
    high: int


def bits_for(low: int, high: int) -> tuple[int, bool]:
    """Return the width that a range needs, and whether it is signed."""
    if low >= 0:
        return max(high.bit_length(), 1), False
    return max((~low).bit_length(), max(high, 0).bit_length()) + 1, True


class Words:
    """The words of a design.

    Attributes:
        all: Each word, by its number.
        origins: What was being run when each was first made.
        origin: What is being run now.
        unknowns: How many times `unknown` was called.
    """

    def __init__(self) -> None:
        self.all: list[Word] = []
        self.origins: list[Any] = []
        self.origin: Any = None
        self.unknowns = 0
        self._numbers: dict[Word, int] = {}

    def constant(self, value: int) -> int:
        """Return a number."""
        return self._word(Op.CONSTANT, value, (), value, value)

    def symbol(self, label: object, low: int, high: int) -> int:
        """Return a value of which only the range is known."""
        return self._word(Op.SYMBOL, label, (), low, high)

    def unknown(self, width: int, is_signed: bool = False) -> int:
        """Return a new symbol, which may be any value of so many bits."""
        half = 1 << width - 1 if is_signed else 0
        self.unknowns += 1
        return self.symbol(("unknown", self.unknowns), -half, (1 << width) - 1 - half)

    def carried(self, transaction: int, word: int, width: int, is_signed: bool) -> int:
        """Return the low bits of a word, as what a transaction finds in the design's registers."""
        half = 1 << width - 1 if is_signed else 0
        return self._word(
            Op.CARRIED, transaction, (self.slice(word, 0, width, is_signed),), -half, (1 << width) - 1 - half
        )

    def value(self, word: int) -> int | None:
        """Return a word's value, if it is a constant."""
        return self.all[word].low if self.all[word].op is Op.CONSTANT else None

    def add(self, a: int, b: int) -> int:
        """Return a sum."""
        x, y = self.all[a], self.all[b]
        if self.value(a) == 0 or self.value(b) == 0:
            return b if self.value(a) == 0 else a
        return self._word(Op.ADD, None, (a, b), x.low + y.low, x.high + y.high)

    def sub(self, a: int, b: int) -> int:
        """Return a difference."""
        x, y = self.all[a], self.all[b]
        if a == b or self.value(b) == 0:
            return self.constant(0) if a == b else a
        return self._word(Op.SUB, None, (a, b), x.low - y.high, x.high - y.low)

    def mul(self, a: int, b: int) -> int:
        """Return a product."""
        x, y = self.all[a], self.all[b]
        if self.value(a) == 1 or self.value(b) == 1:
            return b if self.value(a) == 1 else a
        corners = (x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high)
        return self._word(Op.MUL, None, (a, b), min(corners), max(corners))

    def shift(self, a: int, bits: int) -> int:
        """Return a word times two to a power."""
        return self._word(Op.SHIFT, bits, (a,), self.all[a].low << bits, self.all[a].high << bits) if bits else a

    def floor(self, a: int, bits: int) -> int:
        """Return a word without its low bits."""
        return self.slice(a, bits, *bits_for(self.all[a].low >> bits, self.all[a].high >> bits))

    def slice(self, a: int, first: int, width: int, is_signed: bool) -> int:
        """Return some bits of a word's two's complement, as a number."""
        x = self.all[a]
        if x.op is Op.SLICE:
            inner_first, inner_width, _ = x.detail
            if first + width <= inner_width or self._keeps_all(x):
                return self.slice(x.operands[0], inner_first + first, width, is_signed)
        low, high = x.low >> first, x.high >> first
        half = 1 << width - 1 if is_signed else 0
        least, most = -half, (1 << width) - 1 - half
        if low == high:
            return self.constant((low - least) % (1 << width) + least)
        if least <= low and high <= most:
            return self._word(Op.SLICE, (first, *bits_for(low, high)), (a,), low, high) if first else a
        return self._word(Op.SLICE, (first, width, is_signed), (a,), least, most)

    def less(self, a: int, b: int) -> int:
        """Return 1 if a is less than b, and otherwise 0."""
        x, y = self.all[a], self.all[b]
        return self._word(Op.LESS, None, (a, b), int(x.high < y.low), int(a != b and x.low < y.high))

    def equal(self, a: int, b: int) -> int:
        """Return 1 if two words are equal, and otherwise 0."""
        x, y = self.all[a], self.all[b]
        return self._word(Op.EQUAL, None, (a, b), int(a == b), int(x.low <= y.high and y.low <= x.high))

    def choice(self, condition: int, a: int, b: int) -> int:
        """Return a if the condition is 1, and b if it is 0."""
        x, y = self.all[a], self.all[b]
        if a == b or self.value(condition) is not None:
            return a if self.value(condition) else b
        if (self.value(a), self.value(b)) == (1, 0):
            return condition
        return self._word(Op.CHOICE, None, (condition, a, b), min(x.low, y.low), max(x.high, y.high))

    def table(self, entries: tuple[int, ...], index: int) -> int:
        """Return the entry at an index."""
        if (place := self.value(index)) is not None:
            return self.constant(entries[place])
        return self._word(Op.TABLE, entries, (index,), min(entries), max(entries))

    def remade(self, word: Word, x: list[int]) -> int:
        """Return a word of another set, given its operands here. A carried word becomes its operand."""
        match word.op:
            case Op.CONSTANT | Op.SYMBOL:
                return self._word(*word)
            case Op.CARRIED:
                return x[0]
            case Op.ADD:
                return self.add(*x)
            case Op.SUB:
                return self.sub(*x)
            case Op.MUL:
                return self.mul(*x)
            case Op.SHIFT:
                return self.shift(x[0], word.detail)
            case Op.SLICE:
                return self.slice(x[0], *word.detail)
            case Op.LESS:
                return self.less(*x)
            case Op.EQUAL:
                return self.equal(*x)
            case Op.CHOICE:
                return self.choice(*x)
            case Op.TABLE:
                return self.table(word.detail, x[0])
        assert_never(word.op)

    def _keeps_all(self, word: Word) -> bool:
        """Return whether a slice drops only low bits."""
        operand, first = self.all[word.operands[0]], word.detail[0]
        return bool((operand.low >> first, operand.high >> first) == (word.low, word.high))

    def _word(self, op: Op, detail: Any, operands: tuple[int, ...], low: int, high: int) -> int:
        word = Word(op, detail, operands, low, high) if low < high else Word(Op.CONSTANT, low, (), low, low)
        number = self._numbers.setdefault(word, len(self.all))
        if number == len(self.all):
            self.all.append(word)
            self.origins.append(self.origin)
        return number
