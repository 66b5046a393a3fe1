"""What each of Yosys's combinational cells computes, on bits that may be symbolic."""

import itertools
import operator
from collections.abc import Callable, Iterator, Mapping

from hwmodel.rtl.reading.bits import (
    Reading,
    Vector,
    X,
    continues,
    extended,
    from_number,
    from_word,
    place_of,
    to_number,
    to_word,
    word_of,
)
from hwmodel.rtl.reading.words import Words, bits_for

Parameters = Mapping[str, int]
Ports = Mapping[str, Vector]

BITWISE: dict[str, Callable[[int, int], int]] = {
    "$and": operator.and_,
    "$or": operator.or_,
    "$xor": operator.xor,
    "$xnor": lambda a, b: a ^ b ^ 1,
}
_DIVISIONS = ("$div", "$mod", "$divfloor", "$modfloor")
_SHIFTS = ("$shl", "$sshl", "$shr", "$sshr", "$shift", "$shiftx")
_RELATIONS = ("$lt", "$le", "$gt", "$ge", "$eq", "$ne", "$eqx", "$nex")
_REDUCTIONS = ("$reduce_or", "$reduce_bool", "$reduce_and", "$reduce_xor", "$reduce_xnor", "$logic_not")
KNOWN = {
    *BITWISE,
    *_DIVISIONS,
    *_SHIFTS,
    *_RELATIONS,
    *_REDUCTIONS,
    *("$add", "$sub", "$mul", "$neg", "$pow", "$pos", "$buf", "$not", "$logic_and", "$logic_or", "$mux", "$pmux"),
}


class UnsupportedCellError(Exception):
    """A cell has operands that it cannot take as symbols."""


class Operations:
    """Computes cells, making words as they need."""

    def __init__(self, words: Words) -> None:
        self._words = words

    def result(self, kind: str, parameters: Parameters, ports: Ports) -> Vector:
        """Return the output of a cell of one of the `KNOWN` kinds."""
        a = ports["A"]
        if kind == "$mux":
            return self.choice(ports["S"][0], ports["B"], a)
        if kind == "$pmux":
            for number, condition in reversed(list(enumerate(ports["S"]))):
                a = self.choice(condition, ports["B"][number * len(a) : (number + 1) * len(a)], a)
            return a
        width, b = parameters.get("Y_WIDTH", len(a)), ports.get("B", ())
        is_signed = bool(parameters.get("A_SIGNED"))
        if kind in _SHIFTS:
            return self._shifted(kind, a, b, width, is_signed, bool(parameters["B_SIGNED"]))
        if kind in _REDUCTIONS:
            return extended((self._reduced(kind, a),), width, False)
        if kind in ("$logic_and", "$logic_or"):
            truths = (self._is_not_zero(a),), (self._is_not_zero(b),)
            return extended(self._bitwise(BITWISE[kind.replace("logic_", "")], *truths), width, False)
        if kind == "$pow":
            return self._power(a, b, width, is_signed, bool(parameters["B_SIGNED"]))
        is_signed = is_signed and bool(parameters.get("B_SIGNED", 1))
        if kind in _RELATIONS:
            return extended((self._compared(kind, a, b, is_signed),), width, False)
        if kind in _DIVISIONS:
            return self._divided(kind, a, b, width, is_signed)
        a, b = extended(a, width, is_signed), extended(b, width, is_signed)
        if kind in BITWISE:
            return self._bitwise(BITWISE[kind], a, b)
        if kind in ("$pos", "$buf", "$not"):
            return self._inverted(a) if kind == "$not" else a
        return self._arithmetic("$sub", b, a) if kind == "$neg" else self._arithmetic(kind, a, b)

    def choice(self, condition: int, chosen: Vector, other: Vector) -> Vector:
        """Return `chosen` if a bit is 1, and `other` if it is 0. Fields that are packed side by side stay apart."""
        if condition <= 1 or chosen == other:
            return chosen if condition else other
        if condition == X:
            return tuple(a if a == b else X for a, b in zip(chosen, other, strict=True))
        words, result = self._words, list(other)
        test = to_word(words, (condition,), Reading.UNSIGNED)
        for start, end in _common_fields(chosen, other):
            a, b = chosen[start:end], other[start:end]
            if a != b:
                is_signed = end - start > 1 and any(map(self._is_signed, (a, b)))
                x, y = (to_word(words, bits, Reading.SIGNED if is_signed else Reading.UNSIGNED) for bits in (a, b))
                result[start:end] = from_word(words, words.choice(test, x, y), end - start)
        return tuple(result)

    def is_equal(self, a: Vector, b: Vector) -> int:
        """Return the bit that says whether two vectors of one width are equal."""
        if any(x != y and max(x, y) <= 1 for x, y in zip(a, b, strict=True)):
            return 0
        if X in a or X in b:
            return X
        if a == b:
            return 1
        reading = Reading.SIGNED if len(a) > 1 and any(map(self._is_signed, (a, b))) else Reading.UNSIGNED
        return self._bit(self._words.equal(to_word(self._words, a, reading), to_word(self._words, b, reading)))

    def _is_signed(self, bits: Vector) -> bool:
        """Return whether the top bit is a sign. Either reading is right, and this one is likely to be simpler."""
        if bits[-1] <= X:
            return False
        word = self._words.all[word_of(bits[-1])]
        return bits[-1] == bits[-2] or (place_of(bits[-1]) + 1, True) == bits_for(word.low, word.high)

    def _bit(self, word: int) -> int:
        return from_word(self._words, word, 1)[0]

    def _arithmetic(self, kind: str, a: Vector, b: Vector) -> Vector:
        words, x, y = self._words, to_number(a), to_number(b)
        if x is not None and y is not None:
            return from_number({"$add": x + y, "$sub": x - y, "$mul": x * y}[kind], len(a))
        if kind == "$mul" and 0 in (x, y):
            return (0,) * len(a)
        if X in a or X in b:
            return (X,) * len(a)
        compute = {"$add": words.add, "$sub": words.sub, "$mul": words.mul}[kind]
        return from_word(words, compute(to_word(words, a, Reading.MODULAR), to_word(words, b, Reading.MODULAR)), len(a))

    def _inverted(self, bits: Vector) -> Vector:
        words, result = self._words, []
        for bit in bits:
            if bit <= X:
                result.append(X if bit == X else 1 - bit)
                continue
            word = words.all[word_of(bit)]
            width, is_signed = bits_for(word.low, word.high)
            opposite = words.sub(words.constant(-1 if is_signed else (1 << width) - 1), word_of(bit))
            result.append(from_word(words, opposite, place_of(bit) + 1)[-1])
        return tuple(result)

    def _bitwise(self, function: Callable[[int, int], int], a: Vector, b: Vector) -> Vector:
        for bits, others in ((a, b), (b, a)):
            if len(bits) > 1 and bits[0] > X and len(set(bits)) == 1:  # A mask of one bit, which is a choice.
                cases = [self._bitwise(function, (value,) * len(bits), others) for value in (1, 0)]
                return self.choice(bits[0], *cases)
        return tuple(self._one_bit(function, min(x, y), max(x, y)) for x, y in zip(a, b, strict=True))

    def _one_bit(self, function: Callable[[int, int], int], lesser: int, greater: int) -> int:
        if greater <= 1:
            return function(lesser, greater)
        if lesser <= 1:
            if function(lesser, 0) == function(lesser, 1):
                return function(lesser, 0)
            return greater if function(lesser, 1) else self._inverted((greater,))[0]
        if greater == X:
            return X
        return self.choice(greater, *((self._one_bit(function, value, lesser),) for value in (1, 0)))[0]

    def _is_not_zero(self, bits: Vector) -> int:
        if len(bits) == 1 or 1 in bits:
            return bits[0] if len(bits) == 1 else 1
        return self._inverted((self.is_equal(bits, (0,) * len(bits)),))[0]

    def _reduced(self, kind: str, bits: Vector) -> int:
        if kind == "$reduce_and":
            return self.is_equal(bits, (1,) * len(bits))
        if kind == "$logic_not":
            return self._inverted((self._is_not_zero(bits),))[0]
        if kind in ("$reduce_or", "$reduce_bool"):
            return self._is_not_zero(bits)
        parity = int(kind == "$reduce_xnor")
        for bit in bits:
            parity = self._one_bit(operator.xor, min(parity, bit), max(parity, bit))
        return parity

    def _compared(self, kind: str, a: Vector, b: Vector, is_signed: bool) -> int:
        width = max(len(a), len(b))
        a, b = extended(a, width, is_signed), extended(b, width, is_signed)
        if kind in ("$eq", "$eqx", "$ne", "$nex"):
            bit = self.is_equal(a, b)
        elif X in a or X in b:
            return X
        else:
            x, y = (to_word(self._words, bits, Reading.SIGNED if is_signed else Reading.UNSIGNED) for bits in (a, b))
            bit = self._bit(self._words.less(x, y) if kind in ("$lt", "$ge") else self._words.less(y, x))
        return self._inverted((bit,))[0] if kind in ("$ne", "$nex", "$ge", "$le") else bit

    def _shifted(self, kind: str, a: Vector, amount: Vector, width: int, is_signed: bool, may_go_left: bool) -> Vector:
        fill = X if kind == "$shiftx" else 0
        a = a + (fill,) * (width - len(a)) if kind == "$shiftx" else extended(a, max(width, len(a)), is_signed)
        if kind == "$sshr" and is_signed:
            fill = a[-1]
        may_go_left = may_go_left and kind in ("$shift", "$shiftx")
        direction = -1 if kind in ("$shl", "$sshl") else 1
        if (distance := to_number(amount, may_go_left)) is not None:
            return _moved(a, direction * distance, width, fill)
        if X in amount:
            return (X,) * width
        word = to_word(self._words, amount, Reading.SIGNED if may_go_left else Reading.UNSIGNED)
        low, high = self._words.all[word].low, self._words.all[word].high
        beyond = (fill,) * width
        result = beyond
        # A choice among the distances keeps each case a plain slice, which a barrel shifter would not.
        for distance in range(max(low, -width), min(high, len(a) if direction > 0 else width) + 1):
            if (moved := _moved(a, direction * distance, width, fill)) != beyond:
                result = self.choice(self.is_equal(amount, from_number(distance, len(amount))), moved, result)
        return result

    def _power(self, a: Vector, b: Vector, width: int, is_signed: bool, has_signed_exponent: bool) -> Vector:
        base, exponent = to_number(a, is_signed), to_number(b, has_signed_exponent)
        if base == 2:
            return self._shifted(
                "$shl", (1,), extended(b, len(b) + width.bit_length(), has_signed_exponent), width, False, False
            )
        if exponent is None or not 0 <= exponent <= 64:
            raise UnsupportedCellError("a power whose exponent is not a small constant")
        result = from_number(1, width)
        for _ in range(exponent):
            result = self._arithmetic("$mul", result, extended(a, width, is_signed))
        return result

    def _divided(self, kind: str, a: Vector, b: Vector, width: int, is_signed: bool) -> Vector:
        words = self._words
        if X in a or X in b or to_number(b) == 0:
            return (X,) * width
        zero = words.constant(0)
        x, y = (to_word(words, bits, Reading.SIGNED if is_signed else Reading.UNSIGNED) for bits in (a, b))
        are_negative = [words.less(word, zero) for word in (x, y)]
        sizes = [
            words.slice(words.choice(is_negative, words.sub(zero, word), word), 0, len(bits), False)
            for word, is_negative, bits in zip((x, y), are_negative, (a, b), strict=True)
        ]
        signs_agree = words.equal(*are_negative)
        divisor = words.value(y) or 0
        if divisor > 0 and divisor.bit_count() == 1:  # As a model spells a rounding toward zero.
            bias = words.mul(are_negative[0], words.constant(divisor - 1))
            quotient = words.floor(words.add(x, bias), divisor.bit_length() - 1)
        else:
            size = self._unsigned_quotient(*sizes)
            quotient = words.choice(signs_agree, size, words.sub(zero, size))
        if kind.endswith("floor"):
            is_whole = words.equal(words.mul(quotient, y), x)
            quotient = words.sub(quotient, words.choice(signs_agree, zero, words.equal(is_whole, zero)))
        result = quotient if kind.startswith("$div") else words.sub(x, words.mul(quotient, y))
        return self.choice(self._bit(words.equal(y, zero)), (X,) * width, from_word(words, result, width))

    def _unsigned_quotient(self, dividend: int, divisor: int) -> int:
        words = self._words
        width = words.all[dividend].high.bit_length()
        if value := words.value(divisor):
            bits = width + value.bit_length()  # Enough for a reciprocal that is rounded up to be exact.
            return words.floor(words.mul(dividend, words.constant(-((-1 << bits) // value))), bits)
        quotient, rest = words.constant(0), dividend
        for place in reversed(range(width)):
            part = words.shift(divisor, place)
            is_short = words.less(rest, part)
            rest = words.slice(words.choice(is_short, rest, words.sub(rest, part)), 0, width, False)
            quotient = words.add(quotient, words.shift(words.sub(words.constant(1), is_short), place))
        return quotient


def _moved(bits: Vector, right: int, width: int, fill: int) -> Vector:
    """Return so many bits from a place, which may be below the first."""
    below = (X if fill == X else 0,) * min(max(-right, 0), width)
    moved = (below + bits[max(right, 0) : max(right, 0) + width])[:width]
    return moved + (fill,) * (width - len(moved))


def _common_fields(a: Vector, b: Vector) -> Iterator[tuple[int, int]]:
    """Return the ends of the parts that neither vector has a field across. Constants may be cut anywhere."""

    def may_cut(bits: Vector, place: int) -> bool:
        return bits[place] <= X or not continues(bits[place - 1], bits[place])

    def is_cut(place: int) -> bool:
        has_an_edge = not continues(a[place - 1], a[place]) or not continues(b[place - 1], b[place])
        return has_an_edge and may_cut(a, place) and may_cut(b, place)

    return itertools.pairwise([0, *filter(is_cut, range(1, len(a))), len(a)])
